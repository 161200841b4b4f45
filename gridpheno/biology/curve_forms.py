"""The non-linear rate curves, in coordinates in which least squares is well behaved.

Logan's and Lactin's curves are small differences of large exponentials, and their usual
parameters lie along narrow ridges. Here each has three coordinates (Brière's has two), and one
more parameter that enters linearly and is solved for exactly.
"""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from gridpheno.biology.curves import Briere, Floats, Lactin, Logan

# How far a limit of the curve may lie outside the rearing temperatures, in kelvin.
FARTHEST_LIMIT = 30.0
# A decline faster than this, per kelvin, is a cliff whose place the data cannot give.
STEEPEST_DECLINE = 2.0
_NEAREST_LIMIT = 0.01


class Solution(NamedTuple):
    coordinates: Floats
    squares: float
    converged: bool


@dataclass(frozen=True)
class Form:
    """Coordinates are on the last axis, with `upper` first. Leading axes hold many curves."""

    temperatures: Floats
    weights: Floats
    parameter_count: ClassVar[int]

    def bounds(self) -> tuple[Floats, Floats]:
        hottest = self.temperatures.max()
        limits = [(hottest + _NEAREST_LIMIT, hottest + FARTHEST_LIMIT), *self._other_bounds()]
        low, high = np.array(limits).T
        return low, high

    def _other_bounds(self) -> list[tuple[float, float]]:
        raise NotImplementedError

    def _shape(self, coordinates: Floats) -> Floats:
        raise NotImplementedError

    def _linear_part(self, shape: Floats, rates: Floats) -> Floats:
        product = (self.weights * shape * rates).sum(-1, keepdims=True)
        return product / (self.weights * shape**2).sum(-1, keepdims=True)

    def _combine(self, shape: Floats, linear: Floats) -> Floats:
        return shape * linear

    def _linear_value(self, coordinates: Floats, rates: Floats) -> float:
        return float(self._linear_part(self._shape(coordinates), rates)[0])

    def values(self, coordinates: Floats, rates: Floats, lower: float | None) -> dict[str, Any]:
        """The parameters of the species format. `lower` cuts off a curve that has no zero."""
        raise NotImplementedError

    def residuals(self, coordinates: Floats, rates: Floats) -> Floats:
        """Scaled, so that the solver's tolerances mean the same for slow and fast stages."""
        shape = self._shape(coordinates)
        fitted = self._combine(shape, self._linear_part(shape, rates))
        return (fitted - rates) * np.sqrt(self.weights / self.weights.mean()) / rates.max()

    def solve(self, start: Floats, rates: Floats) -> Solution:
        """The least-squares minimum that is reached from `start`."""
        from scipy.optimize import least_squares

        low, high = self.bounds()
        found = least_squares(
            self.residuals,
            start,
            bounds=(np.minimum(low, start), np.maximum(high, start)),
            args=(rates,),
            x_scale=(high - low),
            ftol=1e-10,
            xtol=1e-12,
            gtol=1e-12,
            max_nfev=400,
        )
        return Solution(found.x, 2 * found.cost, found.status > 0)


@dataclass(frozen=True)
class BriereForm(Form):
    """`upper` and `lower`."""

    m: float = 2.0
    parameter_count = 3

    def _other_bounds(self) -> list[tuple[float, float]]:
        coldest = self.temperatures.min()
        return [(coldest - FARTHEST_LIMIT, coldest - _NEAREST_LIMIT)]

    def _shape(self, coordinates: Floats) -> Floats:
        t, upper, lower = self.temperatures, coordinates[..., :1], coordinates[..., 1:]
        return t * (t - lower) * np.maximum(upper - t, 0) ** (1 / self.m)

    def values(self, coordinates: Floats, rates: Floats, lower: float | None) -> dict[str, Any]:
        upper, own_lower = coordinates.tolist()
        return {"a": self._linear_value(coordinates, rates), "lower": own_lower, "upper": upper}


class LoganForm(Form):
    """`upper`, ``ln p2`` and ``ln(p3 - p2)``."""

    parameter_count = 4

    def _other_bounds(self) -> list[tuple[float, float]]:
        # As p3 nears p2 the curve stops changing, while p1 grows without bound.
        return [(math.log(1e-3), 0.0), (math.log(1e-3), math.log(STEEPEST_DECLINE))]

    def _shape(self, coordinates: Floats) -> Floats:
        below = coordinates[..., :1] - self.temperatures
        rise, decline = np.exp(coordinates[..., 1:2]), np.exp(coordinates[..., 2:])
        return -np.exp(-rise * below) * np.expm1(-decline * below)

    def values(self, coordinates: Floats, rates: Floats, lower: float | None) -> dict[str, Any]:
        assert lower is not None
        upper, (rise, decline) = float(coordinates[0]), np.exp(coordinates[1:]).tolist()
        p1 = self._linear_value(coordinates, rates) * math.exp(-rise * (upper - lower))
        return {"p1": p1, "p2": rise, "p3": rise + decline, "lower": lower, "upper": upper}


class LactinForm(Form):
    """`upper`, ``ln rho`` and ``ln(1 / delta - rho)``. The offset is never positive."""

    parameter_count = 4

    def _other_bounds(self) -> list[tuple[float, float]]:
        return [(math.log(1e-5), math.log(0.5)), (math.log(1e-10), math.log(STEEPEST_DECLINE))]

    def _shape(self, coordinates: Floats) -> Floats:
        below = coordinates[..., :1] - self.temperatures
        rise, decline = np.exp(coordinates[..., 1:2]), np.exp(coordinates[..., 2:])
        return -np.exp(rise * self.temperatures) * np.expm1(-decline * below)

    def _linear_part(self, shape: Floats, rates: Floats) -> Floats:
        offset = (self.weights * (rates - shape)).sum(-1, keepdims=True) / self.weights.sum()
        return np.minimum(offset, 0)

    def _combine(self, shape: Floats, linear: Floats) -> Floats:
        return shape + linear

    def values(self, coordinates: Floats, rates: Floats, lower: float | None) -> dict[str, Any]:
        upper, (rise, decline) = float(coordinates[0]), np.exp(coordinates[1:]).tolist()
        offset = self._linear_value(coordinates, rates)
        values = {"rho": rise, "upper": upper, "delta": 1 / (rise + decline), "offset": offset}
        return values if lower is None else values | {"lower": lower}


FORMS: dict[str, type[Form]] = {"briere": BriereForm, "logan": LoganForm, "lactin": LactinForm}


def form_of(
    curve: Briere | Logan | Lactin, temperatures: Floats, weights: Floats
) -> tuple[Form, Floats]:
    """The form of `curve`, and the curve's coordinates in it."""
    if isinstance(curve, Briere):
        return BriereForm(temperatures, weights, curve.m), np.array([curve.upper, curve.lower])
    rise, fall = (curve.p2, curve.p3) if isinstance(curve, Logan) else (curve.rho, 1 / curve.delta)
    coordinates = np.array([curve.upper, math.log(rise), math.log(fall - rise)])
    return FORMS[curve.kind](temperatures, weights), coordinates


def line_through(temperatures: Floats, rates: Floats, weights: Floats) -> tuple[float, float]:
    """The slope and the intercept of the weighted least-squares line."""
    slope, intercept = np.polyfit(temperatures, rates, 1, w=np.sqrt(weights))
    return float(slope), float(intercept)
