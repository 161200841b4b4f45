"""The forecast of the running season."""

import tempfile
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Unpack

import xarray as xr

from gridpheno.api.options import (
    ForecastOptions,
    PathLike,
    Progress,
    SeasonOptions,
    among,
    spelled_out,
)
from gridpheno.api.running import given_study, is_in_memory, names_of
from gridpheno.biology.library import SpeciesLike, load_species
from gridpheno.common.errors import GridphenoError
from gridpheno.common.files import refuse_replacing_input
from gridpheno.common.years import parse_years
from gridpheno.runs.forecast.job import ForecastJob, write_forecast
from gridpheno.runs.storage.formats import refuse_output
from gridpheno.runs.storage.reading import open_result
from gridpheno.weather.opening import Inputs

_NOT_FOR_A_FORECAST = {"warming", "years", "draws", "terrain", "scenarios", "variables"}


@spelled_out
def forecast(
    inputs: Inputs,
    species: SpeciesLike | None = None,
    output: PathLike | None = None,
    *,
    outlook: Inputs | None = None,
    normal_weather: Inputs | None = None,
    changes: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    **choices: Unpack[ForecastOptions],
) -> xr.Dataset:
    """Forecast the running season: when each event will come, how surely, and how early.

    The observed weather is continued by the outlook, and then by each normal year in turn. The
    range covers the weather that is still to come, and not the model's own error.

    Parameters
    ----------
    inputs, species, changes, overwrite, progress
        As for `run`.
    output
        A NetCDF file or a Zarr store. Without one, the forecast is held in memory.
    outlook
        A weather forecast for the same places. Its members are layers or files.
    normal_weather
        A long record of the same places. By default, the normal years come from `inputs`.

    Returns
    -------
    The variables of a run for one season, over ``quantile`` (0.1, 0.5, 0.9). Beside each date `X`
    stand `X_normal`, `X_normal_range`, `X_anomaly` and `X_chance`.

    Examples
    --------
    >>> import gridpheno as gp
    >>> from gridpheno.sample import DELAWARE  # Two years, too few for a true range.
    >>> made = gp.forecast(DELAWARE, "codling-moth", as_of="1980-05-15", normal=1979)
    >>> made["first_flight"].dims
    ('quantile', 'lat', 'lon')
    """
    others = {"outlook": outlook, "normal_weather": normal_weather}
    held = {key: w for key, w in (others | {"inputs": inputs}).items() if is_in_memory(w)}
    asked = among(choices, SeasonOptions)
    asked |= {key: names_of(weather) for key, weather in others.items() if weather is not None}
    if not isinstance(asked.get("normal", ""), str):
        asked["normal"] = parse_years(asked["normal"])
    given = given_study(inputs, species, output, {**choices, **asked}, changes, forecast=asked)
    with given as study, ExitStack() as stack:
        keys = study.model_fields_set | study.settings.model_fields_set
        if idle := sorted(_NOT_FOR_A_FORECAST & keys):
            raise GridphenoError(f"A forecast has no use for '{idle[0]}'. Delete that key.")
        path = Path(study.output or f"{stack.enter_context(tempfile.TemporaryDirectory())}/out.nc")
        refuse_output(path, overwrite)
        loaded = load_species(species or study.species, study.species_changes)
        job = ForecastJob(study, loaded, held)
        refuse_replacing_input(path, [*job.inputs, *job.also_read])
        write_forecast(job, study, path, overwrite, progress or (lambda done, total: None))
        made = open_result(path)
        return made if study.output else stack.enter_context(made).load().drop_encoding()


def forecast_text(made: xr.Dataset) -> list[str]:
    """What the command line prints: the dates at a few places, and what they rest on."""
    from gridpheno.products.forecast.timings import Forecast

    path = made.encoding.get("source")
    return [*Forecast(made).lines(), f"Wrote {path}" if path else "Add -o to keep the forecast."]
