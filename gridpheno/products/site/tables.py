"""A site's curves and event dates as tables."""

import itertools

import numpy as np
import pandas as pd
import xarray as xr

from gridpheno.common.days import date_of, day_number
from gridpheno.model.variables import Caution

_PREFIXES = {"share": "share", "passed": "cumulative", "abundance": "number", "catch": "catch"}


def curves_table(site: xr.Dataset) -> pd.DataFrame:
    """A row for each scenario and day; a column for each stage or event, and generation."""
    dates = site["time"].dt.strftime("%Y-%m-%d").values
    days = pd.DataFrame({"date": dates, "year": site["season"].values, "day": site["day"].values})
    table = pd.DataFrame({"scenario": site["scenario"].values}).merge(days, how="cross")
    columns = {}
    for name, prefix in _PREFIXES.items():
        if name not in site:
            continue
        curves = site[name].transpose(..., "scenario", "time")
        every = itertools.product(*(map(str, curves[dim].values) for dim in curves.dims[:-2]))
        for labels, values in zip(every, curves.values.reshape(-1, len(table)), strict=True):
            named = ["diapause"] if labels == ("diapause", "0") else labels
            if name == "catch" or (values > 0).any():
                columns["_".join([prefix, *named])] = [float(f"{value:.6g}") for value in values]
    return pd.concat([table, pd.DataFrame(columns)], axis=1)


def events_table(site: xr.Dataset) -> pd.DataFrame:
    """A row for each date that was reached. `first flight` stands even in a season cut short."""
    columns = ["scenario", "year", "generation", "event", "percentile"]
    events = site["event_date"].to_series().dropna().rename("day").reset_index()
    first = site["first_flight"].to_series().dropna().rename("day").reset_index()
    first = first.assign(generation=0, event="first flight", event_percentile=np.nan)
    table = pd.concat([first, events]).rename(columns={"event_percentile": "percentile"})
    ranks = {name: list(site[name].values) for name in ("scenario", "event")}
    ranks["event"].insert([*ranks["event"], "emergence"].index("emergence"), "first flight")
    table = table.sort_values(
        columns, key=lambda c: c.map(ranks[c.name].index) if c.name in ranks else c
    )[[*columns, "day"]]
    calendar = site["time"].dt.calendar
    table["date"] = [
        date_of(calendar, day_number(calendar, year) + int(day // 1) - 1).strftime("%Y-%m-%d")
        for year, day in zip(table["year"], table["day"], strict=True)
    ]
    table["day"] = np.floor(table["day"].astype(float) * 100) / 100
    table["percentile"] = table["percentile"].convert_dtypes()
    return table.reset_index(drop=True)


def caution_text(flags: int) -> str:
    return ", ".join(str(flag.name) for flag in Caution(flags)).lower().replace("_", " ")


def seasons_table(site: xr.Dataset) -> pd.DataFrame:
    """The headline numbers of each scenario and year."""
    wanted = ["generations", "summer_ratio", "winter_survival", "peak_abundance"]
    events = events_table(site)
    first = events[events["event"] == "first flight"].set_index(["scenario", "year"])["date"]
    table = site[["status", *(name for name in wanted if name in site)]].reset_coords(drop=True)
    frame = table.to_dataframe(["scenario", "year"])
    frame.insert(0, "first_flight", first)
    notes = {1: "no data", 2: "incomplete season", 3: "short gaps filled"}
    frame["note"] = [notes.get(status, "") for status in frame.pop("status")]
    if (flags := site["caution"].transpose("scenario", "year").values.ravel()).any():
        frame["caution"] = [caution_text(bits) for bits in flags.tolist()]
    return frame.reset_index()
