"""Steps on a clock become 24 hours of local solar time for each day."""

import functools
import warnings
from collections.abc import Callable
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize

from gridpheno.errors import GridphenoWarning
from gridpheno.weather.series import CHECKED, empty

HOURS = 24
# A record this long is meant to cover its first and last day, which the shift would cut.
_WHOLE_FROM_DAYS = 28
_SAME_KELVIN = 2e-3
# Joules per square metre by which packing can make a running total fall.
_PACKING_NOISE = 5000

Array = Any  # NumPy or Dask


def by_day(steps: Array, per_day: int) -> Array:
    """(step, *space) as (day, step, *space)."""
    if isinstance(steps, np.ndarray):
        return steps.reshape(-1, per_day, *steps.shape[1:])
    edges = np.unique(np.round(np.cumsum([0, *steps.chunks[0]]) / per_day).astype(int))
    days = tuple(np.diff(edges).tolist())
    steps = steps.rechunk({0: tuple(count * per_day for count in days)})
    chunks = (days, (per_day,), *steps.chunks[1:])
    return steps.map_blocks(by_day, per_day, new_axis=1, chunks=chunks, meta=empty(len(chunks)))


def _with_neighbours(
    function: Callable[..., np.ndarray],
    days: Array,
    borrow: bool,
    steps: int,
    *cell_values: np.ndarray,
) -> Array:
    """`function` of blocks with one more day at each end. It gives `steps` for each inner day."""
    if isinstance(days, np.ndarray):
        ends = days[[0, -1]] if borrow else np.full_like(days[[0, -1]], np.nan)
        return function(np.concatenate([ends[:1], days, ends[1:]]), *cell_values)
    boundary = {0: "nearest" if borrow else np.float32(np.nan)}
    padded = da.overlap.overlap(days, {0: 1}, boundary, allow_rechunk=False)
    fields = [da.from_array(v[None, None], (1, 1, *days.chunks[2:])) for v in cell_values]
    return da.map_blocks(
        function,
        padded,
        *fields,
        name=CHECKED + tokenize(padded, function, cell_values),
        chunks=(days.chunks[0], (steps,), *days.chunks[2:]),
        meta=empty(days.ndim),
    )


def solar_hours(days: Array, shift: np.ndarray, smooth: bool) -> Array:
    """(day, 24, *space), `shift` whole hours later in each cell.

    Coarser steps are joined by a curve if `smooth`, and otherwise each holds until the next.
    """
    function = functools.partial(_solar_block, smooth=smooth)
    shift = np.ascontiguousarray(shift, np.int8).reshape(days.shape[2:])
    return _with_neighbours(function, days, len(days) >= _WHOLE_FROM_DAYS, HOURS, shift)


def _solar_block(padded: np.ndarray, shift: np.ndarray, smooth: bool) -> np.ndarray:
    days, per_day, *space = padded.shape
    hourly = padded.reshape(days * per_day, -1)
    if per_day < HOURS:
        step = HOURS // per_day
        hourly = _interpolated(hourly, step) if smooth else np.repeat(hourly, step, axis=0)
    length, shifts = (days - 2) * HOURS, np.unique(shift).tolist()
    values = hourly[HOURS - shifts[0] :][:length]
    if len(shifts) > 1:
        values = values.copy()
        for hours in shifts[1:]:
            cells = np.flatnonzero(shift == hours)
            values[:, cells] = hourly[HOURS - hours :][:length, cells]
    return values.reshape(days - 2, HOURS, *space)


def _interpolated(values: np.ndarray, step: int) -> np.ndarray:
    """Through the four nearest steps by a line plus a 24-hour wave.

    Straight lines would cut off the peak between two steps, and with it up to 29 % of the range.
    """

    def basis(hours: np.ndarray) -> np.ndarray:
        angle = 2 * np.pi * hours / HOURS
        return np.array([np.ones(len(hours)), hours, np.cos(angle), np.sin(angle)])

    weights = np.linalg.solve(basis(np.arange(-1, 3) * step), basis(np.arange(step))).T
    padded = np.pad(values, ((1, 2), (0, 0)), "edge")
    hourly = np.empty((len(values), step, values.shape[1]), np.float32)
    hourly[:, 0] = values
    for hour in range(1, step):
        terms = (np.float32(w) * padded[k : k + len(values)] for k, w in enumerate(weights[hour]))
        hourly[:, hour] = functools.reduce(np.add, terms)
    return hourly.reshape(-1, values.shape[1])


def hourly_sums(days: Array) -> Array:
    """ERA5-Land's totals run on from 00 UTC through the day; ERA5's are each hour's already."""
    return _with_neighbours(_hourly_sums, days, False, HOURS)


def _hourly_sums(padded: np.ndarray) -> np.ndarray:
    rises = np.diff(padded.reshape(-1, *padded.shape[2:]), axis=0, prepend=np.float32(np.nan))
    rises = rises.reshape(padded.shape)
    rises[:, 1] = padded[:, 1]
    never_falls = (rises[:, 2:] >= -_PACKING_NOISE).all(axis=1)
    runs_on = np.repeat(never_falls[1:-1, None], HOURS, axis=1)
    runs_on[:, 0] |= never_falls[:-2]
    return np.where(runs_on, rises[1:-1], padded[1:-1])


def extremes(hours: Array) -> tuple[Array, Array]:
    """Missing for a day that lacks an hour."""
    if isinstance(hours, np.ndarray):
        return hours.min(axis=1), hours.max(axis=1)
    low, high = (
        hours.map_blocks(
            f, axis=1, drop_axis=1, name=_name_of(f, hours), meta=empty(hours.ndim - 1)
        )
        for f in (np.min, np.max)
    )
    return low, high


def _name_of(extreme: Callable[..., Any], hours: da.Array) -> str:
    return f"{CHECKED}{extreme.__name__}-{hours.name}"


def fitted(hours: Array, low: Array, high: Array) -> Array:
    """The hours, stretched on each day whose extremes are no longer their own."""
    if all(isinstance(values, np.ndarray) for values in (hours, low, high)):
        return _fitted(hours, low[:, None], high[:, None])
    hours, low, high = map(da.asarray, (hours, low, high))
    if low.name.startswith(_name_of(np.min, hours)) and high.name.startswith(
        _name_of(np.max, hours)
    ):
        return hours
    hours = hours.rechunk({1: -1})
    low, high = (
        values[:, None].rechunk((hours.chunks[0], 1, *hours.chunks[2:])) for values in (low, high)
    )
    name = CHECKED + tokenize(hours, low, high)
    return da.map_blocks(
        _fitted, hours, low, high, name=name, chunks=hours.chunks, meta=empty(hours.ndim)
    )


def _fitted(hours: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    own_low, own_high = hours.min(axis=1, keepdims=True), hours.max(axis=1, keepdims=True)
    agrees = (np.abs(low - own_low) <= _SAME_KELVIN) & (np.abs(high - own_high) <= _SAME_KELVIN)
    changed = ~agrees & np.isfinite(own_low)
    if not changed.any():
        return hours
    warnings.warn(
        "tasmin and tasmax differ from the extremes of tas_hourly, so the hours are fitted to "
        "them. If you changed the hours, drop tasmin and tasmax.",
        GridphenoWarning,
        stacklevel=1,
    )
    span = own_high - own_low
    place = np.divide(hours - own_low, span, out=np.full_like(hours, 0.5), where=span > 0)
    return np.where(changed, low + (high - low) * place, hours)
