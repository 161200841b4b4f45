"""Putting a summary together."""

import json
import math
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from gridpheno.common.errors import GridphenoError, refuse_unknown, warn
from gridpheno.geo.cells import Cells, Grid
from gridpheno.geo.sphere import position
from gridpheno.model.variables import Status
from gridpheno.products.summary import descriptions, next_generation
from gridpheno.products.summary import seasons as reading
from gridpheno.products.summary.cautions import REASON, REASON_NAMES, add_cautions
from gridpheno.products.summary.maps import FLIGHTS, Maps
from gridpheno.products.summary.measures import Measure, measures_of_result
from gridpheno.products.summary.periods import Periods
from gridpheno.products.summary.regions import WHOLE_AREA, Region, by_area, read_shapes
from gridpheno.products.summary.seasons import Seasons
from gridpheno.products.summary.spilling import Collected
from gridpheno.products.summary.statistics import over_space
from gridpheno.products.summary.survey import Survey, series, survey
from gridpheno.products.summary.table import regional
from gridpheno.version import __version__

SUMMARY_FORMAT = 2
FORMAT_ATTRIBUTE = "gridpheno_summary_format"
MOST_SITES_IN_TABLE = 100
# Each is one more map of every variable.
MOST_PERCENTILES = 21


def summarize(result: xr.Dataset, stored: xr.Dataset | None = None, **choices: Any) -> xr.Dataset:
    """As `gp.summarize`. `stored` is the same result opened without Dask, which reads faster."""
    if isinstance(result, xr.Dataset) and is_summary(result):
        raise GridphenoError(
            f"{result.encoding.get('source', 'This')} is a summary already. Periods, references "
            "and regions are chosen on the output of `gridpheno run`."
        )
    reading.check(result)
    if dim := reading.joined_along(result):
        parts = [summarize(result.isel({dim: at}), **choices) for at in range(result.sizes[dim])]
        return xr.concat(parts, dim, "all", coords="different", compat="equals", join="outer")
    levels, ratio = _checked_percentiles(choices["percentiles"]), choices["ratio_threshold"]
    regions, field, crop_area = choices["regions"], choices["region_field"], choices["crop_area"]
    if not 0 <= ratio < 1:
        raise GridphenoError(f"The ratio threshold {ratio:g} must lie from 0 to below 1.")
    if field and not regions:
        raise GridphenoError("A region field was given without regions. Add --regions FILE.")
    shapes = read_shapes(Path(regions), field) if regions else {}

    if choices["members"] is not None:
        result, stored = _with_members(result, choices["members"]), None
    seasons = Seasons(result, stored)
    measures = measures_of_result(seasons.data)
    weighted, weighting = _regions(seasons.cells, shapes, regions, crop_area)
    tally = _Tally(choices["progress"])
    found = survey(seasons, lambda part: tally.add(0.05 * part))
    if "generation_count" in seasons.data:
        # A result has room for more flights than ever come.
        kept = slice(found.most_flights + 1)
        seasons.data = seasons.data.isel(flight=kept, generation=kept, missing_dims="ignore")
    rows = sum(seasons.data[m.name].size for m in measures) // seasons.data["status"].size
    periods = Periods(seasons, found, choices["periods"], choices["reference"])

    coords = _coords(seasons, periods, found)
    sizes = {str(dim): size for dim, size in xr.Dataset(coords=coords).sizes.items()}
    numbers = 10 * rows * math.prod(sizes[d] for d in ("scenario", "period")) * seasons.cells.size
    small = 4 * numbers <= reading.SMALL_BYTES
    collected = Collected(sizes | seasons.cells.sizes, seasons.cells.dims, small)
    maps = Maps(seasons, periods, collected, lambda work: tally.add(0.8 * work / (rows + 9)))
    for measure in measures:
        maps.add_measure(measure, levels)
    maps.add_risks(coords[FLIGHTS].values if FLIGHTS in coords else np.empty(0), ratio)
    next_generation.add_warming_needed(maps)
    next_generation.add_emergence_year(maps)
    maps.add_status()
    if "caution" in seasons.data:
        add_cautions(maps)

    files = {key: choices[key] and Path(choices[key]).name for key in ("regions", "crop_area")}
    attrs = _attrs(result, {"percentiles": levels, "ratio_threshold": ratio, **files})
    summary = xr.Dataset(_variables(collected, coords), coords, attrs)
    summary["regional"] = regional(summary, measures, levels, weighted, weighting)
    _say_what_regions_lack(summary, list(shapes))
    summary = summary.assign(_series(seasons, measures, summary, weighted[0].weights))
    tally.add(1)
    return summary


def is_summary(data: xr.Dataset) -> bool:
    return FORMAT_ATTRIBUTE in data.attrs


def checked_summary(summary: xr.Dataset) -> xr.Dataset:
    if (version := summary.attrs[FORMAT_ATTRIBUTE]) > SUMMARY_FORMAT:
        source = summary.encoding.get("source", "The summary")
        raise GridphenoError(f"{source} has the newer summary format {version}. Upgrade gridpheno.")
    return summary


class _Tally:
    def __init__(self, progress: Callable[[int, int], None] | None) -> None:
        self.progress, self.done = progress, 0.0

    def add(self, share: float) -> None:
        self.done = min(self.done + share, 1)
        if self.progress:
            self.progress(round(1000 * self.done), 1000)


def _with_members(result: xr.Dataset, members: str | Iterable[str]) -> xr.Dataset:
    have = [str(name) for name in result["member"].values] if "member" in result.dims else []
    wanted = list(dict.fromkeys([members] if isinstance(members, str) else members))
    refuse_unknown(wanted, have, "member", "The result" if have else "This is not an ensemble, and")
    return result.isel(member=[have.index(name) for name in wanted], missing_dims="ignore")


def _checked_percentiles(percentiles: Iterable[float]) -> tuple[float, ...]:
    try:
        levels = np.unique(np.asarray(percentiles, float)).tolist()
    except (TypeError, ValueError):
        levels = [np.nan]
    if not all(0 <= level <= 100 for level in levels):
        raise GridphenoError(f"Percentiles lie from 0 to 100, as in 10,90; not {percentiles}.")
    if len(levels) > MOST_PERCENTILES:
        raise GridphenoError(f"Give --percentiles at most {MOST_PERCENTILES}, not {len(levels)}.")
    return tuple(levels)


def _regions(
    cells: Cells, shapes: dict[str, Any], path: str | Path | None, crop_area: str | Path | None
) -> tuple[list[Region], str]:
    """The whole area first, and what the weights are."""
    if shapes and not cells.placed.any():
        raise GridphenoError(
            f"The result has no longitudes to find {path} by. Leave out --regions."
        )
    if crop_area:
        from gridpheno.products.summary.crops import by_crop_area

        return by_crop_area(cells, shapes, Path(crop_area)), "crop area"
    regions = [Region(WHOLE_AREA, np.arange(cells.size), cells.areas), *by_area(cells, shapes)]
    if shapes and not any(len(region.cells) for region in regions[1:]):
        low, high = (position(f(cells.lon), f(cells.lat)) for f in (np.nanmin, np.nanmax))
        raise GridphenoError(
            f"No region of {path} touches the result, which reaches from {low} to {high}. "
            "Check the file, and that it has longitude before latitude."
        )
    if isinstance(cells, Grid):
        return regions, "area in km²"
    if not shapes and len(cells.dims) == 1 and 1 < cells.size <= MOST_SITES_IN_TABLE:
        for cell, name in enumerate(cells.names):
            taken = any(region.name == name for region in regions)
            label = f"{name} ({cell + 1})" if taken else name
            regions.append(Region(label, np.array([cell]), np.ones(1)))
    return regions, "number of places"


def _say_what_regions_lack(summary: xr.Dataset, names: list[str]) -> None:
    weights = summary["regional"].sel(statistic="weight", region=names).fillna(0)
    begun = (summary["complete_seasons"] > 0).any()
    empty = [n for n, w in zip(names, weights.values, strict=True) if begun and not w.any()]
    if empty:
        more = f" and {len(empty) - 5} more" if empty[5:] else ""
        warn(f"No cell with data lies in {', '.join(empty[:5])}{more}, so their rows are empty.")


def _coords(seasons: Seasons, periods: Periods, found: Survey) -> dict[Any, xr.Variable]:
    coords = {
        name: xr.Variable(c.dims, c.values, c.attrs) for name, c in seasons.data.coords.items()
    }
    if not seasons.has_members:
        coords.pop("member", None)
    labels = np.array(periods.labels, object)
    coords["period"] = xr.Variable("period", labels, {"long_name": "years"})
    if "generation_count" in seasons.data:
        counts = np.arange(2, max(found.most_flights, 2) + 1, dtype="i4")
        about = {"long_name": "number of flights", "units": "1"}
        coords[FLIGHTS] = xr.Variable(FLIGHTS, counts, about)
    if "caution" in seasons.data:
        coords[REASON] = xr.Variable(REASON, np.array(REASON_NAMES, object), {"long_name": "flag"})
    long_names = {
        "year_count": "years in the period, for the member with most; 0 if not summarised",
        "member_count": "members that cover the period",
        "complete_seasons": "0 if the weather stops before the end of every season, else 1",
        "reference_scenario": "scenario that changes are measured from",
        "reference_period": "period that changes are measured from",
    }
    dims, shape = ("scenario", "period"), (len(seasons.scenarios), len(periods.labels))
    for name, long_name in long_names.items():
        blank = np.full(shape, "", object) if "reference" in name else np.zeros(shape, "i4")
        coords[name] = xr.Variable(dims, blank, {"long_name": long_name})
    for pool in periods.pools:
        values: list[Any] = [max(map(len, pool.years.values())), len(pool.years), not pool.partial]
        if pool.reference:
            values += [seasons.scenarios[pool.reference.scenario], pool.reference.period]
        for name, value in zip(long_names, values, strict=False):
            coords[name].values[*pool.place.values()] = value
    return coords


def _variables(collected: Collected, coords: dict[Any, xr.Variable]) -> dict[str, xr.Variable]:
    variables = collected.variables()
    for name, blank in ("status", Status.NO_DATA), ("caution", 0):
        if (flags := variables.get(name)) is not None:
            variables[name] = flags.copy(data=flags.fillna(float(blank)).astype(np.int8).data)
    if "crs" in coords:
        for variable in variables.values():
            variable.attrs = variable.attrs | {"grid_mapping": "crs"}
    return variables


def _series(
    seasons: Seasons, measures: list[Measure], summary: xr.Dataset, weights: np.ndarray
) -> dict[str, xr.Variable]:
    """All lines cover the same cells: those that no scenario or period flags, if there are any."""
    about = {}
    if "caution" in summary:
        flagged, has_data = (
            cells.any(["scenario", "period"]).compute(scheduler="synchronous").values.ravel()
            for cells in (summary["caution"] > 0, summary["status"] == Status.COMPLETE)
        )
        share = about["flagged_share"] = over_space(flagged, weights * has_data, median=False)
        weights = weights * ~flagged if share < 1 else weights
    member = slice(None) if seasons.has_members else 0
    attrs = {m.name: descriptions.of_series(m) for m in measures}
    return {
        f"{name}_series": xr.Variable(
            reading.LEADING, values, attrs.get(name, descriptions.AREA_REACHED) | about
        )[:, member]
        for name, values in series(seasons, measures, weights).items()
    }


def _attrs(result: xr.Dataset, choices: dict[str, Any]) -> dict[str, Any]:
    history = f"{result.attrs.get('history', '')}\nsummarised by gridpheno {__version__}"
    return result.attrs | {
        "history": history.strip(),
        FORMAT_ATTRIBUTE: np.int32(SUMMARY_FORMAT),
        "gridpheno_summary": json.dumps(choices),
    }
