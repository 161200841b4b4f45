"""The one way to the kernel: grids, sites and trap scoring all ask a `Model`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from gridpheno.biology.habitat import Sunshine
from gridpheno.biology.species import Species
from gridpheno.common.tiling import cuts
from gridpheno.kernel.lanes import LANES
from gridpheno.model.batch import SeasonWeather
from gridpheno.model.changes import NO_CHANGE, Change, apply_change
from gridpheno.model.curves import Curves
from gridpheno.model.measures import Measurer
from gridpheno.model.outputs import Outputs
from gridpheno.model.program import MIDDLES_OF_HOURS, Program, by_cell
from gridpheno.model.seasons import Coverage, Season
from gridpheno.model.slots import Reporting

# Values of weather packed at a time: few enough to stay in the processor's cache.
BATCH_VALUES = 1_500_000
# Cells that the kernel simulates at once.
GROUP_CELLS = LANES


class CellWeather(NamedTuple):
    """Canonical variables as (day, [hour], *space) from day number `start` on, and latitudes."""

    arrays: Mapping[str, np.ndarray]
    start: int
    lat: np.ndarray


def needed_variables(weather: xr.Dataset, species: Species) -> list[str]:
    stages = species.stages.values()
    names = ["tas_hourly"] if "tas_hourly" in weather else ["tasmin", "tasmax"]
    if any(isinstance(stage.habitat, Sunshine) for stage in stages):
        names += [name for name in ("rsds_hourly", "rsds") if name in weather][:1]
        names += ["sky_range"] * ("sky_range" in weather)
    if any(stage.humidity for stage in stages) and "hurs" in weather:
        names.append("hurs")
    return names


@dataclass(frozen=True, eq=False)
class Model:
    """A species, what is measured of it, and the calendar and solar hours of its weather.

    It is small and can be pickled, so that it travels to workers.
    """

    species: Species
    outputs: Outputs
    calendar: str
    hours: np.ndarray

    @classmethod
    def for_weather(cls, weather: xr.Dataset, species: Species, outputs: Outputs) -> "Model":
        hours = weather["hour"].values if "hour" in weather.coords else MIDDLES_OF_HOURS
        return cls(species, outputs, Coverage.of(weather).calendar, hours)

    def season(self, year: int, south: bool) -> Season:
        return Season.of(self.species, self.calendar, year, south)

    def measure(self, year: int, weather: CellWeather, changes: Sequence[Change]) -> np.ndarray:
        """The result variables of one year under each change, as (change, row, *space)."""
        lat = np.asarray(weather.lat, float).reshape(-1)
        values = self.outputs.no_data(len(changes), len(lat))
        for south, in_hemisphere in ((False, lat >= 0), (True, lat < 0)):
            if not in_hemisphere.any():
                continue
            in_season = SeasonWeather(weather.arrays, weather.start, self.season(year, south))
            land = np.flatnonzero(in_hemisphere & in_season.has_data)
            if len(land):
                self._measure_land(in_season, land, lat, changes, values)
        return values.reshape(*values.shape[:2], *weather.lat.shape)

    def follow(
        self,
        season: Season,
        weather: CellWeather,
        change: Change = NO_CHANGE,
        *,
        census: bool = True,
        pooled: bool = False,
    ) -> Curves:
        """The daily course of a season in a few cells of one hemisphere.

        `census` counts the living on every day. `pooled` does not tell generations apart, which
        lets a population with real numbers run on through several years.
        """
        species, lat = self.species, np.asarray(weather.lat, float).reshape(-1)
        batch = SeasonWeather(weather.arrays, weather.start, season).batch(
            np.arange(len(lat)), lat, species, self.outputs.settings.longest_gap
        )
        changed, warming, _ = apply_change(batch, change, season)
        reporting = Reporting((), self.outputs.stage_events, daily=True, pooled=pooled)
        days = range(len(season) * census)
        programs = [
            Program(species, losses, season, reporting, 1, days, self.hours)
            for losses in ([True] if pooled else [False, True][: 1 + species.changes_numbers])
        ]
        outcomes = [program.run(changed, warming) for program in programs]
        timed = (event for event in self.outputs.events if event in species.events)
        sums = {event: by_cell(programs[0].degree_days(event, changed, warming)) for event in timed}
        return Curves(
            self.outputs, season, outcomes[0], outcomes[-1], sums, batch.usable_days[: len(lat)]
        )

    def _measure_land(
        self,
        weather: SeasonWeather,
        land: np.ndarray,
        lat: np.ndarray,
        changes: Sequence[Change],
        values: np.ndarray,
    ) -> None:
        measurer = Measurer(self.species, self.outputs, weather.season, self.hours)
        per_cell = len(weather.season) * sum(a.shape[1] for a in weather.arrays.values())
        for cut in cuts(len(land), max(1, BATCH_VALUES // per_cell // LANES) * LANES):
            cells = land[cut]
            batch = weather.batch(cells, lat, self.species, self.outputs.settings.longest_gap)
            for rows, change in zip(values, changes, strict=True):
                changed, warming, known = apply_change(batch, change, weather.season)
                measured = measurer.measure(batch, changed, warming)[:, : len(cells)]
                known = known[: len(cells)]
                if known.all() and cells[-1] - cells[0] == len(cells) - 1:
                    rows[:, cells[0] : cells[-1] + 1] = measured
                else:
                    rows[:, cells[known]] = measured[:, known]
