"""Which columns of a table with a column for each stage hold what."""

import re
from typing import NamedTuple

from gridpheno.calibration.fitting import columns
from gridpheno.calibration.fitting.columns import TIME_WORDS
from gridpheno.calibration.fitting.stage_names import role, stage_name
from gridpheno.tables import Table
from gridpheno.tables.names import split_unit, squeeze, words

_STATISTICS = {"sd": "sd", "std": "sd", "stdev": "sd", "se": "se", "sem": "se", "n": "n"}
_SPARE = {"stage", "duration", "time", "period", "development", "mean", *TIME_WORDS}
# Measures of a stage that are not its duration. The first are so even with a unit of time.
_NO_DURATION = {"rate", "mortality", "survival", "weight", "mass", "per", "fecundity"}
_NO_DURATION_UNLESS_TIMED = """length width size mg g mm percent pct viability hatch hatched
    hatching hatchability emergence emerged no number count laid ratio"""


class Durations(NamedTuple):
    """The column of a stage's durations, and those of their spread and number."""

    column: str
    sd: str | None = None
    se: str | None = None
    n: str | None = None


def stage_columns(table: Table, wanted: list[str]) -> dict[str, Durations]:
    """A column such as 'egg sd' is that stage's. So is a bare 'sd' or 'n' beside the stage."""
    means: dict[str, str] = {}
    statistics: dict[str, dict[str, str]] = {}
    # Those that stand before the first stage, as in n, egg, n, larva, always go with the next.
    leading: set[str] = set()
    waiting: dict[str, str] = {}
    for column in table.columns:
        name, statistic = _stage_and_statistic(column)
        if statistic and not any(map(columns.PLUS_MINUS.search, table.text(column))):
            if not name and (not means or statistic in leading):
                leading.add(statistic)
                waiting[statistic] = column
            else:
                statistics.setdefault(name or next(reversed(means)), {})[statistic] = column
        elif name in wanted or (role(name) and _is_duration(column)):
            if name in means:
                columns.only_column(table, f"'{name}'", [means[name], column])
            means[name], statistics[name], waiting = column, waiting | statistics.get(name, {}), {}
    return {name: Durations(column, **statistics[name]) for name, column in means.items()}


def _stage_and_statistic(column: str) -> tuple[str, str | None]:
    bare, unit = split_unit(column)
    parts = [part for part in re.split(r"[\s_.,]+", bare.casefold()) if part]
    if squeeze(bare) in _STATISTICS:
        return "", _STATISTICS[squeeze(bare)]
    named = [] if re.match(r"(?i)n[\s_.]\d", bare) else parts  # 'N 2' is a nymph
    found = [part for part in [*named, squeeze(unit)] if part in _STATISTICS]
    name = stage_name(" ".join(p for p in parts if p not in {*_SPARE, *found, "±", "+/-"}))
    return name, _STATISTICS[found[0]] if found else None


def _is_duration(column: str) -> bool:
    named = set(words(column))
    if named & _NO_DURATION or re.search(r"%|#|/ ?(female|♀)", column, re.IGNORECASE):
        return False
    is_timed = named & {"duration", "time", "period", *TIME_WORDS}
    return bool(is_timed or not named & set(_NO_DURATION_UNLESS_TIMED.split()))
