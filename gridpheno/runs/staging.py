"""Turning chunks of weather, as they are stored, into whole seasons of a tile's land cells.

A chunk is cut into one *part* for each tile that it touches. Parts hold only cells with data,
and wait in memory or, uncompressed, in a scratch file.
"""

import math
import os
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from gridpheno.common.errors import failing_as
from gridpheno.common.tiling import Tile, shape_of
from gridpheno.runs.sources import Days


@dataclass(frozen=True, eq=False)
class Chunk:
    """Where a Dask chunk lies, and the days and tiles that are wanted of it."""

    variable: str
    first_day: int
    cells: Tile
    days: Days
    tiles: Mapping[int, Tile]


@dataclass(frozen=True, eq=False, slots=True)
class ChunkPart:
    """`values` is (day, [hour], land cell), or the file and offset at which that is stored."""

    variable: str
    tile: int
    first_day: int
    shape: tuple[int, ...]
    land_bits: bytes
    values: np.ndarray | tuple[str, int]

    def land(self, cells: int) -> np.ndarray:
        return np.unpackbits(np.frombuffer(self.land_bits, np.uint8), count=cells).view(bool)

    def copy_days(self, first: int, target: np.ndarray) -> None:
        """Fill `target` from the day count `first` on."""
        row = first - self.first_day
        if isinstance(self.values, np.ndarray):
            target[...] = self.values[row : row + len(target)]
            return
        name, offset = self.values
        with Path(name).open("rb") as file:
            file.seek(offset + row * target[0].nbytes)
            if file.readinto(target.data) != target.nbytes:
                raise OSError(0, "A scratch file was cut short", name)


def cut(chunk: Chunk, array: np.ndarray) -> Iterator[ChunkPart]:
    start, stop = chunk.days
    array = np.asarray(array, np.float32)[start - chunk.first_day : stop - chunk.first_day]
    leading = array.shape[: array.ndim - len(chunk.cells)]
    space = array.shape[len(leading) :]
    rows = array.reshape(math.prod(leading), math.prod(space))
    has_data = ~np.isnan(np.fmax.reduce(rows, axis=0)).reshape(space)
    numbers = np.arange(rows.shape[1]).reshape(space)
    for tile, cells in chunk.tiles.items():
        in_chunk, in_tile = _overlap(chunk.cells, cells), _overlap(cells, chunk.cells)
        land = np.zeros(shape_of(cells), bool)
        land[in_tile] = has_data[in_chunk]
        if not land.any():
            continue
        if land[in_tile].all():
            values = array[(slice(None),) * len(leading) + in_chunk].copy()
        else:
            values = rows.take(numbers[in_chunk][has_data[in_chunk]], axis=1, mode="clip")
        values = values.reshape(*leading, -1)
        yield ChunkPart(
            chunk.variable, tile, start, values.shape, np.packbits(land).tobytes(), values
        )


def _overlap(cells: Tile, other: Tile) -> Tile:
    """What two tiles share, counted from the start of the first."""
    return tuple(
        slice(max(a.start, b.start) - a.start, min(a.stop, b.stop) - a.start)
        for a, b in zip(cells, other, strict=True)
    )


@dataclass(eq=False)
class Staging:
    """Collects parts by tile. With a file, it keeps only their places in it."""

    file: BinaryIO | None = None
    name: str = ""
    parts: dict[int, list[ChunkPart]] = field(default_factory=dict)
    _masks: dict[bytes, bytes] = field(default_factory=dict)

    def add(self, chunk: Chunk, array: np.ndarray) -> None:
        for part in cut(chunk, array):
            values = part.values
            if self.file and isinstance(part.values, np.ndarray):
                values = self.name, self.file.tell()
                with _scratch_failures(Path(self.name)):
                    self.file.write(part.values.data)
                    self.file.flush()
            # The coast seldom moves, so parts share one copy of it.
            bits = self._masks.setdefault(part.land_bits, part.land_bits)
            self.parts.setdefault(part.tile, []).append(
                replace(part, land_bits=bits, values=values)
            )


@contextmanager
def open_staging(path: Path | None) -> Iterator[Staging]:
    """In memory without a `path`. The file appears whole, as a task may run twice at once."""
    if path is None:
        yield Staging()
        return
    draft = path.with_name(uuid.uuid4().hex)
    with _scratch_failures(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        file = draft.open("wb")
    try:
        yield Staging(file, os.fspath(path))
    except BaseException:
        with suppress(OSError):
            file.close()
        raise
    with _scratch_failures(path):
        file.close()
        draft.replace(path)


def _scratch_failures(path: Path) -> AbstractContextManager[None]:
    remedy = "Free some space, or choose another folder with --scratch."
    return failing_as(f"Cannot write scratch files in {path.parent}", (OSError,), remedy)


def land_of(parts: Iterable[ChunkPart], cells: int) -> np.ndarray:
    """Which of a tile's cells have any data."""
    land = np.zeros(cells, bool)
    for part in {part.land_bits: part for part in parts}.values():
        land |= part.land(cells)
    return land


def assemble(
    parts: Sequence[ChunkPart], land: np.ndarray, days: Days, shapes: Mapping[str, tuple[int, ...]]
) -> dict[str, np.ndarray]:
    """(day, [hour], land cell) for each variable. `shapes` holds (24,) for hourly ones, else ()."""
    start, stop = days
    count = np.count_nonzero(land)
    arrays = {}
    for name, shape in shapes.items():
        array = arrays[name] = np.empty((stop - start, *shape, count), np.float32)
        overlaps = [
            (part, max(start, part.first_day), min(stop, part.first_day + part.shape[0]))
            for part in parts
            if part.variable == name and start - part.shape[0] < part.first_day < stop
        ]
        if sum((end - first) * p.shape[-1] for p, first, end in overlaps) < len(array) * count:
            array.fill(np.nan)
        for part, first, end in overlaps:
            target = array[first - start : end - start]
            if part.shape[-1] == count:
                part.copy_days(first, target)
            else:
                values = np.empty((end - first, *part.shape[1:]), np.float32)
                part.copy_days(first, values)
                target[..., np.flatnonzero(part.land(len(land))[land])] = values
    return arrays
