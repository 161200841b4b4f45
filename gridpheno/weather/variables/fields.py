"""One variable of one file, with its role, its dates, its layers and its grid."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from gridpheno.common.errors import GridphenoError, suggestion
from gridpheno.weather.formats.content import Content
from gridpheno.weather.formats.layers import Layer, loaded
from gridpheno.weather.formats.raster_dates import dates_in_name
from gridpheno.weather.notes import listed, some_files
from gridpheno.weather.options import ReadOptions
from gridpheno.weather.space.grid import Domain, static
from gridpheno.weather.time.calendars import DAY
from gridpheno.weather.time.stamps import Stamps, read_stamps
from gridpheno.weather.variables.decoding import Packing

HOUR_DIM, _EXPVER = "hour", "expver"


@dataclass(frozen=True, eq=False)
class Field:
    """One variable of one file. Later `layers` fill what the first one lacks.

    `provisional` marks ERA5T's steps; `hours` are those of a variable that has them as a dimension.
    """

    origin: str
    name: str
    role: str
    rank: int
    attrs: dict[str, Any]
    packing: Packing
    grid: Domain
    length: int
    provisional: np.ndarray
    hours: np.ndarray | None
    layers: tuple[Layer, ...]
    stamps: Stamps | None

    @property
    def units(self) -> str:
        return str(self.attrs.get("units", self.attrs.get("unit", self.attrs.get("Units", ""))))

    @property
    def described(self) -> str:
        return str(self.attrs.get("long_name", self.attrs.get("description", "")))

    def __str__(self) -> str:
        return f"{self.name} in {self.origin}"


def origins(fields: list[Field]) -> str:
    return some_files(field.origin for field in fields)


def in_files(fields: list[Field]) -> str:
    return f"{listed(field.name for field in fields)} in {origins(fields)}"


class SeveralLayers(GridphenoError):
    """Each of the `choices` is a value of `select` that would mend it."""

    choices: list[dict[str, str]]


def index_of(data: xr.Dataset, dim: str, wanted: str, origin: str) -> int:
    labels = _labels(data, dim)
    if (label := wanted.removesuffix(".0")) in labels:
        return labels.index(label)
    raise GridphenoError(
        f"{origin} has no {dim} '{wanted}', but {listed(labels, 8)}.{suggestion(wanted, labels)} "
        "Change --select."
    )


def _labels(data: xr.Dataset, dim: str) -> list[str]:
    values = static(data, dim, (dim,)).values if dim in data.variables else range(data.sizes[dim])
    return [str(value).removesuffix(".0") for value in values]


def layer_choices(
    data: xr.Dataset, dims: list[str], name: str, origin: str
) -> list[dict[str, int]]:
    for dim in dims:
        if data.sizes[dim] != 1 and dim != _EXPVER:
            labels = _labels(data, dim)
            error = SeveralLayers(
                f"{origin}: {name} has the further dimension '{dim}' ({listed(labels)}). "
                f"Choose one layer, as with --select {dim}={''.join(labels[:1])}."
            )
            error.choices = [{dim: label} for label in labels]
            raise error
    first = dict.fromkeys(dims, 0)
    if _EXPVER not in dims:
        return [first]
    is_provisional = [label.lstrip("0") != "1" for label in _labels(data, _EXPVER)]
    return [first | {_EXPVER: int(index)} for index in np.argsort(is_provisional, stable=True)]


def provisional_steps(data: xr.Dataset, time_dim: str | None, length: int) -> np.ndarray:
    expver = data.variables.get(_EXPVER)
    if expver is None or (expver.size > 1 and expver.dims != (time_dim,)):
        return np.zeros(length, bool)
    labels = loaded(expver).astype(str).reshape(-1)
    return np.broadcast_to(np.isin(np.char.lstrip(labels, "0"), ["5", "5.0"]), length)


def stamps_of(
    content: Content, time: str | None, at: dict[str, int], length: int, options: ReadOptions
) -> Stamps | None:
    data, stamps = content.data, None
    if time:
        variable = data.variables[time]
        stated = variable.attrs.get("bounds", variable.encoding.get("bounds"))
        usual = stated, f"{time}_bnds", f"{time}_bounds", f"{time}_bound"
        bounds = next((data.variables[name] for name in usual if name in data.variables), None)
        if at or (bounds is not None and bounds.dims[:-1] != variable.dims):
            bounds = None
        stamps = read_stamps(variable.isel(at) if at else variable, bounds, content.origin)
    if stamps is None and content.path and not options.start_date:
        named = dates_in_name(content.path, length)
        stamps = None if named is None else read_stamps(named, None, content.origin)
    # The dates of rasters name days, and are no moments.
    return replace(stamps, is_settled=True) if stamps and not content.has_values else stamps


def dated(fields: list[Field], start_date: str | None) -> list[Field]:
    """Undated fields of one role follow each other, a layer a day, from `start_date` on."""
    undated = [field for field in fields if field.stamps is None]
    if undated and not start_date:
        monthly = " Twelve layers may be months, which cannot be used." * (undated[0].length == 12)
        raise GridphenoError(
            f"{listed(field.origin for field in undated)}: no dates were found for "
            f"{undated[0].name}. If it has a layer for each day, give the first day with "
            f"--start-date 2001-01-01; if a variable has the dates, name it with --time.{monthly}"
        )
    day, days = np.datetime64(start_date or "NaT", "D").astype(int), {}
    for field in undated:
        days[field], day = day + np.arange(field.length), day + field.length
    stamps = {field: Stamps(own * DAY, own, is_settled=True) for field, own in days.items()}
    return [replace(field, stamps=field.stamps or stamps[field]) for field in fields]
