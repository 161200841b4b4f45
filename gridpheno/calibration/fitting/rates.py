"""Rate curves fitted to one stage, ranked, and one of them chosen."""

import math
from dataclasses import dataclass

import numpy as np
from pydantic import TypeAdapter
from scipy.optimize import OptimizeResult

from gridpheno.biology.curve_forms import FORMS, Form, form_of, line_through
from gridpheno.biology.curves import Briere, Curve, Floats, Lactin, Logan
from gridpheno.biology.provenance import derived
from gridpheno.calibration.fitting.candidates import Candidate, choose, explained_share, rate_aicc
from gridpheno.calibration.fitting.lines import FEWEST_FOR_LINE, LINES, fit_lines, rising_points
from gridpheno.calibration.fitting.rearing import Rearing, listed
from gridpheno.common.errors import GridphenoError

CHOICES = ("best", *LINES, *FORMS)
GRID_NODES, STARTS = 24, 8
# A peak this far above every measured rate is the curve's invention.
HIGHEST_PEAK = 1.25
# Lactin's curve is cut at the line's threshold if it is still positive this far below it.
COLD_TAIL = 5.0
POOR_FIT = 0.15
# Adults that last this many times less than expected have died of heat, not of age.
HEAT_DEATH = 1.75
MUCH_CLOSER = 1 / 3

_CURVES: TypeAdapter[Curve] = TypeAdapter(Curve)


@dataclass(frozen=True)
class RateFit:
    """`candidates` are in the order of their AICc, with the unranked ones last."""

    rearing: Rearing
    rising: int
    candidates: list[Candidate[Curve]]
    chosen: Candidate[Curve]

    @property
    def curve(self) -> Curve:
        assert self.chosen.curve is not None
        return self.chosen.curve


def fit_rates(rearing: Rearing, kind: str) -> RateFit:
    """`kind` is one of `CHOICES`."""
    t = rearing.temperatures
    if len(t) < FEWEST_FOR_LINE:
        seen = f"only {listed(t)} °C" if len(t) else "no temperature"
        raise GridphenoError(
            f"too few temperatures: {seen} gave a duration. A line with standard errors needs "
            f"{FEWEST_FOR_LINE}, Brière's curve 4, and Logan's or Lactin's 5."
        )
    rising = rising_points(rearing)
    slope, intercept = line_through(*rearing.coolest(max(rising, 2)))
    if rising < 2 or slope <= 1e-9 * rearing.rates.max():
        raise GridphenoError(
            "the durations do not get shorter with warmth. The table needs durations, not "
            "rates, and temperatures below the optimum."
        )
    threshold = min(-intercept / slope, float(t[0]))
    bent = [_bent_curve(name, rearing, rising, threshold) for name in FORMS]
    candidates = sorted(fit_lines(rearing, rising) + bent, key=_rank)
    chosen = choose(candidates, kind, "Add temperatures, cool ones too")
    return RateFit(rearing, rising, candidates, chosen)


def _rank(candidate: Candidate) -> tuple[bool, float, int, float]:
    """Where AICc is undefined, fewer parameters come first, and then the closer fit."""
    score = math.inf if candidate.aicc is None else candidate.aicc
    closeness = 0 if candidate.kind in LINES else candidate.r_squared or 0
    return candidate.curve is None, score, candidate.parameter_count, -closeness


def _bent_curve(kind: str, rearing: Rearing, rising: int, threshold: float) -> Candidate:
    t, rates, weights = rearing.temperatures, rearing.rates, rearing.weights
    form = FORMS[kind](t, weights)
    count = len(form.bounds()[0]) + 1
    if len(t) <= count:
        return Candidate(kind, objection=f"too few temperatures ({len(t)}; it needs {count + 1})")
    best = _search(form, rates)
    if failure := _failure(form, best):
        return Candidate(kind, objection=f"the fit does not converge, as {failure}")

    origin = derived(f"least squares on 1 / mean duration of {rearing.source}")
    cut = threshold if kind == "logan" else None
    table = {"kind": kind, **form.values(best.x, rates, cut), **origin}
    curve = _CURVES.validate_python(table)
    if kind == "lactin" and curve(threshold - COLD_TAIL) > 0:
        cut = table["lower"] = threshold
    if cut is not None:
        reason = f"threshold of the line through the {rising} coolest temperatures"
        table["provenance"] = {"lower": derived(reason)}
    fitted = curve(t)
    assert isinstance(curve, Briere | Logan | Lactin)
    table["errors"] = {
        "temperatures": t.tolist(),
        "rates": np.sqrt(rearing.error_variances(fitted, _jacobian(curve, rearing))).tolist(),
        "weights": weights.tolist(),
        **({} if cut is None else {"line_points": rising}),
        **origin,
    }
    objection = None
    if rising == len(t):
        objection = "the rates do not level off, so its upper limit is a guess"
    elif curve(np.linspace(t[0], curve.upper, 500)).max() > HIGHEST_PEAK * rates.max():
        objection = "it peaks far above every measured rate"
    elif not (fitted > 0).all():
        objection = f"it is zero at {listed(t[fitted <= 0])} °C"
    scores = rate_aicc(rearing, fitted, count), explained_share(rates, fitted, weights)
    return Candidate(kind, _CURVES.validate_python(table), *scores, objection, count)


def _search(form: Form, rates: Floats) -> OptimizeResult:
    """Descend from the best node of a grid in each of several slices of it."""
    low, high = form.bounds()
    axes = [np.linspace(a, b, GRID_NODES + 2)[1:-1] for a, b in zip(low, high, strict=True)]
    axes[0] = low[0] + np.geomspace(0.02, 0.9 * (high[0] - low[0]), GRID_NODES)
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), -1)
    # Slices run across the second coordinate, along which the minima lie apart.
    nodes = np.moveaxis(grid, 1, 0).reshape(STARTS, -1, len(axes))
    squares = (form.residuals(nodes, rates) ** 2).sum(-1)
    starts = nodes[np.arange(STARTS), squares.argmin(1)]
    return min((form.solve(start, rates) for start in starts), key=lambda found: found.cost)


def _failure(form: Form, best: OptimizeResult) -> str | None:
    low, high = form.bounds()
    place = (best.x - low) / (high - low)
    if place[0] > 0.999:
        return "its upper limit runs off"
    if len(place) == 2 and place[1] < 0.001:
        return "its lower limit runs off"
    if len(place) == 3 and place[1:].max() > 0.999:
        return "it turns into a cliff"
    return None if best.success else "no minimum was found"


def _jacobian(curve: Briere | Logan | Lactin, rearing: Rearing) -> Floats:
    """Directions in which the fitted rates can move."""
    t = rearing.temperatures
    form, coordinates = form_of(curve, t, rearing.weights)
    fitted = curve.formula(t)
    steps = 1e-5 * np.eye(len(coordinates))
    moved = form.residuals(coordinates + steps, fitted) / np.sqrt(rearing.weights)
    return np.column_stack([*moved, np.ones_like(t) if isinstance(curve, Lactin) else fitted])


def doubts(fit: RateFit) -> list[str]:
    """What a user of the chosen curve should know."""
    rearing, chosen, curve = fit.rearing, fit.chosen, fit.curve
    t, said = rearing.temperatures, []
    if len(rearing.without_survivors):
        said.append(
            f"there is no duration at {listed(rearing.without_survivors)} °C, which is left "
            "out. If none survived there, the curve does not know it: death is not a rate of zero."
        )
    is_line = chosen.kind in LINES
    used = slice(fit.rising if is_line else len(t))
    ratio = curve(t[used]) / rearing.rates[used]
    if is_line and fit.rising == len(t):
        said.append(f"the line has no upper limit, and is not measured above {listed(t[-1])} °C.")
    elif is_line:
        said.append(
            f"the line leaves out {listed(t[fit.rising :])} °C, where the rates level off or "
            f"fall. It is held constant above {curve.plateau:.1f} °C."
        )
    elif chosen.objection:
        said.append(f"the {chosen.kind} curve was asked for, but {chosen.objection}.")
    elif rearing.rates.argmax() == len(t) - 1:
        said.append(
            f"no temperature lies past the optimum, so the upper limit of {curve.upper:.1f} °C "
            "is an extrapolation."
        )
    if chosen.kind == "campbell":
        excess = np.average(ratio, weights=rearing.weights[used]) - 1
        said.append(
            f"individuals' rates average {excess:.0%} more than 1 / mean duration, so the "
            "simulated stage is that much too fast. The curve 'linear' is not."
        )
    worst = int(np.abs(ratio - 1).argmax())
    if abs(ratio[worst] - 1) > POOR_FIT:
        days = (
            f"{rearing.mean[worst] / ratio[worst]:.1f} days" if ratio[worst] else "no development"
        )
        said.append(
            f"at {listed(t[worst])} °C the curve gives {days}, and the table "
            f"{rearing.mean[worst]:.1f} days."
        )
    if len(t) > FEWEST_FOR_LINE:
        slope, intercept = line_through(*rearing.coolest(len(t) - 1))
        if rearing.rates[-1] > HEAT_DEATH * max(slope * t[-1] + intercept, *rearing.rates[:-1]):
            said.append(
                f"at {listed(t[-1])} °C it is far shorter than the cooler temperatures lead "
                "to expect, which distorts the whole curve. If heat killed them, remove that row."
            )
    unranked = [c for c in fit.candidates if c.kind in FORMS and not (c.objection or c.aicc)]
    closest = max(unranked, key=lambda c: c.r_squared or 0, default=chosen)
    if 1 - (closest.r_squared or 0) < MUCH_CLOSER * (1 - (chosen.r_squared or 0)):
        said.append(
            f"the {closest.kind} curve lies much closer (r² {closest.r_squared:.3f} against "
            f"{chosen.r_squared:.3f}), but {len(t)} means are too few for its AICc. Look at both."
        )
    if curve(0.0) > 0:
        said.append("the curve gives development at 0 °C. Check the coolest temperatures.")
    return said
