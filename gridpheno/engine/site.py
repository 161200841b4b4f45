"""Daily curves at one place, from the same kernel as the maps."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from gridpheno.biology.library import SpeciesLike, load_species
from gridpheno.biology.species import DIAPAUSE
from gridpheno.engine.batch import Batch, SeasonWeather
from gridpheno.engine.block import apply_change
from gridpheno.engine.job import Job, needed_variables
from gridpheno.engine.measures import SeasonModel
from gridpheno.engine.program import Outcome, Program, solar_hours
from gridpheno.engine.seasons import Record, Season
from gridpheno.engine.settings import Settings
from gridpheno.engine.slots import EMERGENCE, Reporting, events_of
from gridpheno.engine.years import Years, parse_years
from gridpheno.errors import GridphenoError
from gridpheno.scenarios.shift import Case, uniform_warming
from gridpheno.toml_files import checked
from gridpheno.weather.opening import as_weather
from gridpheno.weather.point import at_point

_LONG_NAMES = {
    "share": "share of the living in each stage and generation at the end of the day",
    "passed": "cumulative number past the event, per overwintering individual",
    "abundance": "number alive at the end of the day",
    "catch": "adults expected in a trap on the day",
}
# Generations smaller than this in every season are left out.
_NEGLIGIBLE_GENERATION = 1e-3


def simulate_site(
    weather: xr.Dataset,
    species: SpeciesLike,
    *,
    lat: float | None = None,
    point: tuple[float, float] | None = None,
    warming: float | Iterable[float] = 0.0,
    years: Years | None = None,
    continuous: bool = False,
    **settings: Any,
) -> xr.Dataset:
    """Follow a species day by day at a station, or in one cell of a grid.

    Parameters
    ----------
    weather, species, lat, warming, years, **settings
        As for `simulate`.
    point
        ``(latitude, longitude)`` of the wanted cell, where the weather has several.
    continuous
        Carry the population through the winters, and do not start each year afresh.
        Only for a species with real numbers and no diapause.

    Returns
    -------
    The variables of `simulate`, with the dates of all events, and over ``time``:
    `share` (stage, generation), `passed` (event, generation) and, where the species has them,
    `abundance` (stage) and `catch`. A continuous run has `share` (stage), `abundance` and `catch`.
    """
    model = load_species(species)
    chosen = checked(Settings, {"event_percentiles": (1, 5, 50, 95)} | settings, "simulate_site")
    chosen = chosen.model_copy(
        update={"events": chosen.events or tuple(events_of(model)), "flights": None}
    )
    place = at_point(as_weather(weather, lat=lat), point)
    place = place[list(dict.fromkeys(["tasmin", *needed_variables(place, model)]))].compute()
    job = Job([Case(place, uniform_warming(warming))], model, chosen, parse_years(years))
    seasons = [job.seasons(job.cases[0], year)[0] for year in job.years]
    if continuous:
        curves, _ = _follow(job, _through_the_winters(job, seasons), continuous)
        coords = {name: job.coords[name] for name in ("scenario", "warming")}
        return curves.assign_coords(coords | dict(job.grid.coords)).assign_attrs(job.attrs)
    followed = [_follow(job, season, continuous) for season in seasons]
    curves = xr.concat([curves for curves, _ in followed], "time")
    yearly = job.dataset(np.stack([rows for _, rows in followed], axis=1)[:, None])
    site = yearly.merge(curves, compat="override", join="exact")
    lived = site["passed"].max(["scenario", "time", "event"]) >= _NEGLIGIBLE_GENERATION
    lived |= site["share"].max(["scenario", "time", "stage"]) >= _NEGLIGIBLE_GENERATION / 10
    count = 1 + max(np.flatnonzero(lived.values), default=0)
    return site.isel(generation=slice(count), flight=slice(count)).assign_attrs(job.attrs)


def _through_the_winters(job: Job, seasons: list[Season]) -> Season:
    species, record = job.species, Record.of(job.cases[0].weather)
    if species.diapause or not species.has_abundance:
        raise GridphenoError(
            f"{species.name} cannot be carried through a winter: that needs real fecundity and "
            "no diapause. Leave out --continuous."
        )
    latest = record.start - job.outputs.settings.longest_gap
    started = [season for season in seasons if season.start >= latest]
    if not started:
        raise GridphenoError("The weather lacks the start of these seasons. Change --years.")
    return replace(started[0], stop=min(seasons[-1].stop, record.stop))


def _follow(job: Job, season: Season, continuous: bool) -> tuple[xr.Dataset, np.ndarray]:
    """The season's curves, and its rows of the result, under each scenario."""
    case, species, outputs = job.cases[0], job.species, job.outputs
    record, hours = Record.of(case.weather), solar_hours(case.weather)
    arrays = {name: case.weather[name].values for name in needed_variables(case.weather, species)}
    source = SeasonWeather(arrays, record.start, season)
    batch = source.batch(
        np.zeros(1, int), job.lat.reshape(1), species, outputs.settings.longest_gap
    )
    reporting = Reporting((), outputs.events, daily=True, pooled=continuous)
    passes = [True] if continuous else [False, True][: 1 + species.changes_numbers]
    days = range(len(season))
    programs = [Program(species, losses, season, reporting, 1, days, hours) for losses in passes]
    yearly = None if continuous else SeasonModel(species, outputs, season, hours)
    changes = job.changes(case)
    curves, rows = [], outputs.no_data(len(changes))
    for number, change in enumerate(changes):
        weather, warming, _ = apply_change(batch, change, season)
        outcomes = [program.run(weather, warming) for program in programs]
        curves.append(_curves(job, season, batch, outcomes[0], outcomes[-1], continuous))
        if yearly and source.has_data.any():
            rows[number] = yearly.measure(batch, weather, warming)[:, 0]
    together = xr.concat(curves, "scenario")
    for name, variable in together.data_vars.items():
        variable.attrs = {"long_name": _LONG_NAMES[str(name)], "units": "1"}
    return _on_dates(together, season, case.weather, int(batch.usable_days[0])), rows


def _curves(
    job: Job, season: Season, batch: Batch, counted: Outcome, real: Outcome, continuous: bool
) -> xr.Dataset:
    species, outputs = job.species, job.outputs
    census = real.census[:, :, 0].astype(float)
    numbers = np.zeros((len(season), len(outputs.stages), 1 if continuous else outputs.flights))
    for (stage, generation), column in real.columns.items():
        if stage in outputs.stages:
            last = numbers.shape[2] - 1
            numbers[:, outputs.stages.index(stage), min(generation, last)] += census[:, column]
    living = np.reshape(census.sum(axis=1), (-1, 1, 1))
    shares = np.divide(numbers, living, out=np.zeros_like(numbers), where=living > 0)
    curves = xr.Dataset(
        {"share": (("time", "stage", "generation"), shares)}, {"stage": outputs.stages}
    )
    if continuous:
        curves = curves.squeeze("generation")
    else:
        # Scaling the curves of those that live needs their totals, and so a whole season.
        timed = real if batch.usable_days[0] == len(season) else counted
        cumulative = [_cumulative(job, event, counted, timed) for event in outputs.events]
        curves["passed"] = ("time", "event", "generation"), np.stack(cumulative, axis=1)
    if species.changes_numbers:
        curves["abundance"] = ("time", "stage"), numbers.sum(axis=2) * species.life_cycle.stock
    if species.trap:
        adults = [
            name for name in outputs.stages if name != DIAPAUSE and species.stages[name].laying
        ]
        fruit = species.capacity.fruit_on(season.model_days) if species.capacity else np.zeros(1)
        on_the_wing = curves["abundance"].sel(stage=adults).sum("stage")
        curves["catch"] = on_the_wing * species.trap.attractiveness(fruit)
    return curves


def _cumulative(job: Job, event: str, counted: Outcome, real: Outcome) -> np.ndarray:
    """(day, generation): the timing of those that live, rising to the loss-free size."""
    curves = np.zeros((counted.cumulative.shape[1], job.outputs.flights))
    for generation, curve in enumerate(curves.T):
        key = event, generation
        if key in counted.records and key in real.records:
            size, lived = (
                counted.sizes[counted.records[key], 0],
                real.cumulative[real.records[key], :, 0],
            )
            curve[:] = lived * (size / lived[-1]) if lived[-1] > 0 else 0
    if event == EMERGENCE and job.species.stock_is_adult:
        curves[:, 0] = 1
    return np.minimum(curves, 1)


def _on_dates(curves: xr.Dataset, season: Season, weather: xr.Dataset, usable: int) -> xr.Dataset:
    """Cut to the days of the record, and missing from the first long gap on."""
    record, days = Record.of(weather), np.arange(len(season))
    positions = season.start - record.start + days
    inside = (positions >= 0) & (positions < weather.sizes["time"])
    curves = curves.where(xr.DataArray(days < usable, dims="time")).isel(time=inside)
    return curves.assign_coords(
        time=weather["time"].values[positions[inside]],
        season=("time", np.full(inside.sum(), season.year), {"long_name": "year of the spring"}),
        day=("time", season.first_date + days[inside], {"long_name": "date as in the results"}),
    )
