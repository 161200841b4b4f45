"""What the tables of durations and of eggs have in common: column names and units."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from gridpheno.biology.curves import Floats
from gridpheno.calibration.fitting.rearing import COLDEST_REARING, HOTTEST_REARING
from gridpheno.calibration.reshaping import with_cells
from gridpheno.common.errors import GridphenoError, warn
from gridpheno.common.toml_files import one_or_many
from gridpheno.tables import Table, read_table
from gridpheno.tables.cells import filled_down
from gridpheno.tables.names import split_unit, squeeze, words

_TEMPERATURE_WORDS = {"temperature", "temperatures", "temp", "temperatur", "temperatura"}
_SCALES = {"degC": ("c", "celsius"), "degF": ("f", "fahrenheit"), "K": ("k", "kelvin")}
Source: TypeAlias = str | Path | pd.DataFrame
# The days in each unit of time.
TIME_WORDS = {
    **dict.fromkeys(["d", "day", "days", "tage", "jours", "giorni", "dias"], 1.0),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours"], 1 / 24),
    **dict.fromkeys(["wk", "wks", "week", "weeks"], 7.0),
}
PLUS_MINUS = re.compile(r"\s*(?:±|\+/?-)\s*")


@dataclass(frozen=True)
class TableReader:
    """What the user says of the tables, where they do not show it. `text` is for `read_table`."""

    units: str | None = None
    time_unit: str | None = None
    text: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.units is not None and _scale(self.units) is None:
            raise GridphenoError(f"--units takes degC, degF or K, not '{self.units}'.")
        if self.time_unit is not None and self.time_unit.lower() not in TIME_WORDS:
            raise GridphenoError(f"--time-unit takes days, hours or weeks, not '{self.time_unit}'.")

    def read(self, source: Source) -> Table:
        marks = ["dead", "died", "no development", *one_or_many(self.text.get("missing", ()))]
        return read_table(source, **{**self.text, "missing": marks})


def _scale(unit: str) -> str | None:
    word = re.sub("^(degrees?|deg|o)", "", squeeze(unit))
    return next((scale for scale, spellings in _SCALES.items() if word in spellings), None)


def name_words(column: str) -> set[str]:
    """The words of a name, without those in brackets."""
    return set(words(split_unit(column)[0]))


def only_column(table: Table, role: str, columns: list[str]) -> str | None:
    if len(columns) > 1:
        raise GridphenoError(
            f"{table.path} has more than one column of {role}: '{columns[0]}' and "
            f"'{columns[1]}'. Keep one, and put the rows of each stage or group below the others."
        )
    return columns[0] if columns else None


def needed_column(table: Table, name: str, columns: list[str], remedy: str) -> str:
    if column := only_column(table, f"{name.rstrip('s')}s", columns):
        return column
    raise GridphenoError(
        f"{table.path} has no column '{name}'. Its columns are {table.listing()}. {remedy}"
    )


def temperature_column(table: Table) -> str:
    found = [
        column
        for column in table.columns
        if (named := name_words(column)) & _TEMPERATURE_WORDS
        or named == {"t"}
        or (not named and _scale(column))
    ]
    found = [column for column in found if not name_words(column) & {"sd", "se"}]
    return needed_column(table, "temperature", found, "Name that of the rearing temperatures so.")


def celsius(table: Table, column: str, options: TableReader) -> Floats:
    table = _plain_temperatures(table, column)
    values = complete(table, column)
    named = [_scale(text) for text in [table.unit(column), *words(column)]]
    stated = next(filter(None, named), None)
    scale = _scale(options.units) if options.units else stated
    if stated and scale != stated:
        warn(f"{table.path}: '{column}' is read as {scale}, as --units says.")
    converted = {"degF": (values - 32) / 1.8, "K": values - 273.15}.get(scale or "", values)
    outside = (converted < COLDEST_REARING) | (converted > HOTTEST_REARING)
    remedy = "Correct it, or give the unit with --units degF or --units K."
    table.refuse_cells(column, outside, f"is no rearing temperature in {scale or 'degC'}", remedy)
    return converted


def _plain_temperatures(table: Table, column: str) -> Table:
    """Without a chamber's tolerance, as in 25 ± 1 °C, and with merged cells filled."""
    cells = [re.sub(PLUS_MINUS.pattern + r"[\d.,]+", "", cell) for cell in table.text(column)]
    # One empty cell among full ones is a slip; merged cells leave one after every value.
    if cells[0] and not all(cells) and not any(map(all, pairwise(cells))):
        warn(f"{table.path}: rows without a temperature are taken to have the one above them.")
        cells = filled_down(cells)
    return with_cells(table, column, cells)


def days_per_unit(column: str, options: TableReader) -> float:
    named = [options.time_unit.lower()] if options.time_unit else words(column)
    return next((TIME_WORDS[word] for word in reversed(named) if word in TIME_WORDS), 1.0)


def complete(table: Table, column: str) -> Floats:
    values = table.numbers(column)
    table.refuse_cells(column, np.isnan(values), "is no value", "Fill it in, or remove the row.")
    return values


def cited(table: Table, rows: np.ndarray) -> str:
    """The table's name, with what its column 'source' says of these rows."""
    column = table.find("source", "reference")
    sources = dict.fromkeys(filter(None, np.array(table.text(column))[rows])) if column else {}
    return table.path.name + (f" ({'; '.join(sources)})" if sources else "")
