"""All figures of a summary, and their files."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import IO, Any

import matplotlib.style
import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from gridpheno.common.errors import GridphenoError
from gridpheno.common.files import whole_files
from gridpheno.products.figures import borders, catalogue
from gridpheno.products.figures.charts import dot_figure, series_figure
from gridpheno.products.figures.frames import frame_of
from gridpheno.products.figures.maps import map_figure
from gridpheno.products.figures.page import STYLE
from gridpheno.products.figures.sheet import Sheet
from gridpheno.products.figures.views import Names, Views
from gridpheno.products.summary.measures import measures_of_summary

FORMATS = ("png", "pdf", "svg")
# More cells across than this are finer than the dots of a printed panel.
_MOST_ACROSS = 1000
Makers = dict[str, Callable[[], Figure]]


def house_style() -> AbstractContextManager[Any]:
    """Figures are made and saved within this, whatever the user's own matplotlibrc says."""
    return matplotlib.style.context(["default", STYLE])


def figures(views: Views) -> Makers:
    frame = frame_of(views.cells)
    if frame and "regions" in views.look:
        frame.regions = borders.outlines(Path(views.look["regions"]))

    def draw(make: Callable[[], Sheet]) -> Figure:
        return map_figure(make(), frame, views.graded) if frame else dot_figure(make(), views)

    makers: Makers = {name: partial(draw, make) for name, make in catalogue.sheets(views).items()}
    return makers | series_figures(views)


def series_figures(views: Views) -> Makers:
    data = views.data
    return {
        name: partial(series_figure, measure, views)
        for measure in measures_of_summary(data)
        if (name := f"{measure.name}_series") in data and data[name].count("year").max() > 1
    }


def save(figure: Figure, target: Path | IO[bytes], kind: str, dpi: int) -> None:
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(kind)
    figure.savefig(target, format=kind, dpi=dpi, metadata=undated)


def check_files(folder: Path, formats: Sequence[str], dpi: int) -> None:
    """What can be refused before the work starts."""
    if not formats or not set(formats) <= set(FORMATS):
        raise GridphenoError(f"Cannot write '{','.join(formats)}'. Use {', '.join(FORMATS)}.")
    if not 30 <= dpi <= 1200:
        raise GridphenoError(f"{dpi} dots an inch is out of range. Choose 30 to 1200.")
    if folder.exists() and not folder.is_dir():
        raise GridphenoError(f"{folder} is a file. Give a folder for the figures.")


def summary_figures(summary: xr.Dataset, scenarios: Names | None, look: dict[str, Any]) -> Makers:
    if "limits" in look:
        limits = look["limits"] = np.ravel(look["limits"]).tolist()
        if len(limits) != 2 or not all(map(np.isreal, limits)) or not 0 < np.diff(limits) < np.inf:
            raise GridphenoError(f"Give --limits a low and then a high number, not {limits}.")
    last = summary.sizes.get("flight", 0)
    if (n := look.get("generation", 0)) not in range(last + 1):
        raise GridphenoError(f"There is no generation {n}. Give --generation up to {last}.")
    panels = int((summary["year_count"] > 0).sum())
    return figures(Views(summary, _MOST_ACROSS // (1 + (panels > 6)), scenarios, **look))


def write_figures(
    makers: Makers,
    paths: dict[Path, str],
    dpi: int,
    overwrite: bool,
    progress: Callable[[int, int], None] | None,
    kept: dict[str, Figure] | None,
) -> None:
    """Writes all of the files, or none. Each figure is then emptied, unless it goes into `kept`."""
    with whole_files(paths, overwrite) as drafts, house_style():
        for done, (name, make) in enumerate(makers.items(), 1):
            figure = make()
            for path in (path for path in paths if paths[path] == name):
                save(figure, drafts[path], path.suffix[1:], dpi)
            if kept is None:
                figure.clear()
            else:
                kept[name] = figure
            if progress:
                progress(done, len(makers))
