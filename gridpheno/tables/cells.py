"""What one cell holds: a number, a date, a mark for a missing value, or text."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from gridpheno.tables.date_text import is_date, split_clock

# A row's line in the file, and its cells.
Row = tuple[int, tuple[str, ...]]

_MISSING = re.compile(
    r"[-–—−_.*?/\\x#]*|#?n[./]?[ad]\.?|-?nan|<na>|nat|null|none|nil|m|mm|miss(ing)?|no ?data|mq"
    r"|n\.?[vc]\.?|s[./]?d\.?|k\.? ?a\.?|fehlt|manquant|\\n|#nv|#(div/0|value|num|ref|wert)!",
    re.IGNORECASE,
)
_NUMBER = re.compile(
    r"(?P<number>[+-]?(?:\d{1,3}(?:[ ']\d{3})+(?:[.,]\d+)?|\d{1,3}(?:,\d{3})+(?:\.\d+)?"
    r"|\d{1,3}(?:\.\d{3})+(?:,\d+)?|\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d{1,2})?)"
    r" ?(?P<unit>[°o] ?[CF]|[°CFK%])?"
    r"(?: \(\d\d:\d\d\))?"  # the time of an extreme
)
_PLAIN_SIGNS = str.maketrans({"−": "-", "–": "-", "‐": "-", "’": "'", "˚": "°"})  # noqa: RUF001
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_OTHER = {".": ",", ",": "."}


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def split_number(cell: str) -> tuple[str, str] | None:
    """The digits, sign and separators of a number, and the unit that is typed after it."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell.translate(_PLAIN_SIGNS))
    # ="12" and '12 are how spreadsheets keep a number as text.
    found = _NUMBER.fullmatch(cell.removeprefix("=").strip("'\""))
    return (re.sub("[ ']", "", found["number"]), found["unit"] or "") if found else None


def doubtful_mark(number: str) -> str | None:
    """The mark in a number such as 1,234, which may part thousands or decimals."""
    found = _EITHER.fullmatch(number)
    return found[1] if found else None


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells show beyond doubt."""
    marks = set()
    for cell in cells:
        parts = split_number(cell)
        found = re.findall("[.,]", parts[0]) if parts and not doubtful_mark(parts[0]) else []
        if found:
            marks.add(found[-1] if found.count(found[-1]) == 1 else _OTHER[found[-1]])
    return marks


def to_float(number: str, decimal: str) -> float:
    """`decimal` decides only what the number itself leaves open."""
    if not doubtful_mark(number):
        decimal = next(iter(decimal_marks([number])), decimal)
    return float(number.replace(_OTHER[decimal], "").replace(",", "."))


@lru_cache(maxsize=65_536)
def is_value(cell: str) -> bool:
    """Whether it is a number, a date or a time of day."""
    if len(cell) > 80 or not any(map(str.isdigit, cell)):
        return False
    return split_number(cell) is not None or is_date(cell) or split_clock(cell)[0] == ""


def is_comment(start_of_line: str) -> bool:
    """A spreadsheet's error, such as #DIV/0!, is a cell of a row and no comment."""
    error = re.match(r"#([A-Z/0]+[!?]|N/[AVD]\b|NV\b)", start_of_line)
    return start_of_line.startswith("#") and not error


def filled_down(cells: list[str]) -> list[str]:
    """Merged cells are saved with their value in the first row only."""
    above = ""
    return [above := cell or above for cell in cells]
