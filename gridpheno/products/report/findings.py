"""The report's numbers: sentences on the whole area, and tables of regions."""

import math
from collections.abc import Iterator

import numpy as np

from gridpheno.geo.cells import Grid
from gridpheno.model.variables import Kind
from gridpheno.products.figures import scales
from gridpheno.products.figures.views import View, Views
from gridpheno.products.phrases import date_text, period_text, scenario_text, share_text
from gridpheno.products.report.markup import Html, bullets, joined, table, tag
from gridpheno.products.summary.cautions import REASON_NAMES
from gridpheno.products.summary.measures import Measure, measures_of_summary, single_events
from gridpheno.products.summary.regions import WHOLE_AREA
from gridpheno.scenarios.shift import BASELINE

Row = dict[str, float]
MISSING = "–"
MOST_EVENTS = 8
_FLAGGED_KEY = (
    "Each row leaves out its flagged places, so rows may cover different areas. Changes leave out "
    "those of the reference too (in small figures). Where that is all of them, none is left out, "
    "and the figures are not to be trusted. Establishment and stress count every place."
)


class Findings:
    def __init__(self, views: Views) -> None:
        self.views = views
        self.measures = [m for m in measures_of_summary(views.data) if m.headline]
        self._regional = views.data["regional"].compute()
        self.regions = [str(r) for r in self._regional["region"].values if r != WHOLE_AREA]
        self.weighting = self._regional.attrs["weighting"]
        self._risks = self._telling_risks()

    def row(self, region: str, view: View) -> Row:
        row = self._regional.sel(region=region, scenario=view.scenario, period=view.period)
        return dict(zip(row["statistic"].values, row.values.tolist(), strict=True))

    def _telling_risks(self) -> dict[str, str]:
        """Column titles for the two numbers of flights that differ most, and other risks."""
        rows = [self.row(WHOLE_AREA, view) for view in self.views.all]
        counted = [name for name in rows[0] if name.startswith("generations_risk_")]
        mean = {name: np.nan_to_num([row[name] for row in rows]).mean() for name in counted}
        chosen = sorted(counted, key=lambda name: abs(mean[name] - 0.5))[:2]
        titles = {
            **{n: f"Years with {n.rpartition('_')[2]}+ flights" for n in counted if n in chosen},
            "summer_ratio_risk": f"Years with ratio over {self.views.choices['ratio_threshold']:g}",
            "severe_stress_risk": "Years with severe stress",
            "establishment": "Establishment",
        }
        return {name: title for name, title in titles.items() if name in rows[0]}

    def _value(self, measure: Measure, row: Row) -> str:
        value = row[measure.typical]
        if math.isnan(value):
            reached = row.get(f"{measure.name}_reached", math.nan)
            return "not reached" if measure.is_date and not math.isnan(reached) else MISSING
        if measure.is_date:
            return date_text(value, self.views.calendar_year)
        if measure.kind is Kind.LOG_FACTOR:
            return f"×{scales.power_text(value)}"
        if measure.kind is Kind.SMALL_SHARE:
            return f"{_hundredths(value)}\u202f%"
        return f"{value:.2f}"

    def _change(self, measure: Measure, row: Row) -> str:
        change = row.get(f"{measure.name}_change", math.nan)
        if math.isnan(change):
            return ""
        if measure.kind is Kind.LOG_FACTOR:
            return f"×{scales.power_text(change)}"
        if measure.is_date:
            return f"{change:+.1f} days".replace("-", "−")
        if measure.kind is Kind.SMALL_SHARE:
            return f"{'−' if change < 0 else '+'}{_hundredths(abs(change))} points"
        return f"{change:+.2f}".replace("-", "−")

    def tables(self, regions: list[str]) -> Html:
        """The headlines and risks, and the earliest events if the result has any."""
        views = self.views
        rows = {(name, view): self.row(name, view) for name in regions for view in views.all}
        events = [
            event
            for measure in measures_of_summary(views.data)
            for event, _ in single_events(measure, views.data)
            if any(math.isfinite(row.get(event.typical, math.nan)) for row in rows.values())
        ]
        flagged = any(row.get("flagged_share", 0) > 0 for row in rows.values())
        named = regions != [WHOLE_AREA]

        def of(measures: list[Measure], risks: dict[str, str]) -> Html:
            header = ["Region"] * named + ["Scenario", "Years", *(m.title for m in measures)]
            lines = [
                [
                    *[name if view == views.all[0] else ""] * named,
                    scenario_text(view.scenario),
                    views.years_text(view),
                    *(_cell(self._value(m, row), self._change(m, row)) for m in measures),
                    *(_percent(row[risk]) for risk in risks),
                    *([_left_out(row)] if flagged else []),
                ]
                for (name, view), row in rows.items()
            ]
            return table([*header, *risks.values(), *["Flagged"] * flagged], lines, 2 + named)

        dates = of(events[:MOST_EVENTS], {}) if events else ""
        key = tag("p", _FLAGGED_KEY, class_="note") if flagged else ""
        return joined([of(self.measures, self._risks), dates, key])

    def sentences(self) -> Html:
        """On the last scenario and period, which is as a rule the farthest from the reference."""
        compared = [view for view in self.views.all if self.views.reference(view)]
        view = (compared or self.views.all)[-1]
        other = self.views.reference(view)
        against = f", compared with {self._name(other)}" if other else ""
        lead = f"{self._place()}, {self._name(view)}{against}{self.views.members_text([view])}"
        statements = [*self._cautions(view, other), *self._statements(view, other)]
        return joined([tag("p", f"{lead}{self.views.raw_models}:"), bullets(statements)])

    def _cautions(self, view: View, other: View | None) -> Iterator[Html]:
        """What is flagged and why, and what that does to the figures."""
        whole = "the area" if isinstance(self.views.cells, Grid) else "the places"
        for side in filter(None, [view, other]):
            row = self.row(WHOLE_AREA, side)
            shares = {n.replace("_", " "): row.get(f"caution_risk_{n}", 0) for n in REASON_NAMES}
            reasons = [f"{name} in {share_text(s)}" for name, s in shares.items() if s > 0]
            why = f" Of all its seasons: {', '.join(reasons)}." if reasons else ""
            if (flagged := row.get("flagged_share", 0)) == 1:
                place = "the site" if self.views.cells.size == 1 else f"all of {whole}"
                text = f"{place} is flagged, so its figures are not to be trusted."
            elif flagged > 0:
                text = f"{share_text(flagged)} of {whole} is flagged, and left out."
            else:
                text = "nothing is left out."
            if flagged > 0 or why:
                yield joined([f"In {self._name(side)}, ", tag("b", text), why])

    def _place(self) -> str:
        if isinstance(self.views.cells, Grid):
            return f"Over the whole {'crop area' if self.views.choices['crop_area'] else 'area'}"
        return "Over all places" if self.views.cells.size > 1 else "At the site"

    def _name(self, view: View) -> str:
        period = period_text(view.period)
        alone = self.views.scenarios == [BASELINE] == [view.scenario]
        return period if alone else f"{scenario_text(view.scenario)} ({period})"

    def _statements(self, view: View, other: View | None) -> Iterator[Html]:
        now, before = self.row(WHOLE_AREA, view), other and self.row(WHOLE_AREA, other)
        # Two figures stand side by side only if they are of the same places.
        either = now.get("change_flagged_share", 0)
        shares = {either, *(row.get("flagged_share", 0) for row in (now, before) if row)}
        alike = len(shares) == 1 or shares == {0, 1}
        paired = f"the {share_text(1 - either)} flagged in neither"
        where = " over flagged places" if either == 1 else "" if alike else f" over {paired}"
        for measure in self.measures:
            if (value := self._value(measure, now)) == MISSING:
                continue
            rest = f", against {self._value(measure, before)}" if before and alike else ""
            if change := self._change(measure, now):
                rest += f" ({change}{where})"
            agreement = now.get(f"{measure.name}_agreement", math.nan)
            if self.views.about("member_count", view) > 1 and not math.isnan(agreement):
                rest += f"; on average {_percent(agreement)} of the members agree on the sign"
            if (reached := now.get(f"{measure.name}_reached", 1)) < 0.995:
                rest += f"; {measure.absence} in {_percent(1 - reached)} of the seasons"
            yield joined([f"{measure.title}: ", tag("b", value), f"{rest}."])
        for name, title in self._risks.items():
            if not math.isnan(now[name]):
                of_all = name in ("establishment", "severe_stress_risk")
                rest = f", against {_percent(before[name])}" if before and (alike or of_all) else ""
                if name == "establishment":
                    rest += f" (the {self.views.data[name].attrs['long_name']})"
                yield joined([f"{title}: ", tag("b", _percent(now[name])), f"{rest}."])


def _left_out(row: Row) -> Html:
    own, either = row["flagged_share"], row.get("change_flagged_share", math.nan)
    text = tag("b", "all: not to be trusted") if own == 1 else _percent(own)
    return _cell(text, _percent(either) if either > own else "")


def _cell(text: str, small: str) -> Html:
    return joined([text, " ", tag("small", small)])


def _hundredths(share: float) -> str:
    """To two digits, since a survival may be far below one per cent."""
    return np.format_float_positional(100 * share, precision=2, fractional=False, trim="-")


def _percent(share: float) -> str:
    return MISSING if math.isnan(share) else share_text(share)
