"""Weights from a raster of crop area, on any grid and in any projection."""

import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import rasterio
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from gridpheno.common.errors import GridphenoError, warn
from gridpheno.geo.cells import Cells, Grid
from gridpheno.geo.locator import OUTSIDE
from gridpheno.geo.sphere import EARTH_RADIUS_KM, unit_vectors, wrapped
from gridpheno.products.summary.regions import WHOLE_AREA, Region, holds

# Pixels are split into parts, so that each cell and region gets its share of them: at least this
# many across a cell, and more as long as there are few enough in all.
_PARTS_ACROSS_CELL, _PARTS_IN_ALL, _FINEST_SPLIT = 4, 2_000_000, 500
_POINTS = 500_000


def by_crop_area(cells: Cells, shapes: dict[str, Any], path: Path) -> list[Region]:
    """The whole area and then each region. A cell counts with the crop that grows in both."""
    if not isinstance(cells, Grid):
        raise GridphenoError(
            "A crop area can weight only a grid with latitudes and longitudes, which this result "
            "is not. Leave out --crop-area."
        )
    whole = np.zeros(cells.size)
    by_cell = {name: pd.Series(dtype=float) for name in shapes}
    for lon, lat, crop in _points(path, cells):
        at = cells.locate(lon, lat)
        lon, lat, crop, at = (values[at != OUTSIDE] for values in (lon, lat, crop, at))
        whole += np.bincount(at, crop, cells.size)
        for name, shape in shapes.items():
            inside = holds(shape, lon, lat)
            more = pd.Series(crop[inside]).groupby(at[inside]).sum()
            by_cell[name] = by_cell[name].add(more, fill_value=0)
    if not whole.any():
        raise GridphenoError(
            f"{path} has no crop area within the result's grid. Give a raster that covers it."
        )
    regions = [Region(name, s.index.to_numpy(int), s.to_numpy()) for name, s in by_cell.items()]
    return [Region(WHOLE_AREA, np.arange(cells.size), whole), *regions]


def _points(path: Path, cells: Grid) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Longitude, latitude and crop area of the parts of each pixel that has any."""
    with _opened(path) as raster:
        to_degrees = pyproj.Transformer.from_crs(_crs(raster, path), 4326, always_xy=True)

        def place(column: Any, row: Any) -> tuple[Any, Any]:
            return to_degrees.transform(*_apply(raster.transform, column, row))

        lon = wrapped(cells.lon, place(raster.width / 2, raster.height / 2)[0])
        x, y = to_degrees.transform(lon, cells.lat, direction="INVERSE")
        centres = np.array(_apply(~raster.transform, x, y))
        centres = centres[:, np.isfinite(centres).all(axis=0)]
        if not centres.size:
            return
        corners = unit_vectors(*place(*np.median(centres, axis=1, keepdims=True) + np.eye(2, 3)))
        pixel_km = EARTH_RADIUS_KM * np.linalg.norm(corners[:2] - corners[2], axis=1)
        pixels_across_cell = math.sqrt(cells.areas.max()) / pixel_km
        # Only the part of the raster under the grid, as it may cover the world.
        size, margin = [raster.width, raster.height], 2 * pixels_across_cell
        left, first = np.floor(centres.min(axis=1) - margin).clip(0, size).astype(int)
        right, last = np.ceil(centres.max(axis=1) + margin).clip(0, size).astype(int)
        if left == right or first == last:
            return
        affordable = math.sqrt(_PARTS_IN_ALL / ((right - left) * (last - first)))
        needed = _PARTS_ACROSS_CELL / pixels_across_cell.min()
        split = min(math.ceil(max(needed, affordable)), _FINEST_SPLIT)
        offsets = (np.indices((split, split)).reshape(2, -1) + 0.5) / split
        rows, batch = max(1, 4 * _POINTS // (right - left)), max(1, _POINTS // split**2)
        for top in range(first, last, rows):
            window = Window(left, top, right - left, min(rows, last - top))
            stored = raster.read(1, window=window, masked=True).astype(float)
            crop = np.nan_to_num((stored * raster.scales[0] + raster.offsets[0]).filled(0))
            if (crop < 0).any():
                raise GridphenoError(
                    f"{path} has the negative area {crop.min():g}. If that marks missing pixels, "
                    "declare it as the raster's nodata value."
                )
            all_rows, all_columns = np.nonzero(crop)
            for start in range(0, len(all_rows), batch):
                row, column = (v[start : start + batch, None] for v in (all_rows, all_columns))
                lon, lat = place(left + column + offsets[0], top + row + offsets[1])
                yield lon.ravel(), lat.ravel(), np.repeat(crop[row, column] / split**2, split**2)


def _apply(transform: Any, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    a, b, c, d, e, f = transform[:6]
    return a * x + b * y + c, d * x + e * y + f


def _opened(path: Path) -> Any:
    if not path.exists():
        raise GridphenoError(f"{path} does not exist. Give a raster of crop area.")
    try:
        with warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
            raster = rasterio.open(path.resolve())
    except RasterioError:
        raise GridphenoError(f"{path} cannot be read as a raster. Give a GeoTIFF.") from None
    if raster.count != 1 or raster.transform.is_identity:
        raster.close()
        raise GridphenoError(
            f"{path} is not one georeferenced map. Give a GeoTIFF with one band, or a NetCDF "
            "file with one two-dimensional variable."
        )
    return raster


def _crs(raster: Any, path: Path) -> Any:
    if raster.crs:
        return raster.crs.to_wkt()
    west, south, east, north = np.abs(raster.bounds)
    if max(west, east) > 361 or max(south, north) > 91:
        raise GridphenoError(f"{path} does not say its projection. Save it with a CRS.")
    warn(f"{path} states no coordinate system. Longitude and latitude are assumed.")
    return 4326
