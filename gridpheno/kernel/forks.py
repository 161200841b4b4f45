"""Sharing the first days among successive groups whose weather differs only later.

The continuations of a forecast are such groups. The first leaves a copy of its population at the
fork, and the others go on from there, with the very bits that they would have reached alone.
"""

import numpy as np

from gridpheno.kernel.jit import inlined
from gridpheno.kernel.lanes import LANES, in_any_lane, rows_of, skip
from gridpheno.kernel.layout import Weather, Workspace


@inlined
def _steps_alike(array: np.ndarray, group: int, most: int) -> int:
    """How many steps along the second axis equal those of the next group, up to `most`."""
    size = array[group].size // LANES
    own, width = skip(rows_of(array), group * size), size // max(array.shape[1], 1)
    for row in range(min(size, most * width)):
        if in_any_lane(own[row] != own[size + row]):
            return row // width
    return most


@inlined
def shared_days(weather: Weather, group: int) -> int:
    """The first days of the season that the next group has in common with this one."""
    if group + 1 == len(weather.site):
        return 0
    w, days = weather, weather.minimum.shape[1] - 1
    for daily in (w.minimum, w.maximum, w.hourly, w.radiation, w.sky_range, w.humidity):
        days = _steps_alike(daily, group, days)
    for autumn in (w.autumn_minimum, w.autumn_maximum):
        if days and _steps_alike(autumn, group, autumn.shape[1]) < autumn.shape[1]:
            return 0
    return days if _steps_alike(w.site, group, w.site.shape[1]) == w.site.shape[1] else 0


@inlined
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for row in range(source.size // LANES):
        rows_of(target)[row] = rows_of(source)[row]


@inlined
def copy_population(source: Workspace, target: Workspace) -> None:
    """All that one day hands on to the next."""
    _copy(source.state, target.state)
    _copy(source.slots, target.slots)
    _copy(source.stages, target.stages)
    _copy(source.tally, target.tally)
    for record in range(len(source.records)):
        target.record_used[record] = source.record_used[record]
        if source.record_used[record]:
            _copy(source.records[record], target.records[record])


@inlined
def inherit_census(census: np.ndarray, group: int, days: np.ndarray) -> None:
    """Take over what the group before counted on these days of the calendar."""
    for day in range(len(days)):
        if days[day].census >= 0:
            _copy(census[group - 1, days[day].census], census[group, days[day].census])
