"""Rasters that lie side by side, as Earth Engine cuts a large export, joined into one."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from gridpheno.weather.formats.content import Content
from gridpheno.weather.formats.raster_dates import dates_in_name
from gridpheno.weather.variables.names import role_in_path


@dataclass(frozen=True)
class Mosaic:
    """(band, y, x) from tiles, each a source with its rows and columns. Holes are NaN."""

    tiles: tuple[tuple[Any, range, range], ...]
    bands: int

    def __getitem__(self, key: tuple[Any, ...]) -> np.ndarray:
        bands, ys, xs = key
        shape = *np.shape(np.arange(self.bands)[bands]), ys.stop - ys.start, xs.stop - xs.start
        values = np.full(shape, np.nan)
        for source, rows, columns in self.tiles:
            part = values[..., _shared(ys, rows), _shared(xs, columns)]
            if part.size:
                part[:] = source[bands, _shared(rows, ys), _shared(columns, xs)]
        return values


def _shared(own: range, other: range) -> slice:
    """What the two have in common, counted from the start of `own`."""
    return slice(max(other.start - own.start, 0), max(min(own.stop, other.stop) - own.start, 0))


def with_tiles_joined(rasters: list[Content]) -> Iterator[Content]:
    """Tiles have the same variable, days and cells, and do not overlap."""
    if len({content.data.attrs["transform"] for content in rasters}) < 2:
        yield from rasters
        return
    groups: dict[str, list[Content]] = {}
    for content in rasters:
        ((name, variable),), path = content.data.data_vars.items(), content.path
        assert path
        time = content.data.variables.get("time")
        time = dates_in_name(path, len(variable)) if time is None else time
        days = None if time is None else (time.values.tobytes(), time.attrs)
        crs, grid = content.data.variables.get("spatial_ref"), content.data.attrs["transform"]
        cells = f"{grid.a:.9g} {grid.e:.9g} {None if crs is None else crs.attrs}"
        key = name, role_in_path(path), variable.attrs, len(variable), days, cells
        groups.setdefault(repr(key), []).append(content)
    for group in groups.values():
        yield from _joined(group)


def _joined(tiles: list[Content]) -> list[Content]:
    first, grids = tiles[0], [tile.data.attrs["transform"] for tile in tiles]
    corners = np.array([(grid.f / grid.e, grid.c / grid.a) for grid in grids])
    offsets = corners - corners.min(axis=0)
    starts = offsets.round().astype(int)
    stops = starts + [(tile.data.sizes["y"], tile.data.sizes["x"]) for tile in tiles]
    meets = ((starts[:, None] < stops) & (stops[:, None] > starts)).all(axis=2)
    if len(tiles) < 2 or meets.sum() > len(tiles) or np.abs(offsets - starts).max() > 0.01:
        return tiles
    ((name, variable),) = first.data.data_vars.items()
    parts = zip(tiles, starts, stops, strict=True)
    placed = tuple((t.source(str(name)), range(a[0], b[0]), range(a[1], b[1])) for t, a, b in parts)
    mosaic, coords = Mosaic(placed, len(variable)), dict(first.data.coords.variables)
    for axis, (dim, step) in enumerate((("y", grids[0].e), ("x", grids[0].a))):
        centres = step * (corners[:, axis].min() + np.arange(stops[:, axis].max()) + 0.5)
        coords[dim] = xr.Variable(dim, centres, coords[dim].attrs)
    stand_in = np.broadcast_to(np.nan, (len(variable), *stops.max(axis=0)))
    whole = xr.Variable(variable.dims, stand_in, variable.attrs, variable.encoding)
    data = xr.Dataset({name: whole}, xr.Coordinates(coords, indexes={}))
    return [replace(first, data=data, reopen=lambda _: mosaic)]
