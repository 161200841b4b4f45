"""The slowly changing climate of a record: for each month, a smooth line through the years."""

import math
from dataclasses import dataclass

import numpy as np

HALF_WINDOW = 20
YEARS_BETWEEN_KNOTS = 10
# A shorter stretch of years has no slope, only a mean.
FEWEST_YEARS_FOR_A_SLOPE = 10


@dataclass(frozen=True, eq=False)
class Trend:
    """`values` is (knot, month, cell), at the years `knots`, with straight lines between."""

    knots: np.ndarray
    values: np.ndarray

    @classmethod
    def fit(cls, years: np.ndarray, monthly: np.ndarray) -> "Trend":
        """Local linear regression with tricube weights, of (year, month, cell).

        Stretches of years that do not meet are fitted apart, so a step between them is kept.
        """
        knots, values = [], []
        for stretch in np.split(np.arange(len(years)), np.flatnonzero(np.diff(years) > 1) + 1):
            first, last = years[stretch[[0, -1]]]
            for knot in np.linspace(
                first, last, 1 + math.ceil((last - first) / YEARS_BETWEEN_KNOTS)
            ):
                knots.append(knot)
                values.append(_line_at_zero(years[stretch] - knot, monthly[stretch]))
        return cls(np.array(knots), np.array(values, np.float32))

    def at(self, year: int) -> np.ndarray:
        """(month, cell)."""
        position = float(np.interp(year, self.knots, np.arange(len(self.knots))))
        earlier, later = self.values[math.floor(position)], self.values[math.ceil(position)]
        return np.asarray(earlier + (later - earlier) * np.float32(position % 1))


def _line_at_zero(offsets: np.ndarray, monthly: np.ndarray) -> np.ndarray:
    count, w, wx, wxx, wy, wxy = np.zeros((6, *monthly.shape[1:]))
    for x, y in zip(offsets, monthly, strict=True):
        if abs(x) < HALF_WINDOW:
            known = np.isfinite(y)
            weight, y = known * (1 - abs(x / HALF_WINDOW) ** 3) ** 3, np.where(known, y, 0)
            count, w, wx, wxx = count + known, w + weight, wx + weight * x, wxx + weight * x * x
            wy, wxy = wy + weight * y, wxy + weight * x * y
    with np.errstate(invalid="ignore", divide="ignore"):
        line = (wxx * wy - wx * wxy) / (w * wxx - wx**2)
        return np.where(count >= FEWEST_YEARS_FOR_A_SLOPE, line, wy / w)
