"""All the files of one variable as one record, and which records a run is to use."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gridpheno.common.errors import GridphenoError, suggestion
from gridpheno.weather.canonical import SHORTEST_SEASON
from gridpheno.weather.inventory import Inventory
from gridpheno.weather.notes import counted, listed
from gridpheno.weather.space.grid import Domain
from gridpheno.weather.space.matching import matched
from gridpheno.weather.time.calendars import DayAxis
from gridpheno.weather.time.timeline import Timeline, make_timeline
from gridpheno.weather.variables import names
from gridpheno.weather.variables.decoding import Decoder, numeric_marks
from gridpheno.weather.variables.fields import Field, dated, in_files
from gridpheno.weather.variables.names import FLAGS, HOURS, MAXIMUM, MEAN, MINIMUM
from gridpheno.weather.variables.series import ABSENT, Piece, Series


@dataclass(frozen=True, eq=False)
class Record:
    """A piece of the `series` for each of the `fields`."""

    fields: list[Field]
    timeline: Timeline
    series: Series

    @property
    def per_day(self) -> int:
        return int(self.timeline.places.shape[1])

    def on(self, axis: DayAxis, grid: Domain) -> "Record":
        """Its series has every step of the axis, and the cells that the grid keeps."""
        days = axis.source_days - self.timeline.days.start
        places = self.timeline.places.take(days, axis=0, mode="clip")
        places[(days < 0) | (days >= len(self.timeline.days))] = ABSENT
        series = replace(self.series, places=places.reshape(-1, 2), keep=grid.keep)
        return replace(self, series=series)

    @property
    def field_of_day(self) -> np.ndarray:
        """The number of the field that gives each day's first step, or ABSENT."""
        return self.series.places[:: self.per_day, 0]

    @property
    def absent(self) -> np.ndarray:
        """(day, step): whether no file has it."""
        return np.asarray(self.series.places[:, 0] == ABSENT).reshape(-1, self.per_day)

    def decoded(self, settings: Callable[[Field], dict[str, Any]]) -> "Record":
        """With these settings in the decoder of each field."""
        pairs = zip(self.series.pieces, self.fields, strict=True)
        decoders = [replace(piece.decoder, **settings(field)) for piece, field in pairs]
        return replace(self, series=self.series.with_decoders(decoders))

    def __str__(self) -> str:
        return in_files(self.fields)


def make_record(role: str, inventory: Inventory, grid: Domain) -> Record:
    options = inventory.options
    fields = _best(dated([f for f in inventory.fields if f.role == role], options.start_date))
    marks, laid = numeric_marks(options.missing), {}
    for field in fields:
        if field.grid not in laid:
            same = matched(grid, field.grid)
            if same is None:
                raise GridphenoError(
                    f"The grids differ: {field.origin} has {field.grid}, and "
                    f"{next(f.origin for f in inventory.fields if f.grid.cells is grid.cells)} has "
                    f"{grid}. Run them apart, or bring them to one grid (--bbox, if it is a part)."
                )
            laid[field.grid] = same.cells if field.hours is None else (np.arange(24), *same.cells)
    pieces = tuple(Piece(f.layers, laid[f.grid], Decoder(f.packing, marks=marks)) for f in fields)
    shape = grid.shape if fields[0].hours is None else (24, *grid.shape)
    series = Series(pieces, np.empty((0, 2), int), shape)
    return Record(fields, make_timeline(fields, series, inventory), series)


def _best(fields: list[Field]) -> list[Field]:
    """The most surely identified ones, and others only for times that those do not reach."""
    rank = min(field.rank for field in fields)
    best = [field for field in fields if field.rank == rank]
    by_file: dict[str, set[str]] = {}
    for field in best:
        by_file.setdefault(field.origin, set()).add(field.name)
    for origin, rivals in by_file.items():
        if len(rivals) > 1:
            flag = FLAGS.get(best[0].role, "humidity")
            raise GridphenoError(
                f"{origin} has several variables that could be {best[0].role}: "
                f"{listed(sorted(rivals), 6)}. Choose one with --{flag}."
            )
    others = [] if rank == names.NAMED else [f for f in fields if f.origin not in by_file]
    days = _days_of(best)
    used = {*best, *(field for field in others if not np.isin(_days_of([field]), days).any())}
    return [field for field in fields if field in used]


def temperature_records(inventory: Inventory) -> tuple[dict[str, Record], Domain]:
    """Hours before daily extremes, and those before means; what the user names goes first."""
    _refuse_unfound(inventory)
    fields = [field for field in inventory.fields if field.role in names.TEMPERATURES]
    present = {field.role for field in fields}
    named = {field.role for field in fields if field.rank == names.NAMED}
    extremes = [role for role in (MINIMUM, MAXIMUM) if role in present]
    if HOURS in present and not named:
        roles = [HOURS, *extremes]
    elif len(extremes) < 2:
        roles = [*extremes, MEAN] if MEAN in present else extremes
    else:
        roles = [MEAN] if named == {MEAN} else extremes
    means = [f for f in fields if f.role == MEAN]
    is_subdaily = _has_hours([f for f in means if f.rank < names.GUESSED])
    if is_subdaily and HOURS not in roles and not named & {MINIMUM, MAXIMUM}:
        minima = [f for f in fields if f.role == MINIMUM]
        if len(extremes) < 2 or len(_days_of(means)) >= 0.9 * len(_days_of(minima)):
            roles = [MEAN]
    chosen = [field for field in fields if field.role in roles]
    grid = min(chosen, key=lambda f: (f.rank, not f.grid.has_own_latitudes)).grid
    records = {role: make_record(role, inventory, grid) for role in roles}
    if roles in ([MINIMUM], [MAXIMUM]):
        raise _lone_extreme(records[roles[0]])
    for role, record in records.items():
        if record.fields[0].rank == names.GUESSED:
            inventory.notes.add(
                f"{record} was taken for the air temperature {role}; --{FLAGS[role]} names another."
            )
    return records, grid


def _days_of(fields: list[Field]) -> np.ndarray:
    return np.unique(np.concatenate([[], *(f.stamps.days for f in fields if f.stamps)]))


def _has_hours(fields: list[Field]) -> bool:
    moments = np.concatenate([[], *(field.stamps.seconds for field in fields if field.stamps)])
    return len(np.unique(moments)) > 2.5 * len(_days_of(fields))


def _lone_extreme(record: Record) -> GridphenoError:
    has, lacks = ("minima", "max") if record.fields[0].role == MINIMUM else ("maxima", "min")
    days = len(record.timeline.days)
    short = f" Also, {counted(days, 'day')} of data is too short for a season."
    also = short if days < SHORTEST_SEASON else ""
    return GridphenoError(
        f"{record} holds daily {has}, but there is no daily {lacks}imum temperature (tas{lacks}) "
        f"and no mean. Add its file, or name its variable with --t{lacks}.{also}"
    )


def _refuse_unfound(inventory: Inventory) -> None:
    variables = list(dict.fromkeys(n for file in inventory.variables.values() for n in file))
    origins = listed(inventory.variables or inventory.origins)
    named = {field.role for field in inventory.fields if field.rank == names.NAMED}
    for role, wanted in inventory.options.named.items():
        if role not in named:
            raise GridphenoError(
                f"{origins}: no variable '{wanted}' among {listed(variables, 12)}."
                f"{suggestion(wanted, variables)} Change --{FLAGS[role]}."
            )
    if not any(field.role in names.TEMPERATURES for field in inventory.fields):
        raise GridphenoError(
            f"{origins}: no air temperature was found among the variables "
            f"({listed(variables, 12) or 'none'}). Name them, or a part of their files' names, "
            "with --tmin and --tmax, or with --tmean for means and hourly values."
        )
