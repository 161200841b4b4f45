"""The data behind the report's map: a picture of cell numbers, and each cell's values."""

import base64
import math
import zlib
from typing import Any

import numpy as np

from gridpheno.geo.cells import Grid
from gridpheno.geo.locator import OUTSIDE, Locator
from gridpheno.products.figures import catalogue
from gridpheno.products.figures.frames import Frame
from gridpheno.products.figures.page import sentence
from gridpheno.products.figures.sheet import DISAGREEMENT, MARK_COLOURS, Panel, Sheet
from gridpheno.products.figures.views import Views

_WIDEST, _TALLEST = 880, 600  # pixels


def map_data(views: Views, frame: Frame) -> dict[str, Any]:
    width = min(_WIDEST, round(_TALLEST / frame.height_over_width))
    size = np.array([width, round(width * frame.height_over_width)])
    west, east, south, north = frame.box

    def pixels(points: np.ndarray) -> np.ndarray:
        return (points - [west, north]) / [east - west, south - north] * size

    if frame.mesh:
        x = west + (east - west) * (np.arange(size[0]) + 0.5) / size[0]
        y = north + (south - north) * (np.arange(size[1]) + 0.5) / size[1]
        picture = frame.cell_at(*np.meshgrid(x, y))
    else:
        picture = _discs(pixels(frame.points), size)
    across, up = frame.ticks(7, 6)
    cells = views.cells
    parts = (part for make in catalogue.sheets(views).values() for part in make().parts)
    return {
        "width": int(size[0]),
        "height": int(size[1]),
        "cells": _packed(picture, "<i4"),
        "lon": _packed(cells.lon.round(3), "<f4"),
        "lat": _packed(cells.lat.round(3), "<f4"),
        "names": None if isinstance(cells, Grid) or frame.mesh else cells.names,
        "lines": [
            {"path": _path(pixels(points)), "colour": colour, "width": 2 * weight}
            for points, colour, weight in frame.strokes
        ],
        "across": [[(x - west) / (east - west), text] for x, text in across],
        "up": [[(north - y) / (north - south), text] for y, text in up],
        "layers": [layer for part in parts for layer in _layers(part)],
    }


def _packed(values: np.ndarray, dtype: str) -> str:
    return base64.b64encode(zlib.compress(values.astype(dtype).tobytes(), 5)).decode()


def _discs(centres: np.ndarray, size: np.ndarray) -> np.ndarray:
    """For each pixel the nearest site, if it lies within the radius of a dot."""
    radius = int(np.clip(np.sqrt(size.prod() / len(centres)) / 3.5, 2, 9))
    placed = np.flatnonzero(np.isfinite(centres).all(axis=1))
    pixels = np.stack(np.meshgrid(*map(np.arange, size)), -1)
    nearest = Locator(centres[placed].astype(int)).nearest(pixels, radius + 0.3)[1]
    return np.append(placed, OUTSIDE)[nearest]


def _path(points: np.ndarray) -> str:
    known = np.isfinite(points).all(axis=1)
    starts = known & ~np.concatenate([[False], known[:-1]])
    steps = zip(starts[known], points[known], strict=True)
    return "".join(f"{'M' if start else ' '}{x:.1f} {y:.1f}" for start, (x, y) in steps)


def _layers(sheet: Sheet) -> list[dict[str, Any]]:
    scale = sheet.scale
    marks = [(len(scale.colours) + mark - 1, mark) for mark in MARK_COLOURS]
    shared = {
        "caption": sentence(sheet.caption),
        "label": scale.label,
        "kind": scale.kind,
        "signed": scale.signed,
        "year": scale.year,
        "classes": len(scale.colours),
        "classNames": scale.class_names,
        "ticks": scale.ticks,
        "palette": sheet.palette,
        "marks": {number: sheet.mark_name(mark) for number, mark in marks},
        "marksShown": [number for number, mark in marks if mark in sheet.marks_shown],
    }
    return [
        shared
        | {
            "title": f"{sheet.title}: {row}" if row else sheet.title,
            "panels": [_panel(sheet, panel) for panel in sheet.panels if panel.row == row],
        }
        for row in sheet.rows
    ]


def _panel(sheet: Sheet, panel: Panel) -> dict[str, Any]:
    """Values are cut to what is shown of them, which makes the file several times smaller."""
    scale = sheet.scale
    if scale.kind == "date":
        decimals, values = 0, np.floor(panel.values)
    else:
        step = np.diff(scale.edges).max()
        decimals = 2 if scale.kind == "power" else max(1, math.ceil(-math.log10(step / 10) - 1e-9))
        decimals = 0 if scale.kind in ("count", "year", "category") else decimals
        values = panel.values.round(decimals)
    return {
        "title": panel.title,
        "decimals": decimals,
        "values": _packed(values, "<f4"),
        "colours": _packed(sheet.colour_numbers(panel), "u1"),
        "doubts": [
            {"name": name, "cells": _packed(cells, "u1"), "lined": name == DISAGREEMENT}
            for name, cells in panel.doubts.items()
        ],
    }
