"""The plane in which cells are drawn: its extent, aspect, graticule and lines."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyproj

from gridpheno.geo.cells import Axis, Cells, CurvedGrid, LonLatGrid
from gridpheno.geo.locator import OUTSIDE
from gridpheno.geo.sphere import EARTH_RADIUS_KM, degrees, lon_lat, unbroken
from gridpheno.products.figures.borders import Box, borders

# A narrower map, such as a transect, is shown with its surroundings.
_SLIMMEST = 0.4
_MOST_SITES_IN_CHART = 8
# Colour and width in points.
LINE_STYLES = {
    "graticule": ("#00000030", 0.3),
    "states": ("#000000a0", 0.27),
    "countries": ("#000000b0", 0.35),
    "coasts": ("#000000d0", 0.4),
    "regions": ("#000000", 0.6),
}
_HALO = "#ffffffb0"
Ticks = list[tuple[float, str]]


@dataclass(frozen=True)
class Mesh:
    """Edges (along one axis each, or of every corner), and the cell in each of their boxes."""

    x: np.ndarray
    y: np.ndarray
    cells: np.ndarray


class Frame:
    """Longitude against latitude, true to scale in the middle. Sites have `points`, no `mesh`."""

    mesh: Mesh | None = None
    points: np.ndarray
    box: Box
    aspect = 1.0
    regions: np.ndarray | None = None  # a user's outlines, as `borders` gives lines

    def __init__(self, cells: Cells) -> None:
        self.cells = cells
        if isinstance(cells, LonLatGrid):
            x, y = _visible(cells.x, cells.y), _visible(cells.y, cells.x)
            self.mesh = Mesh(x, y, cells.numbers(cells.y.index[:, None], cells.x.index))
            margin = 0.0
        else:
            x, y = unbroken(cells.lon[cells.placed]), cells.lat[cells.placed]
            self.points = np.full((cells.size, 2), np.nan)
            self.points[cells.placed] = np.column_stack([x, y])
            margin = max(0.05 * max(np.ptp(x), np.ptp(y)), 0.01)
        self.aspect = 1 / np.cos(np.radians(np.clip((y.min() + y.max()) / 2, -75, 75)))
        self._enclose(x, y, margin)

    def _enclose(self, x: np.ndarray, y: np.ndarray, margin: float = 0.0) -> None:
        width, height = np.ptp(x) + 2 * margin, np.ptp(y) + 2 * margin
        width = max(width, _SLIMMEST * height * self.aspect)
        height = max(height, 0.75 * _SLIMMEST * width / self.aspect)
        east, north = (x.min() + x.max()) / 2, (y.min() + y.max()) / 2
        self.box = east - width / 2, east + width / 2, north - height / 2, north + height / 2

    @property
    def height_over_width(self) -> float:
        return self.aspect * (self.box[3] - self.box[2]) / (self.box[1] - self.box[0])

    @cached_property
    def lines(self) -> dict[str, np.ndarray]:
        return borders(self.box, self.regions)

    @property
    def strokes(self) -> list[tuple[np.ndarray, str, float]]:
        """Points, colour and width. Pale ones come first, so that lines show on dark cells."""
        dark = {kind: (points, *LINE_STYLES[kind]) for kind, points in self.lines.items()}
        pale = [(p, _HALO, w + 0.6) for kind, (p, _, w) in dark.items() if kind != "graticule"]
        return [*pale, *dark.values()]

    def ticks(self, across: int, up: int) -> tuple[Ticks, Ticks]:
        return (
            [(v, degrees(v, "EW")) for v in _round_angles(*self.box[:2], across)],
            [(v, degrees(v, "NS")) for v in _round_angles(*self.box[2:], up) if abs(v) <= 90],
        )

    def cell_at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        assert self.mesh
        column, row = (np.searchsorted(e, v) for e, v in ((self.mesh.x, x), (self.mesh.y, y)))
        return np.pad(self.mesh.cells, 1, constant_values=OUTSIDE)[row, column]


class ProjectedFrame(Frame):
    """An equal-area projection about the middle of a projected or rotated grid."""

    cells: CurvedGrid

    def __init__(self, cells: CurvedGrid) -> None:
        self.cells = cells
        self.middle = [float(angle) for angle in lon_lat(cells.centres.mean(axis=(0, 1)))]
        self.project = pyproj.Proj(
            proj="laea", lon_0=self.middle[0], lat_0=self.middle[1], R=EARTH_RADIUS_KM
        )
        x, y = self.project(*lon_lat(cells.corners))
        self.mesh = Mesh(x, y, np.arange(cells.size).reshape(cells.shape))
        self._enclose(x, y)

    def _in_degrees(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        lon, lat = (np.where(np.isfinite(v), v, np.nan) for v in self.project(x, y, inverse=True))
        return (lon - self.middle[0] + 180) % 360 - 180 + self.middle[0], lat

    @cached_property
    def _degree_box(self) -> Box:
        x, y = np.meshgrid(np.linspace(*self.box[:2], 41), np.linspace(*self.box[2:], 41))
        lon, lat = self._in_degrees(x, y)
        return np.nanmin(lon), np.nanmax(lon), np.nanmin(lat), np.nanmax(lat)

    @cached_property
    def _graticule(self) -> tuple[np.ndarray, np.ndarray]:
        box = self._degree_box
        return _round_angles(*box[:2], 8), _round_angles(*box[2:], 7)

    @cached_property
    def lines(self) -> dict[str, np.ndarray]:
        box = self._degree_box
        east, north = (np.append(np.linspace(*ends, 90), np.nan) for ends in (box[:2], box[2:]))
        meridians = [np.column_stack([np.full(91, lon), north]) for lon in self._graticule[0]]
        parallels = [np.column_stack([east, np.full(91, lat)]) for lat in self._graticule[1]]
        found = {"graticule": np.concatenate(meridians + parallels)} | borders(box, self.regions)
        projected = {kind: np.column_stack(self.project(*line.T)) for kind, line in found.items()}
        return {kind: np.where(np.isfinite(p), p, np.nan) for kind, p in projected.items()}

    def ticks(self, across: int, up: int) -> tuple[Ticks, Ticks]:
        """Where the graticule meets the lower and the left edge."""
        x, y = np.linspace(*self.box[:2], 500), np.linspace(*self.box[2:], 500)
        lon = self._in_degrees(x, np.full(500, self.box[2]))[0]
        lat = self._in_degrees(np.full(500, self.box[0]), y)[1]
        return (
            _crossings(x, lon, self._graticule[0], "EW", across),
            _crossings(y, lat, self._graticule[1], "NS", up),
        )

    def cell_at(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return self.cells.locate(*self._in_degrees(x, y))


class PlainFrame(Frame):
    """The grid's own axes, for want of longitudes. The first dimension runs upwards."""

    def __init__(self, cells: Cells) -> None:
        self.cells = cells
        numeric = {name: c.values for name, c in cells.coords.items() if c.dtype.kind in "iuf"}
        centres = [numeric.get(dim, np.arange(size)) for dim, size in cells.sizes.items()]
        y, x = (Axis.around(values, 1.0) for values in centres)
        numbers = y.index[:, None] * cells.shape[1] + x.index
        self.mesh = Mesh(
            x.edges, y.edges, np.where((y.index < 0)[:, None] | (x.index < 0), OUTSIDE, numbers)
        )
        self._enclose(x.edges, y.edges)
        self.lines = {}

    def ticks(self, across: int, up: int) -> tuple[Ticks, Ticks]:
        x, y = _round_angles(*self.box[:2], across), _round_angles(*self.box[2:], up)
        return [(v, f"{v:.10g}") for v in x], [(v, f"{v:.10g}") for v in y]


def _visible(axis: Axis, other: Axis) -> np.ndarray:
    """The edges, widened for a transect of single cells, whose colours could not be seen."""
    lacking = np.ptp(other.edges) / 20 - np.ptp(axis.edges) if len(axis.index) == 1 else 0
    return axis.edges + np.array([-0.5, 0.5]) * lacking if lacking > 0 else axis.edges


def _round_angles(low: float, high: float, most: int) -> np.ndarray:
    steps = [1, 2, 3, 6, 10] if 60 < high - low <= 400 else [1, 2, 5, 10]
    from matplotlib.ticker import MaxNLocator  # slow, and not needed to print a forecast

    values = np.array(MaxNLocator(most, steps=steps).tick_values(low, high))
    return values[(low <= values) & (values <= high)]


def _crossings(
    places: np.ndarray, angles: np.ndarray, wanted: np.ndarray, sides: str, most: int
) -> Ticks:
    ticks = []
    for angle in wanted:
        off = angles - angle
        crossed = np.flatnonzero((off[:-1] * off[1:] <= 0) & (np.abs(np.diff(off)) < 90))
        ticks += [(float(places[at]), degrees(angle, sides)) for at in crossed[:1]]
    return ticks[:: 1 + (len(ticks) > most)]


def frame_of(cells: Cells) -> Frame | None:
    """None for places so few, or so unknown, that a chart shows them better than a map."""
    if isinstance(cells, CurvedGrid):
        return ProjectedFrame(cells)
    if isinstance(cells, LonLatGrid) or cells.placed.sum() > _MOST_SITES_IN_CHART:
        return Frame(cells)
    return PlainFrame(cells) if len(cells.dims) == 2 and cells.size > _MOST_SITES_IN_CHART else None
