"""What is learnt from a long record of weather, read once and one chunk at a time."""

from collections.abc import Callable
from functools import partial

import dask.array as da
import numpy as np
import xarray as xr
from dask.local import get_sync

from gridpheno.common.errors import GridphenoError
from gridpheno.common.years import as_ranges
from gridpheno.model.monthly import daily_course

EXTREMES = ("tasmin", "tasmax")
# Some models stop on 30 November of their last year.
FEWEST_DAYS_IN_A_YEAR = 330
# A larger record is sampled to tell land from sea.
_LARGEST_FULL_READ = 50_000_000
_DAYS_SAMPLED = 24

Visit = Callable[[tuple[slice, ...], np.ndarray], None]


def each_chunk(values: xr.DataArray, visit: Visit) -> None:
    """Calls `visit` with the slices and values of one chunk after another, in this thread."""
    data = da.asarray(values.data)
    chunks = zip(da.core.slices_from_chunks(data.chunks), np.ndindex(data.numblocks), strict=True)
    sinks = {("visit", *at): (partial(visit, place), (data.name, *at)) for place, at in chunks}
    get_sync({**da.optimize(data.dask, data.__dask_keys__()), **sinks}, list(sinks))


def span(years: range) -> str:
    return f"{years[0]}-{years[-1]}" if len(years) > 1 else str(years[0])


def year_of_each_day(weather: xr.Dataset) -> np.ndarray:
    return np.asarray(weather.indexes["time"].year)


def whole_years(weather: xr.Dataset) -> list[int]:
    years, days = np.unique(year_of_each_day(weather), return_counts=True)
    return list(years[days >= FEWEST_DAYS_IN_A_YEAR].tolist())


def during(weather: xr.Dataset, years: range) -> xr.Dataset:
    start, stop = np.searchsorted(year_of_each_day(weather), [years.start, years.stop])
    return weather.isel(time=slice(start, stop))


def refuse_missing_years(wanted: range, held: list[int], holder: str, remedy: str) -> None:
    if not set(wanted) <= set(held):
        spans = as_ranges(held, " and ") or "no whole year"
        raise GridphenoError(
            f"{span(wanted)} is not within the years of {holder} ({spans}). {remedy}"
        )


def cells_with_data(weather: xr.Dataset) -> np.ndarray:
    values = weather["tasmin"]
    if values.size > _LARGEST_FULL_READ and values[0].size > 1:
        days = np.linspace(0, values.sizes["time"] - 1, _DAYS_SAMPLED)
        values = values.isel(time=np.unique(days.astype(int)))
    found = np.zeros(values.shape[1:], bool)

    def visit(place: tuple[slice, ...], block: np.ndarray) -> None:
        found[place[1:]] |= np.isfinite(block).any(axis=0)

    each_chunk(values, visit)
    return found


def inverted_days(weather: xr.Dataset, narrowing: float | xr.DataArray) -> tuple[int, int]:
    """The days of all cells whose range is less than `narrowing` kelvin, and the days with data."""
    if weather["tasmin"].size > _LARGEST_FULL_READ:
        weather = weather.isel(time=slice(365))
    ranges, time, counts = weather["tasmax"] - weather["tasmin"], weather["time"].dt, [0, 0]
    day, leap = time.dayofyear.values, time.days_in_year.values == 366
    sizes = {"month": 12, **ranges[0].sizes}
    monthly = xr.DataArray(narrowing).variable.set_dims(sizes).values

    def visit(place: tuple[slice, ...], block: np.ndarray) -> None:
        own = monthly[(slice(None), *place[1:])].reshape(12, -1)
        daily = daily_course(own, day[place[0]], leap[place[0]])
        counts[0] += int((block.reshape(daily.shape) < daily).sum())
        counts[1] += int(np.isfinite(block).sum())

    each_chunk(ranges, visit)
    return counts[0], counts[1]


def monthly_means(weather: xr.Dataset, name: str, years: range) -> tuple[np.ndarray, list[int]]:
    """(12, *space), and the years that proved to have data.

    A month of a cell is missing if more than a fifth of its days are.
    """
    weather = during(weather, years)
    months, space = weather["time"].dt.month.values - 1, weather[name].shape[1:]
    sums, counts = np.zeros((12, *space)), np.zeros((12, *space), np.int32)
    has_data = np.zeros(len(months), bool)

    def visit(place: tuple[slice, ...], block: np.ndarray) -> None:
        known = np.isfinite(block)
        has_data[place[0]] |= known.reshape(len(block), -1).any(axis=1)
        for month in np.unique(months[place[0]]):
            days, at = months[place[0]] == month, (month, *place[1:])
            sums[at] += block[days].sum(axis=0, dtype=float, where=known[days])
            counts[at] += known[days].sum(axis=0)

    each_chunk(weather[name], visit)
    enough = 0.8 * np.bincount(months, minlength=12).reshape(-1, *[1] * len(space))
    means = np.where((counts >= enough) & (counts > 0), sums / np.maximum(counts, 1), np.nan)
    return means, whole_years(weather.isel(time=has_data)[["time"]])
