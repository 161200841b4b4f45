"""The one Dask graph of a job: for a lazy result, for a run on this machine, and for a cluster.

A *read* stages some chunks of weather. A piece waits only for the reads that hold its days.
"""

import itertools
import weakref
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from dask.local import get_sync

from gridpheno.runs.plan import Piece, Plan, Unit
from gridpheno.runs.staging import Staging, open_staging
from gridpheno.runs.tasks import Key, PieceTask, Read, piece_tasks, reads_of

# Takes a piece's (shift, year, row, *space) values, or None where no cell has data. It is pickled.
Save = Callable[[Piece, np.ndarray | None], None]
# Told of pieces that are saved, and of the estimated seconds of work that are done.
Finished = Callable[[Sequence[Piece], float], None]


class Destination(Protocol):
    @property
    def save(self) -> Save:
        """Called where the piece was computed, perhaps more than once."""

    def collect(self, piece: Piece) -> None:
        """Called in the main process after `save`, for one piece at a time."""


@dataclass(eq=False)
class Work:
    """The `tasks` of the units that are added, with `name` in every key.

    Without `save`, a piece's task gives its values, and reads depend on the weather's own graph.
    With it, each read holds the tasks of its chunks, so that no scheduler can run them early.

    A *round* is some reads and the pieces that they complete: with maps, one year. `at_once` is
    for a graph that stays in one process. It holds reads back so that only that many rounds are
    under way, and has a scratch file deleted when its last piece is done. Tasks then call
    `finished`, if it is given.
    """

    plan: Plan
    name: str
    save: Save | None = None
    at_once: int = 0
    finished: Finished | None = None
    tasks: dict[Any, Any] = field(default_factory=dict)
    pieces: dict[Key, Piece] = field(default_factory=dict)
    _rounds: list[list[Key]] = field(default_factory=list)

    @property
    def folder_key(self) -> str:
        """Whoever carries the graph out puts the scratch folder under this key."""
        return f"folder-{self.name}"

    def add(self, unit: Unit, on_disk: bool = False) -> None:
        first, reads = len(self.tasks), reads_of(self.plan, unit)
        keyed = {(f"read-{self.name}", first + n): read for n, read in enumerate(reads)}
        seconds = self.plan.read_seconds(unit) / len(reads)
        in_order = sorted(piece_tasks(self.plan, unit), key=lambda task: task.piece.block)
        for block, group in itertools.groupby(in_order, lambda task: task.piece.block):
            tasks = list(group)
            starts, stops = zip(*(d for t in tasks for _, d in t.seasons.values()), strict=True)
            needed = [key for key, read in keyed.items() if _holds(read, min(starts), max(stops))]
            if new := [key for key in needed if key not in self.tasks]:
                after = self._begin_round()
                for own in new:
                    file = str(own[1]) if on_disk else None
                    self.tasks[own] = self._read(unit, keyed[own], file, seconds, after)
            # Pieces depend on this one key, and not each on every read.
            staged = f"staged-{self.name}", first, block
            self.tasks[staged] = (list, needed)
            for task in tasks:
                piece, key = task.piece, (f"piece-{self.name}", task.piece.name)
                call = partial(_compute, task, self.save)
                self.tasks[key] = self._told(call, [piece], self.plan.piece_seconds(piece)), staged
                self.pieces[key] = piece
                self._rounds[-1].append(key)

    def _begin_round(self) -> list[Key]:
        """Gives what its reads wait for: the end of an earlier round, and of all before that."""
        self._rounds.append([])
        ended = len(self._rounds) - 1 - self.at_once
        if not self.at_once or ended < 0:
            return []
        name = f"round-{self.name}"
        self.tasks[name, ended] = (len, self._rounds[ended] + [(name, ended - 1)] * (ended > 0))
        return [(name, ended)]

    def _read(
        self, unit: Unit, read: Read, file: str | None, seconds: float, after: list[Key]
    ) -> tuple[Any, ...]:
        keys = [key for key, _ in read]
        if not self.save:
            return partial(_stage, read), keys
        call = partial(_read, read, unit.source.graph_of(keys), file, bool(self.at_once))
        return self._told(call, [], seconds), self.folder_key, after

    def _told(self, call: Callable[..., Any], pieces: list[Piece], seconds: float) -> Any:
        tell = self.finished
        return partial(_then, call, partial(tell, pieces, seconds)) if tell else call


def _holds(read: Read, start: int, stop: int) -> bool:
    return any(chunk.days[0] < stop and start < chunk.days[1] for _, chunk in read)


def _then(call: Callable[..., Any], tell: Callable[[], None], *arguments: Any) -> Any:
    result = call(*arguments)
    tell()
    return result


def _stage(read: Read, arrays: Sequence[np.ndarray]) -> Staging:
    staging = Staging()
    for (_, chunk), array in zip(read, arrays, strict=True):
        staging.add(chunk, array)
    return staging


def _read(
    read: Read, graph: Mapping[Any, Any], file: str | None, sweeps: bool, folder: Path, after: Any
) -> Staging:
    """Each chunk is staged as soon as it is there, so few are in memory at a time."""
    with open_staging(folder / file if file else None) as staging:
        sinks = {
            ("stage", number): (partial(staging.add, chunk), key)
            for number, (key, chunk) in enumerate(read)
        }
        get_sync({**graph, **sinks}, list(sinks), callbacks=())
    # A new object, to which nothing but the scheduler refers.
    staged = Staging(parts=staging.parts)
    if file and sweeps:
        weakref.finalize(staged, (folder / file).unlink, missing_ok=True)
    return staged


def _compute(task: PieceTask, save: Save | None, staged: Sequence[Staging]) -> np.ndarray | None:
    values = task([part for read in staged for part in read.parts.get(task.piece.tile, ())])
    return save(task.piece, values) if save else values
