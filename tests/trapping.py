"""An orchard whose flight is known in closed form, for the tests of validation and calibration.

Each year has one constant temperature, so the moths emerge on a Gamma distribution in time.
"""

import numpy as np
import pandas as pd
from scipy import stats
from synthetic import station

ORDER, CONSTANT, THRESHOLD = 40, 1000.0, 10.0
TEMPERATURES = {2001: 17.0, 2002: 16.5, 2003: 18.0, 2004: 17.5, 2005: 16.75}

SPECIES = f"""format = 1
name = "moth"
[life_cycle]
overwintering = ["pupa"]
standing = "assumed"
source = "a test"
[stages.pupa.rate]
kind = "degree-days"
threshold = {THRESHOLD}
constant = {CONSTANT}
standing = "assumed"
source = "a test"
[stages.pupa.spread]
kind = "chain"
order = {ORDER}
standing = "assumed"
source = "a test"
"""


def flight(year, factor=1.0):
    """Days from the season's start to emergence."""
    mean = factor * CONSTANT / (TEMPERATURES[year] - THRESHOLD)
    return stats.gamma(ORDER, scale=mean / ORDER)


def weather(south=False):
    month = "07" if south else "01"
    start = f"2001-{month}-01"
    time = pd.date_range(start, f"2006-{month}-01", inclusive="left")
    values = [TEMPERATURES[day.year - (south and day.month < 7)] for day in time]
    return station(values, values, start, -45.0 if south else 45.0)


def counts(factor=1.0, years=TEMPERATURES, south=False, seed=0):
    """Date, trap and count, from checks at noon 2 to 5 days apart."""
    rng, parts = np.random.default_rng(seed), []
    for year in years:
        days = 40 + np.cumsum(rng.integers(2, 6, 90))
        days = days[days < 330]
        caught = np.diff(
            flight(year, factor if np.isscalar(factor) else factor[year]).cdf(days + 0.5), prepend=0
        )
        dates = pd.Timestamp(year, 7 if south else 1, 1) + pd.to_timedelta(days, "D")
        parts.append(pd.DataFrame({"date": dates, "trap": "a", "count": np.round(5000 * caught)}))
    return pd.concat(parts, ignore_index=True)


def weekly(start, **traps):
    """Weekly counts of each trap from a date on; None is not counted."""
    parts = [
        pd.DataFrame(
            {"date": pd.date_range(start, periods=len(values), freq="7D"), "trap": name}
        ).assign(count=np.array(values, float))
        for name, values in traps.items()
    ]
    return pd.concat(parts, ignore_index=True).dropna()
