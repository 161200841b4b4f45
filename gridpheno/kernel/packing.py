"""Bringing chosen cells of (day, value, cell) arrays into lanes, and mending short gaps."""

import numpy as np

from gridpheno.kernel.jit import entry_point
from gridpheno.kernel.lanes import LANES


@entry_point
def count_values(source: np.ndarray, counts: np.ndarray) -> None:
    """Add the number of finite values of each cell to `counts`."""
    for day in range(source.shape[0]):
        for value in range(source.shape[1]):
            row = source[day, value]
            for cell in range(len(row)):
                counts[cell] += abs(row[cell]) < np.inf


@entry_point
def pack(source: np.ndarray, cells: np.ndarray, first_day: int, packed: np.ndarray) -> None:
    """Copy `cells`, whole groups of them, into `packed` from its `first_day` on."""
    for day in range(source.shape[0]):
        for value in range(source.shape[1]):
            row = source[day, value]
            for group in range(packed.shape[0]):
                lanes = packed[group, first_day + day, value]
                for lane in range(LANES):
                    lanes[lane] = row[cells[group * LANES + lane]]


@entry_point
def fill_gaps(
    packed: np.ndarray, positions: np.ndarray, longest: int, usable_days: np.ndarray
) -> None:
    """Interpolate gaps of up to `longest` days in the cells at `positions`.

    Each hour is filled from the same hour of other days, and a gap at either end takes the
    nearest value. `usable_days` is lowered to the start of the first longer gap, from which on
    the values are a placeholder whose results the caller must discard.
    """
    days = packed.shape[1]
    for position in positions:
        for value in range(packed.shape[2]):
            series = packed[position // LANES, :, value, position % LANES]
            start = 0
            while start < days:
                end = start
                while end < days and not abs(series[end]) < np.inf:
                    end += 1
                if end - start > longest or end - start == days:
                    usable_days[position] = min(usable_days[position], start)
                    for day in range(start, days):
                        series[day] = 0
                    break
                if end > start:
                    before = series[start - 1] if start > 0 else series[end]
                    after = series[end] if end < days else before
                    for day in range(start, end):
                        series[day] = before + (after - before) * (day - start + 1) / (
                            end - start + 1
                        )
                start = end + 1


@entry_point
def order_extremes(low: np.ndarray, high: np.ndarray) -> None:
    """Swap the two where the minimum is the larger. Both are flat."""
    for index in range(len(low)):
        low[index], high[index] = min(low[index], high[index]), max(low[index], high[index])
