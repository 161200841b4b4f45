"""A table that has been read: named columns of text, given as numbers on request."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from gridpheno.common.errors import GridphenoError, suggestion, warn
from gridpheno.tables import names
from gridpheno.tables.cells import (
    Row,
    decimal_marks,
    doubtful_mark,
    is_missing,
    split_number,
    to_float,
)


@dataclass(frozen=True, eq=False)
class Table:
    """Rows count from 0. A column is given by its name, in any spelling that `find` accepts."""

    path: Path
    columns: list[str]
    rows: list[Row] = field(repr=False)
    preamble: list[str] = field(default_factory=list)
    decimal: str | None = None
    missing: tuple[str | float, ...] = ()
    say: Callable[[str], None] = warn

    def __len__(self) -> int:
        return len(self.rows)

    def line(self, row: int) -> int:
        """The line of the file, or the row of the sheet, counted from 1."""
        return self.rows[row][0]

    def find(self, *aliases: str) -> str | None:
        """The column of the first alias that has one, whatever its case, accents and unit."""
        for alias in aliases:
            if alias in self.columns:
                return alias
            for spelling in (str.casefold, names.squeeze, names.key):
                for column in self.columns:
                    if spelling(column) == spelling(alias) != "":
                        return column
        return None

    def text(self, column: str) -> list[str]:
        """The cells as written, without surrounding spaces."""
        index = self.columns.index(self.named(column))
        return [cells[index] if index < len(cells) else "" for _, cells in self.rows]

    def unit(self, column: str) -> str:
        """As written in the column's name, in a row of units or after its numbers; or empty."""
        typed = {parts[1] for cell in set(self.text(column)) if (parts := split_number(cell))}
        return names.split_unit(self.named(column))[1] or max(typed, key=len, default="")

    def numbers(self, column: str) -> np.ndarray:
        """float64, with NaN for a missing value. Any other text is an error."""
        cells = self.text(column)
        marks = {str(mark).strip().casefold() for mark in self.missing}
        codes = {to_float(parts[0], ".") for mark in marks if (parts := split_number(mark))}
        distinct = dict.fromkeys(cells)
        shown = decimal_marks(distinct)
        values, units = {}, set()
        for cell in distinct:
            if is_missing(cell) or cell.casefold() in marks:
                values[cell] = np.nan
                continue
            parts = split_number(cell)
            if parts is None:
                remedy = "Correct it, or empty the cell if the value is missing."
                raise self.bad_cell(column, cells.index(cell), "is not a number", remedy)
            units |= set(parts[1]) & set("CFK")
            if len(units) > 1:
                problem = "has another unit than the cells above"
                raise self.bad_cell(column, cells.index(cell), problem, "Use one unit.")
            decimal = self._decimal_for(parts[0], shown)
            if decimal is None:
                problem = "may have a decimal mark or a mark for thousands"
                remedy = "Give the decimal mark with --decimal."
                raise self.bad_cell(column, cells.index(cell), problem, remedy)
            value = to_float(parts[0], decimal)
            values[cell] = np.nan if value in codes else value
        return np.array([values[cell] for cell in cells], float)

    def not_negative(self, column: str) -> np.ndarray:
        values = self.numbers(column)
        remedy = "Correct it, or name it with --missing if it marks a missing value."
        self.refuse_cells(column, values < 0, "is negative", remedy)
        return values

    def take(self, rows: np.ndarray) -> "Table":
        """The table with only the rows of these numbers."""
        return replace(self, rows=[self.rows[row] for row in rows])

    def named(self, column: str) -> str:
        """As `find`, but a column that is not there is an error."""
        if found := self.find(column):
            return found
        raise GridphenoError(
            f"{self.path} has no column '{column}'.{suggestion(column, self.columns)} "
            f"Its columns are {self.listing()}."
        )

    def listing(self) -> str:
        """The columns, for a message."""
        more = f" and {len(self.columns) - 25} more" if len(self.columns) > 25 else ""
        return ", ".join(f"'{column[:60]}'" for column in self.columns[:25]) + more

    def bad_cell(self, column: str, row: int, problem: str, remedy: str) -> GridphenoError:
        """An error that names the file, the line and the value."""
        return GridphenoError(
            f"{self.path}, line {self.line(row)}: '{self.text(column)[row][:60]}' in column "
            f"'{self.named(column)}' {problem}. {remedy}"
        )

    def refuse_cells(self, column: str, bad: np.ndarray, problem: str, remedy: str) -> None:
        if bad.any():
            raise self.bad_cell(column, int(bad.argmax()), problem, remedy)

    def _decimal_for(self, number: str, shown_in_column: set[str]) -> str | None:
        mark = doubtful_mark(number)
        if self.decimal or mark is None:
            return self.decimal or "."
        if mark in shown_in_column:
            return mark
        shown = shown_in_column or self._decimal_marks
        if mark == ".":
            return None if shown == {","} else "."
        return next(iter(shown)) if len(shown) == 1 else None

    @cached_property
    def _decimal_marks(self) -> set[str]:
        return decimal_marks({cell for _, cells in self.rows[:5000] for cell in cells})
