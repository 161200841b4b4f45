"""The fits as a table to print."""

from collections.abc import Callable, Iterator

import numpy as np

from gridpheno.biology.curves import Curve, DegreeDays
from gridpheno.biology.laying import Laying
from gridpheno.calibration.fitting.laying import LayingFit
from gridpheno.calibration.fitting.order import fit_order
from gridpheno.calibration.fitting.rates import RateFit
from gridpheno.calibration.fitting.rearing import Rearing
from gridpheno.calibration.fitting.species_fit import SpeciesFit

_LEGEND = (
    "* is in the species file. ± is a standard error, and the constant is in degree-days.\n"
    "linear fits 1 / mean duration, as a simulation needs; campbell the mean of 1 / duration."
)


def report(fit: SpeciesFit) -> str:
    parts = [_stage(name, stage) for name, stage in fit.stages.items()]
    return "\n\n".join([*parts, *([_laying(fit.laying)] if fit.laying else []), _LEGEND])


def _stage(name: str, fit: RateFit) -> str:
    t, order = fit.rearing.temperatures, fit_order(fit.rearing)
    title = f"{name}: {len(t)} temperatures, {t[0]:.4g} to {t[-1]:.4g} °C; {_kind(fit.rearing)}"
    spread = [f"    order {order.value:.1f} ({order.method})"] if order else []
    return "\n".join([title, *_ranking(fit, _rate_text), *spread])


def _kind(rearing: Rearing) -> str:
    if rearing.individuals:
        return f"{rearing.weights.sum():.0f} individuals"
    kind = "means" if rearing.pooled_variation is None else "means and SDs"
    return kind if rearing.n is None else f"{kind} of {rearing.n.sum():.0f} individuals"


def _ranking(fit: RateFit | LayingFit, describe: Callable[..., str]) -> Iterator[str]:
    yield f"    {'curve':<9}{'ΔAICc':>7}{'r²':>7}  fit"
    best = min((c.aicc for c in fit.candidates if c.aicc is not None), default=0)
    for c in fit.candidates:
        score = "-" if c.aicc is None else f"{c.aicc - best:.1f}"
        r_squared = "-" if c.r_squared is None else f"{c.r_squared:.3f}"
        start = f"  {'*' if c is fit.chosen else ' '} {c.kind:<9}{score:>7}{r_squared:>7}  "
        texts = describe(c.curve) if c.curve else None, c.objection
        yield start + f"\n{' ' * len(start)}".join(filter(None, texts))


def _laying_text(curve: Laying) -> str:
    return ", ".join(f"{k} {v:.5g}" for k, v in curve if isinstance(v, float))


def _rate_text(curve: Curve) -> str:
    if isinstance(curve, DegreeDays) and curve.errors:
        return (
            f"threshold {curve.threshold:.2f} ± {curve.errors.threshold:.2f} °C, "
            f"constant {curve.constant:.1f} ± {curve.errors.constant:.1f}"
        )
    assert curve.upper is not None
    t = np.arange(-50, curve.upper, 0.01)
    rates = curve(t)
    peak = int(rates.argmax())
    lower, upper = t[:peak][rates[:peak] == 0], t[peak:][rates[peak:] == 0]
    return (
        f"from {lower[-1] if len(lower) else t[0]:.1f} to "
        f"{upper[0] if len(upper) else curve.upper:.1f} °C, fastest at {t[peak]:.1f} °C "
        f"({1 / rates[peak]:.1f} days)"
    )


def _laying(fit: LayingFit) -> str:
    series = fit.counts.series
    whose = "the whole cohort, deaths included" if fit.counts.cohort else "a living female"
    title = (
        f"laying: {sum(len(s.eggs) for s in series)} counts at "
        f"{', '.join(f'{s.temperature:.4g}' for s in series)} °C; eggs of {whose}"
    )
    return "\n".join([title, *_ranking(fit, _laying_text)])
