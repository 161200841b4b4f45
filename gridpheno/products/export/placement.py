"""Where the cells of a result lie in a north-up raster."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pyproj
import rasterio
import xarray as xr
from rasterio.transform import Affine

from gridpheno.common.errors import GridphenoError, warn
from gridpheno.geo.locator import OUTSIDE
from gridpheno.geo.places import coordinate
from gridpheno.geo.sphere import EARTH_RADIUS_KM, unit_vectors
from gridpheno.products.export.axes import even_axis, usual_step
from gridpheno.products.export.warping import warp
from gridpheno.weather.space.projection import mapping_of, stated_crs

WGS84 = pyproj.CRS.from_epsg(4326)
# A file's latitudes may be on its national datum, which lies within this many metres of WGS 84.
_DATUM_SHIFT = 400


@dataclass(frozen=True)
class Placement:
    """Each of the pixels in `shape` shows one cell along the two `dims`, or none.

    For a window of pixels, `cells` gives indices along each dimension that broadcast to its shape.
    """

    dims: tuple[str, str]
    crs: pyproj.CRS
    transform: Affine
    shape: tuple[int, ...]
    cells: Callable[[slice, slice], tuple[np.ndarray, np.ndarray]]


def place_grid(result: xr.Dataset) -> Placement | None:
    """None for sites and points, and for a grid that cannot be placed, with a note on why."""
    lat, lon = (coordinate(result, name) for name in ("latitude", "longitude"))
    if lat is None or lon is None:
        if lat is not None and lat.ndim == 2:
            warn("The grid has no longitudes, so it cannot be a GeoTIFF and was written as CSV.")
        return None
    dims = [str(dim) for dim in dict.fromkeys([*lat.dims, *lon.dims])]
    if len(dims) != 2:
        return None
    sizes = {dim: result.sizes[dim] for dim in dims}
    crs = stated_crs(mapping_of(result, str(lat.name)))
    if max(sizes.values()) > 1:
        if lat.ndim == lon.ndim == 1:
            own = crs if crs and crs.is_geographic and crs.to_epsg() else WGS84
            return _on_axes((dims[0], dims[1]), own, _degrees(lat), _wrapped(_degrees(lon)))
        lats, lons = (_degrees(c.variable.set_dims(sizes).transpose(*dims)) for c in (lat, lon))
        placement = _projected(result, dims, crs, lons, lats) or _unrolled(dims, lons, lats)
        if placement or min(sizes.values()) > 1:
            return placement or _warped(dims, lons, lats)
    warn("The grid is one cell wide, so its cells have no known extent; it was written as CSV.")
    return None


def _degrees(coordinate: xr.DataArray | xr.Variable) -> np.ndarray:
    """0.1 in float32 is meant as 0.1."""
    values = coordinate.values
    return values.astype(str if values.ndim == 1 else float).astype(float)


def _wrapped(lon: np.ndarray) -> np.ndarray:
    return np.round((lon + 180) % 360 - 180, 9) if np.abs(lon).max() > 180 else lon


def _on_axes(dims: tuple[str, str], crs: pyproj.CRS, y: np.ndarray, x: np.ndarray) -> Placement:
    lone_step = usual_step(x) or usual_step(y) or 1.0
    down, across = even_axis(y, lone_step), even_axis(x, lone_step)
    if down is None or across is None:
        raise GridphenoError(
            f"The cells along '{dims[down is not None]}' are spaced too unevenly for a GeoTIFF. "
            "Put the weather on an even grid, or open the result itself in your GIS."
        )
    if down.resampled or across.resampled:
        warn("The grid is unevenly spaced, so each pixel shows the nearest cell of the result.")
    rows, columns = down.cells[::-1], across.cells
    shape, top = (len(rows), len(columns)), down.edge + down.step * len(rows)
    transform = Affine(across.step, 0, across.edge, 0, -down.step, top)
    return Placement(dims, crs, transform, shape, lambda ys, xs: (rows[ys, None], columns[xs]))


def _projected(
    result: xr.Dataset, dims: list[str], crs: pyproj.CRS | None, lons: np.ndarray, lats: np.ndarray
) -> Placement | None:
    """On the grid's own axes, once they are seen to agree with its latitudes and longitudes."""
    if not (crs and crs.is_projected and all(result[dim].dtype.kind in "fiu" for dim in dims)):
        return None
    some = np.ix_(*(np.linspace(0, size - 1, min(size, 5)).astype(int) for size in lats.shape))
    true = unit_vectors(lons[some], lats[some])
    to_degrees = pyproj.Transformer.from_crs(crs, WGS84, always_xy=True)
    # Axes may be in either order, and in kilometres under a CRS in metres or the reverse.
    for (y, x), scale in itertools.product([(0, 1), (1, 0)], [1, 1000, 0.001]):
        axes = [_degrees(result[dim]) * scale for dim in dims]
        east, north = np.broadcast_arrays(axes[x][some[x]], axes[y][some[y]])
        found = to_degrees.transform(east, north)
        with np.errstate(invalid="ignore"):
            metres = 1000 * EARTH_RADIUS_KM * np.linalg.norm(unit_vectors(*found) - true, axis=-1)
        step = usual_step(axes[x]) or usual_step(axes[y]) or 0
        cell = step * crs.axis_info[0].unit_conversion_factor
        if (metres < max(cell / 4, _DATUM_SHIFT)).all() and _fits_in_geotiff(crs):
            return _on_axes((dims[y], dims[x]), crs, axes[y], axes[x])
    return None


def _fits_in_geotiff(crs: pyproj.CRS) -> bool:
    """GDAL keeps some projections only in a file beside the GeoTIFF, which gets lost."""
    profile = {"driver": "GTiff", "width": 1, "height": 1, "count": 1, "dtype": "uint8"}
    with rasterio.Env(GDAL_PAM_ENABLED="NO"), rasterio.MemoryFile() as file:
        file.open(**profile, crs=crs.to_wkt(), transform=Affine(2, 0, 0, 0, -2, 0)).close()
        with file.open() as raster:
            return bool(raster.crs and raster.crs.is_projected)


def _unrolled(dims: list[str], lons: np.ndarray, lats: np.ndarray) -> Placement | None:
    """A regular grid whose latitudes and longitudes were stored for every cell."""
    for order, east, north in ((dims, lons, lats), (dims[::-1], lons.T, lats.T)):
        if np.ptp(east, axis=0).max() < 1e-5 and np.ptp(north, axis=1).max() < 1e-5:
            return _on_axes((order[0], order[1]), WGS84, north[:, 0], _wrapped(east[0]))
    return None


def _warped(dims: list[str], lons: np.ndarray, lats: np.ndarray) -> Placement:
    transform, shown = warp(lons, lats)
    warn(
        "A GeoTIFF cannot hold this grid as it is, so it was warped to longitude and latitude. "
        "Each pixel shows the nearest cell; take areas and means from the result itself."
    )

    def cells(down: slice, across: slice) -> tuple[np.ndarray, np.ndarray]:
        flat, width = shown[down, across], lats.shape[1]
        return flat // width, np.where(flat == OUTSIDE, OUTSIDE, flat % width)

    return Placement((dims[0], dims[1]), WGS84, transform, shown.shape, cells)
