"""All figures of a summary, and their files."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack
from functools import partial
from pathlib import Path
from typing import IO, Any

import matplotlib.style
import xarray as xr
from matplotlib.figure import Figure

from gridpheno.errors import GridphenoError, suggestion
from gridpheno.files import refuse_existing, whole_file
from gridpheno.results.figures import catalogue
from gridpheno.results.figures.charts import dot_figure, series_figure
from gridpheno.results.figures.frames import frame_of
from gridpheno.results.figures.maps import map_figure
from gridpheno.results.figures.page import STYLE
from gridpheno.results.figures.sheet import Sheet
from gridpheno.results.figures.views import Views
from gridpheno.results.summary.measures import measures_of_summary

FORMATS = ("png", "pdf", "svg")
# More cells across than this are finer than the dots of a printed panel.
_MOST_ACROSS = 1000
MOST_SITES_IN_CHART = 8
Makers = dict[str, Callable[[], Figure]]


def house_style() -> AbstractContextManager[Any]:
    """Figures are made and saved within this, whatever the user's own matplotlibrc says."""
    return matplotlib.style.context(["default", STYLE])


def figures(views: Views) -> Makers:
    frame = frame_of(views.cells, MOST_SITES_IN_CHART)

    def draw(make: Callable[[], Sheet]) -> Figure:
        return map_figure(make(), frame, views.species) if frame else dot_figure(make(), views)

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
    figure.clear()


def check_files(folder: Path, formats: Sequence[str], dpi: int) -> None:
    """What can be refused before the work starts."""
    if not formats or not set(formats) <= set(FORMATS):
        raise GridphenoError(f"Cannot write '{','.join(formats)}'. Use {', '.join(FORMATS)}.")
    if not 30 <= dpi <= 1200:
        raise GridphenoError(f"{dpi} dots an inch is out of range. Choose 30 to 1200.")
    if folder.exists() and not folder.is_dir():
        raise GridphenoError(f"{folder} is a file. Give a folder for the figures.")


def draw_figures(
    summary: xr.Dataset,
    folder: Path,
    overwrite: bool,
    *,
    names: Sequence[str] | None = None,
    scenarios: Sequence[str] | None = None,
    formats: Sequence[str] = ("png",),
    dpi: int = 300,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> list[Path]:
    """Writes all of the figures, or none."""
    check_files(folder, formats, dpi)
    panels = len(scenarios or ()) or int((summary["year_count"] > 0).sum())
    makers = figures(Views(summary, _MOST_ACROSS // (1 + (panels > 6)), scenarios))
    for name in names or ():
        if name not in makers:
            raise GridphenoError(
                f"There is no figure '{name}'.{suggestion(name, makers)} "
                f"This result gives: {', '.join(makers)}."
            )
    paths = {folder / f"{name}.{kind}": name for name in names or makers for kind in formats}
    refuse_existing(paths, overwrite)
    with ExitStack() as files, house_style():
        for done, (path, name) in enumerate(paths.items(), 1):
            scratch = files.enter_context(whole_file(path, overwrite))
            save(makers[name](), scratch, path.suffix[1:], dpi)
            progress(done, len(paths))
    return list(paths)
