"""One figure of all the fits: a row for each stage, and one for laying."""

from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import special

from gridpheno.biology.curves import Curve, Floats
from gridpheno.biology.uncertainty import drawn_values
from gridpheno.calibration.fitting.laying import LayingFit
from gridpheno.calibration.fitting.order import fit_order, normalised_times
from gridpheno.calibration.fitting.rates import RateFit
from gridpheno.calibration.fitting.species_fit import SpeciesFit

PLOT_SUFFIXES = (".png", ".pdf", ".svg")
DRAWS_SHOWN = 40
# Okabe and Ito's colours, which readers with any colour vision tell apart.
_COLOURS = {
    **dict.fromkeys(["linear", "weibull"], "#0072B2"),
    **dict.fromkeys(["briere", "bieri"], "#D55E00"),
    **dict.fromkeys(["logan", "beta"], "#009E73"),
    "lactin": "#CC79A7",
    "campbell": "#E69F00",
}
_COUNTED: dict = {"ms": 3.5, "mfc": "none", "zorder": 4}


def draw_fits(fit: SpeciesFit, path: Path) -> None:
    rows = len(fit.stages) + bool(fit.laying)
    # A stage's name is the user's text, and never a formula.
    with rc_context({"text.parse_math": False, "font.size": 9, "legend.fontsize": 8}):
        figure = Figure((11, 3.1 * rows), layout="constrained")
        panels = figure.subplots(rows, 2, squeeze=False, width_ratios=[3, 2])
        for (left, right), (name, stage) in zip(panels, fit.stages.items(), strict=False):
            _rates(left, name, stage)
            _spread(right, name, stage)
        if fit.laying:
            _laying(panels[-1, 0], panels[-1, 1], fit.laying)
        figure.savefig(path, dpi=130)


def _style(kind: str, chosen: bool) -> dict:
    if chosen:
        return {"color": _COLOURS[kind], "lw": 2, "label": f"{kind} (in the file)", "zorder": 3}
    return {"color": _COLOURS[kind], "lw": 1, "ls": "--", "label": kind}


def _draws(curve: Curve, t: Floats) -> list[Floats]:
    random = np.random.default_rng(0)
    drawn = (drawn_values(curve, random) for _ in range(DRAWS_SHOWN))
    return [curve.model_copy(update=values)(t) for values in drawn if values]


def _rates(panel: Axes, name: str, fit: RateFit) -> None:
    rearing, seen = fit.rearing, fit.rearing.temperatures
    every = np.append(seen, rearing.without_survivors)
    t = np.linspace(
        min(0, every.min()), max(every.max() + 4, min(fit.curve.upper or 0, 50) + 2), 600
    )
    for number, rates in enumerate(_draws(fit.curve, t)):
        label = None if number else "draws from its errors"
        panel.plot(t, rates, color=_COLOURS[fit.chosen.kind], lw=0.6, alpha=0.18, label=label)
    for candidate in fit.candidates:
        if candidate.curve:
            panel.plot(t, candidate.curve(t), **_style(candidate.kind, candidate is fit.chosen))
    variances = rearing.rate_variances
    errors = None if variances is None else np.sqrt(variances)
    label = "1 / mean duration" + ("" if errors is None else " ± SE")
    panel.errorbar(seen, rearing.rates, errors, fmt="o", color="k", ms=4, zorder=4, label=label)
    if len(empty := rearing.without_survivors):
        panel.plot(empty, 0 * empty, "kx", clip_on=False, label="no duration")
    panel.set(title=name, xlabel="temperature (°C)", ylabel="rate (per day)")
    panel.set(xlim=(t[0], t[-1]), ylim=(0, 1.35 * rearing.rates.max()))
    panel.legend(loc="upper left", frameon=False)


def _spread(panel: Axes, name: str, fit: RateFit) -> None:
    rearing, fitted = fit.rearing, fit_order(fit.rearing)
    if fitted is None:
        t = np.linspace(rearing.temperatures[0], rearing.temperatures[-1], 200)
        rates = fit.curve(t)
        panel.plot(t[rates > 0], 1 / rates[rates > 0], color=_COLOURS[fit.chosen.kind], lw=2)
        panel.plot(rearing.temperatures, rearing.mean, "ko", ms=4)
        panel.set(title=f"{name}: duration", xlabel="temperature (°C)", ylabel="days")
        panel.set(ylim=(0, 1.6 * rearing.mean.max()))
        return
    order = fitted.value
    panel.set(title=f"{name}: spread")
    if rearing.individuals:
        times, counts = normalised_times(rearing)
        bins = int(np.clip(np.sqrt(counts.sum()), 5, 25))
        panel.hist(times, bins, weights=counts, density=True, color="0.8", label="individuals")
        x = np.linspace(0.8 * times.min(), 1.1 * times.max(), 300)
        density = order * np.log(order * x) - order * x - np.log(x) - special.gammaln(order)
        panel.plot(x, np.exp(density), "k", label=f"Erlang, order {order:.1f}")
        panel.set(xlabel="duration / mean at its temperature", ylabel="density")
    else:
        known = rearing.sd > 0
        orders = (rearing.mean[known] / rearing.sd[known]) ** 2
        panel.plot(rearing.temperatures[known], orders, "ko", ms=4)
        panel.axhline(order, color="k", lw=1, label=f"pooled order {order:.1f}")
        panel.set(xlabel="temperature (°C)", ylabel="mean² / variance")
        panel.set(ylim=(0, 1.25 * max(orders.max(), order)))
    panel.legend(frameon=False)


def _laying(left: Axes, right: Axes, fit: LayingFit) -> None:
    """Every temperature on physiological age, as shares of the total of the chosen curve."""
    assert fit.chosen.curve is not None
    oldest = max(s.end[-1] * rate for s, rate in zip(fit.counts.series, fit.ageing, strict=True))
    ages = np.linspace(0, oldest, 400)
    for candidate in fit.candidates:
        if candidate.curve:
            laid = candidate.curve.cumulative(ages)
            laid, style = laid / laid[-1], _style(candidate.kind, candidate is fit.chosen)
            left.plot((ages[1:] + ages[:-1]) / 2, np.diff(laid) / np.diff(ages), **style)
            right.plot(ages, laid, **style)
    laid_by = fit.chosen.curve.cumulative
    for number, (series, rate) in enumerate(zip(fit.counts.series, fit.ageing, strict=True)):
        start, end = series.start * rate, series.end * rate
        before, after, whole = laid_by(np.array([start[0], end[-1], oldest]))
        shares = series.eggs / series.eggs.sum() * (after - before) / whole
        marks = "k" + "os^Dv<>"[number % 7]
        label = f"{series.temperature:.4g} °C"
        left.plot((start + end) / 2, shares / (end - start), marks, label=label, **_COUNTED)
        right.plot(end, before / whole + shares.cumsum(), marks, **_COUNTED)
    label = "age (mean adult lives)"
    left.set(title="laying", xlabel=label, ylabel="share of eggs per unit of age")
    right.set(title="laying: cumulative", xlabel=label, ylabel="share of eggs")
    left.set_ylim(bottom=0)
    left.legend(frameon=False)
