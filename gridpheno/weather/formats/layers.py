"""One variable of one file, read in the model's order of dimensions whatever its own."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from gridpheno.common.errors import failing_as


def loaded(variable: xr.Variable) -> np.ndarray:
    """The values of a coordinate, which are needed now and are no work for a cluster."""
    is_dask = variable.chunks is not None
    return (variable.compute(scheduler="synchronous") if is_dask else variable).values


@dataclass(frozen=True, eq=False)
class Layer:
    """Small and picklable. `source` takes a tuple of slices and gives what NumPy can convert.

    `order` names the dimensions to give, time first; None stands for a time that the source
    lacks. Its other dimensions are `fixed` at one index. `stored` is the chunk shape in `order`.
    """

    origin: str
    source: Any
    dims: tuple[str, ...]
    order: tuple[str | None, ...]
    fixed: Mapping[str, int]
    stored: tuple[int, ...]

    @property
    def is_in_memory(self) -> bool:
        return isinstance(self.source, np.ndarray)

    @property
    def is_dask(self) -> bool:
        return isinstance(self.source, da.Array)

    def read(self, indices: Sequence[np.ndarray]) -> np.ndarray:
        """The stored values at every combination of `indices`, one array to a dimension."""
        for axis, index in enumerate(indices):
            lower = self._before_wide_gap(index, self.stored[axis])
            if lower is not None:
                parts = [
                    self.read([*indices[:axis], index[side], *indices[axis + 1 :]])
                    for side in (lower, ~lower)
                ]
                places = np.argsort(np.argsort(~lower, kind="stable"))
                return np.concatenate(parts, axis).take(places, axis)
        causes = OSError, RuntimeError, EOFError, ValueError
        with failing_as(f"Cannot read the values of {self.origin}", causes):
            return np.asarray(self.select(indices))

    def _before_wide_gap(self, index: np.ndarray, stored: int) -> np.ndarray | None:
        """Where to part `index`, if reading from its first to its last would mostly be waste."""
        if self.is_in_memory or np.ptp(index) < 2 * len(index) + stored:
            return None
        ordered = np.unique(index)
        gaps = np.diff(ordered)
        wide = np.flatnonzero(gaps > max(stored, gaps.max() // 2))
        return index <= ordered[wide[len(wide) // 2]] if len(wide) else None

    def select(self, indices: Sequence[np.ndarray]) -> Any:
        """As `read`, in one go, and lazy if the source is a Dask array."""
        spans = {
            dim: slice(int(index.min()), int(index.max()) + 1)
            for dim, index in zip(self.order, indices, strict=True)
        }
        block = self.source[tuple(self.fixed.get(dim, spans.get(dim)) for dim in self.dims)]
        block = block if self.is_dask else np.asarray(block)
        kept = [dim for dim in self.dims if dim not in self.fixed]
        axes = [kept.index(dim) for dim in self.order if dim]
        block = block if axes == sorted(axes) else block.transpose(axes)
        block = block if self.order[0] else block[None]
        for axis, index in enumerate(indices):
            steps = np.diff(index)
            if (steps != 1).any():
                pick = slice(None, None, -1) if (steps == -1).all() else index - index.min()
                block = block[(slice(None),) * axis + (pick,)]
        return block
