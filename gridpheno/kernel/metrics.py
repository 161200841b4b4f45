"""Sizes and dates from the daily records of one season."""

import numpy as np

from gridpheno.kernel.functions import clip
from gridpheno.kernel.jit import entry_point, inlined
from gridpheno.kernel.lanes import LANES, Lanes, floor, gather, minimum, rows_of, skip, splat, where
from gridpheno.kernel.layout import FIRST_FLIGHT, TOTALS, Biology, Results, Workspace


@inlined
def _day_reached(work: Workspace, sums: np.ndarray, target: Lanes) -> Lanes:
    """When the sums by each day's end pass `target`, by bisection; NaN if they never do."""
    days, lane, stride = len(sums), rows_of(work.lane_numbers)[0], 1
    while 2 * stride < days:
        stride *= 2
    day, before = splat(0), splat(0)
    while stride:
        trial = minimum(day + stride, days - 1)
        reached = gather(sums, 0, (trial - 1) * LANES + lane)
        day, before = where(reached < target, trial, day), where(reached < target, reached, before)
        stride //= 2
    after = gather(sums, 0, day * LANES + lane)
    passed = (after >= target) & (target > 0)
    return where(passed, day + (target - before) / (after - before), np.nan)


@inlined
def reduce_records(biology: Biology, work: Workspace, results: Results, group: int) -> None:
    """Write the group's sizes and dates, and clear the records. Record 0 is the first flight."""
    records, days = work.records.shape[0], work.records.shape[1]
    levels, rules = len(biology.levels), biology.rules[0]
    totals = skip(rows_of(results.totals), group * TOTALS)
    totals[FIRST_FLIGHT] = splat(np.nan)
    for record in range(records):
        row, sums = group * records + record, work.records[record]
        dates, daily = skip(rows_of(results.dates), row * levels), rows_of(sums)
        size = splat(0)
        if work.record_used[record]:
            for day in range(days):
                size += daily[day]
                daily[day] = size
            for level in range(levels):
                dates[level] = _day_reached(work, sums, size * biology.levels[level])
            if record == 0:
                stock = size if rules.with_losses else splat(1)
                totals[FIRST_FLIGHT] = _day_reached(work, sums, stock * rules.first_share)
            for day in range(results.cumulative.shape[2]):
                rows_of(results.cumulative)[row * days + day] = daily[day]
            for day in range(days):
                daily[day] = splat(0)
            work.record_used[record] = False
        else:
            for level in range(levels):
                dates[level] = splat(np.nan)
        rows_of(results.sizes)[row] = size


@entry_point
def delay_dates(work: Workspace, sums: np.ndarray, growth: float, dates: np.ndarray) -> None:
    """Move (group, row, lane) dates on until (group, day + 1, lane) sums have grown by so much."""
    lane = rows_of(work.lane_numbers)[0]
    for group in range(len(dates)):
        running, own = sums[group], rows_of(dates[group])
        for row in range(dates.shape[1]):
            day = clip(floor(own[row]), 0, len(running) - 2)
            before = gather(running, 0, day * LANES + lane)
            rise = gather(running, LANES, day * LANES + lane) - before
            own[row] = _day_reached(work, running[1:], before + rise * (own[row] - day) + growth)
