"""Time stamps in any of the ways that files write them, as seconds in their own calendar."""

import re
from dataclasses import dataclass, replace

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from gridpheno.common.days import GREGORIAN, day_number, epoch
from gridpheno.common.errors import GridphenoError
from gridpheno.weather.formats.layers import loaded
from gridpheno.weather.time import calendars
from gridpheno.weather.time.calendars import DAY, HOUR

_SINCE = re.compile(
    r"\s*(?P<unit>\w+)\s+(?:since|after|from)\s+"
    # Possessive, or the end of "01-03-2021" would pass for a time zone.
    r"(?P<y>\d{1,4}+)(?:[-/.]?(?P<m>\d\d?)(?:[-/.]?(?P<d>\d\d?))?+)?+(?!\d)"
    r"(?:[ T_,]+(?P<H>\d\d?)(?::(?P<M>\d\d?)(?::(?P<S>\d\d?)(?:\.\d*)?)?)?)?"
    r"\s*(?:Z|UTC|GMT)?\s*(?:(?P<sign>[-+])?(?P<zone>\d\d?):?(?P<zone_minutes>\d\d)?)?\s*$",
    re.IGNORECASE,
)
_SECONDS = {
    **dict.fromkeys(["d", "day"], DAY),
    **dict.fromkeys(["h", "hr", "hour"], HOUR),
    **dict.fromkeys(["min", "minute"], 60),
    **dict.fromkeys(["", "sec", "second"], 1),
    "week": 7 * DAY,
    "millisecond": 1e-3,
    "microsecond": 1e-6,
    "nanosecond": 1e-9,
}
_FURTHEST = 8000 * 365 * DAY
_JULIAN_DAY_OF_1970 = 2_440_588


@dataclass(frozen=True, eq=False)
class Stamps:
    """`seconds` are the clock's own readings; `zone` is its lead on UTC in hours, if stated.

    `days` is the day that each stamp stands for, should the data be daily. It `is_settled`
    where bounds or a zone leave no doubt of that.
    """

    seconds: np.ndarray
    days: np.ndarray
    calendar: str = GREGORIAN
    zone: float | None = None
    is_settled: bool = False

    @classmethod
    def of(
        cls, seconds: np.ndarray, calendar: str = GREGORIAN, zone: float | None = None
    ) -> "Stamps":
        minutes = np.round(np.asarray(seconds, float) / 60).astype(np.int64)
        return cls(minutes * 60, minutes * 60 // DAY, calendar, zone, zone is not None)

    def __len__(self) -> int:
        return len(self.seconds)


def not_daily(origin: str, spacing: str) -> GridphenoError:
    return GridphenoError(
        f"{origin} holds {spacing}. Development needs daily or hourly temperatures: "
        "download the daily version of the product."
    )


def holds_dates(variable: xr.Variable) -> bool:
    if variable.dtype.kind == "M":
        return True
    if variable.dtype.kind == "O" and variable.size and variable.chunks is None:
        return isinstance(variable.values.flat[0], cftime.datetime)
    return bool(re.search(r"\w (since|as %Y)", str(variable.attrs.get("units", "")), re.IGNORECASE))


def read_stamps(time: xr.Variable, bounds: xr.Variable | None, origin: str) -> Stamps | None:
    """The stamps of a variable with one dimension or none; None if it holds no dates."""
    stamps = _decoded(time, time.attrs, origin)
    if stamps is None or bounds is None or bounds.size != 2 * len(stamps):
        return stamps
    try:
        ends = _decoded(bounds, time.attrs | bounds.attrs, origin)
    except GridphenoError:
        return stamps
    if ends is None:
        return stamps
    start, stop = np.sort(ends.seconds.reshape(-1, 2)).T
    middle = (start + stop) // 2
    at_an_end = (stamps.seconds == start) | (stamps.seconds == stop)
    # A stamp within a day that runs from 9 to 9 has the provider's own choice of date.
    is_day = (np.abs(middle % DAY - DAY // 2) <= 3 * HOUR) | at_an_end
    is_day &= (np.abs(stop - start - DAY) <= HOUR) & (np.abs(middle - stamps.seconds) <= DAY)
    days = np.where(is_day, middle // DAY, stamps.days)
    return replace(stamps, days=days, is_settled=stamps.is_settled or bool(is_day.any()))


def _decoded(time: xr.Variable, attrs: dict, origin: str) -> Stamps | None:
    if isinstance(time.dtype, pd.DatetimeTZDtype):
        return _zoned(pd.DatetimeIndex(time.to_index()))
    values = loaded(time).reshape(-1)
    if not len(values):
        raise GridphenoError(f"{origin} has no time steps. Check the download or the selection.")
    if values.dtype.kind in "iuf":
        return _from_numbers(values, attrs, origin)
    if isinstance(values[0], cftime.datetime):
        calendar = calendars.CALENDARS[values[0].calendar or "standard"]
        zero = epoch(calendar)
        seconds = [(t.toordinal() - zero) * DAY + t.hour * HOUR + t.minute * 60 for t in values]
        return Stamps.of(np.array(seconds), calendar)
    if values.dtype.kind != "M":
        try:
            texts = np.char.replace(values.astype(str), "_", " ")
            values = pd.to_datetime(texts, format="ISO8601").tz_localize(None).to_numpy()
        except ValueError:
            return None
    if np.isnat(values).any():
        raise _damaged(origin)
    return Stamps.of(values.astype("M8[s]").astype(np.int64))


def _zoned(index: pd.DatetimeIndex) -> Stamps:
    """On standard time, since summer time would skip and repeat an hour."""
    clock, utc = (
        naive.as_unit("s").to_numpy().astype(np.int64)
        for naive in (index.tz_localize(None), index.tz_convert(None))
    )
    lead = (clock - utc).min()
    return Stamps(utc + lead, clock // DAY, zone=lead / HOUR, is_settled=bool(lead))


def _from_numbers(values: np.ndarray, attrs: dict, origin: str) -> Stamps | None:
    units = str(attrs.get("units", ""))
    if units == "julian_day" and values.min() > 2e6:  # astronomers' days, in IRI's Data Library
        values, units = values - _JULIAN_DAY_OF_1970, "days since 1970-01-01 12:00"
    stated = str(attrs.get("calendar", "standard")).strip().lower() or "standard"
    if stated not in calendars.CALENDARS:
        raise GridphenoError(
            f"{origin} has the unknown calendar '{stated}'. Set the time axis's calendar "
            "attribute to one of CF's, such as standard, noleap or 360_day."
        )
    calendar = calendars.CALENDARS[stated]
    unwritten = len(values) > 2 and values.any() and not values[-2:].any()
    fills = [attrs.get("_FillValue", np.nan), -2147483647]
    if unwritten or np.isin(values, fills).any() or not np.isfinite(values).all():
        raise _damaged(origin)
    precision = float(np.spacing(np.abs(values).max())) if values.dtype.kind == "f" else 0
    values = values.astype(float) * attrs.get("scale_factor", 1) + attrs.get("add_offset", 0)
    match = _SINCE.match(units)
    unit = match["unit"].lower().removesuffix("s") if match else ""
    if unit in ("month", "year"):
        raise not_daily(origin, f"{unit}ly data (its time is in {unit}s)")
    try:
        if not match:
            return _from_written_dates(values, calendar)
        start = _origin_day(stated, *(int(match[part] or 1) for part in "ymd")) * DAY
        start += int(match["H"] or 0) * HOUR + int(match["M"] or 0) * 60 + int(match["S"] or 0)
        seconds = start + values * _SECONDS[unit]
        if precision * _SECONDS[unit] > 30:
            # float32 puts midnight some minutes off, and so perhaps into the day before.
            seconds = np.round(seconds / 1800) * 1800
    except (KeyError, ValueError):
        return None
    if np.abs(seconds).max() > _FURTHEST:
        raise _damaged(origin)
    zone = int(match["zone"] or 0) + int(match["zone_minutes"] or 0) / 60
    return Stamps.of(seconds, calendar, (-zone if match["sign"] == "-" else zone) or None)


def _origin_day(stated: str, year: int, month: int, day: int) -> int:
    """The standard calendar is Julian before October 1582, as in NCEP's hours since year 1."""
    if stated in ("standard", "gregorian") and year > 0:
        date = cftime.datetime(year, month, day, calendar="standard")
        return int(date.toordinal()) - epoch(GREGORIAN)
    return day_number(calendars.CALENDARS[stated], year, month, day)


def _from_written_dates(values: np.ndarray, calendar: str) -> Stamps | None:
    """20010131.5, as CDO's absolute time axis has it, or 2001013112."""
    if values.min() >= 1e9:
        values = values // 100 + values % 100 / 24
    if not 1e7 <= values.min() <= values.max() < 3e7:
        return None
    days = [day_number(calendar, v // 10_000, v // 100 % 100, v % 100) for v in map(int, values)]
    return Stamps.of((np.array(days) + values % 1) * DAY, calendar)


def _damaged(origin: str) -> GridphenoError:
    return GridphenoError(
        f"{origin} has time stamps that were never written, as after a cut-off download. "
        "Fetch the file again."
    )
