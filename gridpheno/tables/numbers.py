"""Numbers with decimal points or commas, and with or without marks between thousands."""

import re
from collections.abc import Iterable

from gridpheno.tables.cells import split_number

_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_OTHER = {".": ",", ",": "."}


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
