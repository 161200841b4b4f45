"""Opening maps that are not weather: change fields and terrain, in NetCDF, Zarr or GeoTIFF."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyproj
import xarray as xr

from gridpheno.common.errors import GridphenoError, failing_as
from gridpheno.common.stores import open_stored
from gridpheno.geo.places import Places, coordinate
from gridpheno.geo.sphere import Box, in_box
from gridpheno.weather import canonical
from gridpheno.weather.space import projection
from gridpheno.weather.space.grid import DEGREES

_GDAL_SUFFIXES = (".tif", ".tiff", ".vrt", ".asc", ".img", ".hgt", ".bil")
_PLANE_AXES = (("y", "x"), ("rlat", "rlon"), ("northing", "easting"), ("N", "E"))


@dataclass(frozen=True, eq=False)
class Raster:
    """One variable, not yet read, with its spatial `dims` last. A projected one has a `crs`."""

    values: xr.DataArray
    dims: tuple[str, ...]
    crs: pyproj.CRS | None

    def within(self, box: Box) -> "Raster":
        """The rows and columns that reach into west, south, east, north, and one more all round."""
        lat, lon = (coordinate(self.values, axis) for axis in DEGREES)
        if lat is not None and lon is not None:
            tests = in_box(lat, lon, box)
            tests = tests if lat.dims != lon.dims else [tests[0] & tests[1]]
        elif self.crs:
            to_plane = pyproj.Transformer.from_crs(4326, self.crs, always_xy=True)
            left, bottom, right, top = to_plane.transform_bounds(*box)
            y, x = (self._in_crs_units(dim) for dim in self.dims)
            tests = [(y >= bottom) & (y <= top), (x >= left) & (x <= right)]
        else:
            return self
        window = {}
        for test in tests:
            for dim in test.dims:
                kept = np.flatnonzero(test.any([other for other in test.dims if other != dim]))
                window[dim] = slice(max(kept[0] - 1, 0), kept[-1] + 2) if len(kept) else slice(0)
        return Raster(self.values.isel(window), self.dims, self.crs)

    def grid(self) -> xr.Dataset:
        """Its coordinates as canonical weather has them."""
        coords = {}
        for axis, letter in zip(DEGREES, "YX", strict=True):
            if (known := coordinate(self.values, axis)) is not None:
                own = {"axis": letter} if known.dims == (known.name,) else {}
                coords[known.name] = xr.Variable(known.dims, known.values, DEGREES[axis] | own)
        if self.crs is None:
            if len(self.dims) == 2 and set(self.dims) == set(coords):
                coords[canonical.CRS] = projection.grid_mapping(projection.given_crs("EPSG:4326"))
            return xr.Dataset(coords=coords)
        y, x = (self._in_crs_units(dim).values for dim in self.dims)
        if not coords:
            degrees = projection.to_degrees(self.crs, *np.meshgrid(x, y))
            for axis, values in zip(DEGREES, degrees, strict=True):
                coords[axis[:3]] = xr.Variable(self.dims, values, DEGREES[axis])
        described = {attrs["axis"]: attrs for attrs in self.crs.cs_to_cf()}
        for dim, letter, values in zip(self.dims, "YX", (y, x), strict=True):
            coords[dim] = xr.Variable(dim, values, described[letter])
        return xr.Dataset(coords=coords | {canonical.CRS: projection.grid_mapping(self.crs)})

    def places(self) -> Places:
        blank = np.broadcast_to(False, [self.values.sizes[dim] for dim in self.dims])
        return Places.of(self.grid().assign(cells=(self.dims, blank)), self.dims)

    def _in_crs_units(self, dim: str) -> xr.DataArray:
        assert self.crs is not None
        axis = self.values[dim].astype(float)
        in_km = str(self.values[dim].attrs.get("units", "")).lower().startswith(("km", "kilom"))
        return axis * 1000 / self.crs.axis_info[0].unit_conversion_factor if in_km else axis


@contextmanager
def open_rasters(path: str, crs: str | None) -> Iterator[dict[str, Raster]]:
    """The numeric variables of a file by name. That of a GeoTIFF has the name of the file."""
    with _open(Path(path)) as data:
        data = _with_degrees(data)
        yield {
            str(name): _raster(values, _crs_of(data, str(name), crs, path))
            for name, values in data.data_vars.items()
            if values.dtype.kind in "fiu" and not _describes_axes(str(name), values)
        }


def _open(path: Path) -> xr.Dataset:
    import rioxarray

    if not path.exists():
        raise GridphenoError(f"{path} does not exist. Paths are relative to the study file.")
    problem = f"{path} cannot be read as NetCDF, Zarr or GeoTIFF"
    with failing_as(problem, (OSError, ValueError)), warnings.catch_warnings(action="ignore"):
        if path.suffix.lower() not in _GDAL_SUFFIXES:
            return _open_netcdf(path)
        bands = rioxarray.open_rasterio(path, mask_and_scale=True, cache=False)
    assert isinstance(bands, xr.DataArray)
    data = bands.to_dataset(name=path.stem)
    data.set_close(bands.close)
    return data


def _open_netcdf(path: Path) -> xr.Dataset:
    options = {"decode_coords": "all", "decode_timedelta": False, "cache": False}
    try:
        return open_stored(path, **options)
    except ValueError:  # climatologies often count in months, which xarray cannot decode
        return open_stored(path, decode_times=False, **options)


def _describes_axes(name: str, values: xr.DataArray) -> bool:
    is_crs = {"grid_mapping_name", "crs_wkt"} & set(values.attrs)
    return bool(is_crs) or name.endswith(("bnds", "bounds", "vertices"))


def _with_degrees(data: xr.Dataset) -> xr.Dataset:
    """Latitude and longitude as coordinates with their standard names."""
    for axis, described in DEGREES.items():
        for name, variable in data.variables.items():
            stated = variable.attrs.get("standard_name", axis)
            if stated == axis and (
                str(name).lower() in (axis, axis[:3])
                or "standard_name" in variable.attrs
                or variable.attrs.get("units") == described["units"]
            ):
                data = data.set_coords(name)
                data = data.assign_coords({name: data[name].assign_attrs(described)})
                break
    return data


def _crs_of(data: xr.Dataset, name: str, given: str | None, path: str) -> pyproj.CRS | None:
    if not given:
        return projection.stated_crs(projection.mapping_of(data, name))
    try:
        return projection.given_crs(given)
    except GridphenoError:
        raise GridphenoError(
            f"{path}: '{given}' is not a known CRS. Write it as in crs = \"EPSG:2056\"."
        ) from None


def _raster(values: xr.DataArray, crs: pyproj.CRS | None) -> Raster:
    plane = next((pair for pair in _PLANE_AXES if set(pair) <= set(values.dims)), None)
    lat, lon = (coordinate(values, axis) for axis in DEGREES)
    if crs and projection.is_plain_degrees(crs):
        crs = None
        if plane and lat is None:
            values = values.rename(dict(zip(plane, ("lat", "lon"), strict=True)))
            lat, lon = (values[a[:3]].assign_attrs(DEGREES[a]) for a in DEGREES)
            values, plane = values.assign_coords(lat=lat.variable, lon=lon.variable), None
    if lat is not None and lon is not None and not (crs and plane):
        dims, crs = tuple(dict.fromkeys(map(str, (*lat.dims, *lon.dims)))), None
    else:
        dims, crs = plane or (), crs if plane and set(plane) <= set(values.coords) else None
    return Raster(values.transpose(..., *dims), dims, crs)
