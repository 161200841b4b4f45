"""Reading a table of stage, temperature and duration."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gridpheno.biology.curves import Floats
from gridpheno.calibration.fitting import columns
from gridpheno.calibration.fitting.columns import TIME_WORDS, TableOptions, name_words
from gridpheno.calibration.fitting.rearing import Rearing, rearing_from
from gridpheno.calibration.fitting.stage_names import role, stage_name
from gridpheno.errors import GridphenoError, warn
from gridpheno.tables import Table
from gridpheno.tables.names import key, split_unit, words

ONLY_STAGE = "immature"
_MEAN_WORDS = {"mean", "average", "avg"}
_DURATION_WORDS = {"duration", "durations", "time", "longevity", "lifespan", *TIME_WORDS}
_COUNTS = {"n", "count", "nobs", "samplesize", "individuals", "survivors", "frequency"}
_STAGE_COLUMNS = {"stages", "lifestage", "instar", "phase", "stadium"}
_GROUPS = ("sex", "species", "diet", "host", "strain", "population", "photoperiod", "treatment")
_PLUS_MINUS = re.compile(r"\s*(?:±|\+/?-)\s*")


class StageData(NamedTuple):
    rearing: Rearing
    source: str


def read_durations(path: Path, options: TableOptions, wanted: list[str]) -> dict[str, StageData]:
    """By stage, in the table's order. `wanted` are stages whose names need not be known ones."""
    table = options.read(path)
    temperature = columns.temperature_column(table)
    found = _columns_by_role(table, temperature)
    celsius = columns.celsius(table, temperature, options)
    one = {name: columns.only_column(table, name, found[name]) for name in ("stages", "sd", "se")}
    counts = _counts(table, columns.only_column(table, "numbers", found["numbers"]))
    if one["stages"] or one["sd"] or one["se"] or not (wide := _stage_columns(table, wanted)):
        column = columns.only_column(table, "durations", found["durations"])
        if column is None:
            raise GridphenoError(
                f"{path} has no column 'duration' (of individuals) or 'mean'. Its columns are "
                f"{table.listing()}."
            )
        names = _stage_of_each_row(table, one["stages"])
        places = {name: (column, names == name) for name in dict.fromkeys(names.tolist())}
    else:
        places = {name: (column, np.ones(len(table), bool)) for name, column in wide.items()}
        if unused := [c for c in found["others"] if c not in wide.values()]:
            warn(f"{path}: {', '.join(map(repr, unused))} is not taken as a stage; see --stages.")

    read = {
        column: _days_and_spread(table, column, one["sd"], one["se"], counts, options)
        for column in dict.fromkeys(column for column, _ in places.values())
    }
    stages = {}
    for name, (column, rows) in places.items():
        days, spread = read[column]
        sd, n = (
            None if a is None or np.isnan(a[rows]).all() else a[rows] for a in (spread, counts)
        )
        means = bool(_MEAN_WORDS & set(words(column)))
        try:
            rearing = rearing_from(celsius[rows], days[rows], sd, n, means)
        except GridphenoError as error:
            raise GridphenoError(f"{path}, stage '{name}': {error}") from None
        _say_what_is_pooled(table, name, rows)
        stages[name] = StageData(rearing, columns.cited(table, rows))
    return stages


def _columns_by_role(table: Table, temperature: str) -> dict[str, list[str]]:
    roles = ("stages", "sd", "se", "numbers", "durations", "others")
    found: dict[str, list[str]] = {name: [] for name in roles}
    for column in table.columns:
        named, short = name_words(column), key(column)
        if column == temperature or short in ("source", "reference"):
            continue
        if named & {"temperature", "temp", "rate", "mortality", "survival", "fecundity"}:
            kind = "others"
        elif named & _MEAN_WORDS:
            kind = "durations"
        elif named & {"se", "sem", "stderr", "error", "err"} or short == "se":
            kind = "se"
        elif named & {"sd", "std", "stdev", "stddev", "deviation"} or short == "sd":
            kind = "sd"
        elif short in _COUNTS:
            kind = "numbers"
        elif named & _DURATION_WORDS:
            kind = "durations"
        else:
            is_stage = "stage" in named and not role(column)
            kind = "stages" if is_stage or short in _STAGE_COLUMNS else "others"
        found[kind].append(column)
    return found


def _stage_columns(table: Table, wanted: list[str]) -> dict[str, str]:
    """The stages of a wide table, which has a column of durations for each."""
    stages: dict[str, str] = {}
    for column in table.columns:
        kept = re.split(r"[\s_.]+", split_unit(column)[0].casefold())
        spare = {"stage", "duration", "time", "mean", *TIME_WORDS}
        name = stage_name(" ".join(word for word in kept if word not in spare))
        other_measure = set(kept) & {"n", "rate", "mortality", "survival", "weight", "per"}
        if name in wanted or (role(name) and not other_measure):
            if name in stages:
                columns.only_column(table, f"'{name}'", [stages[name], column])
            stages[name] = column
    return stages


def _stage_of_each_row(table: Table, column: str | None) -> np.ndarray:
    if column is None:
        warn(f"{table.path} has no column 'stage', so its durations are taken as egg to adult.")
        return np.full(len(table), ONLY_STAGE)
    names = [stage_name(cell) for cell in table.text(column)]
    if not names[0]:
        raise table.bad_cell(column, 0, "names no stage", "Fill it in.")
    if not all(names):
        warn(f"{table.path}: rows without a stage are taken to be of the stage above them.")
    for row, name in enumerate(names):
        names[row] = name or names[row - 1]
    return np.array(names)


def _counts(table: Table, column: str | None) -> Floats | None:
    if column is None:
        return None
    counts = columns.not_negative(table, column)
    if (broken := counts % 1 > 0).any():
        remedy = "Give the number that completed the stage."
        raise table.bad_cell(column, int(broken.argmax()), "is not a whole number", remedy)
    return counts


def _days_and_spread(
    table: Table,
    column: str,
    sd: str | None,
    se: str | None,
    counts: Floats | None,
    options: TableOptions,
) -> tuple[Floats, Floats | None]:
    """Both in days. The spread is a standard deviation."""
    spread, is_error = None, sd is None
    if any(map(_PLUS_MINUS.search, table.text(column))):
        days, spread = (columns.not_negative(half, column) for half in _halves(table, column))
        is_error = bool({"se", "sem"} & set(words(column)))
        if not is_error and "sd" not in words(column):
            warn(
                f"{table.path}: what follows ± in '{column}' is taken as a standard deviation. "
                "If it is a standard error, add '± SE' to the column's name."
            )
    else:
        days = columns.not_negative(table, column)
        if named := sd or se:
            spread = columns.not_negative(table, named)
    if spread is not None and is_error:
        if counts is None:
            raise GridphenoError(
                f"{table.path} gives standard errors but no column 'n', so the spread among "
                "individuals is not known. Add n, or remove the standard errors."
            )
        spread = spread * np.sqrt(counts)
    unit = columns.days_per_unit(column, options)
    return days * unit, None if spread is None else spread * unit


def _halves(table: Table, column: str) -> list[Table]:
    """A column of cells such as 12.4 ± 1.1, as a table of the means and one of the spreads."""
    means, spreads = [], []
    for row, cell in enumerate(table.text(column)):
        mean, *rest = _PLUS_MINUS.split(cell, maxsplit=1)
        means.append((table.line(row), (mean,)))
        # Letters after the spread mark groups that differ, as in 200.7 ± 20.6bc.
        spreads.append((table.line(row), (re.sub(r"(?<=\d) ?[a-hA-H]+$", "", "".join(rest)),)))
    return [replace(table, columns=[column], rows=[*rows]) for rows in (means, spreads)]


def _say_what_is_pooled(table: Table, stage: str, rows: np.ndarray) -> None:
    for column in dict.fromkeys(filter(None, map(table.find, _GROUPS))):
        if len(set(np.array(table.text(column))[rows]) - {""}) > 1:
            warn(
                f"{table.path}: the rows of '{stage}' differ in '{column}', and are pooled. "
                "To fit one group, keep only its rows."
            )
