"""Opening a result or a summary that gridpheno wrote."""

from pathlib import Path

import xarray as xr

from gridpheno.errors import GridphenoError
from gridpheno.version import RESULT_FORMAT


def open_result(path: Path) -> xr.Dataset:
    """Lazily, with the CRS as a coordinate and `grid_mapping` left among the attributes."""
    if not path.exists():
        raise GridphenoError(f"{path} does not exist. Give the output of `gridpheno run`.")
    try:
        result = xr.open_dataset(path, chunks={}, decode_timedelta=False)
    except (OSError, ValueError):
        raise GridphenoError(
            f"{path} cannot be read. Give the output of `gridpheno run`."
        ) from None
    version = result.attrs.get("gridpheno_format")
    if version is None:
        raise GridphenoError(f"{path} is not a gridpheno result. Make one with `gridpheno run`.")
    if version > RESULT_FORMAT:
        raise GridphenoError(f"{path} has the newer result format {version}. Upgrade gridpheno.")
    return result.set_coords("crs") if "crs" in result else result
