"""A species' errors against the catches, beside those of the baselines."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridpheno.biology.curves import Floats
from gridpheno.biology.species import Species
from gridpheno.calibration.traps import baselines, holdout
from gridpheno.calibration.traps.catches import SeasonCatch
from gridpheno.calibration.traps.holdout import ALL_YEARS, CALENDAR, DEGREE_DAYS, date_table
from gridpheno.calibration.traps.model import ModelSeason
from gridpheno.calibration.traps.response import responses
from gridpheno.calibration.traps.trial import Trial
from gridpheno.common.errors import warn

MODEL = "model"
R_SQUARED = ("r2_adults", "r2_emergence", "r2_calendar")
_FEWEST_INTERVALS = 5
# Days of mean error past which the flights are more likely misnumbered than mistimed.
_SUSPECT_BIAS = 25
_NOTABLE_SHARE = 0.05
# A last flight that lasts this many times as long as the first is likely to be two.
_SUSPECT_LENGTH = 1.5


@dataclass(frozen=True, eq=False)
class Validation:
    """`dates` has a row for each test, flight and percentile, and `seasons` one for each season."""

    trial: Trial
    species: Species
    followed: dict[SeasonCatch, ModelSeason]
    dates: pd.DataFrame
    seasons: pd.DataFrame
    response: pd.DataFrame

    @property
    def all_years(self) -> pd.DataFrame:
        """The `dates` with each flight once."""
        return self.dates[self.dates["test"] == ALL_YEARS]


def validate(trial: Trial, species: Species, test_from: int | None = None) -> Validation:
    """Nothing of the species is fitted. The baselines are, to the years before `test_from`."""
    folds = [*holdout.held_out_folds(trial, test_from), *holdout.yearly_folds(trial)]
    followed = trial.follow(species, trial.seasons, with_adults=True)
    forecasts = {MODEL: trial.forecast(species)}
    dates = pd.concat([date_table(trial, fold, forecasts) for fold in folds], ignore_index=True)
    seasons, response = _abundance(trial, followed), responses(trial, forecasts)
    validation = Validation(trial, species, followed, dates, seasons, response)
    _note_doubts(validation)
    return validation


def _abundance(trial: Trial, followed: dict[SeasonCatch, ModelSeason]) -> pd.DataFrame:
    """r² of the catch over each season's intervals. Graf et al. 2018 give that on adults."""
    seasons = [s for s in trial.seasons if round(s.moths.sum()) >= trial.method.fewest_moths]
    scaled = np.array([season.pooled / np.nanmean(season.pooled) for season in seasons])
    rows = []
    for season in seasons:
        adults = followed[season].adults_by_night()
        if np.isfinite(adults[np.isfinite(season.pooled)]).all():
            others = [other.site == season.site and other is not season for other in seasons]
            curves = (
                adults,
                followed[season].emergence_by_night(),
                baselines.mean_of(scaled[others]),
            )
            fits = [_r_squared(season, nights) for nights in curves]
            moths = round(season.moths.sum())
            rows.append((season.site, season.year, moths, len(season.checks), *fits))
    return pd.DataFrame(rows, columns=["site", "year", "moths", "checks", *R_SQUARED])


def _r_squared(season: SeasonCatch, forecast: Floats) -> float:
    nights = pd.DataFrame({"catch": season.pooled, "forecast": forecast}).dropna()
    intervals = nights.groupby(np.searchsorted(season.checks, nights.index, side="right")).mean()
    if len(intervals) < _FEWEST_INTERVALS or not (intervals.std() > 1e-9).all():
        return np.nan
    # A forecast that is high when catches are low explains nothing.
    return max(float(intervals["catch"].corr(intervals["forecast"])), 0) ** 2


def _note_doubts(validation: Validation) -> None:
    name, dates = validation.species.name, validation.all_years
    for number, rows in dates.groupby("flight"):
        years, undated = (
            len(r.groupby(["site", "year"])) for r in (rows, rows[rows[MODEL].isna()])
        )
        if number == 1 and validation.species.stock_is_adult:
            warn(f"{name} overwinters as adults, so its first flight has no date to compare.")
        elif undated:
            warn(
                f"{name} has no flight {number} in {undated} of the {years} years in which the "
                "traps have one. The errors leave those years out, and so flatter the model."
            )
        if abs(bias := (rows["observed"] - rows[MODEL]).mean()) > _SUSPECT_BIAS:
            warn(
                f"Flight {number} of the model is {abs(bias):.0f} days "
                f"{'early' if bias > 0 else 'late'}. Check the species, and the split: if the "
                "traps missed a flight, --split numbers them rightly."
            )
        if rows[CALENDAR].isna().any():
            warn(f"Flight {number} has no baselines, which need three years.")
        elif rows[DEGREE_DAYS].isna().any():
            warn(f"Flight {number} has no degree-day baseline: the weather lacks some winter days.")
    note_merged_flights(validation.trial, validation.followed)


def note_merged_flights(trial: Trial, followed: dict[SeasonCatch, ModelSeason]) -> None:
    first = [flight for flight in trial.scored if flight.number == 1]
    last = [flight for flight in trial.scored if flight.open_ended]
    if not last:
        return
    number = min(flight.number for flight in last)
    first_days, last_days = (
        np.median([np.ptp(flight.dates([10, 90])) for flight in flights or last])
        for flights in (first, last)
    )
    # The model's own flight, and what the catches are compared with.
    sizes = [
        (followed[f.season].flight(f.number)[-1], trial.emergence(f, followed[f.season])[-1])
        for f in last
    ]
    holds_later = any(0 < own < (1 - _NOTABLE_SHARE) * whole for own, whole in sizes)
    if holds_later or last_days > _SUSPECT_LENGTH * first_days:
        warn(
            f"No clear lull parts flight {number} from later ones, which it may hold too. It is "
            f"compared with the model's flights from {number} on, up to the last check. If it is "
            "one flight, give a date after its end with --split."
        )
