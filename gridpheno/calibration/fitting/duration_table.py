"""Reading a table of stage, temperature and duration."""

import re

import numpy as np

from gridpheno.biology.curves import Floats
from gridpheno.calibration.fitting import columns
from gridpheno.calibration.fitting.columns import TIME_WORDS, Source, TableReader
from gridpheno.calibration.fitting.rearing import Rearing, rearing_from
from gridpheno.calibration.fitting.stage_names import role, stage_name
from gridpheno.calibration.fitting.wide_table import Durations, stage_columns
from gridpheno.calibration.reshaping import turned, with_cells
from gridpheno.common.errors import GridphenoError, blaming, warn
from gridpheno.tables import Table
from gridpheno.tables.cells import filled_down, split_number
from gridpheno.tables.names import key, words

ONLY_STAGE = "immature"
_MEAN_WORDS = {"mean", "average", "avg"}
_DURATION_WORDS = {
    "duration",
    "durations",
    "time",
    "longevity",
    "lifespan",
    "dauer",
    "duree",
    "durata",
    *TIME_WORDS,
}
_OTHER_MEASURES = {"temperature", "temp", "rate", "mortality", "survival", "fecundity"}
_CONDITIONS = re.compile(r"humidity|photoperiod|day ?length|\brh\b")
_NUMBER_OF = re.compile(r"(n|no|number)(of)?(individuals|insects|survivors|observations)")
_COUNTS = {"n", "count", "nobs", "samplesize", "individuals", "survivors", "frequency"}
_STAGE_COLUMNS = {"stages", "lifestage", "instar", "phase", "stadium"}
_GROUPS = ("sex", "species", "diet", "host", "strain", "population", "photoperiod", "treatment")
# As papers print them: 200.7 ± 20.6bc (31). The letters mark groups that differ, but 12h is hours.
_LETTERS = re.compile(r"(?<=\d) ?(?!h$)[a-hA-H]+$")
_NUMBER_IN_BRACKETS = re.compile(r" ?\((?:n ?= ?)?(\d+)\)", re.IGNORECASE)
_FEWEST_ACROSS = 3


def read_durations(source: Source, options: TableReader, wanted: list[str]) -> dict[str, Rearing]:
    """By stage, in the table's order. `wanted` are stages whose names need not be known ones."""
    table = options.read(source)
    if len(across := list(filter(split_number, table.columns))) >= _FEWEST_ACROSS:
        table = table if table.find("temperature", "temp") else turned(table, across, "temperature")
    temperature = columns.temperature_column(table)
    celsius = columns.celsius(table, temperature, options)
    places = _places(table, _columns_by_role(table, temperature), wanted)
    read = {
        durations: _days_spread_and_counts(table, durations, options)
        for durations in dict.fromkeys(durations for durations, _ in places.values())
    }
    stages = {}
    for name, (durations, rows) in places.items():
        days, spread, counts = read[durations]
        sd, n = (
            None if a is None or np.isnan(a[rows]).all() else a[rows] for a in (spread, counts)
        )
        means = bool(_MEAN_WORDS & set(words(durations.column)))
        with blaming(f"{table.path}, stage '{name}'"):
            cited = columns.cited(table, rows)
            stages[name] = rearing_from(celsius[rows], days[rows], sd, n, means, cited)
        _say_what_is_pooled(table, name, rows)
    return stages


def _places(
    table: Table, found: dict[str, list[str]], wanted: list[str]
) -> dict[str, tuple[Durations, np.ndarray]]:
    """The columns and the rows of each stage."""
    stage = columns.only_column(table, "stages", found["stages"])
    wide = {} if stage else stage_columns(table, wanted)
    used = {column for durations in wide.values() for column in durations}
    has_spread = bool(found["sd"] or found["se"])
    if wide and not (has_spread and set(found["durations"]) - used):
        if unused := [c for c in found["others"] + found["sd"] + found["se"] if c not in used]:
            warn(
                f"{table.path}: {', '.join(map(repr, unused))} is not taken as a stage; "
                "see --stages."
            )
        shared = found["numbers"][0] if len(found["numbers"]) == 1 else None
        rows = np.ones(len(table), bool)
        return {name: (own._replace(n=own.n or shared), rows) for name, own in wide.items()}
    # Beside individuals, a bare 'number' may well be their serial number.
    numbers = found["numbers"] or [c for c in table.columns if has_spread and key(c) == "number"]
    sd, se = (columns.only_column(table, name, found[name]) for name in ("sd", "se"))
    n = columns.only_column(table, "numbers", numbers)
    remedy = "Name that of individuals' durations so, or that of means 'mean'; for rates, 1 / rate."
    column = columns.needed_column(table, "duration", found["durations"], remedy)
    names = _stage_of_each_row(table, stage)
    durations = Durations(column, sd, se, n)
    return {name: (durations, names == name) for name in dict.fromkeys(names.tolist())}


def _columns_by_role(table: Table, temperature: str) -> dict[str, list[str]]:
    roles = ("stages", "sd", "se", "numbers", "durations", "others")
    found: dict[str, list[str]] = {name: [] for name in roles}
    for column in table.columns:
        named, short = columns.name_words(column), key(column)
        if column == temperature or short in ("source", "reference"):
            continue
        if named & _OTHER_MEASURES or _CONDITIONS.search(" ".join(words(column))):
            kind = "others"
        elif named & _MEAN_WORDS:
            kind = "durations"
        elif named & {"se", "sem", "stderr", "error", "err"} or short == "se":
            kind = "se"
        elif named & {"sd", "std", "stdev", "stddev", "deviation"} or short == "sd":
            kind = "sd"
        elif short in _COUNTS or _NUMBER_OF.fullmatch(short):
            kind = "numbers"
        elif named & _DURATION_WORDS:
            kind = "durations"
        else:
            is_stage = "stage" in named and not role(column)
            kind = "stages" if is_stage or short in _STAGE_COLUMNS else "others"
        found[kind].append(column)
    return found


def _stage_of_each_row(table: Table, column: str | None) -> np.ndarray:
    if column is None:
        warn(f"{table.path} has no column 'stage', so its durations are taken as egg to adult.")
        return np.full(len(table), ONLY_STAGE)
    names = [stage_name(cell) for cell in table.text(column)]
    if not names[0]:
        raise table.bad_cell(column, 0, "names no stage", "Fill it in.")
    if not all(names):
        warn(f"{table.path}: rows without a stage are taken to be of the stage above them.")
    return np.array(filled_down(names))


def _counts(table: Table, column: str | None) -> Floats | None:
    if column is None:
        return None
    counts = table.not_negative(column)
    remedy = "Give the number that completed the stage."
    table.refuse_cells(column, counts % 1 > 0, "is not a whole number", remedy)
    return counts


def _days_spread_and_counts(
    table: Table, durations: Durations, options: TableReader
) -> tuple[Floats, Floats | None, Floats | None]:
    """The spread is a standard deviation, in days too."""
    column, sd, se, n = durations
    spread, is_error, counts = None, sd is None, _counts(table, n)
    means, spreads, numbers = _parts(table, column)
    days = means.not_negative(column)
    if counts is None and any(numbers.text(column)):
        warn(f"{table.path}: the numbers in brackets in '{column}' are taken as n.")
        counts = _counts(numbers, column)
    if any(spreads.text(column)):
        spread = spreads.not_negative(column)
        is_error = bool({"se", "sem"} & set(words(column)))
        if not is_error and "sd" not in words(column):
            warn(
                f"{table.path}: what follows ± in '{column}' is taken as a standard deviation. "
                "If it is a standard error, add '± SE' to the column's name."
            )
    elif named := sd or se:
        spread = table.not_negative(named)
    if spread is not None and is_error:
        if counts is None:
            raise GridphenoError(
                f"{table.path} gives standard errors but no column 'n', so the spread among "
                "individuals is not known. Add n, or remove the standard errors."
            )
        spread = spread * np.sqrt(counts)
    unit = columns.days_per_unit(column, options)
    return days * unit, None if spread is None else spread * unit, counts


def _parts(table: Table, column: str) -> list[Table]:
    """A column of cells such as 12.4 ± 1.1 (30), as tables of the means, spreads and numbers."""
    parts = []
    for cell in table.text(column):
        mean, spread = [*columns.PLUS_MINUS.split(cell, maxsplit=1), ""][:2]
        number = _NUMBER_IN_BRACKETS.search(spread)
        spread = _NUMBER_IN_BRACKETS.sub("", spread)
        spread = spread.rstrip(" abcdefghABCDEFGH") or spread
        parts.append((_LETTERS.sub("", mean), spread, number[1] if number else ""))
    return [with_cells(table, column, cells) for cells in zip(*parts, strict=True)]


def _say_what_is_pooled(table: Table, stage: str, rows: np.ndarray) -> None:
    for column in dict.fromkeys(filter(None, map(table.find, _GROUPS))):
        if len(set(np.array(table.text(column))[rows]) - {""}) > 1:
            warn(
                f"{table.path}: the rows of '{stage}' differ in '{column}', and are pooled. "
                "To fit one group, keep only its rows."
            )
