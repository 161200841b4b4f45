"""The dates on which traps were checked, among a table's other dates and in its other layouts."""

import re
from dataclasses import replace

from gridpheno.calibration.reshaping import turned, with_cells
from gridpheno.common.errors import GridphenoError, warn
from gridpheno.tables import Table, names
from gridpheno.tables.cells import filled_down
from gridpheno.tables.date_text import is_date
from gridpheno.tables.stamps import Stamps, read_stamps

_CHECK = """check checked collected collection emptied sampled sampling sample serviced inspected
    inspection retrieved end to until bis ende kontrolle leerung fin releve fine"""
_NO_CHECK = """set setup start started from since begin deployed deployment placed installed
    previous lure bait baited biofix entered von beginn debut pose inizio inicio"""
_DAY_AND_MONTH = re.compile(r"(?:\d\d?|[^\W\d]{3,})([-/. ]) ?(?:\d\d?|[^\W\d]{3,})\.?")
_FEWEST_ACROSS = 3


def dated(table: Table, date_order: str | None) -> tuple[Table, Stamps]:
    """The table with a row for each check, and the dates of its rows."""
    table = _with_header_of_dates(table)
    if len(across := list(filter(is_date, table.columns))) >= _FEWEST_ACROSS:
        table = turned(table, across, "date")
    table = _with_years(table)
    return table, read_stamps(table, _check_column(table), date_order)


def _with_header_of_dates(table: Table) -> Table:
    """A line of dates names no columns, so it may have been taken for data or for a title."""
    if table.columns[0] != "column 1":
        return table
    title = [cell.strip('" ') for cell in re.split(r"[,;\t]", "".join(table.preamble[-1:]))]
    for cells, rows in ((table.rows[0][1], table.rows[1:]), (title, table.rows)):
        if len(cells) >= len(table.columns) and sum(map(is_date, cells)) >= _FEWEST_ACROSS:
            header = [cell or f"column {number}" for number, cell in enumerate(cells, 1)]
            if len(set(header)) == len(header):
                return replace(table, columns=header, rows=rows)
    return table


def _with_years(table: Table) -> Table:
    """Dates such as 10-Apr, beside a column of years."""
    year, date = table.find("year"), table.find("date")
    if not (year and date):
        return table
    days = [_DAY_AND_MONTH.fullmatch(cell) for cell in table.text(date)]
    if not all(days):
        return table
    pairs = zip(filter(None, days), filled_down(table.text(year)), strict=True)
    return with_cells(table, date, [f"{day[0].rstrip('.')}{day[1]}{year}" for day, year in pairs])


def _check_column(table: Table) -> str | None:
    """Of several columns of dates. The day on which a trap was set would date its catch early."""
    found = [
        column for column in table.columns if 2 * sum(map(is_date, table.text(column))) > len(table)
    ]
    if len(found) < 2:
        return None
    words = {column: set(names.words(column)) for column in found}
    possible = [column for column in found if not words[column] & set(_NO_CHECK.split())]
    named = [column for column in possible if words[column] & set(_CHECK.split())]
    plain = [column for column in possible if names.key(column) == "date"]
    if len(chosen := named or plain or possible) != 1:
        raise GridphenoError(
            f"{table.path} has several columns of dates: {', '.join(map(repr, found))}. Call the "
            "one with the days on which the moths were counted 'date checked'."
        )
    warn(f"{table.path}: the moths are taken as counted on the dates in '{chosen[0]}'.")
    return chosen[0]
