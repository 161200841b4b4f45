"""The variables of a forecast, and how they follow from those of its many seasons."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from gridpheno.model.outputs import Outputs
from gridpheno.model.variables import VARIABLES, Caution, Kind, Status, Variable, is_complete

QUANTILES = (0.1, 0.5, 0.9)
# Beside each date: the ending of a name, its leading dimensions, its units and its meaning.
_BESIDE_A_DATE = (
    ("normal", (), "1", "median of the normal years"),
    ("normal_range", ("quantile",), "1", "quantiles of the normal years"),
    ("anomaly", (), "d", "the forecast's median less the normal"),
    ("chance", ("by",), "1", "chance that it has come by the end of a day"),
)


@dataclass(frozen=True, eq=False)
class ForecastOutputs(Outputs):
    """`by` has the days of the chances, each with its end as a date of the results.

    Its first is the last observed day. A cell needs `fewest` complete seasons of either kind.
    """

    by: dict[str, int]
    fewest: int

    @cached_property
    def of_a_run(self) -> Outputs:
        return Outputs(self.species, self.settings)

    @cached_property
    def variables(self) -> list[Variable]:
        *measured, caution, status = self.of_a_run.variables
        found = [replace(v, dims=("quantile", *v.dims)) for v in measured]
        found += [
            replace(
                v,
                name=f"{v.name}_{ending}",
                long_name=f"{v.long_name}: {meaning}",
                kind=v.kind if "normal" in ending else Kind.AMOUNT,
                dims=(*dims, *v.dims),
                units=units,
            )
            for v in measured
            if v.is_date
            for ending, dims, units, meaning in _BESIDE_A_DATE
        ]
        meaning = "chance of a flight of size {size} or more"
        chance = replace(VARIABLES["flight_size"], name="flight_chance", long_name=meaning)
        return [*found, chance, caution, status]

    @cached_property
    def coords(self) -> dict[str, xr.Variable]:
        over = {"long_name": "quantile over the possible weather", "units": "1"}
        return self.of_a_run.coords | {
            "quantile": xr.Variable("quantile", np.array(QUANTILES), over),
            "by": xr.Variable("by", np.array([*self.by], object), {"long_name": "day"}),
        }

    def reduce(self, ahead: np.ndarray, normal: np.ndarray) -> np.ndarray:
        """(row, cell), from the (row, season, cell) of the continuations and the normal years."""
        rows, ends = self.of_a_run.rows, np.array([*self.by.values()])
        usable, usable_normal = (is_complete(seasons[-1]) for seasons in (ahead, normal))

        def share(holds: np.ndarray) -> np.ndarray:
            return np.asarray((holds & usable).sum(axis=-2) / np.maximum(usable.sum(axis=0), 1))

        found = {}
        for variable in self.of_a_run.variables[:-2]:
            name, values = variable.name, ahead[rows[variable.name]]
            whole = variable.kind is Kind.COUNT or bool(variable.flags)
            spread = found[name] = quantiles(values, usable, variable.is_date, whole)
            if not variable.is_date:
                continue
            chance = found[f"{name}_chance"] = share(values < ends[:, None, None, None])
            # A percentile is one of a total that later weather still moves, often by a trifle.
            is_settled = (chance[0] == 1) & (spread[-1] - spread[0] < 1)
            np.copyto(spread, spread[1].copy(), where=is_settled)
            usual = quantiles(normal[rows[name]], usable_normal, is_date=True)
            found[f"{name}_normal_range"], found[f"{name}_normal"] = usual, usual[1]
            found[f"{name}_anomaly"] = spread[1] - usual[1]
        flights = ahead[rows["flight_date"]][:: len(self.settings.percentiles)]
        found["flight_chance"] = share(np.isfinite(flights))
        flags, status = ahead[-2:].astype(np.int8)
        found["caution"] = np.sum([f * (share(flags & f > 0) >= 0.5) for f in Caution], axis=0)
        found["status"] = Status.SHORT_GAPS_FILLED * (share(status != Status.COMPLETE) > 0.5)
        cells = usable.shape[1]
        reduced = np.concatenate([found[v.name].reshape(-1, cells) for v in self.variables])
        blank = self.no_data(1, cells)[0]
        blank[-1, (status != Status.NO_DATA).any(axis=0)] = Status.INCOMPLETE_SEASON
        # A few normal years can give many continuations, but neither a range nor a trend.
        seasons = np.minimum(usable.sum(axis=0), usable_normal.sum(axis=0))
        return np.where(seasons >= self.fewest, reduced, blank)


def quantiles(
    values: np.ndarray, usable: np.ndarray, is_date: bool, whole: bool = False
) -> np.ndarray:
    """(quantile, row, cell) of (row, season, cell), over the (season, cell) that are usable.

    A missing date ranks last, and a missing amount first; a quantile among those is NaN. The k-th
    of n seasons stands at k / (n + 1), which is the chance that one more season falls below it.
    """
    absent = np.float32(np.inf if is_date else -np.inf)
    ordered = np.sort(np.where(usable, np.where(np.isnan(values), absent, values), np.nan), axis=1)
    count = np.maximum(usable.sum(axis=0), 1)
    ranks = np.clip(np.outer(QUANTILES, count + 1).round(9), 1, count) - 1
    ranks = np.floor(ranks + 0.5) if whole else ranks
    lower, upper = (
        np.take_along_axis(ordered, end(ranks).astype(int)[None], axis=1)
        for end in (np.floor, np.ceil)
    )
    with np.errstate(invalid="ignore"):
        between = lower + (ranks % 1).astype(np.float32) * (upper - lower)
    return np.where(np.isfinite(between), between, np.nan).swapaxes(0, 1)
