"""The table of result variables: names, extra dimensions and CF attributes."""

import math
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from gridpheno.biology.species import DIAPAUSE, Species
from gridpheno.engine.settings import Settings
from gridpheno.engine.slots import most_flights, resolve_event


class Status(IntEnum):
    COMPLETE = 0
    NO_DATA = 1
    INCOMPLETE_SEASON = 2
    SHORT_GAPS_FILLED = 3


class Exclusion(IntEnum):
    NONE = 0
    MODERATE_STRESS = 1
    SEVERE_STRESS = 2


DATE_ORIGIN = "1.0 is the start of 1 January of `year`; dates run on past 365 and never wrap"


@dataclass(frozen=True)
class Output:
    """A date carries the attribute `date_origin`, by which readers of a result know it."""

    name: str
    long_name: str
    dims: tuple[str, ...] = ()
    is_date: bool = False
    flags: type[IntEnum] | None = None
    units: str = "1"

    @property
    def attrs(self) -> dict[str, Any]:
        attrs: dict[str, Any] = {"long_name": self.long_name}
        if self.flags:
            attrs["flag_values"] = np.array(list(self.flags), np.int8)
            attrs["flag_meanings"] = " ".join(flag.name.lower() for flag in self.flags)
        else:
            attrs["units"] = self.units
        if self.units.startswith("K"):
            attrs["units_metadata"] = "temperature: difference"
        if self.is_date:
            attrs["date_origin"] = DATE_ORIGIN
        return attrs


@dataclass(frozen=True, eq=False)
class Outputs:
    """The variables of a run. Inside the engine they travel as the rows of one float32 array."""

    species: Species
    settings: Settings

    @cached_property
    def flights(self) -> int:
        return (self.species.has_summer and self.settings.flights) or most_flights(self.species)

    @cached_property
    def events(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(resolve_event(self.species, e) for e in self.settings.events))

    @cached_property
    def stages(self) -> list[str]:
        return [*self.species.stages, *([DIAPAUSE] if self.species.diapause else [])]

    @cached_property
    def variables(self) -> list[Output]:
        species, settings = self.species, self.settings
        first, size = f"{100 * settings.first_flight_share:g} %", f"{settings.flight_threshold:g}"
        summer, abundance = species.has_summer, species.has_abundance
        table = [
            (summer, Output("generations", "generations a year: the sum of all flights' sizes")),
            (summer, Output("generation_count", f"number of flights of size {size} or more")),
            (True, Output("first_flight", f"date of {first} spring emergence", is_date=True)),
            (summer, Output("summer_ratio", "size of flight 2 over size of flight 1")),
            (summer, Output("flight_size", "adults per overwintering individual", ("flight",))),
            (
                True,
                Output(
                    "flight_date",
                    "date by which a share of the flight has emerged",
                    ("flight", "percentile"),
                    True,
                ),
            ),
            (species.diapause, Output("diapause_share", "share in diapause at the season's end")),
            (
                species.has_winter_losses,
                Output("winter_survival", "share of the overwintering stock that lives to emerge"),
            ),
            (abundance, Output("peak_abundance", "largest number of adults alive at once")),
            (abundance, Output("peak_date", "date of the largest number of adults", is_date=True)),
            (abundance, Output("growth", "log10 of the living at the season's end over the stock")),
            (
                self.events,
                Output(
                    "event_date",
                    "date by which a share has passed the event",
                    ("event", "generation", "event_percentile"),
                    True,
                ),
            ),
            (
                settings.share_dates,
                Output(
                    "stage_share",
                    "share of the living in each stage at the end of the day",
                    ("date", "stage"),
                ),
            ),
            ("cold" in species.stress, Output("cold_stress", "cold stress sum", units="K d")),
            ("heat" in species.stress, Output("heat_stress", "heat stress sum", units="K d")),
            (species.stress, Output("exclusion", "exclusion by cold or heat", flags=Exclusion)),
            (True, Output("status", "completeness of the season's weather", flags=Status)),
        ]
        return [output for wanted, output in table if wanted]

    @cached_property
    def coords(self) -> dict[str, xr.Variable]:
        settings = self.settings
        table: dict[str, tuple[Any, str, str | None]] = {
            "flight": (np.arange(1, self.flights + 1, dtype="i4"), "flight; 1 overwintered", "1"),
            "percentile": (_numbers(settings.percentiles), "share of the flight", "percent"),
            "event": (np.array(self.events, object), "event", None),
            "generation": (
                np.arange(self.flights, dtype="i4"),
                "generation; 0 overwintered, n is the offspring of flight n",
                "1",
            ),
            "event_percentile": (
                _numbers(settings.event_percentiles),
                "share of the event",
                "percent",
            ),
            "date": (np.array(settings.share_dates, object), "month and day", None),
            "stage": (np.array(self.stages, object), "life stage", None),
        }
        used = {dim for output in self.variables for dim in output.dims}
        return {
            dim: xr.Variable(dim, values, {"long_name": name} | ({"units": units} if units else {}))
            for dim, (values, name, units) in table.items()
            if dim in used
        }

    def shape(self, output: Output) -> tuple[int, ...]:
        return tuple(self.coords[dim].size for dim in output.dims)

    @cached_property
    def rows(self) -> dict[str, slice]:
        rows, start = {}, 0
        for output in self.variables:
            rows[output.name] = slice(start, start := start + math.prod(self.shape(output)))
        return rows

    @property
    def row_count(self) -> int:
        return self.rows["status"].stop

    def no_data(self, shifts: int, *space: int) -> np.ndarray:
        values = np.full((shifts, self.row_count, *space), np.nan, np.float32)
        values[:, self.rows["status"]] = Status.NO_DATA
        return values


def _numbers(values: tuple[float, ...]) -> np.ndarray:
    return np.array(values, "i4" if all(value % 1 == 0 for value in values) else "f8")
