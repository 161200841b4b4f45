"""Weather at http, s3 and gs addresses: reaching it, trying again, and noticing a change."""

import re
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any, TypeVar
from urllib.parse import urlsplit

from gridpheno.common.errors import GridphenoError, needing

Result = TypeVar("Result")

# Seconds before each further try.
PAUSES = (0.5, 2.0, 8.0)
_PACKAGES = {"http": "aiohttp", "https": "aiohttp", "s3": "s3fs", "gs": "gcsfs"}
# What servers say of a file that changes with its content.
_VERSION_KEYS = ("size", "ETag", "Last-Modified", "LastModified", "generation")
ZARR_ROOTS = ("zarr.json", ".zmetadata", ".zgroup")


def is_address(name: str) -> bool:
    return bool(re.match(r"\w\w+://", name))


@dataclass(frozen=True)
class Address:
    """A remote NetCDF file or Zarr store. It stands in for a path, with its `name` and so on."""

    url: str

    def __str__(self) -> str:
        return self.url

    def __getattr__(self, part: str) -> Any:
        if part not in ("name", "stem", "suffix", "parent", "parents", "parts"):
            raise AttributeError(part)
        return getattr(PurePosixPath(urlsplit(self.url).path), part)

    def resolve(self) -> "Address":
        return self

    def is_file(self) -> bool:
        """It is none on this machine."""
        return False

    def is_dir(self) -> bool:
        """Whether it is taken for a Zarr store, as all is that is not named as NetCDF."""
        return self.suffix.lower() not in (".nc", ".nc4", ".cdf", ".netcdf")

    @property
    def files(self) -> Any:
        """The file system of fsspec, which takes credentials from its own configuration."""
        from fsspec import filesystem

        if (scheme := urlsplit(self.url).scheme) not in _PACKAGES:
            raise GridphenoError(f"{self} is no http, https, s3 or gs address. Download the data.")
        with needing(f"The address {self}", f"h5netcdf {_PACKAGES[scheme]}"):
            import h5netcdf  # noqa: F401

            return filesystem(scheme, use_listings_cache=False)

    def stamp(self) -> list[str]:
        """What the server says of the file's version; for a store, of that of its metadata."""
        *others, last = [f"{self}/{root}" for root in ZARR_ROOTS] if self.is_dir() else [self.url]
        about = self.patiently(lambda: self.files.info(next(filter(self._has, others), last)))
        return [self.url, *(str(about[key]) for key in _VERSION_KEYS if key in about)]

    def _has(self, url: str) -> bool:
        try:
            return bool(self.files.info(url))
        except OSError as error:
            if not _is_final(error):
                raise
            return False

    def patiently(self, call: Callable[[], Result]) -> Result:
        """Tries again after a failure that may pass. Each protocol has errors of its own."""
        pauses = list(PAUSES)
        while True:
            try:
                return call()
            except GridphenoError:
                raise
            except Exception as error:
                if _is_final(error) or not pauses:
                    cause = error.__cause__ or error
                    raise GridphenoError(
                        f"Cannot read {self} ({type(cause).__name__}: {cause}). Check the address, "
                        "your access and the connection. It must be a NetCDF-4 file (.nc) on a "
                        "server that gives parts of files, or a Zarr store; download anything else."
                    ) from None
            time.sleep(pauses.pop(0))


def _is_final(error: BaseException) -> bool:
    """fsspec calls an http file absent whatever went wrong, so the cause decides."""
    cause = error.__cause__ or error
    refused = getattr(cause, "status", None) in (400, 401, 403, 404, 410)
    return refused or isinstance(cause, FileNotFoundError | PermissionError)
