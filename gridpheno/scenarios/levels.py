"""The user's table of the years in which each model reaches each global warming level."""

import numpy as np

from gridpheno.common.errors import GridphenoError, suggestion
from gridpheno.scenarios.log import Log
from gridpheno.scenarios.models import Run
from gridpheno.tables import Table, read_table

_COLUMNS = [
    ("model", "member", "source_id", "gcm"),
    ("level", "warming_level", "gwl"),
    ("first_year", "start_year", "start"),
    ("last_year", "end_year", "end"),
]
_RUN_COLUMN = ("run", "exp", "experiment", "experiment_id", "scenario", "pathway")
# Observed kelvin above 1850-1900 by the middle of a period: IPCC AR6 WGI's 1961-1990, 1981-2010,
# 2001-2020 and 2011-2020, and Copernicus' 1991-2020.
_OBSERVED = {1975.5: 0.36, 1995.5: 0.69, 2005.5: 0.88, 2010.5: 0.99, 2015.5: 1.09}
_NEAR = 0.35


def observed_level(years: range) -> float:
    return float(np.interp(np.mean(years), [*_OBSERVED], [*_OBSERVED.values()], np.nan, np.nan))


class WarmingLevels:
    def __init__(self, path: str, log: Log) -> None:
        self._table = table = read_table(path, say=log.warn)
        log.inputs.append(path)
        columns = [table.find(*names) or table.named(names[0]) for names in _COLUMNS]
        model, level, first, self._last_column = columns
        self._models, self._levels = table.text(model), table.numbers(level)
        table.refuse_cells(level, np.isnan(self._levels), "is no level", "Give it in kelvin.")
        self._first, self._last = _years(table, first), _years(table, self._last_column)
        run = table.find(*_RUN_COLUMN)
        self._runs = table.text(run) if run else None

    def _rows_of(self, run: Run) -> list[int]:
        return [
            row
            for row, name in enumerate(self._models)
            if name.casefold() == run.model.name.casefold()
            and (self._runs is None or self._runs[row].casefold() == run.pathway.casefold())
        ]

    def nearest(self, run: Run, level: float, other_than: float) -> float | None:
        levels = set(self._levels[self._rows_of(run)].tolist()) - {other_than}
        near = [listed for listed in sorted(levels) if abs(listed - level) <= _NEAR]
        return min(near, key=lambda listed: abs(listed - level), default=None)

    def years(self, run: Run, level: float) -> range | None:
        """None if the run never gets so warm: its years are empty, or its rows stop lower down."""
        table, model = self._table, run.model
        if self._runs is None and len(model.runs) > 1:
            raise GridphenoError(
                f"{table.path} has no column 'run', and {model.name} has several runs, which reach "
                "a level in different years. Add the column."
            )
        listed = self._rows_of(run)
        rows = [row for row in listed if abs(self._levels[row] - level) < 1e-6]
        if not rows and listed and (self._levels[listed] < level).all() and level in self._levels:
            return None
        if not rows:
            raise GridphenoError(
                f"{table.path} has no row for {run} at {level:g} K."
                f"{suggestion(model.name, set(self._models) - {model.name})} Add one, with empty "
                "years if the run never reaches that level."
            )
        row = rows[0]
        for other in rows[1:]:
            if not all(np.array_equal(y[row], y[other], True) for y in (self._first, self._last)):
                raise GridphenoError(
                    f"{table.path}, lines {table.line(row)} and {table.line(other)}, give "
                    f"different years for {run} at {level:g} K. Keep the row of your realization."
                )
        first, last = self._first[row], self._last[row]
        if np.isnan(first) and np.isnan(last):
            return None
        if not first <= last:
            remedy = "Give a first and a later last year."
            raise table.bad_cell(self._last_column, row, "ends no period", remedy)
        return range(int(first), int(last) + 1)


def _years(table: Table, column: str) -> np.ndarray:
    years = table.numbers(column)
    is_wrong = (years % 1 > 0) | (years < 1) | (years > 9999)
    table.refuse_cells(column, is_wrong, "is no year", "Write it as in 2041.")
    return years
