"""The figure of one site: stage shares, cumulative events and, where known, abundance."""

from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib import rc_context
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridpheno.geo.places import Places
from gridpheno.geo.sphere import position
from gridpheno.products.phrases import MONTHS, species_title
from gridpheno.products.site.tables import caution_text
from gridpheno.products.summary.measures import recorded
from gridpheno.weather.canonical import INPUTS

# Okabe and Ito's colours, which stay apart with any colour vision.
_COLOURS = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#F0E442"]
_RESTING = "#BBBBBB"
_LABELS = {"diapause": "at rest"}
_DASHES = ["--", ":", "-."]
_BELOW = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.16), "ncols": 4, "frameon": False}
MOST_ROWS = 6
_STYLE = {
    "text.parse_math": False,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
# What a painter drew, by its name in the legend.
Keys = dict[str, Artist]


def site_figure(site: xr.Dataset) -> Figure:
    """A row for each scenario and season, the latest ones if there are many."""
    species, source = species_title(site), Path(site.attrs[INPUTS].splitlines()[0]).name
    place = Places.of(site, ())
    at = f", at {position(place.lon.item(), place.lat.item())}" if np.isfinite(place.lat) else ""
    with rc_context(_STYLE):  # type: ignore[arg-type]
        rows = _rows(site)
        painters = [_shares, *([_events] if "passed" in site else [])]
        painters += [_abundance] if "abundance" in site else []
        width = 4.6 * len(painters) if "passed" in site else 12
        figure = Figure((width, 1.4 + 2.0 * len(rows)), layout="constrained")
        grid = figure.subplots(len(rows), len(painters), squeeze=False, sharey="col")
        for panels, (label, curves) in zip(grid, rows, strict=True):
            for panel, paint in zip(panels, painters, strict=True):
                keys = paint(panel, curves)
                _mark_dates(panel, curves)
                if panels[0] is grid[-1, 0]:
                    labels = [_LABELS.get(name, name) for name in keys]
                    panel.legend(keys.values(), labels, **_BELOW)
            panels[0].set_title(label, loc="left")
        figure.suptitle(f"{species}\n{source}{at}", x=0.01, ha="left", fontweight="bold")
        return figure


def _rows(site: xr.Dataset) -> list[tuple[str, xr.Dataset]]:
    scenarios = site["scenario"].values[:MOST_ROWS]
    if "passed" not in site:
        span = "–".join(dict.fromkeys(map(str, site["time"].dt.year.values[[0, -1]])))
        return [(f"{span}, {name}", site.sel(scenario=name)) for name in scenarios]
    known = site["share"].notnull().any(["scenario", "stage", "generation"])
    years = np.unique(site["season"].values[known.values])[-(MOST_ROWS // len(scenarios)) :]
    rows = []
    for year in years:
        for name in scenarios:
            curves = site.sel(scenario=name, year=year).isel(time=site["season"].values == year)
            caution = caution_text(int(curves.get("caution", 0)))
            rows.append((f"{year}, {name}{f': {caution}' if caution else ''}", curves))
    return rows


def _colours(names: np.ndarray) -> dict[str, str]:
    return {
        str(name): _RESTING if name == "diapause" else _COLOURS[number % len(_COLOURS)]
        for number, name in enumerate(names)
    }


def _shares(panel: Axes, curves: xr.Dataset) -> Keys:
    shares = curves["share"].sum([d for d in ["generation"] if d in curves.dims], skipna=False)
    colours = _colours(curves["stage"].values)
    bands = panel.stackplot(curves["day"] + 1, 100 * shares.T.values, colors=colours.values(), lw=0)
    panel.set(ylim=(0, 100), ylabel="share of the living (%)")
    return dict(zip(colours, bands, strict=True))


def _events(panel: Axes, curves: xr.Dataset) -> Keys:
    """An event has the colour of the stage that it begins, and a timed one is dashed in black."""
    timed = list(recorded(curves, "species").get("events", ()))
    events = [event for event in curves["event"].values if event not in timed]
    stages = [stage for stage in curves["stage"].values if stage != "diapause"]
    colours = _colours(np.array([*map(str, range(max(len(stages) - len(events), 0))), *events]))
    keys: Keys = {}
    for event in curves["event"].values:
        dashes = _DASHES[timed.index(event) % len(_DASHES)] if event in timed else "-"
        passed = curves["passed"].sel(event=event)
        rising = 100 * passed.where((passed > 0.002) & (passed < passed.max("time") - 0.002))
        colour = colours.get(event, "black")
        keys[event], *_ = panel.plot(curves["day"] + 1, rising, color=colour, ls=dashes, lw=1.2)
    panel.set(ylim=(0, 101), ylabel="cumulative (% of the stock)")
    return keys


def _abundance(panel: Axes, curves: xr.Dataset) -> Keys:
    colours = _colours(curves["stage"].values)
    lines = {name: curves["abundance"].sel(stage=name).values for name in colours}
    if "catch" in curves:
        colours["daily catch"], lines["daily catch"] = "black", curves["catch"].values
    highest = np.nanmax([*np.concatenate(list(lines.values())), 1e-30])
    keys: Keys = {}
    for name, values in lines.items():
        shown = np.where(values > min(1e-2, 1e-6 * highest), values, np.nan)
        (keys[name],) = panel.plot(curves["day"] + 1, np.log10(shown), color=colours[name], lw=1.1)
    panel.set(ylabel="log10 of the number")
    return keys


def _mark_dates(panel: Axes, curves: xr.Dataset) -> None:
    days, time = curves["day"].values, curves["time"].dt
    if len(days) > 800:
        marked = (time.dayofyear == 1).values
        labels = time.year.values[marked]
    else:
        marked = (time.day == 1).values
        labels = np.array(MONTHS)[time.month.values[marked] - 1]
    step = -(-len(labels) // 12) or 1
    panel.set_xticks(days[marked][::step], labels[::step])
    panel.set_xlim(days[0], days[-1] + 1)
