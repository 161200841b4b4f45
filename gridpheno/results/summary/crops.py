"""Weights from a raster of crop area, on any grid and in any projection."""

import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import rasterio
from rasterio.windows import Window

from gridpheno.errors import GridphenoError, warn
from gridpheno.results.summary.cells import EARTH_RADIUS, OUTSIDE, Cells, Grid, unit_vectors
from gridpheno.results.summary.regions import WHOLE_AREA, Region, holds

# Pixels are split until this many parts span a cell, so that each cell gets its share of them.
_PARTS_ACROSS_CELL = 4
_POINTS = 500_000


def by_crop_area(cells: Cells, shapes: dict[str, Any], path: Path) -> list[Region]:
    """The whole area and then each region. A cell counts with the crop that grows in both."""
    if not isinstance(cells, Grid):
        raise GridphenoError(
            "A crop area can weight only a grid with latitudes and longitudes, which this result "
            "is not. Leave out --crop-area."
        )
    whole = np.zeros(cells.size)
    parts: dict[str, list[tuple[np.ndarray, np.ndarray]]] = {name: [] for name in shapes}
    for lon, lat, crop in _points(path, math.sqrt(np.median(cells.areas))):
        at = cells.locate(lon, lat)
        lon, lat, crop, at = (values[at != OUTSIDE] for values in (lon, lat, crop, at))
        whole += np.bincount(at, crop, cells.size)
        for name, shape in shapes.items():
            inside = holds(shape, lon, lat)
            parts[name].append(_summed(at[inside], crop[inside]))
    if not whole.any():
        raise GridphenoError(
            f"{path} has no crop area within the result's grid. Give a raster that covers it."
        )
    regions = [Region(WHOLE_AREA, np.arange(cells.size), whole)]
    for name, found in parts.items():
        regions.append(Region(name, *_summed(*map(np.concatenate, zip(*found, strict=True)))))
    return regions


def _summed(cells: np.ndarray, crop: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    distinct, place = np.unique(cells, return_inverse=True)
    return distinct, np.bincount(place, crop, len(distinct))


def _points(path: Path, cell_km: float) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Longitude, latitude and crop area of the parts of each pixel that has any."""
    with _opened(path) as raster:
        to_degrees = pyproj.Transformer.from_crs(_crs(raster, path), 4326, always_xy=True)

        def place(column: np.ndarray, row: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            a, b, c, d, e, f = raster.transform[:6]
            return to_degrees.transform(a * column + b * row + c, d * column + e * row + f)

        middle = np.array([[raster.width / 2], [raster.height / 2]]) + np.eye(2, 3)
        corners = unit_vectors(*place(*middle))
        pixel_km = EARTH_RADIUS * np.linalg.norm(corners[:2] - corners[2], axis=1).max()
        split = int(np.clip(np.ceil(_PARTS_ACROSS_CELL * pixel_km / cell_km - 0.01), 1, 500))
        offsets = (np.indices((split, split)).reshape(2, -1) + 0.5) / split
        rows, batch = max(1, 4 * _POINTS // raster.width), max(1, _POINTS // split**2)
        for top in range(0, raster.height, rows):
            window = Window(0, top, raster.width, min(rows, raster.height - top))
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
                lon, lat = place((column + offsets[0]).ravel(), (top + row + offsets[1]).ravel())
                yield lon, lat, np.repeat(crop[row, column].ravel() / split**2, split**2)


def _opened(path: Path) -> Any:
    if not path.exists():
        raise GridphenoError(f"{path} does not exist. Give a raster of crop area.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            raster = rasterio.open(path.resolve())
    except rasterio.errors.RasterioError:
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
