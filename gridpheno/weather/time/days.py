"""A record's values by day, or by day and solar hour."""

import dask.array as da
import numpy as np

from gridpheno.weather.formats import chunks
from gridpheno.weather.inventory import Inventory
from gridpheno.weather.space.grid import Domain
from gridpheno.weather.time import subdaily
from gridpheno.weather.time.calendars import DayAxis, spans_text
from gridpheno.weather.time.subdaily import Array
from gridpheno.weather.variables import names, survey
from gridpheno.weather.variables.records import Record
from gridpheno.weather.variables.series import CHECKED, in_blocks

# The daily wave peaks about then; a peak this far from it means another clock.
_WARMEST_HOUR, _FAR_HOURS = 15, 4
_CLEAR_WAVE_KELVIN, _FEWEST_DAYS = 0.5, 10


class Days:
    """The days and cells that all records share, and what is known of how they were read.

    `blocks` become the sample of the temperatures, once that has been taken.
    """

    def __init__(self, inventory: Inventory, axis: DayAxis, grid: Domain) -> None:
        self.inventory, self.axis, self.grid = inventory, axis, grid
        self.options, self.notes = inventory.options, inventory.notes
        self.blocks: list[survey.Block] = []
        self._shift: np.ndarray | None = None

    def text(self, days: np.ndarray) -> str:
        """For a message: the dates of these positions along the axis."""
        return spans_text(self.axis.calendar, self.axis.days[days])

    def _new_years(self, record: Record) -> np.ndarray:
        return np.flatnonzero(self.axis.day_of_year == 1) * record.per_day

    def steps(self, record: Record) -> Array:
        """NumPy for what is in memory, and otherwise Dask."""
        series, year, new_years = record.series, 366 * record.per_day, self._new_years(record)
        if series.is_in_memory:
            return series[:]
        if series.is_dask:
            return series.from_dask()
        if series.stored[0] > 2 * year and survey.is_small({"": record}):
            # It is one chunk, and each year would decompress the whole of it again.
            sizes = chunks.cut(np.arange(series.shape[0]), year, new_years), *series.cell_shape
            return da.from_array(series[:], sizes, name=CHECKED + series.token())
        blocks = series.blocks(record.per_day, chunks.BLOCK_VALUES, new_years)
        return in_blocks(series.token(), blocks, series.during)

    def by_hour(self, record: Record, smooth: bool = False, sums: bool = False) -> Array:
        if self._shift is None:
            self._shift = _solar_shift(record, self)
        steps = subdaily.Steps(record.per_day, smooth, sums)
        shift = self._shift + int(record.timeline.phase)
        return subdaily.solar_hours(record.series, steps, shift, self._new_years(record))

    def daily(self, record: Record) -> Array:
        """The least of a day's minima, the greatest of its maxima, and the mean of all else."""
        statistic = {names.MINIMUM: "min", names.MAXIMUM: "max"}.get(record.fields[0].role, "mean")
        if record.per_day == 1:
            return self.steps(record)
        if record.per_day == 2 and statistic != "mean":
            # Extremes of the night and the day: interpolation would carry them into other days.
            steps = self.steps(record)
            return {"min": np.minimum, "max": np.maximum}[statistic](steps[::2], steps[1::2])
        return getattr(self.by_hour(record), statistic)(axis=1)


def _solar_shift(record: Record, days: Days) -> np.ndarray:
    """Whole hours to add to the stamps in each cell, so that no value is smoothed."""
    lon, inventory, notes = days.grid.spread("longitude"), days.inventory, days.notes
    zone = record.timeline.zone if days.options.utc_offset is None else days.options.utc_offset
    shift = np.zeros(days.grid.shape, int)
    if lon is not None and (zone is not None or not inventory.is_local):
        ahead = np.nan_to_num(lon.astype(float)) / 15 - (zone or 0)
        shift = np.floor((ahead + 12) % 24 - 12 + 0.5).astype(int)
        # A table's own zone has been taken off its stamps already.
        moved = shift - (inventory.table_zone or 0)
        ends = " to ".join(dict.fromkeys(f"{hours:+g}" for hours in (moved.min(), moved.max())))
        clock = f"UTC{lead:+g}" if (lead := inventory.table_zone or zone) else "UTC"
        move = f"and moved by {ends} h to" if moved.any() else "which is within half an hour of"
        said = f"{record}: the stamps are read as {clock}, {move} local solar time."
    elif not inventory.is_local or inventory.table_zone:
        clock = f"UTC{inventory.table_zone:+g}" if inventory.table_zone else "UTC"
        said = f"{record}: with no longitude, the stamps are taken for local solar time. "
        said += f"Give --lon to move them from {clock}."
    else:
        said = f"{record}: the stamps are taken for local solar time. If they are UTC, give "
        said += "--lon and --utc-offset 0." if lon is None else "--utc-offset 0."
    is_heat = record.fields[0].role in names.TEMPERATURES
    peak = _warmest_hour(record, days.blocks, shift) if is_heat and record.per_day > 2 else None
    late = 0 if peak is None else (peak - _WARMEST_HOUR + 12) % 24 - 12
    if abs(late) < _FAR_HOURS:
        notes.add(said)
    elif lon is None and zone is None:
        shift = shift - round(late)
        notes.add(
            f"{record}: with no longitude, solar time is told from the daily wave. It peaks at "
            f"{peak:.0f} h, so the stamps are moved by {-round(late):+d} h. --lon and "
            "--utc-offset settle it."
        )
    else:
        notes.add(
            f"{said} The days are then warmest at {peak:.0f} h, which suggests another clock: "
            "give its lead on UTC with --utc-offset."
        )
    return shift


def _warmest_hour(record: Record, blocks: list[survey.Block], shift: np.ndarray) -> float | None:
    """When the first harmonic of the mean day peaks, if it is clear."""
    hours = np.arange(record.per_day) * 24 / record.per_day + record.timeline.phase
    total, days = 0j, 0
    for window, stated in blocks:
        values = survey.converted(record, window, stated[record.fields[0].role])
        by_day = values.reshape(-1, record.per_day, np.size(shift[window[1:]]))
        turns = np.exp(2j * np.pi * hours / 24).astype(np.complex64)
        waves = (turns.real @ by_day + 1j * (turns.imag @ by_day)) * 2 / record.per_day
        waves = waves * np.exp(2j * np.pi * np.ravel(shift[window[1:]]) / 24)
        total, days = total + np.nansum(waves), days + int(np.isfinite(waves).sum())
    if days < _FEWEST_DAYS or abs(total) < _CLEAR_WAVE_KELVIN * days:
        return None
    return float(np.angle(total) * 24 / (2 * np.pi) % 24)
