"""How each variable of a result is summarised, and what it is called in figures."""

from dataclasses import dataclass

import xarray as xr

from gridpheno.results.summary.cells import NOT_SPACE, space_of

# Followed year by year over the whole area, and given change maps.
HEADLINES = ("generations", "first_flight", "summer_ratio", "winter_survival", "growth")

_TITLES = {
    "generations": "Generations a year",
    "generation_count": "Number of flights",
    "first_flight": "First flight",
    "summer_ratio": "Summer ratio",
    "flight_size": "Flight size",
    "flight_date": "Flight date",
    "diapause_share": "Share in diapause",
    "winter_survival": "Winter survival",
    "peak_abundance": "Peak abundance",
    "peak_date": "Date of peak abundance",
    "growth": "Population growth",
    "event_date": "Event date",
    "stage_share": "Stage share",
    "cold_stress": "Cold stress",
    "heat_stress": "Heat stress",
}
EXCLUDED = "excluded by severe stress"
MEAN_SUFFIX = "; mean over the years"
# What it means when a complete season has no value, though the variable is not a date.
_ABSENCES = {
    "generations": EXCLUDED,
    "generation_count": EXCLUDED,
    "summer_ratio": "first flight never reached",
    "stage_share": "none alive, or out of season",
}
# Single years differ by orders of magnitude, so that a mean would describe the largest alone.
_SKEWED = ("peak_abundance", "growth")


@dataclass(frozen=True)
class Measure:
    name: str
    long_name: str
    units: str
    is_date: bool
    extra_dims: tuple[str, ...]
    absence: str | None

    @classmethod
    def of(cls, name: str, variable: xr.DataArray, data: xr.Dataset) -> "Measure":
        space = space_of(data)
        extra = tuple(str(dim) for dim in variable.dims if dim not in (*NOT_SPACE, *space))
        attrs = variable.attrs
        long_name = attrs.get("long_name", name).removesuffix(MEAN_SUFFIX)
        is_date = "date_origin" in attrs
        absence = "never reached" if is_date else _ABSENCES.get(name)
        if absence == EXCLUDED and "exclusion" not in data and f"{name}_reached" not in data:
            absence = None
        return cls(name, long_name, attrs.get("units", "1"), is_date, extra, absence)

    @property
    def title(self) -> str:
        return _TITLES.get(self.name, self.name)

    @property
    def meaning(self) -> str:
        """What the long name adds to the title."""
        return self.long_name.removeprefix("generations a year: ").removeprefix("log10 of ")

    @property
    def is_count(self) -> bool:
        return self.name == "generation_count"

    @property
    def statistic(self) -> str:
        """That which stands for a period: it is mapped, and changes are changes in it."""
        return "median" if self.is_date or self.is_count or self.name in _SKEWED else "mean"

    @property
    def typical(self) -> str:
        return f"{self.name}_{self.statistic}"

    @property
    def stands_in_part_seasons(self) -> bool:
        return self.name in ("first_flight", "stage_share")


def measures_of_result(result: xr.Dataset) -> list[Measure]:
    names = [
        str(name)
        for name, variable in result.data_vars.items()
        if "flag_values" not in variable.attrs
        and variable.dtype.kind in "fi"
        and set(variable.dims) >= set(result["status"].dims)
        and name not in ("status", "exclusion")
    ]
    return [Measure.of(name, result[name], result) for name in _in_order(names)]


def measures_of_summary(summary: xr.Dataset) -> list[Measure]:
    names = [str(name)[:-5] for name in summary.data_vars if str(name).endswith("_mean")]
    return [Measure.of(name, summary[f"{name}_mean"], summary) for name in _in_order(names)]


def _in_order(names: list[str]) -> list[str]:
    """A Zarr store lists its variables in no set order."""
    return sorted(names, key=lambda name: ([*_TITLES, name].index(name), name))
