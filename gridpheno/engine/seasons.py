"""Which days make up a season, in either hemisphere."""

from dataclasses import dataclass
from functools import cached_property

import cftime
import numpy as np
import xarray as xr

from gridpheno.biology.dates import HALF_YEAR, day_of_year, month_and_day
from gridpheno.biology.species import LifeCycle

NOLEAP, GREGORIAN = "noleap", "proleptic_gregorian"
_LAST_MONTH_OF_SPRING = 6


def day_count(calendar: str, year: int, month: int = 1, day: int = 1) -> int:
    """Days since a fixed origin. Months run on past 12, and days past the month's end."""
    years, month = divmod(month - 1, 12)
    return cftime.datetime(year + years, month + 1, 1, calendar=calendar).toordinal() + day - 1


@dataclass(frozen=True)
class Record:
    """The days that a canonical Dataset covers, as day counts."""

    calendar: str
    start: int
    stop: int
    years: range

    @classmethod
    def of(cls, weather: xr.Dataset) -> "Record":
        time = weather.indexes["time"]
        calendar = NOLEAP if getattr(time, "calendar", "") == NOLEAP else GREGORIAN
        first, last = time[0], time[-1]
        start = day_count(calendar, first.year, first.month, first.day)
        return cls(calendar, start, start + len(time), range(first.year, last.year + 1))

    def overlap(self, season: "Season") -> int:
        return max(0, min(self.stop, season.stop) - max(self.start, season.start))


@dataclass(frozen=True)
class Season:
    """The days from `start` up to `stop`, as day counts, that belong to the spring of `year`."""

    calendar: str
    year: int
    south: bool
    start: int
    stop: int

    @classmethod
    def of(cls, cycle: LifeCycle, calendar: str, year: int, south: bool) -> "Season":
        """A start in the second half of the year lies in the year before the spring."""
        month, day = month_and_day(cycle.start)
        month += 6 * south - 12 * (month > _LAST_MONTH_OF_SPRING)
        start = day_count(calendar, year, month, day)
        season = cls(calendar, year, south, start, day_count(calendar, year, month + 12, day))
        return (
            cls(calendar, year, south, start, season.count_of(cycle.end) + 1)
            if cycle.end
            else season
        )

    def __len__(self) -> int:
        return self.stop - self.start

    def count_of(self, date: str, mirrored: bool = True) -> int:
        """The first day from the start on with this date, which moves six months in the south."""
        month, day = month_and_day(date)
        month += 6 * (self.south and mirrored)
        counts = []
        for year in range(self.year - 2, self.year + 3):
            last_of_month = day_count(self.calendar, year, month + 1) - 1
            counts.append(min(day_count(self.calendar, year, month, day), last_of_month))
        return next(count for count in counts if count >= self.start)

    def is_from(self, date: str, cycle: LifeCycle) -> np.ndarray:
        """True from a date of the species file to the end of that year's season."""
        if len(self) > 366:
            return self.model_days >= day_of_year(date)
        month, day = month_and_day(date)
        year_before = month_and_day(cycle.start)[0] > _LAST_MONTH_OF_SPRING and date >= cycle.start
        first = day_count(self.calendar, self.year, month + 6 * self.south - 12 * year_before, day)
        return np.arange(self.start, self.stop) >= first

    @property
    def first_date(self) -> int:
        """The start as a date of the results, on which 1 January of `year` is 1."""
        return self.start - day_count(self.calendar, self.year) + 1

    @cached_property
    def _years(self) -> tuple[np.ndarray, np.ndarray]:
        years = range(self.year - 1, self.year + len(self) // 365 + 4)
        new_years = np.array([day_count(self.calendar, year) for year in years])
        days = np.arange(self.start, self.stop)
        index = np.searchsorted(new_years, days, side="right") - 1
        return days - new_years[index] + 1, np.diff(new_years)[index] == 366

    @property
    def day_of_year(self) -> np.ndarray:
        return self._years[0]

    @property
    def in_leap_year(self) -> np.ndarray:
        return self._years[1]

    @property
    def model_days(self) -> np.ndarray:
        """Day numbers as a species file means them, which is half a year earlier in the south."""
        if len(self) > 366:
            return (self.day_of_year - HALF_YEAR * self.south) % 365.25
        return self.first_date + np.arange(len(self)) - HALF_YEAR * self.south
