"""Sheets of risks: shares of years, establishment, exclusion, and one more flight."""

from collections.abc import Callable
from functools import partial

import numpy as np

from gridpheno.model.variables import Caution
from gridpheno.products.figures import scales
from gridpheno.products.figures.sheet import Mark, Panel, Sheet, known_values
from gridpheno.products.figures.views import View, Views
from gridpheno.products.phrases import period_text, scenario_text
from gridpheno.products.summary.maps import FLIGHTS
from gridpheno.scenarios.shift import BASELINE

MOST_COUNTS = 3
_STRESS_COLOURS = ["#fde9a9", "#e58a3c", "#542788"]


def sheets(views: Views) -> dict[str, Callable[[], Sheet]]:
    makers = establishment, generations_risk, summer_ratio_risk, warming_needed, emergence_year
    found = {make.__name__: make for make in makers if make.__name__ in views.data}
    if "severe_stress_risk" in views.data:
        found["exclusion"] = exclusion
    if "emergence_year" in found and not _transient(views):
        del found["emergence_year"]
    return {name: partial(make, views) for name, make in found.items()}


def _panel(views: Views, view: View, values: np.ndarray, row: str = "", shown: int = -1) -> Panel:
    """`shown` is the mask of the flags to mark. A map of the flags themselves hides none."""
    plain = Panel(views.title(view), view.scenario, values, views.marks(view, values), row)
    return plain.flagged(views.flags(view) & shown)


def _share_sheet(
    views: Views, title: str, panels: list[Panel], meaning: str = "", colours: str = "risk"
) -> Sheet:
    caption = meaning + views.over_years("share of the years of", views.all)
    return Sheet(title, caption, scales.shares("share of years (%)", colours), panels)


def establishment(views: Views) -> Sheet:
    untried = Caution.OUTSIDE_STATED_RANGE
    panels = [_panel(views, v, views.read("establishment", v), shown=untried) for v in views.all]
    meaning = views.data["establishment"].attrs["long_name"].removeprefix("share of ")
    if "severe_stress_risk" in views.data:
        caveat = "Includes moderate stress, where only summer migrants may live"
        meaning = f"{caveat}: see the exclusion map. {meaning.capitalize()}"
    return _share_sheet(views, "Establishment", panels, f"{meaning}; ", "share")


def generations_risk(views: Views) -> Sheet:
    """For the numbers of flights whose risk differs most between places and scenarios."""

    def row(count: int) -> list[Panel]:
        shares = {v: views.read("generations_risk", v, **{FLIGHTS: count}) for v in views.all}
        return [_panel(views, v, s, f"{count} or more") for v, s in shares.items()]

    def variety(count: int) -> float:
        values = known_values(row(count))
        return float(values.mean() * (1 - values.mean())) if values.size else 0.0

    scores = {count: variety(count) for count in views.data[FLIGHTS].values.tolist()}
    ranked = sorted(scores, key=lambda count: -scores[count])[:MOST_COUNTS]
    counts = sorted(count for count in ranked if scores[count] > 0.002) or ranked[:1]
    panels = [panel for count in counts for panel in row(count)]
    return _share_sheet(views, "Risk of several flights a year", panels)


def summer_ratio_risk(views: Views) -> Sheet:
    title = f"Years with a summer ratio above {views.choices['ratio_threshold']:g}"
    panels = [_panel(views, view, views.read("summer_ratio_risk", view)) for view in views.all]
    return _share_sheet(views, title, panels)


def exclusion(views: Views) -> Sheet:
    panels = []
    for view in views.all:
        moderate, severe = (views.read(f"{s}_stress_risk", view) for s in ("moderate", "severe"))
        level = np.where(np.isnan(severe), np.nan, (moderate >= 0.5).astype(int) + (severe >= 0.5))
        panels.append(_panel(views, view, level, shown=Caution.OUTSIDE_STATED_RANGE))
    names = "no exclusion", "moderate stress", "severe stress"
    scale = scales.Scale(np.arange(4), _STRESS_COLOURS, "", "category", class_names=names)
    caption = views.over_years("level reached in at least half of", views.all)
    return Sheet("Exclusion by cold or heat", caption, scale, panels)


def _outlook(views: Views, name: str, view: View | None) -> Panel:
    values, reached = views.read(name, view), views.read(f"{name}_reached", view)
    conditions = [np.isfinite(values), np.isfinite(reached)]
    marks = np.select(conditions, [Mark.NONE, Mark.ABSENT], Mark.NO_DATA).astype(np.uint8)
    title = scenario_text(view.scenario) if view and views.scenarios != [BASELINE] else ""
    return Panel(title, view.scenario if view else BASELINE, values, marks)


def warming_needed(views: Views) -> Sheet:
    attrs = views.data["warming_needed"].attrs
    levels = np.asarray(attrs["warming_levels"], float)
    scenario, _, period = attrs["reference"].rpartition(", ")
    panel = _outlook(views, "warming_needed", None)
    # A cell's answer rests on every level up to the one at which it is reached.
    flags, warming = views.flags(), views.data["warming"].values
    for below, level in zip([-np.inf, *levels], levels, strict=False):
        name = views.data["scenario"].values[warming == level][0]
        of_level = views.flags(*(View(name, span) for span in views.data["period"].values))
        flags |= np.where(panel.values <= below, 0, of_level)
    return Sheet(
        "Warming needed for one more flight",
        f"uniform warming at which half of the years of {period_text(period)} have one more "
        f"flight than is usual in {scenario_text(scenario)}",
        scales.levels(levels, "warming (K)"),
        [panel.flagged(flags)],
        {Mark.ABSENT: f"not reached by {levels[-1]:+g} K"},
    )


def _transient(views: Views) -> list[View]:
    compared = {view.scenario: view for view in views.all if views.reference(view)}
    known = (np.isfinite(views.read("emergence_year_reached", v)).any() for v in compared.values())
    return [view for view, has_values in zip(compared.values(), known, strict=True) if has_values]


def emergence_year(views: Views) -> Sheet:
    shown = _transient(views)
    flags = {view: views.flags(view, views.reference(view)) for view in shown}
    panels = [_outlook(views, "emergence_year", view).flagged(flags[view]) for view in shown]
    periods = dict.fromkeys(period_text(views.about("reference_period", view)) for view in shown)
    window = views.data["emergence_year"].attrs["window_years"]
    # With no year to show, the scale spans the run, and so claims nothing of later years.
    years = known if (known := known_values(panels)).size else views.data["year"].values
    return Sheet(
        "When one more flight becomes usual",
        f"middle of the {window} years from which on half have one more flight than is "
        f"usual in {' or '.join(periods)}{views.members_text(shown)}",
        scales.years(years, "year"),
        panels,
        {Mark.ABSENT: "not within the run"},
    )
