"""Validations and calibrations as text and as tables."""

import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd

from gridpheno.calibration.traps.search import BEFORE, LEFT_OUT, Calibration
from gridpheno.calibration.traps.trial import Trial, year_ranges
from gridpheno.calibration.traps.validation import (
    CALENDAR,
    DEGREE_DAYS,
    MODEL,
    R_SQUARED,
    Validation,
)

_TITLES = {
    MODEL: "model",
    BEFORE: "before",
    LEFT_OUT: "calibrated",
    CALENDAR: "calendar",
    DEGREE_DAYS: "degree-days",
}
_R_SQUARED_TITLES = ("the model's adults", "the model's emergence", "the other years' mean catch")
_TRAPS_LISTED = 20
_SIGN = "+ the forecast leads the catch, - it lags"


def date_text(day: float) -> str:
    """A day number as in "26 Jun", in a year of 365 days."""
    date = pd.Timestamp("2001-01-01") + pd.Timedelta(days=int(np.floor(day)) - 1)
    return f"{date.day} {date:%b}"


def validation_text(validation: Validation) -> str:
    trial, seasons = validation.trial, validation.seasons
    parts = [
        f"{validation.species.name} against {trial.source}\n{_split_text(trial)}",
        f"Lead of the model in days ({_SIGN})\n{_lead_text(validation)}",
        f"Bias and mean absolute error (MAE) in days\n{_score_text(validation.scores())}",
        _baseline_text(validation.base),
    ]
    rows = [["r² of the catch on", "seasons", "median", "lowest", "highest"]]
    for name, title in zip(R_SQUARED, _R_SQUARED_TITLES, strict=True):
        if len(fits := seasons[name].dropna()):
            figures = (f"{value:.2f}" for value in (fits.median(), fits.min(), fits.max()))
            rows.append([title, str(len(fits)), *figures])
    if rows[1:]:
        parts.append(_aligned(rows, left=1))
    return "\n\n".join(parts)


def calibration_text(calibration: Calibration, base: float) -> str:
    rows = [["parameter", "before", "fitted", "with a year left out", "range searched"]]
    for parameter, number, others in zip(
        calibration.parameters, calibration.fitted, calibration.by_year.T, strict=True
    ):
        times = "× " * isinstance(parameter.current, list)
        rows.append(
            [
                parameter.path,
                str(parameter.current),
                str(parameter.value(number)),
                f"{times}{others.min():g} to {others.max():g}",
                f"{times}{parameter.low:g} to {parameter.high:g}",
            ]
        )
    trial = calibration.trial
    parts = [
        f"{calibration.original.name} on {trial.source}\n{_split_text(trial)}",
        _aligned(rows, left=1),
        f"Bias and mean absolute error (MAE) in days ({_SIGN})\n"
        + _score_text(calibration.scores()),
        f"Calibrated: each year is forecast by a fit to the other years.\n{_baseline_text(base)}",
    ]
    return "\n\n".join(parts)


def validation_tables(validation: Validation) -> dict[str, pd.DataFrame]:
    dates = validation.dates
    leads = {f"lead_{n}": dates["observed"] - dates[n] for n in (MODEL, CALENDAR, DEGREE_DAYS)}
    flights = [
        (
            f.season.year,
            f.number,
            max(f.start, f.season.checks[0]),
            min(f.stop, f.season.checks[-1]),
            f.moths,
            f.dropped,
        )
        for f in validation.trial.flights
    ]
    return {
        "scores": validation.scores().round(2),
        "dates": dates.assign(**leads).round(2),
        "flights": pd.DataFrame(
            flights, columns=["year", "flight", "from", "to", "moths", "dropped"]
        ),
        "seasons": validation.seasons.round(3),
    }


def _split_text(trial: Trial) -> str:
    lulls = ", ".join(map(date_text, trial.lulls))
    listed = ", ".join(trial.traps[:_TRAPS_LISTED]) + ", ..." * (len(trial.traps) > _TRAPS_LISTED)
    lines = [
        textwrap.fill(f"{len(trial.traps)} trap(s): {listed}", 100),
        f"{len(trial.scored)} flight(s) scored in {year_ranges(trial.years)}. "
        + (f"Flights are parted near {lulls}." if lulls else "The catches show one flight a year."),
    ]
    dropped: dict[tuple[int, str], list[int]] = {}
    for flight in trial.flights:
        if flight.dropped:
            dropped.setdefault((flight.number, flight.dropped), []).append(flight.season.year)
    lines += [
        f"Dropped: flight {number} of {year_ranges(years)}, {reason}."
        for (number, reason), years in sorted(dropped.items())
    ]
    return "\n".join(lines)


def _lead_text(validation: Validation) -> str:
    rows = [["flight", "year", "moths", *(f"{p:g} %" for p in validation.trial.percentiles)]]
    for key, flight in validation.dates.groupby(["flight", "year", "moths"]):
        leads = flight["observed"] - flight[MODEL]
        rows.append([*map(str, key), *(_number(lead, "+") for lead in leads)])
    return _aligned(rows)


def _score_text(scores: pd.DataFrame) -> str:
    forecasts = list(dict.fromkeys(scores["forecast"]))
    rows = [
        ["", "", "", *(_TITLES[name] for name in forecasts)],
        ["flight", "caught", "years", *["bias    MAE"] * len(forecasts)],
    ]
    for (flight, percentile), group in scores.groupby(["flight", "percentile"]):
        errors = [f"{_number(r.bias, '+')}  {_number(r.mae):>5}" for r in group.itertuples()]
        rows.append([str(flight), f"{percentile:g} %", str(group["years"].iloc[0]), *errors])
    return _aligned(rows, gap=4)


def _baseline_text(base: float) -> str:
    return (
        "Calendar: the other years' mean date.\n"
        f"Degree-days: the date on which their mean sum above {base:g} °C is reached."
    )


def _number(value: float, sign: str = "") -> str:
    return "n/a" if np.isnan(value) else f"{round(value, 1) + 0:{sign}.1f}"


def _aligned(rows: Sequence[Sequence[str]], left: int = 0, gap: int = 3) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        (" " * gap).join(
            cell.ljust(width) if column < left else cell.rjust(width)
            for column, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in rows
    )
