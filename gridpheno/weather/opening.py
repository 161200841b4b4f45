"""Opening weather files, and bringing any Dataset into the canonical form."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from gridpheno.errors import GridphenoError
from gridpheno.toml_files import checked
from gridpheno.weather.canonical import INPUTS, coordinate
from gridpheno.weather.options import ReadOptions

Inputs = str | Path | Sequence[str | Path]

_NAMES = {"tasmin": ("tasmin", "tmin", "tn"), "tasmax": ("tasmax", "tmax", "tx")}
_UNITS = {"degc": "degC", "celsius": "degC", "k": "K", "degf": "degF", "degree_fahrenheit": "degF"}
_OPTIONAL = ("tas_hourly", "rsds", "rsds_hourly", "hurs")


def open_weather(inputs: Inputs, **options: Any) -> xr.Dataset:
    """Daily `tasmin` and `tasmax` in °C from one or more files, read lazily."""
    paths = [Path(p) for p in ([inputs] if isinstance(inputs, str | Path) else inputs)]
    parts = []
    for path in paths:
        if not path.exists():
            raise GridphenoError(f"{path} does not exist. Check the path.")
        try:
            opened = xr.open_dataset(path, chunks={}, decode_coords="all")
            opened = opened.drop_vars([n for n in opened.variables if "bnds" in str(n)])
            parts.append(opened.chunk(time=3660))
        except (OSError, ValueError):
            raise GridphenoError(f"{path} is not a NetCDF file. Check the path.") from None
    merged = xr.combine_by_coords(
        parts,
        combine_attrs="drop_conflicts",
        compat="override",
        coords="minimal",
        data_vars="minimal",
    )
    assert isinstance(merged, xr.Dataset)
    merged.attrs = {INPUTS: "\n".join(map(str, paths))}
    return as_weather(merged, **options)


def as_weather(data: xr.Dataset, **options: Any) -> xr.Dataset:
    """`data` in the canonical form. What is canonical already comes back unchanged."""
    asked = checked(ReadOptions, options, "weather options")
    data = _daily(data)
    mean = next((name for name in ("tas", "tg", "tmp") if name in data), None)
    if mean and not any(name in data for name in _NAMES["tasmax"]):
        data = data.assign(tasmin=data[mean], tasmax=data[mean])
    variables = {name: data[name] for name in _OPTIONAL if name in data}
    for (name, aliases), chosen in zip(_NAMES.items(), (asked.tmin, asked.tmax), strict=True):
        found = next((a for a in ([chosen] if chosen else aliases) if a in data), None)
        if found is None:
            raise GridphenoError(
                f"No variable for {name} among {', '.join(map(str, data.data_vars))}. "
                f"Add its file, or name it with --t{name[3:]}."
            )
        variables[name] = _celsius(data[found], asked).transpose("time", ...)
    weather = xr.Dataset(variables, attrs=data.attrs)
    if asked.lat is not None:
        weather = weather.assign_coords(lat=asked.lat)
    for axis, units in (("latitude", "degrees_north"), ("longitude", "degrees_east")):
        name = next((n for n in (axis, axis[:3]) if n in weather.coords), "")
        if name and coordinate(weather, axis) is None:
            weather[name] = weather[name].assign_attrs(standard_name=axis, units=units)
    return weather


def _celsius(values: xr.DataArray, asked: ReadOptions) -> xr.DataArray:
    stated = str(values.attrs.get("units", ""))
    units = asked.units or _UNITS.get(stated.lower())
    if units is None:
        raise GridphenoError(f"{values.name} has the unknown units '{stated}'. Give --units.")
    converted = {"degC": values, "K": values - 273.15, "degF": (values - 32) / 1.8}[units]
    return converted.astype(np.float32).drop_attrs(deep=False).assign_attrs(units="degC")


def _daily(data: xr.Dataset) -> xr.Dataset:
    data = data.assign_coords(time=data.indexes["time"].floor("D"))
    if data.time.dt.calendar == "360_day":
        data = data.convert_calendar("noleap", align_on="year", missing=np.nan)
    time = data.indexes["time"]
    days = xr.date_range(time[0], time[-1], calendar=data.time.dt.calendar)
    return data if len(days) == len(time) else data.reindex(time=days)
