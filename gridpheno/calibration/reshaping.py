"""Tables as people lay them out, brought into the form that the readers take."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from gridpheno.common.errors import GridphenoError
from gridpheno.tables import Table
from gridpheno.tables.cells import filled_down


@dataclass(frozen=True, eq=False)
class _Turned(Table):
    """Its columns are the file's lines, and its first column is the file's header."""

    lines: dict[str, int] = field(default_factory=dict)

    def bad_cell(self, column: str, row: int, problem: str, remedy: str) -> GridphenoError:
        place = f"line {self.lines[column]}" if column in self.lines else "header"
        return GridphenoError(
            f"{self.path}, {place}: '{self.text(column)[row][:60]}' in column "
            f"'{self.text(self.columns[0])[row]}' {problem}. {remedy}"
        )


def turned(table: Table, across: list[str], name: str) -> Table:
    """A row for each of the columns `across`, whose names become the column `name`.

    The cells to their left name the new columns.
    """
    labels = [table.text(column) for column in table.columns[: table.columns.index(across[0])]]
    labels = [*map(filled_down, labels[:-1]), *labels[-1:]]
    lines: dict[str, int] = {}
    for row in range(len(table)):
        label = " ".join(cells[row] for cells in labels).strip() or f"line {table.line(row)}"
        if label in lines:
            raise GridphenoError(
                f"{table.path} has '{label}' on lines {lines[label]} and {table.line(row)}. "
                "Give each line a name of its own."
            )
        lines[label] = table.line(row)
    rows = [(number, (column, *table.text(column))) for number, column in enumerate(across)]
    reading = table.preamble, table.decimal, table.missing, table.say
    return _Turned(table.path, [name, *lines], rows, *reading, lines)


def with_cells(table: Table, column: str, cells: Sequence[str]) -> Table:
    """The table with these cells in place of the column's own."""
    columns = [cells if other == column else table.text(other) for other in table.columns]
    rows = zip(table.rows, zip(*columns, strict=True), strict=True)
    return replace(table, rows=[(line, new) for (line, _), new in rows])
