"""From the counts of single traps to one daily catch for each season."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridpheno.biology.curves import Floats
from gridpheno.common.errors import warn

# Day numbers run from 1 January of the season's year, and past 365 in the south.
DAYS = 550
NOON = 0.5
USUAL_INTERVAL = 7
LONGEST_INTERVAL = 21
# On a day when the working traps account for less of the season's catch, nothing is known.
_LEAST_COVER = 0.25
_BALANCING_ROUNDS = 50
_FEWEST_ADDENDS = 4


@dataclass(frozen=True, eq=False)
class SeasonCatch:
    """Element d of each array is the night from noon on day d to noon on day d + 1.

    `moths` were really caught, and `coarse` are those of them whose checks lay far apart.
    `pooled` is what all of the season's traps would have caught, and NaN where unknown.
    """

    site: str
    year: int
    checks: np.ndarray
    moths: Floats
    coarse: Floats
    pooled: Floats


def season_catches(counts: pd.DataFrame, south: bool, site: str = "") -> list[SeasonCatch]:
    """`counts` has the columns date, trap and count. A southern season starts on 1 July."""
    dates = counts["date"]
    years = dates.dt.year - (south & (dates.dt.month < 7))
    days = (dates - pd.to_datetime(years.astype(str), format="%Y")).dt.days + 1
    counts = counts.assign(year=years, day=days).sort_values("day")
    return [_pool(site, int(year), _without_totals(rows)) for year, rows in counts.groupby("year")]


def _without_totals(rows: pd.DataFrame) -> pd.DataFrame:
    """Spreadsheets often close a season with its sums, on a line that has a date like the rest."""
    is_last = rows["day"] == rows["day"].max()
    last, before = rows[is_last].set_index("trap")["count"], rows[~is_last]
    sums = before.groupby("trap")["count"].sum().reindex(last.index, fill_value=0)
    addends = (before["count"][before["trap"].isin(last.index)] > 0).sum()
    if addends < _FEWEST_ADDENDS or last.sum() < 10 or not np.allclose(last, sums):
        return rows
    warn(
        f"The counts of {rows['date'].max():%Y-%m-%d} equal each trap's total for the season, "
        "so they are taken for sums and left out."
    )
    return before


def _pool(site: str, year: int, rows: pd.DataFrame) -> SeasonCatch:
    traps = [trap for _, trap in rows.groupby("trap")]
    caught, working = np.zeros((2, len(traps), DAYS))
    coarse = np.zeros(DAYS)
    for number, trap in enumerate(traps):
        days = trap["day"].to_numpy()
        usual = round(np.median(np.diff(days))) if len(days) > 1 else USUAL_INTERVAL
        starts = [max(days[0] - usual, 0), *days[:-1]]
        for start, stop, count in zip(starts, days, trap["count"], strict=True):
            caught[number, start:stop], working[number, start:stop] = count / (stop - start), 1
            if stop - start > LONGEST_INTERVAL:
                coarse[start:stop] += count / (stop - start)
    checks = np.unique(rows["day"])
    return SeasonCatch(site, year, checks, caught.sum(axis=0), coarse, _balanced(caught, working))


def _balanced(caught: Floats, working: Floats) -> Floats:
    """The sum over traps, with absent ones filled in as trap's share times day's catch.

    A plain sum would dip when a good trap is taken down, and a mean when a poor one is added.
    """
    daily, totals = caught.sum(axis=0), caught.sum(axis=1)
    if not totals.any():
        return np.where(working.any(axis=0), 0.0, np.nan)
    shares = totals / totals.sum()
    for _ in range(_BALANCING_ROUNDS):
        cover = shares @ working
        pooled = daily / np.maximum(cover, _LEAST_COVER)
        shares = np.divide(totals, working @ pooled, out=np.zeros_like(totals), where=totals > 0)
        shares /= shares.sum()
    return np.where(cover < _LEAST_COVER, np.nan, pooled)
