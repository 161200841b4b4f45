"""Pictures of a validation: each season's catches, and forecast against observed dates."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from gridpheno.calibration.traps.catches import DAYS, NOON, SeasonCatch
from gridpheno.calibration.traps.report import date_text
from gridpheno.calibration.traps.validation import CALENDAR, DEGREE_DAYS, MODEL, Validation

_FLIGHT_COLOURS = ("#56b4e9", "#e69f00", "#009e73", "#cc79a7")
_DROPPED = "#c8c8c8"
_FORECASTS = {
    MODEL: ("model", "#000000", "o"),
    DEGREE_DAYS: ("degree-days", "#d55e00", "^"),
    CALENDAR: ("calendar", "#56b4e9", "s"),
}
_MONTHS = pd.date_range("2001-01-01", periods=19, freq="MS")
_EMERGENCE: dict[str, Any] = {"color": "black", "linewidth": 1.2}
_ADULTS: dict[str, Any] = {"color": "#555555", "linewidth": 1, "linestyle": "--"}
_MOST_PERCENTILES = 3


def catches_figure(validation: Validation) -> Figure:
    trial = validation.trial
    columns = min(len(trial.seasons), 3 if len(trial.seasons) <= 24 else 5)
    rows = math.ceil(len(trial.seasons) / columns)
    figure = Figure(figsize=(max(4.2 * columns, 8), 1.9 * rows + 2), layout="constrained")
    trapped = np.flatnonzero(np.isfinite([season.pooled for season in trial.seasons]).any(axis=0))
    for number, season in enumerate(trial.seasons, 1):
        axes = figure.add_subplot(rows, columns, number)
        _draw_season(axes, validation, season)
        axes.set_xticks((_MONTHS - _MONTHS[0]).days + 1, _MONTHS.strftime("%b"), fontsize=9)
        axes.set_xlim(trapped[0] - 14, trapped[-1] + 14)
    numbers = sorted({flight.number for flight in trial.scored})
    handles: list[Artist] = [
        Patch(color=_colour(number), label=f"flight {number}") for number in numbers[:8]
    ]
    handles += [Patch(color=_DROPPED, label="dropped")] * (len(trial.scored) < len(trial.flights))
    handles += [
        Line2D([], [], label="model's emergence, weekly mean", **_EMERGENCE),
        Line2D([], [], label="model's adults", **_ADULTS),
    ]
    columns = 2 * max(columns, 2)
    figure.legend(handles=handles, loc="outside lower center", ncols=columns, frameon=False)
    figure.supylabel("Moths a day (model scaled to the catch)", fontsize=10)
    _title(figure, validation)
    return figure


def dates_figure(validation: Validation) -> Figure:
    dates, levels = validation.dates, validation.trial.percentiles
    picks = np.unique(np.linspace(0, len(levels) - 1, _MOST_PERCENTILES).round().astype(int))
    flights = sorted(set(dates["flight"]))
    size = max(4 * len(picks), 8), 4.1 * len(flights) + 0.9
    figure = Figure(figsize=size, layout="constrained")
    panels = figure.subplots(len(flights), len(picks), squeeze=False)
    for flight, row in zip(flights, panels, strict=True):
        for pick, axes in zip(picks, row, strict=True):
            chosen = (dates["flight"] == flight) & (dates["percentile"] == levels[pick])
            _draw_dates(axes, dates[chosen], f"Flight {flight}, {levels[pick]:g} % caught")
    handles = [
        Line2D([], [], label=label, color=colour, marker=marker, linestyle="")
        for label, colour, marker in _FORECASTS.values()
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=3, frameon=False)
    figure.supylabel("Forecast (below the line: it leads the catch)", fontsize=10)
    _title(figure, validation)
    return figure


def _colour(flight: int) -> str:
    return _FLIGHT_COLOURS[(flight - 1) % len(_FLIGHT_COLOURS)]


def _title(figure: Figure, validation: Validation) -> None:
    figure.suptitle(
        f"{validation.species.name} against {validation.trial.source}", parse_math=False
    )


def _draw_season(axes: Axes, validation: Validation, season: SeasonCatch) -> None:
    edges, catch = np.arange(DAYS + 1) + NOON, np.nan_to_num(season.pooled)
    for flight in validation.trial.flights:
        if flight.season is season:
            colour = _DROPPED if flight.dropped else _colour(flight.number)
            nights = slice(flight.start, flight.stop)
            axes.stairs(
                catch[nights], edges[flight.start : flight.stop + 1], fill=True, color=colour
            )
            if flight.start:
                axes.axvline(edges[flight.start], color="#666666", linestyle=":", linewidth=1)
    model = validation.followed[season.year]
    emergence = np.convolve(model.emergence_by_night(), np.ones(7) / 7, "same")
    for curve, style in ((emergence, _EMERGENCE), (model.adults_by_night(), _ADULTS)):
        both = np.isfinite(season.pooled) & np.isfinite(curve)
        if curve[both].sum() > 0.01 * np.nansum(curve):
            axes.plot(edges[:-1] + NOON, curve * catch[both].sum() / curve[both].sum(), **style)
    axes.plot(season.checks + NOON, np.zeros(len(season.checks)), "|", color="#444444", ms=6)
    axes.set_title(f"{season.year}   {season.moths.sum():.0f} moths", fontsize=10, loc="left")
    axes.set_ylim(bottom=0)
    axes.spines[["top", "right"]].set_visible(False)


def _draw_dates(axes: Axes, dates: pd.DataFrame, title: str) -> None:
    scored, errors = dates[dates[MODEL].notna()], []
    for order, (name, (label, colour, marker)) in enumerate(_FORECASTS.items()):
        error = (scored[name] - scored["observed"]).abs().mean(skipna=False)
        if np.isfinite(error):
            errors.append(f"{label} {error:.1f}")
            axes.scatter(
                scored["observed"], scored[name], 20, colour, marker=marker, zorder=5 - order
            )
    summary = f"MAE: {', '.join(errors)}" if errors else "The model has no such flight"
    axes.set_title(f"{title}\n{summary}", fontsize=9)
    shown = (scored if len(scored) else dates)[["observed", *_FORECASTS]].to_numpy()
    limits = np.nanmin(shown) - 4, np.nanmax(shown) + 4
    axes.plot(limits, limits, color="#999999", linewidth=0.8)
    axes.set(xlim=limits, ylim=limits, aspect="equal", xlabel="Observed")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(4, integer=True))
        axis.set_major_formatter(FuncFormatter(lambda day, _: date_text(day)))
