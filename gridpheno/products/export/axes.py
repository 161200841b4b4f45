"""Even pixels along one axis of a grid, whose cells may be unordered, uneven or with gaps."""

from dataclasses import dataclass

import numpy as np

from gridpheno.geo.locator import OUTSIDE

# Coordinates in float32, or rounded, are even to this share of a cell.
_ROUNDING = 0.03
_MOST_PIXELS = 1_000_000


@dataclass(frozen=True)
class PixelAxis:
    """Pixels of `step` from the lower `edge`; `cells` has the cell that each shows, or OUTSIDE."""

    edge: float
    step: float
    cells: np.ndarray
    resampled: bool = False


def usual_step(centres: np.ndarray) -> float | None:
    gaps = np.diff(np.unique(centres))
    return float(gaps[gaps < 1.5 * gaps.min()].mean()) if gaps.size else None


def even_axis(centres: np.ndarray, lone_step: float) -> PixelAxis | None:
    """None if the centres are too uneven for any raster. A single cell is `lone_step` wide."""
    centres, cells = np.unique(centres, return_index=True)
    if len(centres) == 1:
        return PixelAxis(centres[0] - lone_step / 2, lone_step, cells)
    gaps, span = np.diff(centres), centres[-1] - centres[0]
    if span / gaps.min() > _MOST_PIXELS:
        return None
    places = np.append(0, np.cumsum(np.round(gaps / usual_step(centres)))).astype(int)
    step = span / places[-1]
    if np.abs(centres - centres[0] - step * places).max() <= _ROUNDING * step:
        shown = np.full(places[-1] + 1, OUTSIDE)
        shown[places] = cells
        return PixelAxis(centres[0] - step / 2, step, shown)
    return _resampled(centres, cells)


def _resampled(centres: np.ndarray, cells: np.ndarray) -> PixelAxis:
    """A cell reaches half way to the next, but not across a gap far wider than those beside it."""
    gaps = np.diff(centres)
    beside = np.pad(gaps, 1, mode="reflect")
    narrower, wider = np.sort([beside[:-2], beside[2:]], axis=0)
    reach = np.pad(np.where(gaps > 3 * wider, narrower, gaps), 1, mode="edge") / 2
    lower, upper = centres - reach[:-1], centres + reach[1:]
    step = gaps.min() / 2
    pixels = np.arange(lower[0] + step / 2, upper[-1], step)
    nearest = np.searchsorted(lower, pixels, side="right") - 1
    inside = pixels <= upper[nearest] + 1e-6 * step
    return PixelAxis(lower[0], step, np.where(inside, cells[nearest], OUTSIDE), resampled=True)
