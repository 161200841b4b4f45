"""A job as a lazy Dask array, cut up by the same plan as a run from the command line."""

import itertools
from collections.abc import Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph

from gridpheno.engine.execution.plan import Plan
from gridpheno.engine.execution.staging import Chunk, Stage
from gridpheno.engine.execution.tasks import Simulation, Staged, parts_of, reads_of, simulations_of
from gridpheno.engine.job import Job
from gridpheno.engine.outputs import Outputs


def lazy_result(job: Job) -> xr.Dataset:
    """Each chunk of weather is computed once, and only its land cells are held for a season."""
    plan = Plan(job)
    token = _token(plan)
    name = f"season-{token}"
    together = all([s.name for s in case.shifts] == job.scenarios for case in job.cases)
    chunks = (
        (len(job.scenarios),) if together else (1,) * len(job.scenarios),
        (1,) * len(job.members),
        _lengths(plan.blocks),
        (job.outputs.row_count,),
        *map(_lengths, plan.cuts),
    )
    tiles = list(itertools.product(*(range(len(cuts)) for cuts in plan.cuts)))
    graph: dict[Any, Any] = {}
    for number, unit in enumerate(plan.units):
        stages: list[Any] = []
        for read in reads_of(plan, unit):
            stages.append((f"land-{token}", number, len(stages)))
            keys, specs = zip(*read, strict=True)
            graph[stages[-1]] = (partial(_stage, specs), list(keys))
        # Pieces depend on this one key, and not each on every read.
        graph[f"weather-{token}", number] = (list, stages)
        for simulation in simulations_of(plan, unit):
            piece, place = simulation.piece, simulation.place
            rest = place.member, piece.block, 0, *tiles[piece.tile]
            key = (name, 0, *rest) if together else (f"shifts-{token}", *piece)
            graph[key] = (partial(_simulate, simulation), (f"weather-{token}", number))
            for shift, scenario in enumerate(() if together else place.scenarios):
                graph[name, scenario, *rest] = (partial(np.take, indices=[shift], axis=0), key)
    for index in itertools.product(*(range(len(sizes)) for sizes in chunks)):
        if (name, *index) not in graph:
            shape = [sizes[i] for sizes, i in zip(chunks, index, strict=True)]
            graph[name, *index] = (partial(_no_data, job.outputs, shape),)
    weather: list[Any] = [array for source in plan.sources for array in source.arrays.values()]
    layers = HighLevelGraph.from_collections(name, graph, weather)
    return job.dataset(da.Array(layers, name, chunks, meta=np.empty((0,) * len(chunks), "f4")))


def _lengths(cuts: Sequence[slice]) -> tuple[int, ...]:
    return tuple(cut.stop - cut.start for cut in cuts)


def _token(plan: Plan) -> str:
    job = plan.job
    cases = [
        (
            (case.species or job.species).to_toml(),
            case.member,
            job.years_of(case),
            [(shift.name, shift.tasmin, shift.tasmax) for shift in case.shifts],
        )
        for case in job.cases
    ]
    weather = [
        (source.cases, source.record, source.task(source.cases[0]).hours, source.arrays)
        for source in plan.sources
    ]
    settings = job.outputs.settings.model_dump()
    return tokenize(cases, weather, settings, job.outputs.rows, job.years, job.lat, plan.layout)


def _stage(chunks: Sequence[Chunk], arrays: Sequence[np.ndarray]) -> Staged:
    stage = Stage()
    for chunk, array in zip(chunks, arrays, strict=True):
        stage.add(chunk, array)
    return stage.parts


def _simulate(simulation: Simulation, stages: Sequence[Staged]) -> np.ndarray:
    values = simulation(parts_of(simulation.piece.tile, stages))
    return (simulation.blank(*simulation.place.space) if values is None else values)[:, None]


def _no_data(outputs: Outputs, shape: Sequence[int]) -> np.ndarray:
    return np.broadcast_to(outputs.no_data(1, *[1] * (len(shape) - 4)), shape).copy()
