"""Pictures of a validation: each season's catches, and forecast against observed dates."""

import math
from collections.abc import Sequence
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
from gridpheno.calibration.traps.holdout import CALENDAR, DEGREE_DAYS, scores
from gridpheno.calibration.traps.report import label
from gridpheno.calibration.traps.validation import MODEL, Validation
from gridpheno.products.phrases import date_text

_FLIGHT_COLOURS = ("#56b4e9", "#e69f00", "#009e73", "#cc79a7")
_DROPPED = "#c8c8c8"
_FORECASTS = {MODEL: ("#000000", "o"), DEGREE_DAYS: ("#d55e00", "^"), CALENDAR: ("#56b4e9", "s")}
_MONTHS = pd.date_range("2001-01-01", periods=19, freq="MS")
_EMERGENCE: dict[str, Any] = {"color": "black", "linewidth": 1.2}
_ADULTS: dict[str, Any] = {"color": "#555555", "linewidth": 1, "linestyle": "--"}
_MOST_PERCENTILES = 3
_MOST_SEASONS = 100


def catches_figure(validation: Validation) -> Figure:
    trial = validation.trial
    seasons = _evenly_chosen(trial.seasons, _MOST_SEASONS)
    columns = min(len(seasons), 3 if len(seasons) <= 24 else 5)
    rows = math.ceil(len(seasons) / columns)
    figure = Figure(figsize=(max(4.2 * columns, 8), 1.9 * rows + 2), layout="constrained")
    for number, season in enumerate(seasons, 1):
        axes = figure.add_subplot(rows, columns, number)
        _draw_season(axes, validation, season)
        south = trial.sites[season.site].south
        alike = [other.pooled for other in seasons if trial.sites[other.site].south == south]
        trapped = np.flatnonzero(np.isfinite(alike).any(axis=0))
        axes.set_xticks((_MONTHS - _MONTHS[0]).days + 1, _MONTHS.strftime("%b"), fontsize=9)
        axes.set_xlim(trapped[0] - 14, trapped[-1] + 14)
    numbers = sorted({flight.number for flight in trial.scored})
    handles: list[Artist] = [
        Patch(color=_colour(number), label=f"flight {number}") for number in numbers[:8]
    ]
    handles += [
        Patch(color=_DROPPED, label="not scored"),
        Line2D([], [], label="model's emergence, weekly mean", **_EMERGENCE),
        Line2D([], [], label="model's adults", **_ADULTS),
    ]
    columns = 2 * max(columns, 2)
    figure.legend(handles=handles, loc="outside lower center", ncols=columns, frameon=False)
    figure.supylabel("Moths a day (model scaled to the catch)", fontsize=10)
    some = f" ({len(seasons)} of {len(trial.seasons)} seasons)"
    _title(figure, validation, some * (len(seasons) < len(trial.seasons)))
    return figure


def dates_figure(validation: Validation) -> Figure:
    levels = _evenly_chosen(validation.trial.percentiles, _MOST_PERCENTILES)
    groups = scores(validation.dates)[["flight", "test"]].drop_duplicates()
    groups = groups.sort_values("flight", kind="stable")
    size = max(4 * len(levels), 8), 4.1 * len(groups) + 0.9
    figure = Figure(figsize=size, layout="constrained")
    panels = figure.subplots(len(groups), len(levels), squeeze=False)
    dates = validation.dates.groupby(["flight", "test", "percentile"])
    for (flight, test), row in zip(groups.to_numpy(), panels, strict=True):
        for level, axes in zip(levels, row, strict=True):
            title = f"Flight {flight}, {level:g} % caught: {test}"
            _draw_dates(axes, dates.get_group((flight, test, level)), title)
    handles = [
        Line2D([], [], label=label(name), color=colour, marker=marker, linestyle="")
        for name, (colour, marker) in _FORECASTS.items()
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=3, frameon=False)
    figure.supylabel("Forecast (below the line: it leads the catch)", fontsize=10)
    _title(figure, validation)
    return figure


def _colour(flight: int) -> str:
    return _FLIGHT_COLOURS[(flight - 1) % len(_FLIGHT_COLOURS)]


def _evenly_chosen(items: Sequence[Any], most: int) -> list[Any]:
    return [items[i] for i in np.unique(np.linspace(0, len(items) - 1, most).round().astype(int))]


def _title(figure: Figure, validation: Validation, remark: str = "") -> None:
    title = f"{validation.species.name} against {validation.trial.source}{remark}"
    figure.suptitle(title, parse_math=False)


def _draw_season(axes: Axes, validation: Validation, season: SeasonCatch) -> None:
    edges, catch = np.arange(DAYS + 1) + NOON, np.nan_to_num(season.pooled)
    axes.stairs(catch, edges, fill=True, color=_DROPPED)
    for flight in validation.trial.flights:
        if flight.season is season:
            if not flight.dropped:
                nights = catch[flight.start : flight.stop], edges[flight.start : flight.stop + 1]
                axes.stairs(*nights, fill=True, color=_colour(flight.number))
            for cut in {flight.start, flight.stop} - {0, DAYS}:
                axes.axvline(edges[cut], color="#666666", linestyle=":", linewidth=1)
    model = validation.followed[season]
    emergence = np.convolve(model.emergence_by_night(), np.ones(7) / 7, "same")
    for curve, style in ((emergence, _EMERGENCE), (model.adults_by_night(), _ADULTS)):
        both = np.isfinite(season.pooled) & np.isfinite(curve)
        if curve[both].sum() > 0.01 * np.nansum(curve):
            axes.plot(edges[:-1] + NOON, curve * catch[both].sum() / curve[both].sum(), **style)
    axes.plot(season.checks + NOON, np.zeros(len(season.checks)), "|", color="#444444", ms=6)
    title = f"{season.site:.28} {season.year}   {season.moths.sum():.0f} moths".strip()
    axes.set_title(title, fontsize=10, loc="left", parse_math=False)
    axes.set_ylim(bottom=0)
    axes.spines[["top", "right"]].set_visible(False)


def _draw_dates(axes: Axes, dates: pd.DataFrame, title: str) -> None:
    scored, errors = dates[dates[MODEL].notna()], []
    for order, (name, (colour, marker)) in enumerate(_FORECASTS.items()):
        error = (scored[name] - scored["observed"]).abs().mean(skipna=False)
        if np.isfinite(error):
            errors.append(f"{label(name)} {error:.1f}")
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
