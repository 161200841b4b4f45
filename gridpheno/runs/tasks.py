"""What a worker does: read chunks of weather, and compute pieces. All of it can be pickled."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gridpheno.common.tiling import Tile
from gridpheno.model.changes import Change
from gridpheno.model.model import CellWeather, Model
from gridpheno.runs.plan import Piece, Plan, Unit
from gridpheno.runs.sources import Days
from gridpheno.runs.staging import Chunk, ChunkPart, assemble, land_of

# Values that one task reads: enough to make little of its cost to schedule.
READ_VALUES = 16_000_000

Key = tuple[Any, ...]
Read = list[tuple[Key, Chunk]]


@dataclass(frozen=True, eq=False)
class PieceTask:
    """The computing of a piece. `seasons` has each year's position in the block, and its days."""

    piece: Piece
    model: Model
    seasons: Mapping[int, tuple[int, Days]]
    shapes: Mapping[str, tuple[int, ...]]
    lat: np.ndarray
    changes: Sequence[Change]

    def __call__(self, parts: Sequence[ChunkPart]) -> np.ndarray | None:
        """(shift, year, row, *space), or None if no cell has data."""
        space = self.piece.shape[1:]
        land = land_of(parts, math.prod(space))
        if not land.any():
            return None
        cells, mask = np.flatnonzero(land), land.reshape(space)

        def on_land(field: Any) -> Any:
            if not isinstance(field, np.ndarray):
                return field
            return np.broadcast_to(field, (len(field), *space))[:, mask]

        lat = np.broadcast_to(self.lat, space)[mask]
        changes = [(on_land(low), on_land(high)) for low, high in self.changes]
        shifts, years = len(changes), self.piece.shape[0]
        values = self.model.outputs.no_data(shifts * years, len(land))
        values = values.reshape(shifts, years, *values.shape[1:])
        for year, (position, days) in self.seasons.items():
            weather = CellWeather(assemble(parts, land, days, self.shapes), days[0], lat)
            measured = self.model.measure(year, weather, changes)
            values[:, position][..., slice(None) if land.all() else cells] = measured
        return values.reshape(*values.shape[:3], *space)


def piece_tasks(plan: Plan, unit: Unit) -> Iterator[PieceTask]:
    job, source = plan.job, unit.source
    shapes = source.daily_shapes
    for (tile, case), pieces in itertools.groupby(unit.pieces, lambda p: (p.tile, p.case)):
        cells, model = plan.tiles[tile], job.model(job.cases[case])
        changes = [(_compact(a), _compact(b)) for a, b in job.changes(job.cases[case], cells)]
        lat = _compact(job.lat[(*cells, ...)])
        for piece in pieces:
            block = job.years[plan.blocks[piece.block]]
            seasons = {
                year: (block.index(year), source.days(case, year))
                for year in plan.blocks_of(case)[piece.block]
            }
            yield PieceTask(piece, model, seasons, shapes, lat, changes)


def _compact(field: Any) -> Any:
    """Without the repeats of broadcasting, which pickling would write out."""
    if not isinstance(field, np.ndarray) or not field.ndim:
        return field
    return field[tuple(slice(None if stride else 1) for stride in field.strides)]


def reads_of(plan: Plan, unit: Unit) -> list[Read]:
    """The Dask chunks that a unit needs, in batches that keep a day's variables together."""
    stretches, spots = plan.days(unit), {}
    for name, array in unit.source.arrays.items():
        time, *space = unit.source.edges[name]
        steps = sorted({step for stretch in stretches for step in _touched(time, *stretch)})
        tiles: dict[tuple[int, ...], dict[int, Tile]] = {}
        for tile in unit.tiles:
            sides = zip(space, plan.tiles[tile], strict=True)
            for index in itertools.product(*(_touched(e, s.start, s.stop) for e, s in sides)):
                tiles.setdefault(index, {})[tile] = plan.tiles[tile]
        hour = [0] * (array.ndim - 1 - len(space))
        for step, index in itertools.product(steps, tiles):
            first, stop = time[step : step + 2].tolist()
            cells = tuple(slice(*e[i : i + 2].tolist()) for e, i in zip(space, index, strict=True))
            days = max(first, stretches[0][0]), min(stop, stretches[-1][1])
            spot = first, *(side.start for side in cells)
            key = array.name, step, *hour, *index
            spots[spot, name] = key, Chunk(name, first, cells, days, tiles[index]), array
    reads: list[Read] = []
    size, apart = READ_VALUES, 1 if unit.source.shared_bytes else None
    for _, together in itertools.groupby(sorted(spots), lambda entry: entry[0][:apart]):
        if size >= READ_VALUES:
            reads.append([])
            size = 0
        for key, chunk, array in map(spots.__getitem__, together):
            reads[-1].append((key, chunk))
            size += math.prod(sizes[i] for sizes, i in zip(array.chunks, key[1:], strict=True))
    return reads


def _touched(edges: np.ndarray, start: int, stop: int) -> range:
    return range(int(np.searchsorted(edges, start, "right")) - 1, int(np.searchsorted(edges, stop)))


def staged_bytes(plan: Plan, unit: Unit) -> int:
    """The most of a unit that waits for one block of years, if every cell is land."""
    source, longest = unit.source, 0
    for case, block in {(piece.case, piece.block) for piece in unit.pieces}:
        years = plan.blocks_of(case)[block]
        start, stop = source.cover(
            0, source.days(case, years[0])[0], source.days(case, years[-1])[1]
        )
        longest = max(longest, stop - start)
    values = longest * source.daily_values * sum(map(plan.cells, unit.tiles))
    # The first and the last read may reach into other years.
    return 4 * min(plan.weather_values(unit), values + 2 * READ_VALUES)
