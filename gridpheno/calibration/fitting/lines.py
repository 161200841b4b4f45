"""Straight lines of rate on temperature, with a threshold and a thermal constant."""

import math

import numpy as np
from scipy import special

from gridpheno.biology.curves import Curve, DegreeDays, Floats
from gridpheno.biology.provenance import derived
from gridpheno.calibration.fitting.candidates import Candidate, explained_share, rate_aicc
from gridpheno.calibration.fitting.rearing import Rearing, listed

LINES = ("linear", "campbell")
FEWEST_FOR_LINE = 3
# A rate has left the line if it falls short of it by this share, and by more than chance.
SHORTFALL, CHANCE = 0.08, 0.05


def rising_points(rearing: Rearing) -> int:
    """How many of the coolest temperatures lie before the rates level off or fall."""
    t, rates, weights = rearing.temperatures, rearing.rates, rearing.weights
    variances = rearing.rate_variances
    peak = int(rates.argmax()) + 1
    if peak < FEWEST_FOR_LINE:
        return peak
    for last in range(len(t) - 1, FEWEST_FOR_LINE - 1, -1):
        cool = slice(min(last, peak))
        influence = np.array([t[last], 1]) @ _solver(t[cool], weights[cool])
        expected, noise = influence @ rates[cool], 0.0
        if variances is not None:
            noise = math.sqrt(variances[last] + influence**2 @ variances[cool])
        if expected - rates[last] <= max(SHORTFALL * expected, -special.ndtri(CHANCE) * noise):
            return last + 1
    return FEWEST_FOR_LINE


def _solver(temperatures: Floats, weights: Floats) -> Floats:
    """The matrix that turns rates into the slope and the intercept."""
    root = np.sqrt(weights)
    return np.linalg.pinv(np.stack([temperatures * root, root], 1)) * root


def fit_lines(rearing: Rearing, points: int) -> list[Candidate[Curve]]:
    """Both lines through so many of the coolest temperatures."""
    if points < FEWEST_FOR_LINE:
        too_few = f"too few temperatures below the optimum ({points}; it needs {FEWEST_FOR_LINE})"
        return [Candidate(kind, objection=too_few) for kind in LINES]
    return [mean_duration_line(rearing, points), campbell_line(rearing, points)]


def mean_duration_line(rearing: Rearing, points: int) -> Candidate[Curve]:
    """The line through 1 / mean duration. For bare means, its errors are Campbell's."""
    t, rates, weights = rearing.coolest(points)
    solver = _solver(t, weights)
    slope, intercept = solver @ rates
    fitted = slope * t + intercept
    variances = rearing.error_variances(fitted, np.stack([t, np.ones(points)], 1))
    covariance = solver * variances @ solver.T
    curve = _curve(slope, intercept, covariance, rearing, points, "line through 1 / mean duration")
    r_squared = explained_share(rates, fitted, weights)
    if len(hotter := rearing.temperatures[points:]):
        return Candidate("linear", curve, None, r_squared, f"leaves out {listed(hotter)} °C")
    return Candidate("linear", curve, rate_aicc(rearing, curve.formula(t), 2), r_squared)


def campbell_line(rearing: Rearing, points: int) -> Candidate[Curve]:
    """The regression of individuals' rates, 1 / duration, as in Campbell et al. 1974."""
    none = Candidate[Curve]("campbell", objection="it needs the spread of the durations")
    if (moments := rearing.individual_rates()) is None:
        return none
    t, n, rates, spread = (a[:points] for a in (rearing.temperatures, rearing.weights, *moments))
    solver = _solver(t, n)
    slope, intercept = solver @ rates
    if slope <= 0:
        return none
    within = (n - 1) @ spread if rearing.n is not None else 0
    residual = within + n @ (rates - slope * t - intercept) ** 2
    covariance = residual / (n.sum() - 2) * (solver / n @ solver.T)
    method = "regression of individuals' rates"
    curve = _curve(slope, intercept, covariance, rearing, points, method)
    r_squared = explained_share(rates, slope * t + intercept, n, float(within))
    objection = "individuals' rates, as papers report them"
    return Candidate("campbell", curve, None, r_squared, objection)


def _curve(
    slope: float, intercept: float, covariance: Floats, rearing: Rearing, points: int, method: str
) -> DegreeDays:
    """With first-order errors of -intercept / slope and 1 / slope: Campbell's formulas."""
    t, threshold, constant = rearing.temperatures, -intercept / slope, 1 / slope
    span = f"{listed(t[0])} to {listed(t[points - 1])} °C"
    origin = derived(f"{method} of {rearing.source}, {span}")
    gradient = np.array([[intercept / slope**2, -1 / slope], [-1 / slope**2, 0]])
    both = gradient @ covariance @ gradient.T
    sd = np.sqrt(np.maximum(np.diag(both), 0))
    correlation = np.clip(both[0, 1] / sd.prod(), -1, 0) if sd.prod() > 0 else 0.0
    errors = {"threshold": sd[0], "constant": sd[1], "correlation": correlation, **origin}
    table = {"kind": "degree-days", "threshold": threshold, "constant": constant, "errors": errors}
    if points < len(t):
        table["plateau"] = threshold + constant * rearing.rates.max()
        reason = "where the line reaches the fastest measured rate"
        table["provenance"] = {"plateau": derived(reason)}
    return DegreeDays.model_validate(table | origin)
