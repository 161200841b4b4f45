"""Computing a job into a result file."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import dask
import xarray as xr
from dask.callbacks import Callback

from gridpheno.engine.compute import Compute
from gridpheno.engine.graph import lazy_result
from gridpheno.engine.job import Job
from gridpheno.errors import GridphenoError
from gridpheno.files import whole_file

# Called with the work done and the work there is.
Progress = Callable[[int, int], None]


def write_result(
    job: Job, path: Path, compute: Compute, overwrite: bool, progress: Progress
) -> None:
    if path.suffix != ".nc":
        raise GridphenoError(f"{path} does not end in .nc. Name the output like result.nc.")
    result = lazy_result(job)

    def report(key: Any, value: Any, graph: Any, state: Any, worker: Any) -> None:
        progress(len(state["finished"]), len(state["dependencies"]))

    with whole_file(path, overwrite) as scratch, Callback(posttask=report):
        pending = result.to_netcdf(scratch, encoding=encoding(result), compute=False)
        dask.compute(pending, num_workers=compute.workers)


def encoding(result: xr.Dataset) -> dict[Any, dict[str, Any]]:
    """Set for every variable, so that nothing of the input's storage leaks into the file."""
    labels = {name: {"_FillValue": None} for name in result.coords}
    return labels | {name: {"zlib": True, "complevel": 1} for name in result.data_vars}
