"""Model runs as weather on the study's grid, raw or bias-adjusted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from gridpheno.common.errors import GridphenoError
from gridpheno.scenarios.adjust import Training, adjusted
from gridpheno.scenarios.definitions import ModelRun, years_in
from gridpheno.scenarios.log import Log
from gridpheno.scenarios.models import Run
from gridpheno.scenarios.records import refuse_missing_years, span, whole_years
from gridpheno.scenarios.regrid import Regridder, Target
from gridpheno.weather.canonical import INPUTS

# Fewer years than this say more about weather than about climate.
FEWEST_CLIMATE_YEARS = 10
# Takes the files that a training reads, its name and the training itself, and gives its tables.
Remember = Callable[[list[str], str, Training], Sequence[np.ndarray]]


@dataclass(frozen=True, eq=False)
class Projection:
    """One run in one scenario, checked but not yet read. `reference` gives its baseline."""

    scenario: ModelRun
    run: Run
    years: tuple[int, ...]
    reference: range | None

    @classmethod
    def of(
        cls, scenario: ModelRun, run: Run, period: range | None, observed: xr.Dataset | None
    ) -> "Projection":
        name = f"scenario '{scenario.name}'"
        if period:
            remedy = f"Change the years of {name}, or add the files of those years."
            refuse_missing_years(period, run.years, str(run), remedy)
        years = run.historical_years
        if scenario.adjust and observed is not None:
            years = sorted(set(years or run.years) & set(whole_years(observed)))
            if not years and not scenario.reference:
                raise GridphenoError(
                    f"{run} and the inputs have no whole year in common, so {name} cannot be "
                    "adjusted. Add the model's historical files."
                )
        reference = range(years[0], years[-1] + 1) if years else None
        if scenario.reference:
            reference = years_in(scenario.reference)
            remedy = f"Change the reference of {name}, or add the files of those years."
            refuse_missing_years(reference, run.years, str(run), remedy)
            if scenario.adjust and observed is not None:
                refuse_missing_years(reference, whole_years(observed), "the inputs", remedy)
        return cls(scenario, run, tuple(period or run.years), reference)

    @property
    def recipe(self) -> tuple[Run, range | None, bool]:
        """All that decides its weather: the run, the years it is adjusted to, and its cover."""
        scenario = self.scenario
        return self.run, self.reference if scenario.adjust else None, scenario.allow_uncovered

    def weather(self, grid: Target, log: Log, remember: Remember) -> xr.Dataset:
        run, reference, allow_uncovered = self.recipe
        if run.weather is grid.weather:
            return run.weather
        regridder = Regridder(run.grid.places, run.grid.land, grid.places, str(run))
        log.warn(*regridder.check_cover(grid, allow_uncovered))
        weather = regridder.weather(run.weather, grid.coords, grid.land)
        if not regridder.is_identity:
            log.note(f"{run} is interpolated bilinearly to the study's grid.")
        if reference is None:
            return weather
        if len(reference) < FEWEST_CLIMATE_YEARS:
            log.warn(
                f"{run} is adjusted on only {span(reference)}, so chance weather counts as bias. "
                "20 to 30 years are usual."
            )
        cells = grid.land & regridder.covered
        files = [name for w in (run.weather, grid.weather) for name in w.attrs[INPUTS].splitlines()]
        weather, failed = adjusted(
            weather, run.years, grid.weather, reference, cells, str(run), partial(remember, files)
        )
        log.note(
            f"{run}: minima and maxima are adjusted to the inputs of {span(reference)} by "
            "detrended quantile mapping, month by month."
        )
        if failed:
            log.warn(
                f"{failed} cells are observed in less than half of {span(reference)}, and have no "
                f"data in the adjusted {run}."
            )
        return weather
