"""Maps of a result: one panel for each scenario, on a shared scale."""

import datetime
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib import colormaps, colors
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter

from gridpheno.files import refuse_existing, whole_file
from gridpheno.weather.canonical import coordinate

MAIN_MAPS = ("generations", "first_flight", "summer_ratio")
NEVER = "#b0b0b0"


def draw_maps(result: xr.Dataset, folder: Path, overwrite: bool) -> list[Path]:
    paths = {name: folder / f"{name}.png" for name in MAIN_MAPS if name in result}
    refuse_existing(paths.values(), overwrite)
    for name, path in paths.items():
        with whole_file(path, overwrite) as scratch:
            _figure(result, name).savefig(scratch, dpi=200)
    return list(paths.values())


def _figure(result: xr.Dataset, name: str) -> Figure:
    usable = result["status"].isin([0, 3])
    # A year in which the event never comes ranks last, so it delays the median.
    ranked = result[name].fillna(np.inf).where(usable).compute()
    typical = ranked.quantile(0.5, "year", method="lower")
    finite = typical.where(np.isfinite(typical))
    lat, lon = (coordinate(result, axis) for axis in ("latitude", "longitude"))
    assert lat is not None and lon is not None
    scale = colors.Normalize(float(finite.min()), float(finite.max()))
    figure = Figure((1.5 + 3.5 * result.sizes["scenario"], 4), layout="constrained")
    panels = figure.subplots(1, result.sizes["scenario"], squeeze=False)[0]
    for panel, scenario in zip(panels, result["scenario"].values, strict=True):
        never = typical.sel(scenario=scenario) == np.inf
        panel.pcolormesh(lon, lat, never.where(never), cmap=colors.ListedColormap([NEVER]))
        mesh = panel.pcolormesh(
            lon, lat, finite.sel(scenario=scenario), norm=scale, cmap=colormaps["viridis"]
        )
        panel.set(title=scenario, aspect=1 / np.cos(np.radians(float(lat.mean()))))
    bar = figure.colorbar(mesh, ax=panels, label=result[name].attrs["long_name"])
    if "date_origin" in result[name].attrs:
        bar.formatter = FuncFormatter(
            lambda day, _: f"{datetime.date(2000, 12, 31) + datetime.timedelta(int(day)):%d %b}"
        )
    figure.legend(handles=[Patch(color=NEVER, label="never reached")], loc="outside lower left")
    return figure
