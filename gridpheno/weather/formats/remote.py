"""NetCDF-4 files and Zarr stores at an address, of which only the wanted chunks are fetched."""

import gc
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, cast

import numpy as np
import xarray as xr
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

from gridpheno.common.addresses import Address
from gridpheno.common.errors import GridphenoError
from gridpheno.weather.formats.content import Content
from gridpheno.weather.formats.deflated import DeflatedChunks, Key, deflated_chunks
from gridpheno.weather.formats.netcdf import UNDECODED
from gridpheno.weather.formats.zarr_stores import open_zarr

# Bytes of a file's description that are fetched at a time. It lies scattered among the values.
BLOCK = 2**16
_IN_H5PY = threading.RLock()


@dataclass(frozen=True)
class Fetched:
    """Gives what `source` reads only if the server still has the version that was opened."""

    address: Address
    stamp: list[str]
    source: Any

    def __getitem__(self, key: Key) -> np.ndarray:
        try:
            return self.address.patiently(lambda: np.asarray(self.source[key]))
        finally:
            if self.address.stamp() != self.stamp:
                raise GridphenoError(
                    f"{self.address} changed after it was opened. Run again once the inputs are "
                    "final, with --overwrite if a store was begun."
                )


@dataclass(frozen=True)
class RemoteNetcdfArray:
    address: Address
    stamp: tuple[str, ...]
    name: str

    def __getitem__(self, key: Key) -> np.ndarray:
        import h5netcdf

        chunks = _chunks_in(self)
        if chunks and (values := chunks.read(key, self._bytes_at)) is not None:
            return values
        with _uncollected(), NETCDF4_PYTHON_LOCK, h5netcdf.File(_opened(self.address), "r") as data:
            return np.asarray(data.variables[self.name][key])

    def _bytes_at(self, places: Sequence[tuple[int, int]]) -> list[bytes]:
        urls = [self.address.url] * len(places)
        starts, stops = [start for start, _ in places], [start + size for start, size in places]
        parts = self.address.files.cat_ranges(urls, starts, stops, batch_size=16, on_error="raise")
        if [len(part) for part in parts] != [size for _, size in places]:
            raise OSError("the server did not give the parts that were asked for")
        return list(parts)


@lru_cache(maxsize=64)
def _chunks_in(array: RemoteNetcdfArray) -> DeflatedChunks | None:
    with _uncollected(), _opened(array.address) as file:
        return deflated_chunks(file, array.name)


def _opened(address: Address) -> Any:
    return address.files.open(address.url, block_size=BLOCK, cache_type="blockcache")


@contextmanager
def _uncollected() -> Iterator[None]:
    """h5py holds its lock while it waits for fsspec's thread.

    If the garbage collector freed an object of h5py's on that thread, both would wait for ever.
    """
    with _IN_H5PY:
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            yield
        finally:
            if was_collecting:
                gc.enable()


def remote_contents(address: Address) -> Iterator[Content]:
    stamp, path = address.stamp(), cast(Path, address)
    if address.is_dir():
        store = address.patiently(lambda: open_zarr(path))
        yield replace(store, reopen=lambda name: Fetched(address, stamp, store.source(name)))
        return

    def reopen(name: str) -> Fetched:
        return Fetched(address, stamp, RemoteNetcdfArray(address, tuple(stamp), name))

    def described() -> xr.Dataset:
        return xr.open_dataset(_opened(address), engine="h5netcdf", **UNDECODED)

    with _uncollected(), address.patiently(described) as data:
        yield Content(address.url, data, path, reopen)
