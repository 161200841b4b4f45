"""The weather of some cells through one season, packed for the kernel with its gaps filled."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gridpheno.biology.diapause import PhotoperiodDiapause
from gridpheno.biology.species import Species
from gridpheno.kernel import layout
from gridpheno.kernel.lanes import LANES
from gridpheno.kernel.packing import (
    count_values,
    extremes_of_hours,
    fill_gaps,
    order_extremes,
    pack,
)
from gridpheno.model.seasons import Season
from gridpheno.model.variables import Status

HOURLY = ("tas_hourly", "rsds_hourly")


@dataclass(frozen=True, eq=False)
class Batch:
    """`cells` is padded to whole groups by repeating its last entry; so are the other arrays."""

    cells: np.ndarray
    weather: layout.Weather
    status: np.ndarray
    usable_days: np.ndarray
    lat: np.ndarray


class SeasonWeather:
    """The part of canonical arrays that lies in a season. `start` is their first day count."""

    def __init__(self, arrays: Mapping[str, np.ndarray], start: int, season: Season) -> None:
        window = slice(max(season.start - start, 0), max(season.stop - start, 0))
        self.season, self.first_day = season, max(start - season.start, 0)
        self.arrays = {name: _by_day_value_cell(name, a[window]) for name, a in arrays.items()}
        self._autumn = SeasonWeather(arrays, start, season.autumn) if season.lead_in else None
        self.temperatures = ["tas_hourly"] if "tas_hourly" in arrays else ["tasmin", "tasmax"]
        sources = [self.arrays[name] for name in self.temperatures]
        counts = np.zeros((len(sources), sources[0].shape[2]), np.int32)
        for source, count in zip(sources, counts, strict=True):
            count_values(source, count)
        self.has_data = counts.all(axis=0)
        self.is_whole = counts.min(axis=0) == len(season) * sources[0].shape[1]

    def batch(
        self, cells: np.ndarray, lat: np.ndarray, species: Species, longest_gap: int
    ) -> Batch:
        cells = np.pad(cells, (0, -len(cells) % LANES), "edge")
        usable_days = np.full(len(cells), len(self.season))
        gappy = np.flatnonzero(~self.is_whole[cells])
        temperatures = [self._packed(cells, name) for name in self.temperatures]
        for packed in temperatures:
            fill_gaps(packed, gappy, longest_gap, usable_days)
        if len(temperatures) == 1:
            hourly = temperatures[0]
            low, high = extremes(hourly)
        else:
            hourly, (low, high) = self._packed(cells), temperatures
            order_extremes(low.reshape(-1), high.reshape(-1))
        status = np.full(len(cells), Status.COMPLETE)
        status[gappy] = Status.SHORT_GAPS_FILLED
        status[usable_days < len(self.season)] = Status.INCOMPLETE_SEASON
        radiation = self._packed(cells, "rsds_hourly", "rsds")
        humidity = self._packed(cells, "hurs")
        autumn, has_gaps = self._lead_in(cells, low, high, usable_days)
        status[has_gaps & (status == Status.COMPLETE)] = Status.SHORT_GAPS_FILLED
        sky_range, site = self._packed(cells, "sky_range"), _site(lat[cells], species)
        fill_gaps(sky_range, gappy, longest_gap, usable_days.copy())
        weather = layout.Weather(low, high, hourly, radiation, sky_range, humidity, site, *autumn)
        return Batch(cells, weather, status, usable_days, lat[cells])

    def _lead_in(
        self, cells: np.ndarray, low: np.ndarray, high: np.ndarray, usable_days: np.ndarray
    ) -> tuple[list[np.ndarray], np.ndarray]:
        """The extremes of the autumn before, and which cells lack days that the record covers.

        A day that is missing takes the weather of the same date a year later, if there is any.
        """
        if (autumn := self._autumn) is None:
            return [low[:, :0].copy(), high[:, :0].copy()], np.zeros(len(cells), bool)
        packed = [autumn._packed(cells, name) for name in self.temperatures]
        if len(packed) == 1:
            packed = [packed[0].min(axis=2, keepdims=True), packed[0].max(axis=2, keepdims=True)]
        own = [np.minimum(*packed), np.maximum(*packed)]
        if autumn.is_whole[cells].all():
            return own, np.zeros(len(cells), bool)
        missing = ~np.isfinite(own[0] + own[1])
        later = autumn.season.days - self.season.start + self.season.year_length
        is_known = later[:, None, None] < usable_days.reshape(-1, 1, 1, LANES)
        for values, season in zip(own, (low, high), strict=True):
            stand_in = np.where(
                is_known, season.take(later, axis=1, mode="clip"), np.float32(np.nan)
            )
            np.copyto(values, stand_in, where=missing)
        return own, missing[:, autumn.first_day :].any(axis=(1, 2)).reshape(-1)

    def _packed(self, cells: np.ndarray, *names: str) -> np.ndarray:
        """The first of `names` that the weather has, or an array without values."""
        source = next((self.arrays[name] for name in names if name in self.arrays), None)
        values = 0 if source is None else source.shape[1]
        packed = np.empty((len(cells) // LANES, len(self.season), values, LANES), np.float32)
        if source is not None:
            packed[:, : self.first_day] = packed[:, self.first_day + len(source) :] = np.nan
            pack(
                source.reshape(len(source) * values, source.shape[2]), cells, self.first_day, packed
            )
        return packed


def _by_day_value_cell(name: str, array: np.ndarray) -> np.ndarray:
    leading = 2 if name in HOURLY else 1
    shape = len(array), layout.HOURS if name in HOURLY else 1, int(np.prod(array.shape[leading:]))
    # Read-only throughout, so that the kernel is compiled for one type of array.
    view = np.ascontiguousarray(array, np.float32).reshape(shape).view()
    view.flags.writeable = False
    return view


def extremes(hourly: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    low, high = np.empty((2, *hourly.shape[:2], 1, LANES), np.float32)
    extremes_of_hours(hourly, low, high)
    return low, high


def in_lanes(values: np.ndarray) -> np.ndarray:
    """(row, cell) as (group, row, lane)."""
    grouped = values.reshape(len(values), -1, LANES).swapaxes(0, 1)
    return np.ascontiguousarray(grouped, np.float32)


def _site(lat: np.ndarray, species: Species) -> np.ndarray:
    rows = np.zeros((layout.SITE_ROWS, len(lat)))
    angle = np.radians(np.clip(lat, -89.999, 89.999), dtype=float)
    rows[layout.SIN_LATITUDE], rows[layout.COS_LATITUDE] = np.sin(angle), np.cos(angle)
    if isinstance(species.diapause, PhotoperiodDiapause):
        rows[layout.CRITICAL_DAY_LENGTH] = species.diapause.critical_day_length(lat)
    if species.dormancy and species.dormancy.day_length:
        rows[layout.WAKING_DAY_LENGTH] = species.dormancy.day_length.critical_day_length(lat)
    return in_lanes(rows)
