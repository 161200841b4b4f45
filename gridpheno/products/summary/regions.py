"""Regions from a GeoJSON file or a shapefile, and the weight of each cell in them."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gridpheno.common.errors import GridphenoError, failing_as, needing, refuse_unknown, warn
from gridpheno.geo.cells import Cells, Grid
from gridpheno.geo.sphere import wrapped

WHOLE_AREA = "whole area"
_NAME_FIELDS = ("name", "name_en", "nuts_name", "name_latn", "name_2", "name_1", "name_0", "region")
_BATCH = 20_000


@dataclass(frozen=True)
class Region:
    name: str
    cells: np.ndarray
    weights: np.ndarray


def read_shapes(path: Path, field: str | None) -> dict[str, Any]:
    """Polygons in longitude and latitude by name. Features of the same name are joined."""
    table = read_polygons(path).reset_index(drop=True)
    shapes = table.force_2d().make_valid().groupby(np.array(_names(table, field, path)), sort=False)
    return {str(name): parts.union_all() for name, parts in shapes}


def read_polygons(path: Path) -> Any:
    """As a GeoDataFrame in longitude and latitude."""
    with needing("Reading regions", "geopandas"):
        import geopandas
        import shapely
    if not path.exists():
        raise GridphenoError(f"{path} does not exist. Give a GeoJSON file or a shapefile.")
    causes = RuntimeError, ValueError, OSError, shapely.errors.GEOSException
    remedy = "Give GeoJSON, a GeoPackage, or a .shp file with its .shx, .dbf and .prj beside it."
    quietly = warnings.catch_warnings(action="ignore", category=RuntimeWarning)
    with failing_as(f"{path} cannot be read as regions", causes, remedy), quietly:
        table = geopandas.read_file(path.resolve())
    if "geometry" not in table or not (polygons := table.geom_type.str.contains("Polygon")).any():
        raise GridphenoError(f"{path} has no polygons. Give regions as areas, not points or lines.")
    if not (polygons := polygons.fillna(False).astype(bool)).all():
        warn(f"{path}: {(~polygons).sum()} features are not polygons and were left out.")
    return _in_degrees(table[polygons], path)


def _in_degrees(table: Any, path: Path) -> Any:
    west, south, east, north = table.total_bounds
    if table.crs is not None and not table.crs.is_geographic:
        # Straight edges of a projection are curves in degrees.
        longest = max(east - west, north - south) / 200
        return table.set_geometry(table.segmentize(longest)).to_crs(4326)
    if max(-south, north) > 90.01 or max(-west, east) > 360.01:
        raise GridphenoError(
            f"{path} has coordinates that are not degrees, and does not say their projection. "
            "Add the .prj file, or save the regions in longitude and latitude."
        )
    if table.crs is None:
        warn(f"{path} states no coordinate system. Longitude and latitude are assumed.")
        return table
    return table.to_crs(4326)


def _names(table: Any, field: str | None, path: Path) -> list[str]:
    fields = [str(column) for column in table.columns if column != "geometry"]
    refuse_unknown([field] if field else [], fields, "field", str(path))
    field = field or next((f for n in _NAME_FIELDS for f in fields if f.lower() == n), None)
    if field is None:
        field = next((f for f in fields if table[f].is_unique and table[f].dtype.kind == "O"), None)
        used = f"are named by the field '{field}'" if field else "are numbered"
        warn(f"{path}: the regions {used}. Choose a field with --region-field.")
    values = table[field].astype("string").fillna("") if field else [""] * len(table)
    names = [str(value) or f"region {number}" for number, value in enumerate(values, 1)]
    return [f"{name} (region)" if name == WHOLE_AREA else name for name in names]


def holds(shape: Any, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Whether each point lies in `shape`, in whichever range either has its longitudes."""
    import shapely

    shapely.prepare(shape)
    west, south, east, north = shape.bounds
    lon = wrapped(lon, (west + east) / 2)
    inside = (west <= lon) & (lon <= east) & (south <= lat) & (lat <= north)
    inside[inside] = shapely.intersects_xy(shape, lon[inside], lat[inside])
    return inside


def by_area(cells: Cells, shapes: dict[str, Any]) -> list[Region]:
    """A cell counts with the part of its area that lies in the region, and a site with 1."""
    if not isinstance(cells, Grid):
        inside = {n: np.flatnonzero(holds(s, cells.lon, cells.lat)) for n, s in shapes.items()}
        return [Region(name, at, cells.areas[at]) for name, at in inside.items()]
    found: dict[str, list[tuple[np.ndarray, np.ndarray]]] = {name: [] for name in shapes}
    for start in range(0, cells.size, _BATCH):
        numbers = np.arange(start, min(start + _BATCH, cells.size))
        outlines = cells.outlines(numbers)
        low, high = outlines.min(axis=1), outlines.max(axis=1)
        for name, shape in shapes.items():
            shares = np.zeros(len(numbers))
            for turn in np.array([[0, 0], [360, 0], [-360, 0]]):
                box = np.reshape(shape.bounds, (2, 2)) - turn
                near = ((high > box[0]) & (low < box[1])).all(axis=1)
                if near.any():
                    shares[near] += _shares_inside(shape, outlines[near] + turn)
            at = np.flatnonzero(shares > 1e-9)
            found[name].append((numbers[at], shares[at] * cells.areas[numbers[at]]))
    return [Region(n, *map(np.concatenate, zip(*parts, strict=True))) for n, parts in found.items()]


def _shares_inside(shape: Any, outlines: np.ndarray) -> np.ndarray:
    import shapely

    polygons = shapely.polygons(outlines)
    box = shapely.box(*outlines.min(axis=(0, 1)) - 1e-6, *outlines.max(axis=(0, 1)) + 1e-6)
    nearby = shapely.intersection(shape, box)
    shapely.prepare(nearby)
    shares = shapely.contains_properly(nearby, polygons).astype(float)
    cut = (shares == 0) & shapely.intersects(nearby, polygons)
    crossed = shapely.make_valid(polygons[cut])
    shares[cut] = shapely.area(shapely.intersection(nearby, crossed)) / shapely.area(crossed)
    return shares
