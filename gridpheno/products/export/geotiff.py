"""A stack of maps as a cloud-optimised GeoTIFF, written a window at a time."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import rasterio.shutil
import xarray as xr
from rasterio._err import CPLE_BaseError
from rasterio.windows import Window

from gridpheno.common.errors import failing_as
from gridpheno.common.tiling import tiles
from gridpheno.geo.locator import OUTSIDE
from gridpheno.products.export.placement import Placement

VALUES_AT_ONCE = 4_000_000
_WINDOW, _TILE = 1024, 256
_NO_FLAG = -32_768
_GDAL = {"GDAL_PAM_ENABLED": "NO", "GDAL_CACHEMAX": 128 * 2**20}
# Overviews take the nearest value too: a mean of dates, counts or flags is none of these.
_COG = {"compress": "deflate", "predictor": "yes", "resampling": "nearest", "bigtiff": "if_safer"}
_STAGED = {"tiled": True, "interleave": "band", "sparse_ok": True, "bigtiff": "yes"}
_QUICK = {"compress": "zstd", "zstd_level": 1}


def write_geotiff(
    maps: xr.Variable, placement: Placement, bands: list[str], attrs: dict[str, Any], path: Path
) -> None:
    """`maps` has the dimensions (band, *placement.dims)."""
    is_flag = "flag_values" in attrs or "flag_masks" in attrs
    nodata = np.int16(_NO_FLAG) if is_flag else np.float32(np.nan)
    shape = count, height, width = len(bands), *placement.shape
    layout = {"count": count, "height": height, "width": width, "dtype": nodata.dtype.name}
    layout |= {"crs": placement.crs.to_wkt(), "transform": placement.transform, "nodata": nodata}
    depth = max(VALUES_AT_ONCE // (min(height, _WINDOW) * min(width, _WINDOW)), 1)
    # A tile of a cloud-optimised file holds every band.
    cog = _COG | {"driver": "COG", "blocksize": _TILE if count <= 128 else _TILE // 2}
    # GDAL makes one only as a copy of a finished raster, which is staged on disk if it is large.
    is_large, staged = math.prod(shape) > VALUES_AT_ONCE, path.with_suffix(".staged.tif")
    first, options = (staged, _STAGED | _QUICK) if is_large else (path, cog)
    causes = rasterio.errors.RasterioError, CPLE_BaseError
    remedy = "Check the free space and your quota."
    try:
        with failing_as(f"Cannot write in {path.parent}", causes, remedy), rasterio.Env(**_GDAL):
            with rasterio.open(first, "w", **layout, **options) as raster:
                raster.update_tags(**_tags(attrs))
                raster.descriptions = bands
                for some, down, across in tiles(shape, (depth, _WINDOW, _WINDOW)):
                    values = _pixels(maps[some], *placement.cells(down, across), nodata)
                    raster.write(values, raster.indexes[some], Window.from_slices(down, across))
            if is_large:
                rasterio.shutil.copy(staged, path, **cog)
    finally:
        staged.unlink(missing_ok=True)


def _tags(attrs: dict[str, Any]) -> dict[str, str]:
    return {
        "description" if key == "long_name" else key: " ".join(map(str, np.atleast_1d(value)))
        for key, value in attrs.items()
        if key not in ("grid_mapping", "coordinates")
    }


def _pixels(maps: xr.Variable, rows: np.ndarray, columns: np.ndarray, nodata: Any) -> np.ndarray:
    """(band, row, column) of a window whose pixels show these cells."""
    outside = (rows == OUTSIDE) | (columns == OUTSIDE)
    if outside.all():
        return np.full((maps.shape[0], *outside.shape), nodata)
    (down, rows), (across, columns) = _needed(rows), _needed(columns)
    values = maps[:, down][:, :, across].compute(scheduler="synchronous").values[:, rows, columns]
    return np.where(outside | np.isnan(values), nodata, values).astype(nodata.dtype)


def _needed(cells: np.ndarray) -> tuple[slice | np.ndarray, np.ndarray]:
    """What to read along one dimension, and where each of `cells` stands in it."""
    used = np.flatnonzero(np.bincount(cells[cells != OUTSIDE]))
    if used[-1] - used[0] < 2 * len(used):
        return slice(used[0], used[-1] + 1), np.maximum(cells - used[0], 0)
    return used, np.searchsorted(used, cells)
