"""Global radiation in W/m² and relative humidity in per cent, from what products give."""

from collections.abc import Collection

import numpy as np

from gridpheno.common.errors import GridphenoError
from gridpheno.weather.time import subdaily
from gridpheno.weather.time.calendars import DAY, HOUR
from gridpheno.weather.time.days import Days
from gridpheno.weather.time.subdaily import Array
from gridpheno.weather.variables import names, survey, units
from gridpheno.weather.variables.decoding import COLDEST, HOTTEST
from gridpheno.weather.variables.fields import Field
from gridpheno.weather.variables.records import Record
from gridpheno.weather.variables.units import Linear

# W/m². Sensors read a little below zero at night.
_RADIATION = (-50.0, 1500.0)
# No day's mean reaches this, and any half year has one above the second.
_BRIGHTEST_DAY, _DULLEST_HALF_YEAR = 520.0, 45.0
# Of the sun above the air, some day lets through more than this share.
_DULLEST_SKY = 0.25
# W/m². Where the sun rises, a day with less has not been measured.
_DARK = 0.1


def _sample(record: Record) -> list[survey.Block]:
    """Empty for a Dask array, which is not to be computed."""
    return [] if record.series.is_dask else survey.sample({"": record})


def _highest(record: Record, blocks: list[survey.Block]) -> dict[str, float]:
    """Nearly the highest stated value under each label of units, as files may differ in those."""
    seen: dict[str, list[np.ndarray]] = {field.units: [] for field in record.fields}
    for window, stated in blocks:
        for number, steps in survey.by_piece(record, window):
            own = stated[""][steps].ravel()
            own = own[:: len(own) // 200_000 | 1]
            seen[record.fields[number].units].append(own[np.abs(own) < 1e9])
    pooled = {label: np.concatenate([[], *parts]) for label, parts in seen.items()}
    return {label: np.percentile(v, 99.5) if len(v) else np.nan for label, v in pooled.items()}


def _unknown(field: Field) -> GridphenoError:
    return GridphenoError(f"Its units ('{field.units}') are not known, or leave a doubt.")


def is_hourly_energy(record: Record) -> bool:
    unit = units.radiation_unit(record.fields[0].units)
    return record.per_day == subdaily.HOURS and unit is not None and not unit[1]


def radiation(record: Record, days: Days, over_daylight: bool) -> Record:
    """In W/m²; but in J/m² where `is_hourly_energy`."""
    blocks, known = _sample(record), {field.units: field for field in record.fields}
    highest = _highest(record, blocks)
    limits = (-1e5, 5e7) if is_hourly_energy(record) else _RADIATION
    factors = {n: _to_watts(record, field, highest[n], over_daylight) for n, field in known.items()}
    if too_high := [label for label in known if highest[label] * factors[label] > limits[1]]:
        raise GridphenoError(f"Its values are too high for '{too_high[0]}'.")
    record = record.decoded(lambda f: {"unit": Linear(factors[f.units]), "plausible": limits})
    is_checked = days.inventory.is_to_be_checked and record.fields[0].role == names.RADIATION
    if is_checked and blocks and not is_hourly_energy(record):
        record = _like_sunshine(record, blocks, days, over_daylight)
    for label, field in known.items():
        if not label.strip():
            guess = "W/m²" if factors[label] == 1 else "MJ/m² a day"
            days.notes.add(f"{field}: no units are stated, and the values can only be {guess}.")
        elif factors[label] != 1 or is_hourly_energy(record):
            days.notes.routine.append(f"{field}: converted from {label} to W/m².")
    return record


def _to_watts(record: Record, field: Field, highest: float, over_daylight: bool) -> float:
    is_daily, steps = record.per_day == 1, len(record.series.places)
    if not field.units.strip():
        if is_daily and 8 < highest < 42 and steps > 300:
            return 1e6 / DAY
        if 60 < highest < (_BRIGHTEST_DAY if is_daily and not over_daylight else _RADIATION[1]):
            return 1
    if not (found := units.radiation_unit(field.units)):
        raise _unknown(field)
    factor, is_power = found
    if is_power or is_hourly_energy(record):
        return factor
    if not is_daily:
        raise GridphenoError("It is a sum over a period that it does not state; give W m-2.")
    # A daily J/m² from ERA5 may be the day's sum, or the mean of its hourly sums.
    as_daily_sum = highest * factor / DAY
    if field.name != "ssrd" or as_daily_sum > _BRIGHTEST_DAY / 24:
        return factor / DAY
    if as_daily_sum < _DULLEST_HALF_YEAR and steps > 180:
        return factor / HOUR
    raise GridphenoError("It may be a sum over a day or over an hour; give W m-2.")


def is_daylight_mean(field: Field, beside: Collection[str]) -> bool:
    """Daymet's is known by its description, or by the day length `beside` it."""
    is_daymet = "daymet" in str(field.attrs["source"]).lower()
    is_daymet |= any(map(names.is_day_length, beside))
    return "daylight" in field.described.lower() or (field.name == "srad" and is_daymet)


def over_whole_day(daylight_mean: Array, days: Days) -> Array:
    """Daymet gives the mean from sunrise to sunset."""
    lat, axis = days.grid.spread("latitude"), days.axis
    if lat is None:
        raise GridphenoError("It is a mean over daylight, and the latitude is not known.")
    of_day = np.tan(_declination(axis.day_of_year)).astype(np.float32).reshape(-1, *[1] * lat.ndim)
    of_cell = np.tan(np.radians(lat)).astype(np.float32)[None]
    # Begun from the values, so that a Dask array stays one.
    sunset = (np.zeros_like(daylight_mean) - of_day) * of_cell
    return daylight_mean * np.arccos(sunset.clip(-1, 1)) / np.float32(np.pi)


def _declination(day_of_year: np.ndarray) -> np.ndarray:
    return np.asarray(np.radians(-23.45) * np.cos(2 * np.pi * (day_of_year + 10.25) / 365.25))


def _like_sunshine(
    record: Record, blocks: list[survey.Block], days: Days, over_daylight: bool
) -> Record:
    """Each year against the sun above the air (FAO Irrigation and Drainage Paper 56, eq. 21)."""
    lat, axis = days.grid.spread("latitude"), days.axis
    if lat is None:
        return record
    # Lamps in a chamber are constant, and need not follow the sun.
    years, found, varies = np.cumsum(axis.day_of_year == 1), [], False
    for window, stated in blocks:
        day, here = axis.day_of_year[window[0], None], np.radians(lat[window[1:]]).reshape(-1)
        watts = survey.converted(record, window, stated[""]).reshape(len(day), -1, len(here))
        some = slice(None, None, len(here) // 100 | 1)
        watts, here, tilt = watts[..., some].mean(axis=1), here[some], _declination(day)
        varies |= bool(np.fmax.reduce(watts, None) > np.fmin.reduce(watts, None) + 0.01)
        sunset = np.arccos((-np.tan(here) * np.tan(tilt)).clip(-1, 1))
        height = sunset * np.sin(here) * np.sin(tilt) + np.cos(here) * np.cos(tilt) * np.sin(sunset)
        top = 1367 / np.pi * (1 + 0.033 * np.cos(2 * np.pi * day / 365)) * height
        watts = watts * sunset / np.pi if over_daylight else watts
        at = np.arange(window[0].start, window[0].stop)[:, None]
        found.append(np.array(np.broadcast_arrays(watts, top, at))[:, np.isfinite(watts)])
    watts, top, at = np.concatenate(found, axis=1)
    for year in np.unique(years) if varies else ():
        own = years[at.astype(int)] == year
        lit = own & (top > 100)
        is_bright = own.sum() > 20 and np.mean(watts[own] > top[own] + 20) > 0.1
        has_clear_days = len(np.unique(at[lit])) > 45 or not survey.is_small({"": record})
        is_dull = lit.sum() > 45 and np.percentile(watts[lit] / top[lit], 99) < _DULLEST_SKY
        if is_bright or (is_dull and has_clear_days):
            when = days.text(years == year)
            raise GridphenoError(
                f"Its mean of {watts[own].mean():.3g} W/m² ({when}) is not what the sun gives "
                "there: it may be a peak, a mean over daylight, or in other units. "
                "--no-quality-check takes it as it is."
            )
    dark = at[(watts < _DARK) & (top > 100)].astype(int)
    if not (varies and len(dark) and record.per_day == 1):
        return record
    days.notes.add(f"{record}: days of no radiation at all ({days.text(dark)}) count as missing.")
    return record.decoded(lambda _: {"plausible": (_DARK, _RADIATION[1])})


def humidity(record: Record) -> Record:
    """In per cent, or for a dew point in °C and a vapour pressure in Pa."""
    role, highest_by_label = record.fields[0].role, _highest(record, _sample(record))

    def unit(field: Field) -> Linear:
        highest = highest_by_label[field.units]
        if role == names.DEW_POINT:
            found = units.temperature_unit(field.units)
            if found and found.scale:
                return found.to_celsius
        elif role == names.VAPOUR:
            if factor := units.pascals(field.units):
                return Linear(factor)
        elif highest < 120:
            return Linear(100 if highest <= 1.2 else 1)
        elif factor := units.per_cent(field.units):
            return Linear(factor)
        raise _unknown(field)

    limits = {names.DEW_POINT: (COLDEST, HOTTEST), names.VAPOUR: (0.0, 12_000.0)}
    return record.decoded(lambda f: {"unit": unit(f), "plausible": limits.get(role, (0.0, 120.0))})


def saturation_pressure(celsius: Array) -> Array:
    """Pa, by Tetens' formula as in FAO Irrigation and Drainage Paper 56, equation 11."""
    return 610.8 * np.exp(17.27 * celsius / (celsius + 237.3))


def relative_humidity(vapour: Array, low: Array, high: Array) -> Array:
    """The mean over a day that runs as a sine from `low` to `high`, at one vapour pressure."""
    shares = [(vapour / saturation_pressure(t)).clip(0, 1) for t in (low, (low + high) / 2, high)]
    return 25 * (shares[0] + 2 * shares[1] + shares[2])
