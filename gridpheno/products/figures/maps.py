"""A sheet as maps: one panel for each scenario and period, above their scale."""

import math
import string
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, NoNorm, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch, Polygon
from matplotlib.path import Path

from gridpheno.geo.locator import OUTSIDE
from gridpheno.products.figures.frames import Frame, Mesh, Ticks
from gridpheno.products.figures.page import (
    FULL_WIDTH,
    INK,
    MARGIN,
    SOFT_INK,
    Page,
    text_width,
    wrapped,
)
from gridpheno.products.figures.scales import Scale
from gridpheno.products.figures.sheet import DISAGREEMENT, MARK_COLOURS, UNTRIED, Mark, Panel, Sheet

_GAP = 0.08
# What lies over a value that is in doubt: a hatch on a grid, and a marker on a site.
_OVERLAYS = {DISAGREEMENT: ("/////", "x"), UNTRIED: ("....", "+")}
# Pale rules tell the cautions from each other, and from the scale, even in a grey print.
_RULES = {
    Mark.TOO_LITTLE_CHILLING: "|||||",
    Mark.NO_GENERATION_COMPLETED: "-----",
    Mark.POPULATION_DIED_OUT: "xxxx",
    Mark.SEVERE_STRESS: "++++",
}
_RULE_INK = "#ffffffa0"
_LARGEST_PANEL, _NARROWEST_PAGE = 4.0, 4.6
_MOST_IN_ROW = 6
# Beyond this, the cells of a PDF or SVG file are a picture, not shapes.
_MOST_SHAPES = 5000


def map_figure(sheet: Sheet, frame: Frame, species: str) -> Figure:
    shape = frame.height_over_width
    left = MARGIN + max([0, *(text_width(text, 6.5) for _, text in frame.ticks(4, 5)[1])]) + 0.08
    parts, count = sheet.parts, len(sheet.parts[0].panels)
    columns = _columns(count, len(parts[0].rows), shape * len(parts))
    # Narrow maps leave room for two scales side by side.
    abreast = 2 if parts[1:] and columns <= 1.5 * shape else 1
    storeys = math.ceil(len(parts) / abreast)
    tallest = max((8.6 - 0.5 * storeys) / storeys / math.ceil(count / columns) - 0.2, 0.8)
    widest = (FULL_WIDTH / abreast - left - MARGIN + _GAP) / columns - _GAP
    width = min(widest, min(tallest, _LARGEST_PANEL) / shape, _LARGEST_PANEL * max(1, 0.7 / shape))
    height, block = width * shape, left + columns * (width + _GAP) - _GAP + MARGIN
    room = max(block, _NARROWEST_PAGE, *(_bar_width(part.scale) + 0.6 for part in parts))
    room = min(room, FULL_WIDTH / abreast)
    page = Page(room * abreast, sheet.title, species, sheet.caption)
    ticks = frame.ticks(max(3, min(7, int(width / 0.42))), max(3, min(6, int(height / 0.33))))
    titles = [wrapped(_title(sheet, n), width, 7.5, 3) for n in range(len(sheet.panels))]
    above = max((0.135 * (title.count("\n") + 1) for title in titles if title), default=0)
    for number, part in enumerate(parts):
        if (side := number % abreast) == 0:
            top = page.depth + 0.08 * bool(number)
        for place, panel in enumerate(part.panels):
            line, column = divmod(place, columns)
            x = side * room + (room - block) / 2 + left + column * (width + _GAP)
            depth = top + above + line * (above + height + _GAP)
            page.text(x, depth - 0.02, titles[number * count + place], va="bottom")
            axes = page.axes(x, depth, width, height)
            _draw(axes, part, panel, frame, width)
            lowest = place + columns >= count
            _label(axes, frame, ticks[0] if lowest else [], [] if column else ticks[1], width)
        bottom = depth + height + 0.25
        if any((panel.marks == Mark.NONE).any() for panel in part.panels):
            bottom += _colour_bar(page, part.scale, (side + 0.5) * room, bottom, room - 0.6)
        page.depth = max(page.depth, bottom)
    page.legend(_legend(sheet, frame))
    return page.finish()


def _columns(panels: int, rows: int, shape: float) -> int:
    """The arrangement nearest to a landscape page, with few empty places and no row broken."""

    def fault(columns: int) -> float:
        lines = math.ceil(panels / columns)
        return abs(math.log(lines * shape / columns / 0.5)) + 2.5 * (1 - panels / (lines * columns))

    step = panels // rows if rows > 1 and panels // rows <= _MOST_IN_ROW else 1
    return min(range(step, min(panels, _MOST_IN_ROW) + 1, step), key=fault)


def _title(sheet: Sheet, number: int) -> str:
    panel = sheet.panels[number]
    alone = len(sheet.panels) == len(sheet.rows) and panel.title == "baseline"
    title = ", ".join(filter(None, [panel.row, "" if alone else panel.title]))
    letters = string.ascii_lowercase[number % 26] * (1 + number // 26)
    return f"({letters}) {title}" if sheet.panels[1:] else title


def _draw(axes: Axes, sheet: Sheet, panel: Panel, frame: Frame, inches: float) -> None:
    numbers, colours = sheet.colour_numbers(panel), ListedColormap(sheet.palette)
    mesh = frame.mesh
    if mesh is None:
        room = (72 * inches) ** 2 * frame.height_over_width
        size = float(np.clip(room / (3 * len(numbers)), 0.5, 28))
        rim = 0.2 if size > 5 else 0
        face = np.array(sheet.palette)[numbers]
        many = len(numbers) > _MOST_SHAPES
        x, y = frame.points.T
        axes.scatter(x, y, size, face, edgecolors=INK, lw=rim, zorder=4, rasterized=many)
        for name, cells in panel.doubts.items():
            x, y = frame.points[cells].T
            axes.scatter(x, y, size, INK, marker=_OVERLAYS[name][1], lw=0.4, zorder=5)
    else:
        blank = (mesh.cells == OUTSIDE) | (panel.marks[mesh.cells] == Mark.NO_DATA)
        picture = np.ma.array(numbers[mesh.cells], mask=blank)
        if picture.size <= _MOST_SHAPES:
            # Edges in the cells' own colour close the hairlines that PDF viewers show.
            boxes = axes.pcolormesh(mesh.x, mesh.y, picture, cmap=colours, norm=NoNorm())
            boxes.set(edgecolor="face", linewidth=0.1)
        else:
            axes.pcolorfast(mesh.x, mesh.y, picture, cmap=colours, norm=NoNorm(), rasterized=True)
        is_dark = (to_rgba_array(sheet.palette)[:, :3] @ [0.3, 0.6, 0.1] < 0.35)[numbers]
        hatches = [(panel.marks == mark, hatch, _RULE_INK) for mark, hatch in _RULES.items()]
        for name, cells in panel.doubts.items():
            hatch = _OVERLAYS[name][0]
            hatches += [(cells & ~is_dark, hatch, INK), (cells & is_dark, hatch, "white")]
        for cells, hatch, ink in hatches:
            if cells.any():
                outline = _outline(mesh, cells[mesh.cells] & ~blank)
                axes.add_artist(PathPatch(outline, fill=False, hatch=hatch, lw=0, ec=ink, zorder=2))
    for points, colour, weight in frame.strokes:
        axes.plot(*points.T, color=colour, lw=weight * min(1.3, 0.4 + inches / 3.5), zorder=3)


def _outline(mesh: Mesh, chosen: np.ndarray) -> Path:
    """One polygon for each run of chosen cells along a row."""
    x, y = (mesh.x, mesh.y) if mesh.x.ndim == 2 else np.meshgrid(mesh.x, mesh.y)
    corners = np.stack([x, y], -1)
    changes = np.argwhere(np.diff(chosen, axis=1, prepend=False, append=False))
    rings = []
    for (row, start), (_, stop) in zip(changes[::2], changes[1::2], strict=True):
        lower, upper = corners[row : row + 2, start : stop + 1]
        rings.append(Path(np.concatenate([lower, upper[::-1], lower[:1]]), closed=True))
    return Path.make_compound_path(*rings)


def _label(axes: Axes, frame: Frame, across: Ticks, up: Ticks, inches: float) -> None:
    west, east, south, north = frame.box
    # A label that overhangs its panel would run into the neighbour's.
    inset = [(east - west) * (text_width(text, 6.5) - _GAP) / 2 / inches for _, text in across]
    across = [t for t, by in zip(across, inset, strict=True) if west + by <= t[0] <= east - by]
    spacing = inches * np.diff([v for v, _ in across]).min(initial=np.inf) / (east - west)
    across = across[:: 1 + any(text_width(text, 6.5) + 0.04 > spacing for _, text in across)]
    clear = (north - south) * 0.02 / (inches * frame.height_over_width)
    up = [tick for tick in up if tick[0] < north - clear] or up
    axes.set_xticks([v for v, _ in across], [text for _, text in across], size=6.5, color=SOFT_INK)
    axes.set_yticks([v for v, _ in up], [text for _, text in up], size=6.5, color=SOFT_INK)
    axes.set(xlim=(west, east), ylim=(south, north), aspect="auto")


def _bar_width(scale: Scale) -> float:
    """In inches, with room for every label."""
    count = len(scale.colours)
    step = max(0.3, *(text_width(text, 7) + 0.1 for _, text in scale.ticks))
    return max(count * step, min(2.4, 0.7 * count))


def _colour_bar(page: Page, scale: Scale, middle: float, depth: float, room: float) -> float:
    """Draws it, and gives its height."""
    count, width = len(scale.colours), min(room, _bar_width(scale))
    axes = page.axes(middle - width / 2, depth, width, 0.11)
    style: dict[str, Any] = {"ec": SOFT_INK, "lw": 0.4, "clip_on": False}
    for place, colour in enumerate(scale.colours):
        # An open end comes to a point.
        first = 0.35 * (place == 0 and scale.open_ends[0])
        last = 0.35 * (place == count - 1 and scale.open_ends[1])
        x = place + np.array([0, first, 1 - last, 1, 1 - last, first])
        axes.add_artist(Polygon(np.column_stack([x, [0.5, 0, 0, 0.5, 1, 1]]), fc=colour, **style))
    step = 1 if width > 0.8 * _bar_width(scale) else 2
    places, texts = zip(*scale.ticks[::step], strict=True)
    axes.set_xticks(places, texts, size=7 * min(1, step * width / _bar_width(scale)))
    axes.set(xlim=(0, count), ylim=(0, 1), yticks=[], frame_on=False)
    axes.tick_params(length=0 if scale.class_names else 2)
    page.text(middle, depth + 0.3, scale.label, ha="center", va="top")
    return 0.47 if scale.label else 0.3


def _legend(sheet: Sheet, frame: Frame) -> list[tuple[Artist, str]]:
    entries: list[tuple[Artist, str]] = []
    for mark in sheet.marks_shown:
        rules = _RULES.get(mark) if frame.mesh else None
        key = Patch(fc=MARK_COLOURS[mark], ec=_RULE_INK if rules else SOFT_INK, lw=0.4, hatch=rules)
        entries.append((key, sheet.mark_name(mark)))
    for name in sheet.doubts:
        hatch, marker = _OVERLAYS[name]
        hatched = Patch(fc="white", ec=INK, lw=0.4, hatch=hatch)
        crossed = Line2D([], [], color=INK, marker=marker, ls="", mew=0.5, ms=4)
        entries.append((hatched if frame.mesh else crossed, name))
    return entries
