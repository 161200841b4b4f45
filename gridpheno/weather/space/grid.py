"""The places that a variable covers, with true latitudes and complete CF attributes."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyproj
import xarray as xr

from gridpheno.common.errors import GridphenoError
from gridpheno.geo.sphere import kilometres, unit_vectors
from gridpheno.weather import canonical
from gridpheno.weather.formats.layers import loaded
from gridpheno.weather.notes import Notes
from gridpheno.weather.options import ReadOptions
from gridpheno.weather.space import projection
from gridpheno.weather.space.axes import Axes
from gridpheno.weather.variables import units
from gridpheno.weather.variables.decoding import Decoder, Packing
from gridpheno.weather.variables.names import plain

ELEVATION = "elevation"
_HEIGHTS = re.compile(r"elev(ation)?|orog(raphy)?|alt(itude)?|hsurf|dem|topo|hgt|stationheight")
GRAVITY = 9.80665
_METRES_PER_DEGREE = 111_200
DEGREES = {
    axis: {"standard_name": axis, "long_name": axis, "units": f"degrees_{side}"}
    for axis, side in (("latitude", "north"), ("longitude", "east"))
}
HEIGHT = {"standard_name": "surface_altitude", "long_name": "elevation", "units": "m"}


@dataclass(frozen=True, eq=False)
class Domain:
    """A grid, a list of sites or one point.

    `cells` are the stored indices along each dimension; `keep` is False for masked cells.
    """

    dims: tuple[str, ...]
    coords: dict[str, xr.Variable]
    cells: tuple[np.ndarray, ...]
    keep: np.ndarray | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.cells))

    def name_of(self, standard_name: str) -> str | None:
        named = (n for n, c in self.coords.items() if c.attrs.get("standard_name") == standard_name)
        return next(named, None)

    @property
    def has_own_latitudes(self) -> bool:
        """False for a grid that has none, or only one for all its cells."""
        name = self.name_of("latitude")
        return name is not None and (self.coords[name].ndim > 0 or not self.dims)

    def spread(self, standard_name: str) -> np.ndarray | None:
        """That coordinate for every cell, without a copy."""
        name = self.name_of(standard_name)
        if name is None:
            return None
        return self.coords[name].set_dims(self.dims, self.shape).values

    def take(self, indices: dict[str, np.ndarray]) -> "Domain":
        coords = {n: c.isel(indices, missing_dims="ignore") for n, c in self.coords.items()}
        picks = [indices.get(d, np.arange(n)) for d, n in zip(self.dims, self.shape, strict=True)]
        cells = tuple(stored[pick] for stored, pick in zip(self.cells, picks, strict=True))
        keep = None if self.keep is None else self.keep[np.ix_(*picks)]
        return Domain(self.dims, coords, cells, keep)

    def keeping(self, keep: np.ndarray) -> "Domain":
        keep = keep if self.keep is None else keep & self.keep
        return replace(self, keep=None if keep.all() else keep)

    def __str__(self) -> str:
        parts = [" × ".join(map(str, self.shape)) + " cells" if self.dims else "one place"]
        for axis in DEGREES:
            if name := self.name_of(axis):
                values = self.coords[name].values
                ends = dict.fromkeys(f"{end(values):.6g}" for end in (np.nanmin, np.nanmax))
                parts.append(f"{axis} {' to '.join(ends)}")
        return ", ".join(parts)


def static(data: xr.Dataset, name: str, space: tuple[str, ...]) -> xr.Variable:
    """A coordinate over `space` alone, loaded and unpacked. Joined files repeat it in time."""
    variable = data.variables[name].to_base_variable()
    variable = variable.isel({dim: 0 for dim in variable.dims if dim not in space})
    variable = variable.transpose(*space, missing_dims="ignore")
    values, attrs = loaded(variable), variable.attrs
    if values.dtype.kind == "S":
        values = np.char.strip(np.char.decode(values, "utf-8", "replace"))
    elif values.dtype.kind == "f" or "scale_factor" in attrs:
        packing = Packing.of(values.dtype, attrs, {})
        missing = np.isin(values, np.array(packing.fills).astype(values.dtype)) | (values > 1e30)
        if packing.linear != units.Linear():
            values = values * packing.linear.factor + packing.linear.offset
        values = np.where(missing, np.nan, values) if missing.any() else values
    return xr.Variable(variable.dims, values, attrs)


def read_grid(
    data: xr.Dataset, axes: Axes, mapping: str, options: ReadOptions, origin: str, notes: Notes
) -> Domain:
    crs = projection.given_crs(options.crs) if options.crs else None
    crs = crs or (projection.stated_crs(mapping) if mapping != "{}" else None)
    axes = _settled(data, axes, crs, origin)
    cells = tuple(np.arange(data.sizes[dim]) for dim in axes.space)
    if not all(map(len, cells)):
        raise GridphenoError(f"{origin} has no cells. Check the order of a slice's two ends.")
    coords = _labels(data, axes)
    for name, axis in ((axes.lat, "latitude"), (axes.lon, "longitude")):
        if name:
            coords[name] = _in_degrees(static(data, name, axes.space), axis, name)
    if unwritten := [n for n in (axes.lat, axes.lon) if n and _is_unwritten(coords[n], axes)]:
        notes.add(
            f"{origin}: the {' and '.join(coords[n].attrs['long_name'] + 's' for n in unwritten)} "
            "were never written. Unless another file has them, give a latitude with --lat."
        )
        coords = {name: c for name, c in coords.items() if name not in unwritten}
        lat, lon = (name if name in coords else None for name in (axes.lat, axes.lon))
        axes = replace(axes, lat=lat, lon=lon)
    if axes.x and axes.y:
        coords |= _native(data, axes, crs, coords, options, origin, notes)
    elif axes.lat and axes.lon and coords[axes.lat].ndim == 1 and len(axes.space) == 2:
        if not (crs and projection.is_plain_degrees(crs)):
            crs = projection.given_crs("EPSG:4326")
        coords[canonical.CRS] = projection.grid_mapping(crs)
    if (height := elevation_in(data, axes.space)) is not None:
        coords[ELEVATION] = height
    return _with_given_place(Domain(axes.space, coords, cells), options, notes)


def _is_unwritten(degrees: xr.Variable, axes: Axes) -> bool:
    """What was never written reads as a fill value, or as zeros all along a grid's axis."""
    is_axis = len(axes.space) == 2 and max(degrees.shape, default=0) > 1
    is_flat = degrees.ndim == 1 or min(degrees.shape, default=0) > 1
    is_zero = is_axis and is_flat and not degrees.values.any()
    return is_zero or bool(np.isnan(degrees.values).all())


def _settled(data: xr.Dataset, axes: Axes, crs: pyproj.CRS | None, origin: str) -> Axes:
    """The CRS decides whether axes are degrees, whatever they are called."""
    if crs and projection.is_plain_degrees(crs) and axes.x and axes.y and not axes.lat:
        axes = Axes(axes.space, axes.y, axes.x, None, None)
    if not axes.lat:
        return axes
    lat = static(data, axes.lat, axes.space)
    beyond_poles = np.any((np.abs(lat.values) > 90.001) & (np.abs(lat.values) != 9999))
    are_axes = axes.lon and not axes.x and lat.ndim == 1 and len(axes.space) == 2
    if are_axes and crs and (projection.is_rotated(crs) or (crs.is_projected and beyond_poles)):
        return Axes(axes.space, None, None, axes.lat, axes.lon)
    if beyond_poles and np.nanmin(lat.values) > -900:
        raise GridphenoError(
            f"{origin}: {axes.lat} runs from {np.nanmin(lat.values):g} to "
            f"{np.nanmax(lat.values):g}, so it is no latitude. If the grid is projected, "
            "give its CRS with --crs; if the axes are swapped, rename them."
        )
    return axes


def _labels(data: xr.Dataset, axes: Axes) -> dict[str, xr.Variable]:
    """Names and numbers of sites, and whatever else the input has along its space."""
    labels = {}
    for name, variable in data.variables.items():
        is_label = name in data.coords or variable.dtype.kind in "SUO"
        on_space = variable.ndim and set(variable.dims) <= set(axes.space)
        is_place = name in (axes.lat, axes.lon) or _is_height(name, variable)
        if (is_label or "cf_role" in variable.attrs) and on_space and not is_place:
            label = static(data, str(name), axes.space)
            if isinstance(label.values.flat[0], tuple):
                continue
            kept = {key: label.attrs[key] for key in ("long_name", "cf_role") if key in label.attrs}
            label.attrs = {"long_name": str(name)} | kept
            labels[str(name)] = label
    return labels


def _in_degrees(variable: xr.Variable, axis: str, name: str) -> xr.Variable:
    values = variable.values if variable.dtype.kind == "f" else variable.values.astype(float)
    values = np.degrees(values) if plain(variable.attrs.get("units")).startswith("rad") else values
    values = np.where(np.abs(values) < 900, values, np.nan).astype(values.dtype)
    attrs = dict(DEGREES[axis])
    if variable.dims == (name,):
        attrs["axis"] = "Y" if axis == "latitude" else "X"
    return xr.Variable(variable.dims, values, attrs)


def _native(
    data: xr.Dataset,
    axes: Axes,
    crs: pyproj.CRS | None,
    coords: dict[str, xr.Variable],
    options: ReadOptions,
    origin: str,
    notes: Notes,
) -> dict[str, xr.Variable]:
    """x, y and the CRS, and latitude and longitude from them where the file has none."""
    assert axes.x and axes.y
    x, y = static(data, axes.x, axes.space), static(data, axes.y, axes.space)
    is_grid = x.ndim == y.ndim == 1 and x.dims != y.dims
    if crs is None or projection.is_plain_degrees(crs):
        if not axes.lat and options.lat is None:
            raise GridphenoError(
                f"{origin} has the axes {axes.x} and {axes.y}, but no latitudes and no CRS that "
                "can be understood. Give it with --crs (EPSG:4326 if they are degrees), or one "
                "latitude for all cells with --lat."
            )
        unplaced = {axes.x: _unplaced(x, axes.x), axes.y: _unplaced(y, axes.y)}
        return unplaced if is_grid else {}
    found = {}
    if axes.lat and axes.lon:
        if not is_grid:
            return {}
        # Axes that state no units, or the wrong ones, are tried as kilometres too.
        tries = [(_in_units_of(crs, x, "x", m), _in_units_of(crs, y, "y", m)) for m in (0, 1000, 1)]
        errors = [_misplacement(crs, *pair, coords[axes.lat], coords[axes.lon]) for pair in tries]
        if min(errors):
            problem = (
                f"{origin}: the CRS puts cells {errors[0] / 1000:,.0f} km from the file's own "
                "latitudes and longitudes."
            )
            if options.crs:
                raise GridphenoError(f"{problem} Check --crs.")
            notes.add(f"{problem} Those are used, and the CRS is left out; --crs gives another.")
            return {axes.x: _unplaced(x, axes.x), axes.y: _unplaced(y, axes.y)}
        x, y = tries[errors.index(0)]
    else:
        x, y = _in_units_of(crs, x, "x"), _in_units_of(crs, y, "y")
        all_y, all_x = (v.set_dims(dict(y.sizes) | dict(x.sizes)) for v in (y, x))
        lat, lon = projection.to_degrees(crs, all_x.values, all_y.values)
        if np.isnan(lat).all():
            raise GridphenoError(f"{origin}: the CRS puts no cell on the Earth. Check --crs.")
        for values, axis in ((lat, "latitude"), (lon, "longitude")):
            name = next(n for n in (axis[:3], axis, f"true_{axis}") if n not in (axes.x, axes.y))
            found[name] = _in_degrees(xr.Variable(all_y.dims, values), axis, name)
    if is_grid:
        found |= {axes.x: x, axes.y: y, canonical.CRS: projection.grid_mapping(crs)}
    return found


def _unplaced(axis: xr.Variable, name: str) -> xr.Variable:
    size = units.metres(axis.attrs.get("units"))
    stated = {"units": "km" if size == 1000 else "m"} if size in (1, 1000) else {}
    stated["long_name"] = str(axis.attrs.get("long_name", name))
    return xr.Variable(axis.dims, axis.values, stated)


def _in_units_of(crs: pyproj.CRS, axis: xr.Variable, letter: str, size: float = 0) -> xr.Variable:
    """Daymet's subsets give kilometres against a CRS in metres. `size` overrules the units."""
    if projection.is_rotated(crs):
        values, label = axis.values, "degrees"
        standard_name = "grid_longitude" if letter == "x" else "grid_latitude"
    else:
        own = crs.axis_info[0].unit_conversion_factor
        size = size or units.metres(axis.attrs.get("units")) or own
        values = axis.values.astype(float) * (size / own)
        standard_name = f"projection_{letter}_coordinate"
        label = {1.0: "m", 1000.0: "km"}.get(own, f"{own:.10g} m")
    attrs = {"standard_name": standard_name, "long_name": standard_name.replace("_", " ")}
    return xr.Variable(axis.dims, values, attrs | {"units": label, "axis": letter.upper()})


def _misplacement(
    crs: pyproj.CRS, x: xr.Variable, y: xr.Variable, lat: xr.Variable, lon: xr.Variable
) -> float:
    """Metres between where the CRS and the file put the cells; 0 if within a cell or 2 km."""
    sizes = dict(y.sizes) | dict(x.sizes)
    few = {dim: slice(None, None, max(1, size // 8)) for dim, size in sizes.items()}
    xs, ys, lats, lons = (v.set_dims(sizes).isel(few).values for v in (x, y, lat, lon))
    north, east = projection.to_degrees(crs, xs, ys)
    chords = np.linalg.norm(unit_vectors(east, north) - unit_vectors(lons, lats), axis=-1)
    errors = kilometres(np.nan_to_num(chords, nan=2)[np.isfinite(lats)])
    error = 1000 * float(np.median(errors)) if len(errors) else 0.0
    unit = _METRES_PER_DEGREE if crs.is_geographic else crs.axis_info[0].unit_conversion_factor
    cell = np.abs(np.diff(x.values)).max(initial=0) * unit
    return error if error > max(cell, 2000) else 0.0


def _is_height(name: Any, variable: xr.Variable) -> bool:
    standard_name = str(variable.attrs.get("standard_name"))
    named = standard_name.removeprefix("surface_") in ("altitude", "geopotential")
    return variable.dtype.kind in "iuf" and (named or bool(_HEIGHTS.fullmatch(plain(name))))


def elevation_in(data: xr.Dataset, space: tuple[str, ...]) -> xr.Variable | None:
    for name, variable in data.variables.items():
        longer = {dim for dim, size in variable.sizes.items() if size > 1}
        if not (_is_height(name, variable) and longer <= set(space) <= set(variable.dims)):
            continue
        first = variable.isel({dim: 0 for dim in variable.dims if dim not in space})
        raw = loaded(first.transpose(*space))
        is_geopotential = "geopotential" in str(variable.attrs.get("standard_name"))
        size = 1 / GRAVITY if is_geopotential else units.metres(variable.attrs.get("units")) or 1
        packing = Packing.of(raw.dtype, variable.attrs, {})
        values = Decoder(packing, units.Linear(size), (-500, 9000))(raw.reshape(-1))
        return xr.Variable(space, values.reshape(raw.shape), HEIGHT)
    return None


def _with_given_place(grid: Domain, options: ReadOptions, notes: Notes) -> Domain:
    coords = dict(grid.coords)
    for axis, given in (("latitude", options.lat), ("longitude", options.lon)):
        if given is None:
            continue
        name = grid.name_of(axis)
        if name is None or np.isnan(coords[name].values).all():
            name = name or next(n for n in (axis[:3], axis) if n not in (*coords, *grid.dims))
            coords[name] = _in_degrees(xr.Variable((), given), axis, name)
        elif np.prod(grid.shape) > 1:
            notes.add(f"--{axis[:3]} is not used: the weather has its own {axis}s.")
        elif abs((own := coords[name].values.item()) - given) > 0.005:
            notes.add(f"--{axis[:3]} {given:g} is used in place of the weather's own {own:g}.")
            coords[name] = coords[name].copy(data=np.full(coords[name].shape, given))
    return replace(grid, coords=coords)
