"""A species' flights at the traps. Seasons are the kernel's lanes, so a trial is quick."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from gridpheno.biology.curves import Floats
from gridpheno.biology.species import Species
from gridpheno.calibration.traps.catches import DAYS, NOON
from gridpheno.model.model import CellWeather, Model, needed_variables
from gridpheno.model.outputs import Outputs
from gridpheno.model.seasons import Coverage, Season
from gridpheno.model.settings import Settings
from gridpheno.model.slots import EMERGENCE
from gridpheno.weather import canonical

_MIDNIGHTS = np.arange(DAYS) + 1.0
_LEAST_KNOWN = 0.9


@dataclass(frozen=True, eq=False)
class ModelSeason:
    """`emerged` is (flight, date): adults out by the start of each of `dates`, per individual.

    `adults` is the number on the wing then, if it was asked for.
    The weather is known up to `known_until`, which is infinite if it lasts the whole season.
    """

    dates: Floats
    emerged: Floats
    adults: Floats | None
    known_until: float

    def flight(self, number: int) -> Floats:
        """One row of `emerged`, or zeros for a flight that the model does not have."""
        return self.emerged[number - 1 : number].sum(axis=0)

    def adults_by_night(self) -> Floats:
        """On the days of a `SeasonCatch`; NaN where the weather is unknown."""
        assert self.adults is not None
        return self._if_known(np.interp(_MIDNIGHTS, self.dates, self.adults, left=0, right=0))

    def emergence_by_night(self) -> Floats:
        """As `adults_by_night`, for the newly emerged of all flights."""
        noons = np.arange(DAYS + 1) + NOON
        return self._if_known(np.diff(np.interp(noons, self.dates, self.emerged.sum(axis=0))))

    def _if_known(self, nights: Floats) -> Floats:
        return np.where(self.known_until >= _MIDNIGHTS, nights, np.nan)


class Site:
    """The weather of one place, in the canonical form and in memory. A lone site needs no name."""

    def __init__(self, weather: xr.Dataset, name: str = "") -> None:
        self.name, self.weather, self.record = name, weather, Coverage.of(weather)
        self.lat = float(canonical.latitudes(weather).item())
        self.south = self.lat < 0
        self._arrays = {str(name): values.values for name, values in weather.data_vars.items()}

    def days_of(self, name: str, start: int, stop: int) -> Floats:
        """A variable from one day count up to another, with NaN outside the record."""
        values, days = self._arrays[name], np.arange(start, stop) - self.record.start
        taken = values[np.clip(days, 0, len(values) - 1)]
        taken[(days < 0) | (days >= len(values))] = np.nan
        return taken

    def warmth(self, year: int, first: str, last: str) -> float:
        """The mean temperature between two dates, both included, or six months on in the south."""
        spring = Season(self.record.calendar, year, self.south, 0, 0)
        days = spring.in_winter(first), spring.in_winter(last) + 1
        daily = (self.days_of("tasmin", *days) + self.days_of("tasmax", *days)) / 2
        return float(np.nanmean(daily)) if np.isfinite(daily).mean() >= _LEAST_KNOWN else np.nan


def follow(
    species: Species, wanted: Sequence[tuple[Site, int]], with_adults: bool = False
) -> list[ModelSeason]:
    """The species at each site and year. Seasons with the same days and variables run together."""
    outputs, sites = Outputs(species, Settings()), dict.fromkeys(site for site, _ in wanted)
    models = {site: Model.for_weather(site.weather, species, outputs) for site in sites}
    variables = {site: tuple(needed_variables(site.weather, species)) for site in sites}
    alike: dict[Hashable, list[tuple[Site, Season]]] = defaultdict(list)
    for site, year in wanted:
        model = models[site]
        season = model.season(year, site.south)
        days = model.calendar, site.south, season.day_of_year.tobytes(), model.hours.tobytes()
        alike[days, variables[site]].append((site, season))
    followed: dict[tuple[Site, int], ModelSeason] = {}
    for lanes in alike.values():
        site = lanes[0][0]
        followed |= _follow_alike(models[site], variables[site], lanes, with_adults)
    return [followed[key] for key in wanted]


def _follow_alike(
    model: Model, variables: Sequence[str], lanes: list[tuple[Site, Season]], with_adults: bool
) -> dict[tuple[Site, int], ModelSeason]:
    first = lanes[0][1]
    arrays = {
        name: np.stack([site.days_of(name, s.first_day, s.stop) for site, s in lanes], axis=-1)
        for name in variables
    }
    weather = CellWeather(arrays, first.first_day, np.array([site.lat for site, _ in lanes]))
    curves = model.follow(first, weather, census=with_adults)
    emerged = np.pad(curves.passed(EMERGENCE), [(0, 0), (1, 0), (0, 0)])
    adults = np.pad(curves.catch(), [(1, 0), (0, 0)], "edge") if with_adults else None
    known_days = np.where(curves.usable_days < len(first), curves.usable_days, np.inf)
    return {
        (site, season.year): ModelSeason(
            season.first_date + np.arange(len(first) + 1.0),
            emerged[:, :, cell],
            None if adults is None else adults[:, cell],
            season.first_date + float(known_days[cell]),
        )
        for cell, (site, season) in enumerate(lanes)
    }
