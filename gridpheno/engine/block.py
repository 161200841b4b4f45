"""The unit of work: one year of a block of cells under all of a case's shifts. NumPy only."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from gridpheno.biology.species import Species
from gridpheno.engine.batch import Batch, SeasonWeather, shifted
from gridpheno.engine.measures import SeasonModel
from gridpheno.engine.outputs import Outputs
from gridpheno.engine.seasons import Season
from gridpheno.kernel import layout
from gridpheno.scenarios.monthly import daily_course

# Values of weather packed at a time: few enough to stay in the processor's cache.
BATCH_VALUES = 1_500_000

# Kelvin for the minimum and the maximum: numbers, or arrays of (1 or 12 months, *space).
Change = tuple[float | np.ndarray, float | np.ndarray]


@dataclass(frozen=True, eq=False)
class BlockTask:
    """Small and picklable. `start` is the day count of the weather's first row."""

    species: Species
    outputs: Outputs
    calendar: str
    year: int
    start: int
    hours: np.ndarray

    def __call__(
        self, arrays: Mapping[str, np.ndarray], lat: np.ndarray, changes: Sequence[Change]
    ) -> np.ndarray:
        """(shift, row, *space) from canonical arrays and latitudes of shape `space`."""
        space, lat = lat.shape, np.asarray(lat, float).reshape(-1)
        values = self.outputs.no_data(len(changes), len(lat))
        for south, in_hemisphere in ((False, lat >= 0), (True, lat < 0)):
            if not in_hemisphere.any():
                continue
            season = Season.of(self.species.life_cycle, self.calendar, self.year, south)
            weather = SeasonWeather(arrays, self.start, season)
            land = np.flatnonzero(in_hemisphere & weather.has_data)
            if len(land):
                self._run(weather, land, lat, changes, values)
        return values.reshape(*values.shape[:2], *space)

    def _run(
        self,
        weather: SeasonWeather,
        land: np.ndarray,
        lat: np.ndarray,
        changes: Sequence[Change],
        values: np.ndarray,
    ) -> None:
        model = SeasonModel(self.species, self.outputs, weather.season, self.hours)
        per_cell = len(weather.season) * sum(a.shape[1] for a in weather.arrays.values())
        size = max(16, BATCH_VALUES // per_cell // 16 * 16)
        for first in range(0, len(land), size):
            cells = land[first : first + size]
            batch = weather.batch(cells, lat, self.species, self.outputs.settings.longest_gap)
            for rows, change in zip(values, changes, strict=True):
                changed, warming, known = apply_change(batch, change, weather.season)
                measured = model.measure(batch, changed, warming)[:, : len(cells)]
                known = known[: len(cells)]
                if known.all() and cells[-1] - cells[0] == len(cells) - 1:
                    rows[:, cells[0] : cells[-1] + 1] = measured
                else:
                    rows[:, cells[known]] = measured[:, known]


def apply_change(
    batch: Batch, change: Change, season: Season
) -> tuple[layout.Weather, float, np.ndarray]:
    """The changed weather, the warming left for the kernel to add, and where it is known."""
    low, high = change
    known = np.ones(len(batch.cells), bool)
    if np.ndim(low) == np.ndim(high) == 0 and low == high:
        return batch.weather, float(low), known
    courses = []
    for kelvin in map(np.asarray, change):
        at_cells = (
            np.full((1, len(known)), kelvin) if kelvin.ndim == 0 else _at(kelvin, batch.cells)
        )
        known &= np.isfinite(at_cells).all(axis=0)
        course = np.where(np.isfinite(at_cells), at_cells, 0).astype(np.float32)
        if len(course) > 1:
            course = daily_course(course, season.day_of_year, season.in_leap_year)
        courses.append(course)
    return shifted(batch.weather, *courses), 0.0, known


def _at(field: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """Indexed without a reshape, which would copy a field that is broadcast."""
    if field.ndim == 1:
        return np.repeat(field[:, None], len(cells), axis=1)
    return np.moveaxis(field, 0, -1)[np.unravel_index(cells, field.shape[1:])].T
