"""The maps of a forecast on a grid, and its chart at a station."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from gridpheno.model.variables import Status
from gridpheno.products.figures import scales
from gridpheno.products.figures.drawing import Makers
from gridpheno.products.figures.maps import map_figure
from gridpheno.products.figures.page import INK, Page
from gridpheno.products.figures.sheet import Mark, Panel, Sheet
from gridpheno.products.forecast.timings import LIMIT, Event, Forecast

_TITLES = {
    "how_soon": "How soon it will come",
    "when": "When it will come, or came",
    "how_sure": "Days between the dates with a chance of 10 and of 90 %",
    "against_normal": "Days early or late against normal",
}
_SOON = {"past": "#6a51a3", "this week": "#d7301f", "next week": "#fdae61", "later": "#ffffbf"}
_RANGE, _NORMAL = "#d55e00", "#cfd8e0"


def forecast_figures(forecast: Forecast) -> Makers:
    if forecast.frame:
        (cells,) = forecast.places.values()
        return maps(forecast, forecast.events(cells, 6, onsets=True))
    numbered = enumerate(forecast.places, 1)
    return {f"when_{n}".removesuffix("_1"): partial(_chart, forecast, p) for n, p in numbered}


def maps(forecast: Forecast, events: list[Event]) -> Makers:
    return {kind: partial(_map, forecast, events, kind) for kind in _TITLES}


def _caption(forecast: Forecast) -> str:
    return " ".join([f"{forecast.basis}.", *forecast.warnings, LIMIT]).removesuffix(".")


def _map(forecast: Forecast, events: list[Event], kind: str) -> Figure:
    panels = []
    for event in events:
        first, middle, last = event.dates
        with np.errstate(invalid="ignore"):
            values = {
                "how_soon": np.digitize(middle, forecast.now + np.array([0, 7, 14])) + 0.5,
                "when": middle,
                "how_sure": last - first,
                "against_normal": middle - event.normal[1],
            }[kind]
        reasons = {
            Mark.NO_DATA: forecast.status == Status.NO_DATA,
            Mark.INCOMPLETE: ~forecast.complete,
            Mark.ABSENT: np.isinf(middle),
            Mark.GAINED: ~np.isfinite(values),
        }
        marks = np.select(list(reasons.values()), list(reasons)).astype(np.uint8)
        panel = Panel("", "", np.where(marks, 0, values), marks, event.title)
        panels.append(panel.flagged(forecast.caution))
    scaling = {
        "how_soon": scales.Scale(np.arange(5), [*_SOON.values()], "", class_names=(*_SOON,)),
        "when": partial(scales.dates, label="", year=forecast.year),
        "how_sure": partial(scales.linear, label="days", colours="share", smallest=1),
        "against_normal": partial(
            scales.diverging, label="days; below zero is early", smallest=1, ramps=scales.FALLING
        ),
    }[kind]
    names = {
        Mark.INCOMPLETE: "gaps in the weather",
        Mark.ABSENT: "not expected this season",
        Mark.GAINED: "may not come" if kind == "how_sure" else "no normal date",
    }
    sheet = Sheet(_TITLES[kind], _caption(forecast), scaling, panels, names, by_row=kind == "when")  # type: ignore[arg-type]
    assert forecast.frame
    return map_figure(sheet, forecast.frame, forecast.graded)


def _chart(forecast: Forecast, place: str) -> Figure:
    cells = forecast.places[place]
    events = [event.over(cells) for event in forecast.events(cells, 15)]
    cautions = [remark for remark in forecast.remarks(cells) if remark.startswith("Caution")]
    title = f"{_TITLES['when']}{f': {place}' * (forecast.cells.size > 1)}"
    page = Page(4.6, title, forecast.graded, " ".join([*cautions, _caption(forecast)]))
    axes = page.axes(1.6, page.depth, 2.8, height := 0.22 * len(events) + 0.1)
    dates = np.ravel([[*event.dates, *event.normal, forecast.now] for event in events])
    low, high = dates.min() - 5, dates[np.isfinite(dates)].max() + 5
    for row, event in enumerate(events):
        # A range that ends in "never" runs off the chart.
        normal, spread = (np.minimum(each, high + 99) for each in (event.normal, event.dates))
        axes.plot(normal[[0, 2]], [row, row], color=_NORMAL, lw=11, solid_capstyle="butt")
        axes.plot(normal[1], row, "|", color="#7c8b99", ms=11)
        axes.plot(spread, [row] * 3, "o-", color=_RANGE, lw=2, ms=4.5, markevery=[1])
    today = axes.axvline(forecast.now, color=INK, lw=0.6, ls="--")
    ticks = scales.date_edges(low, high, forecast.year, 7)
    axes.set_xticks(ticks, [forecast.day(tick) for tick in ticks])
    axes.set_yticks(range(len(events)), [event.title for event in events])
    axes.set(xlim=(low, high), ylim=(len(events) - 0.4, -0.6))
    axes.grid(axis="x")
    page.depth += height + 0.25
    line = Line2D([], [], color=_RANGE, lw=2, marker="o", ms=4.5)
    band = Patch(color=_NORMAL)
    page.legend(
        [(line, "forecast, 10–90 %"), (band, "normal, 10–90 %"), (today, "observed to here")]
    )
    return page.finish()
