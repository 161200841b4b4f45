"""A unit as calls that any process can make."""

import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
from dask.local import get_sync

from gridpheno.engine.execution.plan import Piece, Plan, Unit
from gridpheno.engine.execution.staging import Part, open_stage
from gridpheno.engine.execution.tasks import (
    Place,
    Read,
    Simulation,
    Staged,
    parts_of,
    reads_of,
    simulations_of,
)

# Takes a piece's (shift, year, row, *space) values, or None where no cell has data. It is pickled.
Save = Callable[[Piece, Place, np.ndarray | None], None]


class Destination(Protocol):
    @property
    def save(self) -> Save:
        """Called where the piece was computed, perhaps more than once."""

    def collect(self, piece: Piece) -> None:
        """Called in the main process after `save`, for one piece at a time."""


class Step(NamedTuple):
    call: Callable[..., Any]
    seconds: float


@dataclass(frozen=True, eq=False)
class Work:
    """A read takes the folder and gives parts by tile. A piece takes the parts of its tile."""

    reads: Sequence[Step]
    pieces: Mapping[Piece, Step]
    folder: Path | None

    @classmethod
    def of(cls, plan: Plan, unit: Unit, save: Save, folder: Path | None) -> "Work":
        """Weather is staged in `folder`, or in memory without one."""
        reads = reads_of(plan, unit)
        steps, seconds = [], plan.read_seconds(unit) / len(reads)
        for number, read in enumerate(reads):
            graph = unit.source.graph_of([key for key, _ in read])
            steps.append(Step(partial(_read, graph, read, str(number)), seconds))
        pieces = {
            each.piece: Step(partial(_compute, each, save), plan.piece_seconds(each.piece))
            for each in simulations_of(plan, unit)
        }
        return cls(steps, pieces, folder)

    @property
    def seconds(self) -> float:
        return sum(step.seconds for step in (*self.reads, *self.pieces.values()))

    def run_whole(self) -> None:
        try:
            stages = [read.call(self.folder) for read in self.reads]
            for piece, step in self.pieces.items():
                step.call(parts_of(piece.tile, stages))
        finally:
            self.clear()

    def clear(self) -> None:
        if self.folder:
            shutil.rmtree(self.folder, ignore_errors=True)


def _read(graph: Mapping[Any, Any], read: Read, name: str, folder: Path | None) -> Staged:
    """Each chunk is staged as soon as it is there, so few are in memory at a time."""
    with open_stage(folder and folder / name) as stage:
        sinks = {
            ("stage", number): (partial(stage.add, chunk), key)
            for number, (key, chunk) in enumerate(read)
        }
        get_sync({**graph, **sinks}, list(sinks))
    return stage.parts


def _compute(simulation: Simulation, save: Save, parts: Sequence[Part]) -> None:
    save(simulation.piece, simulation.place, simulation(parts))
