"""Arrays that are too large for memory, in a temporary folder that goes when they do."""

import math
import threading
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
import zarr
from zarr.codecs import BloscCodec
from zarr.storage import LocalStore

from gridpheno.common.scratch import folder_of
from gridpheno.common.tiling import Tile, shape_of
from gridpheno.products.summary.statistics import withheld


class _Scratch(LocalStore):
    """A store whose folder goes with the last array that uses it."""

    def __init__(self) -> None:
        super().__init__(folder_of(self))


def _stored_array(shape: tuple[int, ...], chunks: tuple[int, ...]) -> zarr.Array:
    """float32, and NaN until written."""
    quick = BloscCodec(cname="lz4", clevel=1, shuffle="shuffle")
    return zarr.create_array(
        _Scratch(), shape=shape, chunks=chunks, dtype="f4", fill_value=np.nan, compressors=quick
    )


def _lazy(stored: zarr.Array) -> da.Array:
    return da.from_array(stored, stored.chunks, name=False, meta=np.empty((0,) * stored.ndim, "f4"))


def on_disk(data: xr.Dataset) -> xr.Dataset:
    """`data` computed once, chunk by chunk, and read back lazily."""
    lazy = {name: v.data for name, v in data.data_vars.items() if v.chunks}
    stored = {name: _stored_array(array.shape, array.chunksize) for name, array in lazy.items()}
    sources = [array.rechunk(array.chunksize) for array in lazy.values()]
    # Threads, because the folder belongs to this process.
    da.store(sources, list(stored.values()), lock=False, scheduler="threads")  # type: ignore[arg-type]
    read_back = {name: _lazy(array).astype(data[name].dtype) for name, array in stored.items()}
    return data.assign({name: data.variables[name].copy(data=a) for name, a in read_back.items()})


class Collected:
    """The variables of a summary, filled tile by tile: in memory if `small`, and else on disk."""

    def __init__(self, sizes: dict[str, int], space: tuple[str, ...], small: bool) -> None:
        self.sizes, self.space, self.small = sizes, space, small
        self.whole_tile, self._lock = tuple[int, ...](), threading.Lock()
        self._arrays: dict[str, tuple[tuple[str, ...], Any, dict[str, Any]]] = {}

    def put(
        self,
        name: str,
        place: dict[str, int],
        tile: Tile,
        values: np.ndarray,
        attrs: dict[str, Any],
        extra_dims: tuple[str, ...] = (),
    ) -> None:
        """From any thread. Never is stored as missing. A new variable has `whole_tile` chunks."""
        dims = (*place, *extra_dims, *self.space)
        extra = tuple(self.sizes[dim] for dim in extra_dims)
        with self._lock:
            if name not in self._arrays:
                shape = tuple(self.sizes[dim] for dim in dims)
                in_memory = self.small or math.prod(shape) == 1
                chunks = (*[1] * len(place), *extra, *self.whole_tile)
                array = np.full(shape, np.nan, "f4") if in_memory else _stored_array(shape, chunks)
                self._arrays[name] = dims, array, attrs
        key = (*place.values(), *[slice(None)] * len(extra), *tile)
        self._arrays[name][1][key] = withheld(values).reshape((*extra, *shape_of(tile)))

    def variables(self) -> dict[str, xr.Variable]:
        return {
            name: xr.Variable(dims, _lazy(a) if isinstance(a, zarr.Array) else a, attrs)
            for name, (dims, a, attrs) in self._arrays.items()
        }
