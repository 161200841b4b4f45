"""Simulating all the seasons of a forecast side by side, as if they were further cells."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gridpheno.common.errors import GridphenoError
from gridpheno.common.tiling import cuts
from gridpheno.model.changes import NO_CHANGE, Change
from gridpheno.model.model import BATCH_VALUES, GROUP_CELLS, CellWeather, Model
from gridpheno.model.seasons import Season
from gridpheno.model.variables import is_complete
from gridpheno.runs.forecast.outputs import ForecastOutputs
from gridpheno.scenarios.continuations import MISSING, warming_rate

# Variables as (position, [hour], cell).
Tape = Mapping[str, np.ndarray]

# A biofix is met by adding one of these kelvins to so many days up to it.
_NUDGES, _NUDGED_DAYS = np.linspace(-12, 12, 961), 60
_OF_THE_TRUE_WEATHER = "winter_survival", "cold_stress", "heat_stress", "exclusion", "caution"


def simulate(
    model: Model, season: Season, tape: Tape, lat: np.ndarray, days: np.ndarray, added: Any = None
) -> np.ndarray:
    """(row, season, cell) for the (season, day) positions. `added` is (season, day, cell) K.

    Each group of cells goes through all the seasons in turn, so that the kernel simulates the days
    that they have in common only once. The cells must fill their last group, unless it is the only.
    """
    width, arrays = min(len(lat), GROUP_CELLS), {}
    for name, array in tape.items():
        shape = (days.shape[1], *array.shape[1:-1])
        # Filled a season at a time, as hourly weather is too large to copy whole.
        in_turn = np.empty((*shape, len(lat) // width, len(days), width), array.dtype)
        for index, positions in enumerate(days):
            taken = array[positions]
            taken[positions == MISSING] = np.nan
            if added is not None and name.startswith("tas"):
                kelvin = added[index if len(added) > 1 else 0]
                taken += kelvin if array.ndim == 2 else kelvin[:, None]
            in_turn[..., index, :] = taken.reshape(*shape, -1, width)
        arrays[name] = in_turn.reshape(*shape, -1)
    lat_in_turn = np.repeat(lat.reshape(-1, width), len(days), axis=0).ravel()
    weather = CellWeather(arrays, season.first_day, lat_in_turn)
    measured = model.measure(season.year, weather, [NO_CHANGE])[0]
    by_season = measured.reshape(len(measured), -1, len(days), width).swapaxes(1, 2)
    return by_season.reshape(len(measured), len(days), len(lat))


@dataclass(frozen=True, eq=False)
class Ensemble(Model):
    """A model whose weather is a forecast's tape, and whose results are its quantiles.

    `days` are the positions of the continuations, and `normal` those of each normal year. With
    `ages`, borrowed weather is brought up to date by the trend. `nudge` is kelvin for each day.
    """

    outputs: ForecastOutputs
    running: Season
    days: np.ndarray
    normal: Mapping[Season, np.ndarray]
    ages: np.ndarray | None
    nudge: np.ndarray | None = None

    @property
    def _plain(self) -> Model:
        return Model(self.species, self.outputs.of_a_run, self.calendar, self.hours)

    def measure(self, year: int, weather: CellWeather, changes: Sequence[Change]) -> np.ndarray:
        values = self.outputs.no_data(1, len(weather.lat))
        daily = sum(math.prod(array.shape[1:-1]) for array in weather.arrays.values())
        groups = max(1, 2 * BATCH_VALUES // (self.days.size * daily * GROUP_CELLS))
        for cut in cuts(len(weather.lat), groups * GROUP_CELLS):
            cells = np.arange(cut.start, cut.stop)
            padded = np.pad(cells, (0, -len(cells) % min(len(cells), GROUP_CELLS)), "edge")
            tape = {name: array.take(padded, axis=-1) for name, array in weather.arrays.items()}
            values[0, :, cut] = self._forecast(tape, weather.lat[padded])[:, : len(cells)]
        return values

    def _forecast(self, tape: Tape, lat: np.ndarray) -> np.ndarray:
        model, added = self._plain, None
        # Years that have their leap day in the same place can be simulated together.
        alike: dict[Any, list[Season]] = {}
        for s in self.normal:
            alike.setdefault((s.lead_in, s.in_leap_year.tobytes()), []).append(s)
        groups = [(group[0], np.array([self.normal[s] for s in group])) for group in alike.values()]
        normal = np.hstack([simulate(model, first, tape, lat, days) for first, days in groups])
        if self.ages is not None:
            seasons = [season for group in alike.values() for season in group]
            means = [mean_temperature(tape, self.normal[s][s.lead_in :]) for s in seasons]
            complete = np.where(is_complete(normal[-1]), means, np.nan)
            rate = warming_rate(complete, [season.year for season in seasons])
            added = np.multiply.outer(self.ages, rate, dtype=np.float32)
        ahead = simulate(model, self.running, tape, lat, self.days, added)
        if self.nudge is not None:
            added = self.nudge[None, :, None] + (0 if added is None else added)
            anchored = simulate(model, self.running, tape, lat, self.days, added)
            for name, rows in model.outputs.rows.items():
                ahead[rows] = (ahead if name in _OF_THE_TRUE_WEATHER else anchored)[rows]
        return self.outputs.reduce(ahead, normal)

    def anchored(self, tape: Tape, lat: np.ndarray, biofix: int) -> "Ensemble":
        """With the first flight of one place on the day `biofix`, counted from the lead-in."""
        season, day = self.running, np.arange(self.days.shape[1])
        nudges = np.outer(_NUDGES, (day <= biofix) & (day > biofix - _NUDGED_DAYS))
        days = np.tile(self.days[0], (len(nudges), 1))
        measured = simulate(self._plain, season, tape, lat, days, nudges[..., None])
        dates = measured[self.outputs.of_a_run.rows["first_flight"]].ravel()
        misses = np.nan_to_num(dates - season.first_date + season.lead_in - biofix - 0.5, nan=999)
        best = np.argmin(abs(misses) + 1e-3 * abs(_NUDGES))
        if abs(misses[best]) > 1.5:
            raise GridphenoError(
                f"No plausible spring brings the first flight of {self.species.name} to the day "
                "of --biofix. Check that it is the first sustained catch of the year's first "
                "flight, and that it does not lie in a cold spell or after a gap in the weather."
            )
        return replace(self, nudge=nudges[best])


def mean_temperature(tape: Tape, days: np.ndarray) -> np.ndarray:
    """For each cell, over the days that have one."""
    temperatures = [array[days] for name, array in tape.items() if name.startswith("tas")]
    values = np.concatenate(temperatures).reshape(-1, temperatures[0].shape[-1])
    means = values.mean(axis=0)
    gappy = values[:, np.isnan(means)]
    means[np.isnan(means)] = np.nansum(gappy, axis=0) / np.maximum(np.isfinite(gappy).sum(0), 1)
    return np.asarray(means)
