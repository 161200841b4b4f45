"""Bilinear interpolation that leaves missing cells out, for fields and for lazy weather."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import dask.array as da
import numpy as np
import xarray as xr

from gridpheno.common.errors import GridphenoError
from gridpheno.common.tiling import cuts
from gridpheno.geo.locator import Locator
from gridpheno.geo.places import Places
from gridpheno.geo.stencil import stencil_of
from gridpheno.scenarios.records import cells_with_data, year_of_each_day
from gridpheno.weather import canonical

# Cells in a chunk of regridded weather; a year of one is 24 MB.
TILE_CELLS = 16_384


@dataclass(frozen=True, eq=False)
class Target:
    """The cells of some weather, which other data are brought to."""

    weather: xr.Dataset
    known_land: np.ndarray | None = field(default=None, repr=False)

    @cached_property
    def places(self) -> Places:
        return canonical.places(self.weather)

    @cached_property
    def coords(self) -> xr.Dataset:
        return canonical.grid_of(self.weather)

    @cached_property
    def land(self) -> np.ndarray:
        return cells_with_data(self.weather) if self.known_land is None else self.known_land


class Regridder:
    """From `source`, which has data where `valid`, to `target`.

    A place among missing cells, as on a coast, takes the nearest cell with data, within one and
    a half cell diagonals. Sums run in a fixed order, so no result depends on the chunks.
    """

    def __init__(self, source: Places, valid: np.ndarray, target: Places, origin: str) -> None:
        self.source, self.target, self.origin = source, target, origin
        self.is_identity = source.same_as(target)
        if not self.is_identity:
            _refuse_unknown_places(source, target, origin)
        stencil, valid = stencil_of(source, target), np.ravel(valid)
        self.cells, self.weights = stencil.cells, stencil.weights * valid[stencil.cells]
        stranded = np.flatnonzero(stencil.inside & ~self.weights.any(axis=0) & (stencil.reach > 0))
        if len(stranded) and valid.any():
            donors = np.flatnonzero(valid)
            distance, nearest = Locator(source.vectors(donors)).nearest(target.vectors(stranded))
            near = distance <= stencil.reach[stranded]
            self.cells[:, stranded[near]] = donors[nearest[near]]
            self.weights[0, stranded[near]] = 1

    @property
    def covered(self) -> np.ndarray:
        return np.reshape(self.weights.any(axis=0), self.target.shape)

    def check_cover(self, grid: Target, allow_uncovered: bool) -> list[str]:
        """Refuses to leave land out unasked. Gives a note if some is left out."""
        if self.covered.all() or not (missed := int((grid.land & ~self.covered).sum())):
            return []
        extents = (
            f"It spans {_written(self.source.box())} (west, south, east, north), "
            f"and the study {_written(self.target.box(grid.land))}."
            if self.source.are_known and self.target.are_known
            else "It has no data there."
        )
        if missed == grid.land.sum():
            raise GridphenoError(
                f"{self.origin} covers none of the study's cells. {extents} "
                "Use files that include the study's area."
            )
        share = f"{missed} of the study's {grid.land.sum()} cells"
        if not allow_uncovered:
            west, south, east, north = self.target.box(grid.land & self.covered)
            box = _written((west - 0.001, south - 0.001, east + 0.001, north + 0.001))
            raise GridphenoError(
                f"{self.origin} does not cover {share}. {extents} Keep to the overlap, which lies "
                f"within --bbox={box}, or set allow_uncovered = true in the scenario to leave "
                "these cells as no data."
            )
        return [f"{self.origin} does not cover {share}, which have no data."]

    def field(self, values: np.ndarray) -> np.ndarray:
        """(n, *target) from (n, *source)."""
        flat = values.reshape(len(values), -1)
        return _interpolate(flat, self.cells, self.weights, self.target.shape)

    def weather(self, source: xr.Dataset, grid: xr.Dataset, keep: np.ndarray) -> xr.Dataset:
        """`source` on the coordinates of `grid`, with data only where `keep`. It stays lazy."""
        weights, variables = self.weights * np.ravel(keep), {}
        years = tuple(np.unique(year_of_each_day(source), return_counts=True)[1].tolist())
        for name, values in source.data_vars.items():
            if "time" in values.dims:
                leading = values.dims[: values.ndim - len(self.source.dims)]
                data = self._lazy(da.asarray(values.data), len(leading), weights, years)
                attrs = {key: text for key, text in values.attrs.items() if key != "grid_mapping"}
                variables[name] = (*leading, *self.target.dims), data, attrs
        coords = {name: source[name].variable for name in ("time", "hour") if name in source.coords}
        return xr.Dataset(variables, coords | dict(grid.coords.variables), source.attrs)

    def _lazy(
        self, values: da.Array, leading: int, weights: np.ndarray, years: tuple[int, ...]
    ) -> da.Array:
        # Stations and lists of sites pass as grids of one row.
        values = values[(*[slice(None)] * leading, *[None] * (2 - len(self.source.dims)))]
        height, width = (1, 1, *self.target.shape)[-2:]
        most = max(1, TILE_CELLS // math.prod(values.shape[1:leading]))
        columns = min(width, max(math.isqrt(most), most // height))
        rows = max(1, most // columns)
        numbers = np.arange(height * width).reshape(height, width)
        down, across = cuts(height, rows), cuts(width, columns)
        tiles = [[self._tile(values, numbers[i, j], weights, years) for j in across] for i in down]
        return da.block(tiles)[(*[slice(None)] * leading, *[0] * (2 - len(self.target.dims)))]

    def _tile(
        self, values: da.Array, places: np.ndarray, weights: np.ndarray, years: tuple[int, ...]
    ) -> da.Array:
        cells, weights = self.cells[:, places.ravel()], weights[:, places.ravel()]
        chunks = (years, *((size,) for size in (*values.shape[1:-2], *places.shape)))
        if not weights.any():
            shape = (*values.shape[:-2], *places.shape)
            return da.full(shape, np.nan, dtype=np.float32, chunks=chunks)
        cells = np.where(weights > 0, cells, cells[weights > 0][0])
        needed, among_needed = np.unique(cells, return_inverse=True)
        rows, columns = np.unravel_index(needed, values.shape[-2:])
        gathered = da.moveaxis(values.vindex[..., rows, columns], 0, -1)
        return da.map_blocks(
            _interpolate,
            gathered.rechunk((years, *[-1] * (gathered.ndim - 1))),
            cells=among_needed.reshape(cells.shape).astype(np.int32),
            weights=weights,
            shape=places.shape,
            chunks=chunks,
            new_axis=gathered.ndim,
            meta=np.empty((0,) * values.ndim, np.float32),
        )


def _interpolate(
    values: np.ndarray, cells: np.ndarray, weights: np.ndarray, shape: tuple[int, ...]
) -> np.ndarray:
    """(..., *shape) from (..., cell). Sums are in float64, so that a constant stays exact."""
    rows = np.ascontiguousarray(values).reshape(-1, values.shape[-1])
    weights = weights.astype(float)
    result = np.empty((len(rows), cells.shape[1]), np.float32)
    step = max(1, 100_000 // cells.shape[1])
    for first in range(0, len(rows), step):
        part = rows[first : first + step].astype(float)
        known = np.isfinite(part)
        whole = known.all()
        part[~known] = 0
        total = weight = np.zeros(())
        for corner, share in zip(cells, weights, strict=True):
            total = total + part.take(corner, axis=1) * share
            weight = weight + (share if whole else known.take(corner, axis=1) * share)
        with np.errstate(invalid="ignore"):
            result[first : first + step] = total / weight
    return result.reshape(*values.shape[:-1], *shape)


def _refuse_unknown_places(source: Places, target: Places, origin: str) -> None:
    if not source.are_known:
        raise GridphenoError(
            f"{origin} has no latitudes and longitudes, so it cannot be laid on the study's cells. "
            "Give its crs, or for a single place its lat and lon."
        )
    if not target.are_known:
        raise GridphenoError(
            f"The study's weather has no latitude and longitude, so its place in {origin} is not "
            "known. Give --lat and --lon."
        )


def _written(box: tuple[float, ...]) -> str:
    return ",".join(f"{round(degrees, 3):g}" for degrees in box)
