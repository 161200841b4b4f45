"""Daily extremes, and hours where there are any, from whichever temperatures the input has."""

import dask.array as da
import numpy as np
from dask.base import tokenize

from gridpheno.weather.time import calendars, subdaily
from gridpheno.weather.time.days import Days
from gridpheno.weather.time.subdaily import Array
from gridpheno.weather.variables import checks, survey
from gridpheno.weather.variables.names import HOURS, MAXIMUM, MEAN, MEANINGS, MINIMUM
from gridpheno.weather.variables.records import Record
from gridpheno.weather.variables.series import CHECKED, empty


def temperature_arrays(
    records: dict[str, Record], days: Days, findings: survey.Findings | None
) -> dict[str, Array]:
    """`findings` are None where the values have not been looked at."""
    is_rangeless = findings and findings.is_rangeless
    if is_rangeless and records[MINIMUM].per_day == 1:
        days.notes.add(f"{records[MINIMUM]} equals {records[MAXIMUM]} on every day.")
        return _from_means(records[MINIMUM], days)
    lacks_some = bool(findings and findings.lacks_some_ranges)
    has_range = list(records) != [MEAN] or records[MEAN].per_day > 1
    if days.options.daily_range is not None and has_range and not lacks_some:
        days.notes.add("--daily-range is not used: the weather has its own daily range.")
    daily = {role: days.daily(records[role]) for role in (MINIMUM, MAXIMUM) if role in records}
    if HOURS in records:
        hours = days.steps(records[HOURS])
        extremes = _from_hours(hours) | daily
        return _from_hours(subdaily.fitted(hours, extremes[MINIMUM], extremes[MAXIMUM]))
    if daily:
        low, high = _both_extremes(records, days, daily)
        if findings is None and len(daily) == 2 and not days.inventory.was_opened:
            low = _checked_later(low, high, [str(record) for record in records.values()])
        if lacks_some and (span := days.options.daily_range):
            days.notes.add(f"Where minimum and maximum are equal, they are set {span:g} K apart.")
            half = (low == high) * np.float32(span / 2)
            low, high = low - half, high + half
        # The model swaps inverted extremes in any case; here it is done where it costs little.
        if findings and findings.inverted and survey.is_small(records):
            low, high = np.where(low > high, high, low), np.where(low > high, low, high)
        return {MINIMUM: low, MAXIMUM: high}
    mean = records[MEAN]
    if mean.per_day == 1:
        return _from_means(mean, days)
    if mean.per_day < subdaily.HOURS:
        days.notes.add(f"{mean}: steps of {24 // mean.per_day} hours are interpolated to hours.")
    return _from_hours(days.by_hour(mean, smooth=True))


def _both_extremes(records: dict[str, Record], days: Days, daily: dict[str, Array]) -> list[Array]:
    first, second = records.values()
    if len(daily) == 1:
        ((role, known),) = daily.items()
        other = MAXIMUM if role == MINIMUM else MINIMUM
        days.notes.add(
            f"There is no daily {MEANINGS[other]}. It is taken to lie as far from the mean "
            f"({second}) as {first} does on the other side."
        )
        daily = daily | {other: 2 * days.daily(second) - known}
    elif first.per_day == 2:
        days.notes.add(f"{first} and {second}: each date's two readings are joined.")
    elif first.per_day > 1:
        days.notes.add(
            f"The daily extremes are those of the steps of {first} and {second}. "
            "Hourly temperatures serve better: ERA5's forecast extremes, for one, run cold."
        )
    return [daily[MINIMUM], daily[MAXIMUM]]


def _from_means(record: Record, days: Days) -> dict[str, Array]:
    mean, span, field = days.steps(record), days.options.daily_range, record.fields[0]
    methods = str(field.attrs.get("cell_methods", ""))
    clock = field.stamps.seconds % calendars.DAY if field.stamps else 0
    at_one_hour = np.all(np.isin(clock / calendars.HOUR, (6, 12, 18)))
    is_instant = field.attrs.get("GRIB_stepType") == "instant" and at_one_hour and not methods
    if is_instant or "time: point" in methods:
        days.notes.add(
            f"{record} seems to hold one moment of each day, which is no daily mean and may "
            "be several degrees off it. Download all hours, or the daily extremes."
        )
    if span:
        days.notes.add(
            f"{record} holds daily means alone; each day is given a range of {span:g} K."
        )
        return {MINIMUM: mean - np.float32(span / 2), MAXIMUM: mean + np.float32(span / 2)}
    days.notes.add(
        f"{record} holds daily means alone, so each day is held at its mean. That loses the "
        "warm hours of cool days and the heat of hot ones. It also gives no sunshine, which "
        "is estimated from the daily range: a species that the sun warms comes out weeks late. "
        "Give minima and maxima (--tmin and --tmax name them), or a typical range such as "
        "--daily-range 10."
    )
    return {MINIMUM: mean, MAXIMUM: mean.copy()}


def _from_hours(hours: Array) -> dict[str, Array]:
    low, high = subdaily.extremes(hours)
    return {MINIMUM: low, MAXIMUM: high, HOURS: hours}


def _checked_later(low: Array, high: Array, labels: list[str]) -> da.Array:
    """The minima, which refuse to be computed if they lie above the maxima."""
    low, name = da.asarray(low), CHECKED + tokenize(low, high)
    high = da.asarray(high).rechunk(low.chunks)
    return low.map_blocks(_unless_swapped, high, labels=labels, name=name, meta=empty(low.ndim))


def _unless_swapped(low: np.ndarray, high: np.ndarray, labels: list[str]) -> np.ndarray:
    """A block may be small, so it takes nearly all of its days to tell."""
    inverted = np.count_nonzero(low > high)
    if inverted >= 30 and inverted > 9 * (ordered := np.count_nonzero(low <= high)):
        raise checks.swapped(labels[0], labels[1], inverted / (inverted + ordered))
    return low
