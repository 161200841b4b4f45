"""Reading trap counts from a table with a column for each trap, or a row for each count."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridpheno.calibration.traps.check_dates import dated
from gridpheno.common.errors import GridphenoError, suggestion, warn
from gridpheno.tables import Table, names, read_table
from gridpheno.tables.cells import is_missing, is_value, split_number
from gridpheno.weather.stations import preamble

PLACE = ["lat", "lon"]
_COUNT = """count counts catch catches caught capture captures moths males adults number n anzahl
    fang fange falter catture capturas nombre vangst value total"""
_STATION = "station stationid stationname weatherstation"
_SITE = "site siteid sitename orchard farm location standort ort azienda finca"
_LABEL = f"""{_STATION} {_SITE} block plot parcelle trap trapid trapno trapnumber trapname falle
    piege trappola trampa val"""
_SPECIES = "species pest insect art espece specie especie"
# Words in the names of columns that hold numbers, but no trap's counts.
_NO_TRAP = """total totals sum summe somme totale gesamt mean average avg mittel moyenne media
    cumulative cum cumul accum week wk woche kw semaine settimana semana year yr jahr month day days
    doy yday julian interval dd gdd degree temp temperature tmin tmax tmean rain precip
    precipitation lat latitude lon longitude notes note comment comments remarks elevation altitude
    rh humidity wind rainfall min max minimum maximum bbch"""
# Counts fall almost to nothing between flights. Heights, humidities and the like do not.
_LEAST_OF_MOST, _FEWEST_ROWS = 0.25, 10


def read_counts(
    source: str | Path | pd.DataFrame,
    traps: Sequence[str] | None = None,
    date_order: str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """A row of date, trap and count for each count. Empty cells were not counted, and have none.

    The columns station, site, lat and lon follow, where the table has them.
    `traps` chooses columns, or the rows with these names. `options` are those of `read_table`.
    """
    table, stamps = dated(read_table(source, **options), date_order)
    dates = pd.Series(stamps.times.astype("M8[D]").astype("M8[s]"))
    others = [c for c in table.columns if c not in stamps.columns and _filled(table, c)]
    labels = _label_columns(table, others, dates)
    columns = [c for c in others if c not in labels and _holds_numbers(table, c)]
    columns = [c for c in columns if c not in _place_columns(table).values()]
    rows, asked = _choose(table, labels, columns, traps or [])
    table, dates = table.take(rows), dates[rows].reset_index(drop=True)
    _refuse_several_species(table, labels)
    numeric, columns = columns, asked or _trap_columns(table, labels, columns)
    if numeric and not columns:
        raise GridphenoError(
            f"{table.path} has no counts: by their names, {', '.join(map(repr, numeric))} hold "
            "something else. Give the moths caught since the check before, not a running total "
            "or a catch per day, in a column 'count'."
        )
    if not columns:
        raise GridphenoError(
            f"{table.path} has no counts among its columns {table.listing()}. Give a date and a "
            "column for each trap, or the columns date, trap and count."
        )
    parts, whereabouts = [], _degrees(table)
    for role, aliases in (("station", _STATION), ("site", _SITE)):
        if (label := table.find(*aliases.split())) and label in labels:
            whereabouts[role] = table.text(label)
    for column in columns:
        named = [table.text(label) for label in labels]
        if len(columns) > 1 or not labels:
            named.append([column] * len(table))
        trap = [" ".join(words) for words in zip(*named, strict=True)]
        parts.append(
            pd.DataFrame({"date": dates, "trap": trap, "count": table.not_negative(column)})
        )
    counts = pd.concat(part.assign(**whereabouts) for part in parts).dropna(
        subset=["date", "count"]
    )
    # "North" and "north " are one trap.
    spelling = counts["trap"].map(lambda trap: " ".join(trap.casefold().split())).to_numpy()
    return _once_each(
        table, counts.assign(trap=counts.groupby(spelling)["trap"].transform("first").to_numpy())
    )


def read_places(source: str | Path | pd.DataFrame, **options: Any) -> pd.DataFrame:
    """The lat and lon of each station in a table of them, under the `name_key` of its name."""
    table = read_table(source, **options)
    label, degrees = table.find(*f"{_STATION} {_SITE} name id trap".split()), _degrees(table)
    if not label or "lat" not in degrees:
        raise GridphenoError(
            f"{table.path} has the columns {table.listing()}. Give --stations a table with the "
            "columns station, lat and lon."
        )
    places = pd.DataFrame(degrees).assign(key=list(map(name_key, table.text(label))))
    places = places.drop_duplicates()
    if places["key"].duplicated().any():
        row = places.index[places["key"].duplicated()][0]
        raise table.bad_cell(label, row, "has a second, different place", "Keep one of them.")
    return places.set_index("key")


def name_key(name: str) -> str:
    """What spellings of a station's name have in common: 'Rioja-0502' is 'rioja 502'."""
    return " ".join(word.lstrip("0") or "0" for word in re.findall(r"[^\W_]+", names.fold(name)))


def _place_columns(table: Table) -> dict[str, str]:
    tests = zip(PLACE, (preamble.is_latitude, preamble.is_longitude), strict=True)
    return {axis: column for axis, is_it in tests for column in filter(is_it, table.columns)}


def _degrees(table: Table) -> dict[str, Any]:
    """The lat and lon of each row, where there are such columns. NaN where a cell is no angle."""
    degrees = {}
    for axis, column in _place_columns(table).items():
        angles = [preamble.angle(cell, axis == "lon", column) for cell in table.text(column)]
        degrees[axis] = np.array(angles, float)
    return degrees


def _filled(table: Table, column: str) -> list[str]:
    return [cell for cell in table.text(column) if not is_missing(cell)]


def _holds_numbers(table: Table, column: str) -> bool:
    cells = _filled(table, column)
    return 2 * sum(split_number(cell) is not None for cell in cells) >= len(cells)


def _label_columns(table: Table, columns: list[str], dates: pd.Series) -> list[str]:
    """The columns that say which trap a row belongs to."""
    repeated = dates.duplicated(keep=False).mean() > 0.5
    counted = any(names.key(column) in _COUNT.split()[:-1] for column in columns)
    labels = [
        column
        for column in columns
        if names.key(column) in f"{_LABEL} {_SPECIES}".split()
        and (repeated or counted or not _holds_numbers(table, column))
    ]

    def repeats(labels: list[str]) -> int:
        rows = pd.DataFrame({"": dates} | {label: table.text(label) for label in labels})
        return int(rows.duplicated().sum())

    # A column of text under an unknown name is one if it tells the rows of a date apart.
    for column in columns if repeated else ():
        cells = table.text(column)
        is_name = all(cells) and (counted or not any(map(is_value, cells)))
        is_name &= not set(names.words(column)) & set(f"{_COUNT} {_NO_TRAP}".split())
        if is_name and repeats([*labels, column]) < repeats(labels) - len(table) // 10:
            labels.append(column)
    return labels


def _choose(
    table: Table, labels: list[str], columns: list[str], wanted: Sequence[str]
) -> tuple[np.ndarray, list[str]]:
    """The numbers of the rows, and the columns, that `wanted` names."""
    keys = {name.casefold() for name in wanted}
    chosen, known = np.ones(len(table), bool), list(columns)
    for label in labels:
        known += dict.fromkeys(table.text(label))
        named = np.array([cell.casefold() in keys for cell in table.text(label)])
        chosen &= named if named.any() else True
    for name in wanted:
        if name.casefold() not in map(str.casefold, known):
            raise GridphenoError(
                f"{table.path} has no counts of a trap '{name}'.{suggestion(name, known)} "
                f"Choose --traps among {', '.join(known[:25])}."
            )
    if not chosen.any():
        raise GridphenoError(f"No row of {table.path} has all of {', '.join(wanted)}. Name fewer.")
    return np.flatnonzero(chosen), [column for column in columns if column.casefold() in keys]


def _refuse_several_species(table: Table, labels: list[str]) -> None:
    for label in labels:
        kinds = sorted({cell.casefold(): cell for cell in table.text(label)}.values())
        if names.key(label) in _SPECIES.split() and len(kinds) > 1:
            raise GridphenoError(
                f"{table.path} holds several species in its column '{label}': "
                f"{', '.join(kinds[:10])}. Choose one with --traps."
            )


def _trap_columns(table: Table, labels: list[str], columns: list[str]) -> list[str]:
    def is_trap(column: str) -> bool:
        numbering = table.text(column) == [str(row + 1) for row in range(len(table))]
        words = set(names.words(column))
        is_measure = set(table.unit(column)) & set("%°")
        return not (words & set(_NO_TRAP.split()) or is_measure or (numbering and len(table) > 5))

    def stays_high(column: str) -> bool:
        values = pd.to_numeric(pd.Series(table.text(column)), errors="coerce").dropna()
        return len(values) >= _FEWEST_ROWS and values.min() > _LEAST_OF_MOST * values.max()

    traps = [column for column in columns if is_trap(column)]
    traps = [column for column in traps if not stays_high(column)] or traps
    counts = [c for alias in _COUNT.split() for c in columns if names.key(c) == alias]
    if counts and (not traps or (labels and counts[0] in traps)):
        traps = counts[:1]
    if not traps and (traps := list(filter(_is_mean_catch, columns))[:1]):
        warn(f"{table.path}: '{traps[0]}' is taken as the counts of one trap.")
    if labels and len(traps) > 1:
        warn(f"{table.path}: {', '.join(map(repr, traps))} are added up; --traps chooses one.")
    if traps and (unused := [column for column in columns if column not in traps]):
        warn(
            f"{table.path}: {', '.join(map(repr, unused))} not taken for trap counts; "
            "--traps chooses the columns."
        )
    return traps


def _is_mean_catch(column: str) -> bool:
    """Such as 'mean catch per trap' or 'moths/trap/week'."""
    words = set(names.words(column))
    others = set(_NO_TRAP.split()) - {"mean", "average", "avg", "week", "total"}
    return bool(words & {"catch", "catches", "moths", "males", "count"}) and not words & others


def _once_each(table: Table, counts: pd.DataFrame) -> pd.DataFrame:
    """`counts` is indexed by the table's rows."""
    distinct = counts.drop_duplicates(["date", "trap", "count"])
    clash = distinct[distinct.duplicated(["date", "trap"])]
    if len(clash):
        date, trap, *_ = clash.iloc[0]
        raise GridphenoError(
            f"{table.path}, line {table.line(clash.index[0])}: '{trap}' has a second, different "
            f"count on {date:%Y-%m-%d}. Correct it, or name each row's trap in a column 'trap'."
        )
    if len(distinct) < len(counts):
        warn(f"{table.path} repeats {len(counts) - len(distinct)} count(s); each was taken once.")
    if not distinct["count"].any():
        raise GridphenoError(f"{table.path} has no catch in the chosen traps. Choose others.")
    return distinct.sort_values(["date", "trap"], ignore_index=True)
