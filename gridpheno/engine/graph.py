"""A job as a lazy Dask array."""

import math
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize

from gridpheno.engine.block import BlockTask, Change
from gridpheno.engine.job import Job, Window

BLOCK_VALUES = 16_000_000


def lazy_result(job: Job) -> xr.Dataset:
    tile = _tile(job)
    row_count, space = job.outputs.row_count, job.lat.shape
    blank = job.outputs.no_data(1, *[1] * len(space))[0]
    no_data = da.broadcast_to(da.from_array(blank), (row_count, *space), chunks=(-1, *tile))
    pieces = {}
    for case in job.cases:
        changes = job.changes(case)
        for year in job.years_of(case):
            values = _lazy_window(job, job.window(case, year), changes, tile)
            for number, shift in enumerate(case.shifts):
                pieces[shift.name, case.member, year] = values[number]
    keys = [(s, m, y) for s in job.scenarios for m in job.members for y in job.years]
    return job.dataset(da.stack([pieces.get(key, no_data) for key in keys]).reshape(job.shape))


def _tile(job: Job) -> tuple[int, ...]:
    """The weather's own spatial chunks, cut down until a year of one fits BLOCK_VALUES."""
    window = next(job.window(case, year) for case in job.cases for year in job.years_of(case))
    first = next(iter(window.weather.data_vars.values()))
    tile = [max(first.chunksizes.get(dim, [first.sizes[dim]])) for dim in job.dims]
    per_cell = sum(v.size for v in window.weather.data_vars.values()) // max(job.lat.size, 1)
    for axis in range(len(tile)):
        fitting = BLOCK_VALUES // (per_cell * math.prod(tile[axis + 1 :]))
        tile[axis] = max(1, min(tile[axis], fitting))
    return tuple(tile)


def _lazy_window(
    job: Job, window: Window, changes: list[Change], tile: tuple[int, ...]
) -> da.Array:
    """(shift, row, *space)."""
    chunks = dict(zip(job.dims, tile, strict=True))
    names = [str(name) for name in window.weather.data_vars]
    operands: list[Any] = []
    for name in names:
        variable = window.weather[name].variable
        chunked = variable.chunk({dim: chunks.get(str(dim), -1) for dim in variable.dims})
        operands += [chunked.data, variable.dims]
    operands += [da.from_array(job.lat, chunks=tile), job.dims]
    for number, kelvin in enumerate(kelvin for change in changes for kelvin in change):
        if isinstance(kelvin, np.ndarray):
            operands += [da.from_array(kelvin, chunks=(-1, *tile)), (f"month {number}", *job.dims)]
        else:
            operands += [kelvin, None]
    task = window.task
    identity = task.species.tables(), task.outputs.settings.model_dump(), task.year, task.start
    return da.blockwise(
        _run_block,
        ("shift", "row", *job.dims),
        *operands,
        task=task,
        names=names,
        name=f"season-{tokenize(identity, task.calendar, task.hours, task.outputs.rows, operands)}",
        new_axes={"shift": len(changes), "row": job.outputs.row_count},
        concatenate=True,
        meta=np.empty((0,) * (2 + len(job.dims)), np.float32),
    )


def _run_block(*operands: Any, task: BlockTask, names: list[str]) -> np.ndarray:
    arrays, (lat, *kelvins) = dict(zip(names, operands, strict=False)), operands[len(names) :]
    return task(arrays, np.asarray(lat), list(zip(kelvins[::2], kelvins[1::2], strict=True)))
