"""A species' flights at one place. Years are the kernel's lanes, so a trial costs milliseconds."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from gridpheno.biology.curves import Floats
from gridpheno.biology.species import DIAPAUSE, Species
from gridpheno.calibration.traps.catches import DAYS, NOON
from gridpheno.engine.batch import SeasonWeather
from gridpheno.engine.job import needed_variables
from gridpheno.engine.program import Outcome, Program, solar_hours
from gridpheno.engine.seasons import Record, Season
from gridpheno.engine.settings import Settings
from gridpheno.engine.slots import EMERGENCE, Reporting
from gridpheno.weather import canonical

_SETTINGS = Settings()
_MIDNIGHTS = np.arange(DAYS) + 1.0


@dataclass(frozen=True, eq=False)
class ModelSeason:
    """`emerged` is (flight, date): adults out by the start of each of `dates`, per individual.

    `adults` is the number on the wing then, if it was asked for.
    The weather is known up to `known_until`, which `whole` says is the season's end.
    """

    dates: Floats
    emerged: Floats
    adults: Floats | None
    known_until: float
    whole: bool

    def adults_by_night(self) -> Floats:
        """On the days of a `SeasonCatch`; NaN where the weather is unknown."""
        assert self.adults is not None
        return self._if_known(np.interp(_MIDNIGHTS, self.dates, self.adults, left=0, right=0))

    def emergence_by_night(self) -> Floats:
        """As `adults_by_night`, for the newly emerged of all flights."""
        noons = np.arange(DAYS + 1) + NOON
        return self._if_known(np.diff(np.interp(noons, self.dates, self.emerged.sum(axis=0))))

    def _if_known(self, nights: Floats) -> Floats:
        return np.where(self.whole | (self.known_until >= _MIDNIGHTS), nights, np.nan)


class Site:
    """The weather of one place, in the canonical form and in memory."""

    def __init__(self, weather: xr.Dataset) -> None:
        self.weather, self.record = weather, Record.of(weather)
        self.lat = float(canonical.latitudes(weather).item())
        self.south, self._hours = self.lat < 0, solar_hours(weather)
        self._arrays = {str(name): values.values for name, values in weather.data_vars.items()}

    def follow(
        self, species: Species, years: Sequence[int], with_adults: bool = False
    ) -> dict[int, ModelSeason]:
        alike: dict[bytes, list[Season]] = defaultdict(list)
        for year in years:
            season = Season.of(species.life_cycle, self.record.calendar, year, self.south)
            alike[season.day_of_year.tobytes()].append(season)
        followed: dict[int, ModelSeason] = {}
        for seasons in alike.values():
            followed |= self._follow_alike(species, seasons, with_adults)
        return followed

    def days_of(self, name: str, start: int, stop: int) -> Floats:
        """A variable from one day count up to another, with NaN outside the record."""
        values, days = self._arrays[name], np.arange(start, stop) - self.record.start
        taken = values[np.clip(days, 0, len(values) - 1)]
        taken[(days < 0) | (days >= len(values))] = np.nan
        return taken

    def _follow_alike(
        self, species: Species, seasons: list[Season], with_adults: bool
    ) -> dict[int, ModelSeason]:
        first, cells = seasons[0], np.arange(len(seasons))
        arrays = {
            name: np.stack([self.days_of(name, s.start, s.stop) for s in seasons], axis=-1)
            for name in needed_variables(self.weather, species)
        }
        batch = SeasonWeather(arrays, first.start, first).batch(
            cells, np.full(len(cells), self.lat), species, _SETTINGS.longest_gap
        )
        census = range(len(first) * with_adults)
        outcomes = [
            Program(species, losses, first, Reporting((), daily=True), 1, census, self._hours).run(
                batch.weather
            )
            for losses in [False, True][: 1 + species.changes_numbers]
        ]
        emerged = _emerged(outcomes[0], outcomes[-1])
        adults = _adults(species, first, outcomes[-1]) if with_adults else None
        return {
            season.year: ModelSeason(
                first.first_date + np.arange(len(first) + 1.0),
                emerged[:, :, cell],
                None if adults is None else adults[:, cell],
                first.first_date + float(batch.usable_days[cell]),
                bool(batch.usable_days[cell] == len(first)),
            )
            for cell, season in enumerate(seasons)
        }


def _emerged(counted: Outcome, real: Outcome) -> Floats:
    """(flight, date, cell): the timing of those that live, rising to the loss-free size."""
    _, days, cells = real.cumulative.shape
    rows = counted.rows(EMERGENCE)
    emerged = np.zeros((len(rows), days + 1, cells))
    for flight, (row, real_row) in enumerate(
        zip(rows, real.rows(EMERGENCE, len(rows)), strict=True)
    ):
        if row >= 0 and real_row >= 0 and real.sizes[real_row].any():
            lived = real.cumulative[real_row].astype(float)
            emerged[flight, 1:] = lived * counted.sizes[row] / np.where(lived[-1] > 0, lived[-1], 1)
    return emerged


def _adults(species: Species, season: Season, real: Outcome) -> Floats:
    """(date, cell). All are 0 for a species that ends at emergence."""
    columns = [
        column
        for (stage, _), column in real.columns.items()
        if stage != DIAPAUSE and species.stages[stage].laying
    ]
    adults = real.census[:, columns].sum(axis=1, dtype=float)
    if species.trap and species.capacity:
        adults *= species.trap.attractiveness(species.capacity.fruit_on(season.model_days))[:, None]
    return np.vstack([adults[:1], adults])
