"""Blocks of whole stored chunks, so that each of those is decompressed once."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

# 24 MB in float32.
BLOCK_VALUES = 6_000_000
_DAYS_OF_YEAR = 366


def block_shape(
    shape: Sequence[int], stored: Sequence[int], rows_in_file: int, per_day: int, values: int
) -> list[int]:
    """Grown along time as far as a file or a year goes, then across space, then across files."""
    year = _DAYS_OF_YEAR * per_day
    block = [min(size, chunk) for size, chunk in zip(shape, stored, strict=True)]
    space = [(axis, shape[axis]) for axis in range(len(shape) - 1, 0, -1)]
    for axis, limit in [(0, min(rows_in_file, year)), *space, (0, year)]:
        fitting = values // (math.prod(block) // block[axis])
        whole_chunks = fitting if fitting >= limit else fitting // stored[axis] * stored[axis]
        block[axis] = max(block[axis], min(limit, shape[axis], whole_chunks))
    return block


def cut(labels: np.ndarray, length: int, preferred: ArrayLike = ()) -> tuple[int, ...]:
    """Sizes of up to `length` that part no run of equal `labels`, unless a run is longer.

    A block also ends at each of the `preferred` positions that parts no run.
    """
    ends = np.append(np.flatnonzero(np.diff(labels)) + 1, len(labels))
    stops = np.union1d(np.intersect1d(ends, preferred), ends[-1:])
    edges = [0]
    while edges[-1] < len(labels):
        start = edges[-1]
        reach = min(start + length, stops[np.searchsorted(stops, start, "right")])
        nearest = np.searchsorted(ends, start, "right")
        edges.append(int(ends[max(nearest, np.searchsorted(ends, reach, "right") - 1)]))
    return tuple(np.diff(edges).tolist())


def slices(sizes: Sequence[int]) -> list[slice]:
    edges = np.cumsum([0, *sizes]).tolist()
    return [slice(start, stop) for start, stop in itertools.pairwise(edges)]
