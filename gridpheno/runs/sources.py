"""The weather records of a job, each with the cases that share one reading of it."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import dask.array as da
import numpy as np
from dask.highlevelgraph import HighLevelGraph
from dask.optimization import cull
from dask.utils import ensure_dict

from gridpheno.model.model import needed_variables
from gridpheno.model.seasons import Coverage
from gridpheno.runs.job import Job
from gridpheno.scenarios.shift import Case

# Values in a chunk of weather that came without chunks.
CHUNK_VALUES = 4_000_000
# An array at least this long is a record in time, and not a mask or a table.
SEASON = 90
# Chunks are computed together if, apart, this share of their values would be read again.
SHARED_ABOVE = 0.25

# A first day count, and the one after the last.
Days = tuple[int, int]


@dataclass(eq=False)
class Source:
    """`cases` are positions in the job's cases. Arrays are (time, [hour], *space)."""

    job: Job
    coverage: Coverage
    arrays: dict[str, da.Array]
    cases: list[int] = field(default_factory=list)
    _days: dict[tuple[str, int], Days] = field(default_factory=dict)

    def days(self, case: int, year: int) -> Days:
        """The part of the record that a year of a case needs."""
        chosen = self.job.cases[case]
        species = chosen.species or self.job.species
        key = repr((species.life_cycle, species.chilling)), year
        if key not in self._days:
            self._days[key] = self.job.days(chosen, year)
        return self._days[key]

    def graph_of(self, keys: list[Any]) -> dict[Any, Any]:
        """The tasks that make these chunks, and no others."""
        return dict(da.optimize(cull(self._graph, keys)[0], keys))

    @cached_property
    def _graph(self) -> dict[Any, Any]:
        return ensure_dict(HighLevelGraph.merge(*(a.dask for a in self.arrays.values())))

    @cached_property
    def edges(self) -> dict[str, list[np.ndarray]]:
        """Where each variable's chunks start and end: in day counts, then along space."""
        edges = {}
        for name, array in self.arrays.items():
            time, *others = (np.cumsum((0, *sizes)) for sizes in array.chunks)
            edges[name] = [time + self.coverage.start, *others[len(others) - len(self.job.dims) :]]
        return edges

    def cover(self, axis: int, start: int, stop: int) -> tuple[int, int]:
        """The stretch of whole chunks round a stretch of time (axis 0) or space."""
        if axis and self.shared_bytes:
            return 0, self.job.lat.shape[axis - 1]
        lines = [edges[axis] for edges in self.edges.values()]
        return (
            min(int(line[np.searchsorted(line, start, "right") - 1]) for line in lines),
            max(int(line[np.searchsorted(line, stop)]) for line in lines),
        )

    def longest_chunk(self, axis: int) -> int:
        return max(int(np.diff(edges[axis]).max()) for edges in self.edges.values())

    @cached_property
    def daily_shapes(self) -> dict[str, tuple[int, ...]]:
        """(24,) for an hourly variable, and () for a daily one."""
        return {name: a.shape[1 : a.ndim - len(self.job.dims)] for name, a in self.arrays.items()}

    @cached_property
    def daily_values(self) -> int:
        """Values for each cell and day, all variables together."""
        return sum(map(math.prod, self.daily_shapes.values()))

    @cached_property
    def chunk_bytes(self) -> int:
        """Of one chunk of every variable, at the widest step of its way from the files."""
        return sum(map(_widest_chunk, self.arrays.values()))

    @cached_property
    def shared_bytes(self) -> int:
        """What neighbouring chunks are all made from, as in regridded weather; usually nothing.

        Such chunks are computed together, with this much in memory meanwhile.
        """
        return sum(map(_shared_origin, self.arrays.values()))


def _shared_origin(array: da.Array) -> int:
    layers = array.dask.layers
    steps = {name: layer.collection_annotations or {} for name, layer in layers.items()}
    records = {name for name, step in steps.items() if (step.get("shape") or [0])[0] >= SEASON}
    origins = {
        name: math.prod(steps[name]["chunksize"])
        for name in records
        if not records & array.dask.dependencies[name]
    }
    middle = array.numblocks[0] // 2
    keys = [(array.name, middle, *index) for index in np.ndindex(*array.numblocks[1:])]
    if len(keys) == 1 or array.name in origins:
        return 0
    graph = dict(array.dask.cull(set(keys)))
    needs = [[key for key in cull(graph, [own])[0] if key[0] in origins] for own in keys]
    apart = sum(origins[key[0]] for need in needs for key in need)
    together = sum(origins[key[0]] for key in set().union(*needs))
    own = array.chunks[0][middle] * math.prod(array.shape[1:])
    return 4 * min(together, own) if apart - together > SHARED_ABOVE * own else 0


def _widest_chunk(array: da.Array) -> int:
    steps = (layer.collection_annotations or {} for layer in array.dask.layers.values())
    sizes = (
        math.prod(step["chunksize"]) * np.dtype(step["dtype"]).itemsize
        for step in steps
        if "chunksize" in step and "dtype" in step
    )
    return int(max([math.prod(array.chunksize) * array.itemsize, *sizes]))


def sources_of(job: Job) -> list[Source]:
    sources: dict[Any, Source] = {}
    for number, case in enumerate(job.cases):
        if not job.years_of(case):
            continue
        names = needed_variables(case.weather, case.species or job.species)
        variables, coverage = [case.weather.variables[n] for n in names], Coverage.of(case.weather)
        origins = (v.data.name if v.chunks else id(case.weather) for v in variables)
        key = coverage, *names, *origins
        if key not in sources:
            arrays = {name: _chunked(case, name, job.dims) for name in names}
            sources[key] = Source(job, coverage, arrays)
        sources[key].cases.append(number)
    return list(sources.values())


def _chunked(case: Case, name: str, dims: tuple[str, ...]) -> da.Array:
    variable = case.weather.variables[name].transpose("time", ..., *dims)
    if not variable.chunks:
        days = max(1, CHUNK_VALUES * len(variable) // variable.size)
        return variable.chunk({"time": days}).data
    return variable.chunk({"hour": -1}).data if "hour" in variable.dims else variable.data
