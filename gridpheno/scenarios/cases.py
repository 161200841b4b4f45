"""From the scenarios of a study to the cases of a job.

A summary compares each member with its own baseline. So a member holds only scenarios that share
one: the inputs for whatever is added to them, or a model's own reference years for its run.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from gridpheno.biology.species import Species
from gridpheno.common.errors import GridphenoError
from gridpheno.scenarios.adjust import ADJUSTED, require_xsdba
from gridpheno.scenarios.change_files import file_shifts
from gridpheno.scenarios.changes import ModelChanges, offset_shift
from gridpheno.scenarios.definitions import (
    ChangeFile,
    ClimateModel,
    ModelChange,
    ModelRun,
    Offsets,
    Scenario,
    Terrain,
    years_in,
)
from gridpheno.scenarios.levels import WarmingLevels
from gridpheno.scenarios.log import Log
from gridpheno.scenarios.models import Run, runs_of
from gridpheno.scenarios.projections import FEWEST_CLIMATE_YEARS, Projection, Remember
from gridpheno.scenarios.records import inverted_days, span, whole_years
from gridpheno.scenarios.regrid import Target
from gridpheno.scenarios.shift import BASELINE, Case, Shift
from gridpheno.scenarios.terrain import Downscaler, Reserve
from gridpheno.weather.opening import open_weather
from gridpheno.weather.options import ReadOptions

OBSERVED = "observed"
# A change is stale if its reference and the inputs are centred further apart than this.
_YEARS_APART = 10


class CaseMaker:
    """Holds what the scenarios of one study share: the grid, the opened runs and the log."""

    def __init__(
        self,
        inputs: list[str] | xr.Dataset,
        options: ReadOptions,
        scenarios: Sequence[Scenario],
        models: Sequence[ClimateModel],
        warming_levels: str | None,
        terrain: Terrain | None,
        days: range | None,
        years: Sequence[int] | None,
        reserve: Reserve,
        remember: Remember,
    ) -> None:
        self._scenarios, self._years, self._remember = scenarios, years, remember
        # Each run is opened once, and only if a scenario uses it.
        self._all_runs = {m.name: {pathway: Run(m, pathway) for pathway in m.runs} for m in models}
        self._made: dict[tuple, xr.Dataset] = {}
        self._log = log = Log()
        if any(isinstance(scenario, ModelRun) and scenario.adjust for scenario in scenarios):
            require_xsdba()
        self._levels = WarmingLevels(warming_levels, self._log) if warming_levels else None
        self._runs = {
            scenario.name: dict(self._runs_and_periods(scenario))
            for scenario in scenarios
            if isinstance(scenario, ModelChange | ModelRun)
        }
        # With terrain, the box cuts the fine grid, whose edge needs coarse cells from outside it.
        reading = options.model_dump(exclude_unset=True, exclude={"bbox"} if terrain else set())
        if not isinstance(inputs, list) or inputs:
            # Models are held against the whole record.
            needed = None if models else days
            self._observed: xr.Dataset | None = open_weather(inputs, needed, **reading)
            weather = self._observed
            self._log.read(weather)
        else:
            first = next(iter(self._runs[scenarios[0].name]))
            first.cut, self._observed = reading, None
            weather = first.weather = first.on_land(log)
        self._downscaler = (
            Downscaler(terrain, weather, options.bbox, log, reserve) if terrain else None
        )
        self._coarse = self._downscaler.coarse if self._downscaler else Target(weather)
        self._grid = self._downscaler.fine if self._downscaler else self._coarse

    def cases(self, warming: tuple[Shift, ...]) -> list[Case]:
        projections = [
            Projection.of(scenario, run, period, self._observed)
            for scenario in self._scenarios
            if isinstance(scenario, ModelRun)
            for run, period in self._runs[scenario.name].items()
        ]
        shared, own = self._shifts()
        if self._scenarios and (warming or shared or own):
            warming = (Shift(BASELINE), *(shift for shift in warming if shift.name != BASELINE))
        shared = (*warming, *shared)
        # Equal cases in several members are the same objects, so that they can be computed once.
        members = list(own) or ([OBSERVED] if shared else [])
        cases = [Case(self._grid.weather, shared, member) for member in members]
        cases += [Case(self._grid.weather, tuple(own[member]), member) for member in own]
        cases += self._run_cases(projections, members)
        self._count_inverted_days(cases)
        for runs in self._runs.values():
            for run in runs:
                self._log.read(run.weather, run.model.name)
        logged = {id(case.weather): case.weather.assign_attrs(self._log.attrs) for case in cases}
        is_ensemble = len({case.member for case in cases}) > 1
        return [
            replace(c, weather=logged[id(c.weather)], member=c.member if is_ensemble else None)
            for c in cases
        ]

    def _count_inverted_days(self, cases: list[Case]) -> None:
        for (shift, _), case in {(s, id(c.weather)): c for c in cases for s in c.shifts}.items():
            is_derived = "sky_range" in case.weather or ADJUSTED in case.weather.attrs
            if is_derived or np.any(shift.tasmin > shift.tasmax):
                count, days = inverted_days(case.weather, shift.tasmin - shift.tasmax)
                if count:
                    share = f"{count:,} of {days:,} days examined"
                    self._log.warn(f"{shift.name}: crossed extremes are swapped on {share}.")

    def _runs_and_periods(
        self, scenario: ModelChange | ModelRun
    ) -> Iterator[tuple[Run, range | None]]:
        runs, lacking = runs_of(scenario, self._all_runs)
        if lacking:
            self._log.warn(f"{scenario.name} leaves out {', '.join(lacking)}: no such run.")
        level = scenario.warming_level
        if level is None or self._levels is None:
            period = scenario.future if isinstance(scenario, ModelChange) else scenario.years
            yield from ((run, years_in(period) if period else None) for run in runs)
            return
        windows = {run: self._levels.years(run, level) for run in runs}
        if not any(windows.values()):
            raise GridphenoError(
                f"No model of scenario '{scenario.name}' reaches {level:g} K in the table of "
                "warming levels. Remove the scenario, or choose a lower level."
            )
        for run, years in windows.items():
            if years is None:
                self._log.warn(
                    f"{run} never reaches {level:g} K and is left out of {scenario.name}, whose "
                    "other members are those that warm faster."
                )
            else:
                self._log.note(f"{scenario.name}: {run} is at {level:g} K in {span(years)}.")
                yield run, years

    def _shifts(self) -> tuple[tuple[Shift, ...], dict[str, list[Shift]]]:
        """What is added to the inputs: for every member, and for each by name."""
        shared: list[Shift] = []
        own: dict[str, list[Shift]] = {}
        changes = ModelChanges(self._grid, self._levels, self._log)
        for scenario in self._scenarios:
            found: dict[str | None, Shift] = {}
            if isinstance(scenario, Offsets):
                found[None] = offset_shift(scenario, self._log)
            elif isinstance(scenario, ChangeFile):
                found = file_shifts(scenario, self._grid, self._log)
            elif isinstance(scenario, ModelChange):
                for run, future in self._runs[scenario.name].items():
                    assert future is not None
                    found[run.model.name] = changes.shift(scenario, run, future)
                    self._question_periods(scenario.name, years_in(scenario.reference), future)
            for member, shift in found.items():
                (shared if member is None else own.setdefault(member, [])).append(shift)
        return tuple(shared), own

    def _question_periods(self, name: str, reference: range, future: range) -> None:
        if min(len(reference), len(future)) < FEWEST_CLIMATE_YEARS:
            self._log.warn(
                f"{name} compares periods of under {FEWEST_CLIMATE_YEARS} years, so chance weather "
                "counts as change. 20 to 30 years are usual."
            )
        held = whole_years(self._grid.weather) or [self._grid.weather.indexes["time"][0].year]
        years = [year for year in held if self._years is None or year in self._years]
        if years and abs(np.mean(years) - np.mean(reference)) > _YEARS_APART:
            self._log.warn(
                f"{name} adds the change since {span(reference)} to weather of "
                f"{span(range(years[0], years[-1] + 1))}. The warming between these is not "
                "accounted for, so the result is not the climate of the future period."
            )

    def _run_cases(self, projections: list[Projection], taken: list[str]) -> Iterator[Case]:
        members: dict[tuple[str, str], list[Projection]] = {}
        for projection in projections:
            key = projection.run.model.name, "adjusted" if projection.scenario.adjust else "raw"
            members.setdefault(key, []).append(projection)
        references = {key: _one_reference(group) for key, group in members.items()}
        _refuse_borrowed_baselines(references, bool(taken))
        uses = Counter([*taken, *(model for model, _ in members)])
        baseline = Shift(BASELINE, of_inputs=bool(taken))
        for (model, treatment), group in members.items():
            member = model if uses[model] == 1 else f"{model}-{treatment}"
            if reference := references[model, treatment]:
                first = next(projection for projection in group if projection.reference)
                self._log.note(
                    f"The baseline of {member} is its own {span(reference)} ({first.run})."
                )
                yield Case(self._projected(first), (baseline,), member, years=tuple(reference))
            for projection in group:
                shift = Shift(projection.scenario.name, of_inputs=False)
                yield Case(self._projected(projection), (shift,), member, years=projection.years)

    def _projected(self, projection: Projection) -> xr.Dataset:
        """Scenarios that differ only in their years share one Dataset, and one training."""
        if projection.recipe not in self._made:
            weather = projection.weather(self._coarse, self._log, self._remember)
            if self._downscaler:
                weather = self._downscaler.weather(weather, self._grid.land)
            self._made[projection.recipe] = weather
        return self._made[projection.recipe]


def _one_reference(group: list[Projection]) -> range | None:
    given = {p.reference: p for p in group if p.reference}
    if len(given) > 1:
        one, other = (
            f"'{p.scenario.name}' ({span(years)})" for years, p in list(given.items())[:2]
        )
        raise GridphenoError(
            f"The scenarios {one} and {other} give {group[0].run.model.name} different baselines. "
            "Give them the same reference."
        )
    return next(iter(given), None)


def _refuse_borrowed_baselines(
    references: dict[tuple[str, str], range | None], has_observed: bool
) -> None:
    """A run without a baseline would be compared with another's, and its bias taken for change."""
    lacking = [model for (model, _), years in references.items() if years is None]
    if lacking and (has_observed or any(references.values())):
        raise GridphenoError(
            f"{lacking[0]} has no historical files, so its run has no baseline of its own, and "
            "against another its bias would pass for change. Add historical to the model, or give "
            'the scenario years of the run as its baseline, as in reference = "2015-2034".'
        )


def with_draws(cases: list[Case], draws: Sequence[Species]) -> list[Case]:
    """Each member once for each draw of the species."""
    return [
        replace(case, species=species, member="_".join(filter(None, [case.member, f"draw-{n}"])))
        for case in cases
        for n, species in enumerate(draws, 1)
    ]
