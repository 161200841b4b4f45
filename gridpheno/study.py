"""The study file: everything that a run needs, in one versioned TOML file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import tomli_w
import xarray as xr
from pydantic import BeforeValidator, Field

from gridpheno.biology.library import load_species, names_a_file
from gridpheno.engine.compute import Compute
from gridpheno.engine.graph import lazy_result
from gridpheno.engine.job import Job
from gridpheno.engine.settings import Settings
from gridpheno.engine.years import parse_years
from gridpheno.scenarios.shift import Case, uniform_warming
from gridpheno.toml_files import Checked, checked, read_toml
from gridpheno.weather.opening import open_weather
from gridpheno.weather.options import ReadOptions

STUDY_FORMAT = 1

_one_or_many = BeforeValidator(lambda value: value if isinstance(value, list) else [value])


class Study(Checked):
    format: Literal[1]
    inputs: Annotated[list[str], _one_or_many, Field(min_length=1)]
    species: str
    output: str | None = None
    warming: Annotated[list[float], _one_or_many] = [0.0]
    years: int | str | list[int] | None = None
    species_changes: dict[str, Any] = {}
    weather: ReadOptions = ReadOptions()
    settings: Settings = Settings()
    compute: Compute = Compute()

    def job(self) -> Job:
        species = load_species(self.species, self.species_changes)
        shifts, years = uniform_warming(self.warming), parse_years(self.years)
        weather = open_weather(self.inputs, **self.weather.model_dump(exclude_unset=True))
        return Job([Case(weather, shifts)], species, self.settings, years, self.to_toml())

    def to_toml(self) -> str:
        """All that decides the result, with defaults written out."""
        return tomli_w.dumps(self.model_dump(exclude_none=True, exclude={"output", "compute"}))


def simulate_study(path: str | Path) -> xr.Dataset:
    """The lazy result of a study file, as `simulate` gives it. Nothing is written."""
    return lazy_result(load_study(Path(path), {}).job())


def load_study(path: Path | None, overrides: Mapping[str, Any]) -> Study:
    """The study in `path`, if any, with `overrides` laid over it table by table."""
    tables: dict[str, Any] = _from_file(path) if path else {"format": STUDY_FORMAT}
    for key, value in overrides.items():
        if isinstance(value, dict) and isinstance(tables.get(key, {}), dict):
            tables[key] = tables.get(key, {}) | value
        elif value is not None:
            tables[key] = value
    return checked(Study, tables, str(path) if path else "The command line")


def _from_file(path: Path) -> dict[str, Any]:
    """Paths in a study file are relative to the file."""
    tables = read_toml(path, "study", STUDY_FORMAT)

    def located(value: Any) -> Any:
        if isinstance(value, list):
            return [located(item) for item in value]
        return str(path.parent / Path(value).expanduser()) if isinstance(value, str) else value

    for key in {"inputs", "output"} & set(tables):
        tables[key] = located(tables[key])
    if names_a_file(str(tables.get("species", ""))):
        tables["species"] = located(tables["species"])
    return tables
