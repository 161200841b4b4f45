"""What the papers' checks share."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

import gridpheno as gp

STATIONS = {
    "Wädenswil": ("ch_waedenswil_1981-2024.csv", 47.22),
    "Affoltern": ("ch_zurich_affoltern_1981-2024.csv", 47.43),
    "Capofiume": ("it_san_pietro_capofiume_2010-2018.csv", 44.63),
    "Toronto": ("ca_toronto_pearson_*.csv", 43.68),
}


class Row(NamedTuple):
    claim: str
    paper: str
    ours: str
    verdict: str


def judged(claim: str, paper: str, ours: str, agrees: bool, reason: str = "") -> Row:
    """`reason` is shown only if the two differ."""
    return Row(
        claim, paper, ours, "agrees" if agrees else f"differs: {reason or 'cause not known'}"
    )


def compared(
    claim: str,
    paper: list[float],
    ours: list[float],
    within: float,
    digits: int = 1,
    reason: str = "",
) -> Row:
    agrees = bool(np.all(np.abs(np.subtract(paper, ours)) <= within))
    printed = ", ".join(f"{value:g}" for value in paper)
    return judged(f"{claim} (±{within:g})", printed, listed(ours, digits), agrees, reason)


def unchecked(claim: str, paper: str, why: str) -> Row:
    return Row(claim, paper, "–", f"cannot be checked: {why}")


def listed(values: list[float] | np.ndarray, digits: int = 1) -> str:
    return ", ".join(f"{value:.{digits}f}" for value in values)


@cache
def station(data: Path, name: str) -> xr.Dataset:
    pattern, lat = STATIONS[name]
    return gp.open_weather(sorted((data / "station").glob(pattern)), lat=lat).compute()


def constant(temperature: float) -> xr.Dataset:
    days = ("time", np.full(730, temperature, "f4"), {"units": "degC"})
    time = pd.date_range("2001-01-01", periods=730)
    return xr.Dataset({"tasmin": days, "tasmax": days}, {"time": time, "lat": 45.0})
