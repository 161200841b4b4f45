"""Colour scales in classes with round limits. All are legible to the colour-blind."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from gridpheno.common.errors import GridphenoError
from gridpheno.products.phrases import COMMON_YEAR, date_text

MOST_CLASSES = 11
# The palest part of each is left out, as white means "no data" and grey "never".
_RAMPS = {
    "heat": ("YlOrRd", 0.08, 1.0),
    "date": ("viridis", 1.0, 0.0),
    "share": ("YlGnBu", 0.08, 0.86),
    "risk": ("magma", 0.97, 0.22),
    "soon": ("magma", 0.25, 0.95),
    "warmer": ("YlOrRd", 0.2, 1.0),
    "cooler": ("Blues", 0.2, 1.0),
}
_NO_CHANGE = "#fbf9dc"
# The ramps below and above zero, for changes in which warming is a rise or a fall.
RISING, FALLING = ("cooler", "warmer"), ("warmer", "cooler")

Kind = Literal["number", "date", "percent", "count", "year", "power", "category"]


@dataclass(frozen=True)
class Scale:
    """Classes between `edges`. Values beyond them take the colour of the outermost class.

    `ramp` names the colours, or those on either side of zero, or lists them.
    """

    edges: np.ndarray
    ramp: str | tuple[str, str] | list[str]
    label: str
    kind: Kind = "number"
    open_ends: tuple[bool, bool] = (False, False)
    class_names: tuple[str, ...] = ()
    signed: bool = False
    upper_closed: bool = False
    year: int = COMMON_YEAR

    @property
    def colours(self) -> list[str]:
        if not isinstance(self.ramp, tuple):
            return ramp(self.ramp, len(self.edges) - 1) if isinstance(self.ramp, str) else self.ramp
        counts = int((self.edges[1:] <= 0).sum()), int((self.edges[:-1] >= 0).sum())
        below, above = (ramp(n, max(counts))[:c] for n, c in zip(self.ramp, counts, strict=True))
        return [*below[::-1], *[_NO_CHANGE] * (len(self.edges) - 1 - sum(counts)), *above]

    def between(self, limits: Sequence[float]) -> "Scale":
        """With a user's limits, which are in the units of its labels, or are days of the year."""
        if self.class_names or self.upper_closed or (self.kind == "power" and limits[0] <= 0):
            raise GridphenoError("This figure's scale cannot take these --limits. Leave them out.")
        shown = np.array(limits) / (100 if self.kind == "percent" else 1)
        low, high = shown = np.log10(shown) if self.kind == "power" else shown
        if self.kind == "date":
            inner = date_edges(low, high, self.year)
        elif self.kind == "power":
            inner = powers(shown, "").edges
        else:
            inner = round_edges(low, high, (high - low) / 20, self.kind == "year")
        return replace(self, edges=np.unique([low, *inner.clip(low, high), high]))

    def classes(self, values: np.ndarray) -> np.ndarray:
        # A season's rounding scatters values around a limit such as 1, which is no pattern.
        slack = min([0.1, *np.diff(self.edges)]) / 1000
        limits = self.edges[1:-1] + (slack if self.upper_closed else -slack)
        return np.digitize(values, limits, self.upper_closed).astype(np.uint8)

    def text(self, value: float) -> str:
        if self.kind == "date":
            return date_text(value, self.year)
        if self.kind == "power":
            return power_text(value)
        number = round(100 * value if self.kind == "percent" else value, 9)
        return f"{number + 0.0:{'+' if self.signed and number else ''}g}".replace("-", "−")

    @property
    def ticks(self) -> list[tuple[float, str]]:
        """Places along the bar, on which class n reaches from n to n + 1."""
        if self.class_names:
            return [(place + 0.5, name) for place, name in enumerate(self.class_names)]
        first, last = int(self.open_ends[0]), len(self.edges) - self.open_ends[1]
        return [(place, self.text(self.edges[place])) for place in range(first, last)]


def power_text(exponent: float) -> str:
    """Ten to this power, to two figures."""
    factor, _, power = f"{10.0**exponent:.1e}".partition("e")
    if -3 <= int(power) <= 3:
        return f"{float(factor) * 10.0 ** int(power):g}"
    raised = str(int(power)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return f"{float(factor):g}×10{raised}".removeprefix("1×")


def ramp(name: str, count: int) -> list[str]:
    colormap, start, stop = _RAMPS[name]
    places = np.linspace(start, stop, count) if count > 1 else [(3 * start + stop) / 4]
    return [to_hex(colour) for colour in colormaps[colormap](places)]


def _bulk(values: np.ndarray) -> tuple[float, float]:
    """The range without the few extreme cells that would leave most classes unused."""
    if not values.size:
        return 0.0, 1.0
    low, high = np.quantile(values, [0.005, 0.995] if values.size > 400 else [0, 1])
    return float(low), float(high)


def round_edges(low: float, high: float, smallest: float, whole: bool = False) -> np.ndarray:
    """Multiples of the finest round step, from `smallest` up, that gives few enough classes."""
    factors = (1, 2, 5) if whole else (1, 2, 2.5, 5)
    for step in (f * 10.0**e for e in range(math.floor(math.log10(smallest)), 40) for f in factors):
        first = math.floor(low / step + 1e-6)
        last = math.floor(high / step) + 1 if whole else math.ceil(high / step - 1e-6)
        if step >= smallest and last - first <= MOST_CLASSES:
            break
    return np.round(np.arange(first, max(last, first + 1) + 1) * step, 9)


def linear(values: np.ndarray, label: str, colours: str, smallest: float = 0.05) -> Scale:
    return Scale(round_edges(*_bulk(values), smallest), colours, label)


def shares(label: str, colours: str, kind: Kind = "percent") -> Scale:
    return Scale(np.arange(11) / 10, colours, label, kind)


def counts(values: np.ndarray, label: str) -> Scale:
    low, high = (values.min(), values.max()) if values.size else (0, 1)
    edges = round_edges(low, high, 1, whole=True).astype(int)
    step = edges[1] - edges[0]
    names = tuple(f"{n}" if step == 1 else f"{n}–{n + step - 1}" for n in edges[:-1])
    return Scale(edges, "heat", label, "count", class_names=names)


def date_edges(low: float, high: float, year: int, most: int = MOST_CLASSES) -> np.ndarray:
    """Round dates around a range: days, thirds or halves of months, or whole months."""
    days = np.arange(math.floor(low) - 200, math.floor(high) + 200)
    dates = np.datetime64(f"{year:04}-01-01") + (days - 1)
    months = dates.astype("M8[M]")
    day, month = (dates - months).astype(int) + 1, months.astype(int)
    choices = [
        day > 0,
        (day % 2 == 1) & (day < 31),
        np.isin(day, [1, 6, 11, 16, 21, 26]),
        np.isin(day, [1, 11, 21]),
        np.isin(day, [1, 16]),
        *((day == 1) & (month % step == 0) for step in (1, 2, 3, 6)),
    ]
    for chosen in choices:
        limits = days[chosen]
        first, last = np.searchsorted(limits, [low, high], side="right")
        if last - first < most:
            break
    return limits[first - 1 : last + 1]


def dates(values: np.ndarray, label: str, year: int = COMMON_YEAR) -> Scale:
    low, high = _bulk(values) if values.size else (1, 365)
    return Scale(date_edges(low, high, year, MOST_CLASSES + 1), "date", label, "date", year=year)


def diverging(
    values: np.ndarray, label: str, smallest: float, ramps: tuple[str, str] = RISING
) -> Scale:
    """Over the changes that occur. Where they reach zero, a narrow class is for hardly any."""
    low, high = _bulk(values)
    edges = round_edges(low, high, smallest)
    step = edges[1] - edges[0]
    # However few the cells of a sign, they must not take the colour of the other.
    signs = np.setdiff1d(np.sign(values) * (abs(values) > step / 5), np.sign(edges))
    edges = np.union1d(edges, [*(step * signs), 0]) if signs.size else edges
    if edges[0] <= 0 <= edges[-1]:
        edges = np.union1d(edges[edges != 0], np.round([-step / 5, step / 5], 9))
    return Scale(edges, ramps, label, signed=True)


def powers(exponents: np.ndarray, label: str) -> Scale:
    """For the decimal logarithms of an amount."""
    low, high = _bulk(exponents)
    if high - low < 5:
        rungs = [1, 2, 5] if high - low < 3 else [1, 3]
        ladder = np.log10(np.outer(10.0 ** np.arange(low // 1, high // 1 + 2), rungs)).ravel()
        first, last = np.searchsorted(ladder, [low, high], side="right")
        edges = ladder[max(first - 1, 0) : last + 1]
    else:
        edges = round_edges(max(low, high - 20), high, 1, whole=True)
    return Scale(edges, "heat", label, "power")


def factors(exponents: np.ndarray, label: str, widest: float = math.inf) -> Scale:
    """For the decimal logarithms of a factor, around 1. A collapse does not widen it."""
    low, high = np.clip(_bulk(exponents), -4, widest)
    low, high = min(low, -float((exponents < 0).any())), max(high, (exponents > 0).any())
    return Scale(round_edges(low, high - 1e-9, 1, whole=True), RISING, label, "power")


def levels(kelvins: np.ndarray, label: str) -> Scale:
    """Between the levels that were run, so that no class rests on interpolation."""
    edges = np.unique([*kelvins[:: math.ceil((len(kelvins) - 1) / MOST_CLASSES)], kelvins[-1]])
    return Scale(edges, "soon", label, signed=True, upper_closed=True)


def years(values: np.ndarray, label: str) -> Scale:
    return Scale(round_edges(values.min(), values.max(), 5, whole=True), "soon", label, "year")
