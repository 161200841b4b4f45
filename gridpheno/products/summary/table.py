"""The summary's maps reduced to one number for each region."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gridpheno.model.variables import Status
from gridpheno.products.summary.cautions import REASON
from gridpheno.products.summary.maps import FLIGHTS
from gridpheno.products.summary.measures import Measure, percentile_name, single_events
from gridpheno.products.summary.regions import Region
from gridpheno.products.summary.statistics import NEVER, over_space, withheld

Reduction = Callable[[np.ndarray, np.ndarray], float]
# A name, each cell's value, how these become one number, and the cells to leave out.
Column = tuple[str, np.ndarray, Reduction, np.ndarray | None]
ALL_FLAGGED = "all flagged: these figures are not to be trusted"
CHANGES_FLAGGED = "all flagged here or in the reference: the changes are not to be trusted"
_mean, _median = partial(over_space, median=False), partial(over_space, median=True)


def _mean_if_most(values: np.ndarray, weights: np.ndarray) -> float:
    """Over the cells with a finite value, unless those with infinity weigh as much."""
    finite = np.isfinite(values)
    if weights[finite].sum() <= weights[np.isinf(values)].sum():
        return np.nan
    return _mean(values[finite], weights[finite])


def regional(
    summary: xr.Dataset,
    measures: list[Measure],
    percentiles: tuple[float, ...],
    regions: list[Region],
    weighting: str,
) -> xr.DataArray:
    """(region, scenario, period, statistic)."""
    shape = len(regions), summary.sizes["scenario"], summary.sizes["period"]
    columns: dict[str, np.ndarray] = {}
    for scenario, period in np.argwhere(summary["year_count"].values > 0):
        pool = summary.isel(scenario=scenario, period=period)
        for name, values, reduce, flagged in _columns(summary, pool, measures, percentiles):
            column = columns.setdefault(name, np.full(shape, np.nan))
            column[:, scenario, period] = [
                reduce(values[r.cells], _weights(r, values, flagged)) for r in regions
            ]
    coords = {
        "region": ("region", np.array([r.name for r in regions], object), {"long_name": "region"}),
        "statistic": ("statistic", np.array(list(columns), object), {"long_name": "statistic"}),
    }
    attrs = {"long_name": "statistics of each region", "weighting": weighting}
    values = withheld(np.stack(list(columns.values()), -1))
    return xr.DataArray(values, coords, ("region", "scenario", "period", "statistic"), attrs=attrs)


def _weights(region: Region, values: np.ndarray, flagged: np.ndarray | None) -> np.ndarray:
    """Flagged cells weigh nothing, unless the region has no others."""
    if flagged is None:
        return region.weights
    kept = region.weights * ~flagged[region.cells]
    return kept if kept[~np.isnan(values[region.cells])].any() else region.weights


def _read(pool: xr.Dataset, name: str, **labels: Any) -> np.ndarray:
    variable = pool[name].sel(labels).variable if labels else pool.variables[name]
    return variable.compute(scheduler="synchronous").values.ravel()


def _columns(
    summary: xr.Dataset, pool: xr.Dataset, measures: list[Measure], percentiles: tuple[float, ...]
) -> Iterator[Column]:
    status = _read(pool, "status")
    yield "weight", status == Status.COMPLETE, np.dot, None
    usable = status == (Status.COMPLETE if pool["complete_seasons"] else Status.INCOMPLETE_SEASON)
    flagged = in_either = None
    if "caution" in pool:
        flagged = in_either = _read(pool, "caution") > 0
        yield "flagged_share", np.where(usable, flagged, np.nan), _mean, None
        if scenario := pool["reference_scenario"].item():
            period = pool["reference_period"].item()
            in_either = flagged | (_read(summary, "caution", scenario=scenario, period=period) > 0)
            yield "change_flagged_share", np.where(usable, in_either, np.nan), _mean, None
    for measure in measures:
        if not measure.dims:
            yield from _of_measure(pool, measure, percentiles, (flagged, in_either))
        for event, labels in single_events(measure, pool):
            for name, *rest in _of_measure(pool.sel(labels), measure, (), (flagged, in_either)):
                yield name.replace(measure.name, event.name), *rest  # type: ignore[misc]
    for count in pool[FLIGHTS].values if FLIGHTS in pool.dims else ():
        values = _read(pool, "generations_risk", **{FLIGHTS: count})
        yield f"generations_risk_{count}", values, _mean, flagged
    if "summer_ratio_risk" in pool:
        yield "summer_ratio_risk", _read(pool, "summer_ratio_risk"), _mean, flagged
    # The rest tell of the flags themselves, so flagged cells count.
    for name in "moderate_stress_risk", "severe_stress_risk", "establishment":
        if name in pool:
            yield name, _read(pool, name), _mean, None
    for reason in pool[REASON].values if REASON in pool.dims else ():
        yield f"caution_risk_{reason}", _read(pool, "caution_risk", reason=reason), _mean, None


def _of_measure(
    pool: xr.Dataset, measure: Measure, percentiles: tuple[float, ...], masks: tuple[Any, Any]
) -> Iterator[Column]:
    """`masks` are the cells to leave out of its values, and of its changes."""

    def read(key: str) -> np.ndarray:
        return _read(pool, f"{measure.name}_{key}")

    flagged, in_either = masks if measure.is_modelled else (None, None)
    name, complete = measure.name, _read(pool, "status") == Status.COMPLETE
    reached = read("reached") if measure.absence else np.where(complete, 1, np.nan)
    has_data = ~np.isnan(reached)
    # As with years, a cell without a value is not dropped: it counts as never, or as zero.
    absent = np.where(has_data, NEVER if measure.is_date else 0, np.nan)
    reduce = _mean if measure.statistic == "mean" else _median
    for key in (measure.statistic, *map(percentile_name, percentiles)):
        values = read(key)
        yield f"{name}_{key}", np.where(np.isnan(values), absent, values), reduce, flagged
    if measure.absence:
        yield f"{name}_reached", reached, _mean, flagged
    for key in ("change", "mean_change", "agreement"):
        if f"{measure.name}_{key}" in pool:
            values = read(key)
            values = np.where(has_data & np.isnan(values), NEVER, values)
            yield f"{name}_{key}", values, _mean_if_most, in_either


def region_table(summary: xr.Dataset) -> pd.DataFrame:
    """One row for each region, scenario and period that was summarised."""
    table = summary["regional"].transpose(..., "region", "scenario", "period", "statistic")
    table = table.compute().stack(row=table.dims[:-1])
    table = table.isel(row=table["year_count"].values > 0)
    labels = [*table.indexes["row"].names, "year_count", "reference_scenario", "reference_period"]
    columns = {name: table[name].values for name in labels}
    for name, values in zip(table["statistic"].values, table.values, strict=True):
        columns[str(name)] = np.array([float(f"{value:.6g}") for value in values])
    if "flagged_share" in columns:
        paired = np.where(columns.get("change_flagged_share", 0) == 1, CHANGES_FLAGGED, "")
        columns["note"] = np.where(columns["flagged_share"] == 1, ALL_FLAGGED, paired)
    return pd.DataFrame(columns)
