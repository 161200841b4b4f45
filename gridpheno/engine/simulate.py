"""The Python entry to a run."""

from collections.abc import Iterable
from typing import Any

import xarray as xr

from gridpheno.biology.library import SpeciesLike, load_species
from gridpheno.engine.graph import lazy_result
from gridpheno.engine.job import Job
from gridpheno.engine.settings import Settings
from gridpheno.engine.years import Years, parse_years
from gridpheno.scenarios.shift import Case, uniform_warming
from gridpheno.toml_files import checked
from gridpheno.weather.opening import as_weather


def simulate(
    weather: xr.Dataset,
    species: SpeciesLike,
    *,
    warming: float | Iterable[float] = 0.0,
    years: Years | None = None,
    lat: float | None = None,
    **settings: Any,
) -> xr.Dataset:
    """Run a species over every cell, year and scenario. Nothing is computed until it is used.

    Parameters
    ----------
    weather
        From `open_weather`, or any Dataset with daily extremes or hourly temperatures.
    species
        A name from the catalogue, a path to a species file, or the result of `load_species`.
    warming
        Kelvin added to every temperature; each level is a scenario.
    years
        Years, or text such as ``"1991-2020"``. By default, all that the weather has.
    lat
        The latitude of weather that has none.
    **settings
        `first_flight_share`, `flight_threshold`, `percentiles`, `longest_gap`, `flights`,
        `events`, `event_percentiles` and `share_dates`: see docs/results.md.

    Returns
    -------
    A Dask-backed Dataset over ``(scenario, year, <the weather's spatial dimensions>)``.
    """
    chosen, model = checked(Settings, settings, "simulate"), load_species(species)
    case = Case(as_weather(weather, lat=lat), uniform_warming(warming))
    return lazy_result(Job([case], model, chosen, parse_years(years)))
