"""Computing a job into a result file."""

from collections.abc import Callable
from pathlib import Path

from gridpheno.engine.compute import Compute
from gridpheno.engine.graph import lazy_result
from gridpheno.engine.job import Job
from gridpheno.results.formats import write_dataset

__all__ = ["write_dataset", "write_result"]

# Called with the work done and the work there is.
Progress = Callable[[int, int], None]


def write_result(
    job: Job, path: Path, compute: Compute, overwrite: bool, progress: Progress
) -> None:
    write_dataset(lazy_result(job), path, overwrite)
    progress(1, 1)
