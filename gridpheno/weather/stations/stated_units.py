"""Units as tables write them, in a column's name or in a line of prose."""

import re
from typing import NamedTuple

from gridpheno.tables.names import fold

_DEGREES = r"(?:°|˚|\bo|\bdeg(?:rees?)?[ ._]*|\bgrad(?:os|i|en)? |\b0[.,]1 ?|�)"
_SCALES = {"degC": "c|celsius|centigrade", "degF": "f|fahrenheit", "K": "k|kelvin"}
_TENTHS = re.compile(
    r"(?<![\d.,])0[.,]1(?!\d) ?(?:°|o?[cfk]\b|deg|grad|$)|(?<![\d/])1 ?/ ?10(?![\d/])"
    r"|tenths?|zehntel|dixieme"
    r"|decim[ai]s?\b|tienden|[x*×] ?10\b"
)
# Joules on a square metre.
_ENERGY = {
    r"mj\W*(?:sq|m)|megajoule": 1e6,
    r"kj\W*(?:sq|m)": 1e3,
    r"\bj\W*cm": 1e4,
    r"\bj\W*(?:sq|m)": 1.0,
    r"kw\W?hr?\W*(?:sq|m)": 3.6e6,
    r"\bw\W?hr?\W*(?:sq|m)": 3600.0,
    r"\bly\b|langley|cal\W*cm": 41_840.0,
}


class Degrees(NamedTuple):
    unit: str | None = None
    tenths: bool = False


def degrees_in(text: str) -> Degrees:
    text = fold(text).strip()
    found = []
    for unit, words in _SCALES.items():
        letter, spelled = words.split("|", 1)
        if re.search(rf"{_DEGREES} ?{letter}\b|{spelled}|(^|[(\[ ]){letter}($|[)\]])", text):
            found.append(unit)
    return Degrees(found[0] if len(found) == 1 else None, _TENTHS.search(text) is not None)


def is_other_unit(text: str) -> bool:
    """Whether it is plainly not a unit of temperature."""
    other = r"%|[mck]?m|in|[hk]?pa|mb|m/s|km/h|mph|kt|v|h|hrs?|hhmm|w/m.*|mj.*"
    return re.fullmatch(other, fold(text)) is not None


def to_watts(text: str, step_seconds: float) -> float | None:
    """The factor that gives a mean in W/m² from radiation in this unit, summed over one step."""
    text = fold(text).replace("_", " ")
    for pattern, joules in _ENERGY.items():
        if re.search(pattern, text):
            return joules / (86_400 if re.search(r"day|\bd\b", text) else step_seconds)
    if found := re.search(r"\b(k?)w(?:atts?)?\W*(?:sq|m)", text):
        return 1000.0 if found[1] else 1.0
    return None
