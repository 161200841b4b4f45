"""From the fields of the files to the canonical Dataset."""

import bisect
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from gridpheno.common.days import date_of, day_number, month_start
from gridpheno.common.errors import GridphenoError
from gridpheno.weather import canonical
from gridpheno.weather.inventory import Inventory
from gridpheno.weather.notes import counted, listed, some_files
from gridpheno.weather.quality import checked
from gridpheno.weather.space.grid import ELEVATION
from gridpheno.weather.space.matching import matched
from gridpheno.weather.space.selection import within_mask
from gridpheno.weather.time import calendars, subdaily
from gridpheno.weather.time.calendars import DayAxis
from gridpheno.weather.time.days import Days
from gridpheno.weather.time.timeline import same_calendar
from gridpheno.weather.variables import checks, names
from gridpheno.weather.variables.extras import extra_arrays
from gridpheno.weather.variables.fields import HOUR_DIM
from gridpheno.weather.variables.names import HOURS, MAXIMUM, MEAN, MINIMUM
from gridpheno.weather.variables.records import Record, temperature_records
from gridpheno.weather.variables.temperatures import temperature_arrays

_TEMPERATURE = {
    "standard_name": "air_temperature",
    "units": "degC",
    "units_metadata": "temperature: on_scale",
}
_RADIATION = {"standard_name": "surface_downwelling_shortwave_flux_in_air", "units": "W m-2"}
ATTRIBUTES = {
    MINIMUM: _TEMPERATURE | {"long_name": "daily minimum", "cell_methods": "time: minimum"},
    MAXIMUM: _TEMPERATURE | {"long_name": "daily maximum", "cell_methods": "time: maximum"},
    HOURS: _TEMPERATURE | {"long_name": "temperature by local solar hour"},
    names.RADIATION: _RADIATION | {"long_name": "daily mean global radiation"},
    names.RADIATION_HOURS: _RADIATION | {"long_name": "global radiation by local solar hour"},
    names.HUMIDITY: {"standard_name": "relative_humidity", "units": "%"},
}


class Assembly:
    """How the inputs were understood. `dataset` is the weather, made of the records `used`."""

    def __init__(self, inventory: Inventory, count_all: bool = False) -> None:
        self.inventory, self.notes, mask = inventory, inventory.notes, inventory.options.mask
        records, grid = temperature_records(inventory)
        self.grid, self.axis = within_mask(grid, mask) if mask else grid, self._shared_days(records)
        self.days = days = Days(inventory, self.axis, self.grid)
        records = {role: record.on(self.axis, self.grid) for role, record in records.items()}
        self._note_absent_days(records)
        records, self.findings = checks.in_celsius(records, days, count_all)
        if self.findings and inventory.is_to_be_checked:
            records = checked(days, records, self.findings)
        self.records, first = records, next(iter(records.values()))
        self._note_provisional_layer(first)
        arrays = temperature_arrays(records, days, self.findings)
        extras, used = extra_arrays(days, first, arrays)
        self.dataset, self.used = self._dataset(arrays | extras), [*records.values(), *used]

    def _shared_days(self, records: dict[str, Record]) -> DayAxis:
        calendar = same_calendar([record.fields[0] for record in records.values()])
        spans = {record: record.timeline.days for record in records.values()}
        first, last = max(d[0] for d in spans.values()), min(d[-1] for d in spans.values())
        if len(set(spans.values())) > 1:
            covers = "; ".join(
                f"{record} covers {calendars.spans_text(calendar, np.array(days))}"
                for record, days in spans.items()
            )
            if first > last:
                raise GridphenoError(f"{covers}. They share no day: give the same years of each.")
            self.notes.add(f"{covers}. Only the days that they share are used.")
        if until := self.inventory.options.until:
            month, following = (month_start(calendar, until.year, until.month + n) for n in (0, 1))
            if (last := min(last, month + until.day - 1, following - 1)) < first:
                raise GridphenoError(f"The weather begins after {until}. Give a later --as-of.")
        self.notes.add(calendars.RULES.get(calendar, ""))
        return DayAxis(calendar, first, last)

    def _note_absent_days(self, records: dict[str, Record]) -> None:
        axis, sought = self.axis, np.ones(len(self.axis), bool)
        if dates := self.inventory.dates_read:
            ends = [day_number(axis.calendar, d.year, d.month, min(d.day, 28)) for d in dates]
            sought = (axis.days >= ends[0]) & (axis.days < ends[1])
        lacking: dict[bytes, tuple[np.ndarray, list[Record]]] = {}
        for record in records.values():
            absent = record.absent & sought[:, None]
            lacking.setdefault(absent.tobytes(), (absent, []))[1].append(record)
        for absent, group in lacking.values():
            subject = some_files(field.origin for record in group for field in record.fields)
            subject = subject if len(lacking) == 1 else listed(group)
            whole, day = np.asarray(absent.all(axis=1)), axis.day_of_year
            last = day == 366
            ends_short = day[-1] == 365 and date_of(axis.calendar, axis.days[-1]).day == 30
            beside = np.roll(last, 1) | np.roll(last, -1)
            if whole[last].all() and not whole[beside].any() and (last.any() or ends_short):
                whole = whole & ~last
                self.notes.add(
                    f"{subject}: leap years end on 30 December, as Daymet's do. The dates stand, "
                    "and 31 December is a gap of one day."
                )
            if count := int(whole.sum()):
                when = self.days.text(whole)
                self.notes.add(f"{subject}: no data for {counted(count, 'day')} ({when}).")
            if steps := int(absent[1:-1][~absent[1:-1].all(axis=1)].sum()):
                self.notes.add(f"{subject}: no data for {counted(steps, 'step')} within days.")

    def _note_provisional_layer(self, record: Record) -> None:
        """Where `expver` is a dimension, the final data stop at some step and ERA5T goes on."""
        series = record.series
        layered = [n for n, piece in enumerate(series.pieces) if len(piece.layers) > 1]
        steps = np.flatnonzero(np.isin(series.places[:, 0], layered))
        if not len(steps):
            return
        when = "Where ERA5 lacks days"
        if not series.is_dask:
            finals = tuple(replace(piece, layers=piece.layers[:1]) for piece in series.pieces)
            final = replace(series, pieces=finals)
            start = bisect.bisect(steps, False, key=lambda step: np.isnan(final[step]).all())
            if start == len(steps):
                return
            when = self.days.text(steps[start:] // record.per_day)
        self.notes.add(f"{when}: provisional data (ERA5T), which may change.")

    def _dataset(self, arrays: dict[str, Any]) -> xr.Dataset:
        time = xr.Variable("time", self.axis.index(), {"standard_name": "time", "axis": "T"})
        coords = {"time": time}
        if HOURS in arrays:
            attrs = {"long_name": "local solar time", "units": "h"}
            coords[HOUR_DIM] = xr.Variable(HOUR_DIM, self._hours(), attrs)
        mapping = {"grid_mapping": canonical.CRS} if canonical.CRS in self.grid.coords else {}
        variables = {}
        for name, values in arrays.items():
            inner = [HOUR_DIM] if name in (HOURS, names.RADIATION_HOURS) else []
            variables[name] = ("time", *inner, *self.grid.dims), values, ATTRIBUTES[name] | mapping
        return xr.Dataset(variables, coords | self.grid.coords | self._elevation())

    def _hours(self) -> np.ndarray:
        if HOURS in self.records:
            return np.asarray(self.records[HOURS].fields[0].hours)
        return np.arange(subdaily.HOURS) + self.records[MEAN].timeline.phase % 1

    def _elevation(self) -> dict[str, xr.Variable]:
        for grid in [] if ELEVATION in self.grid.coords else self.inventory.heights:
            same = matched(self.grid, grid)
            if same is not None and same.shape == self.grid.shape:
                height = same.coords[ELEVATION]
                return {ELEVATION: xr.Variable(self.grid.dims, height.values, height.attrs)}
        return {}
