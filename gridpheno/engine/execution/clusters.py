"""Reaching a dask.distributed cluster: one that runs already, or one started as batch jobs."""

import asyncio
import logging
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from gridpheno.engine.compute import Compute
from gridpheno.errors import GridphenoError
from gridpheno.toml_files import Checked, checked, read_toml

PROFILE_FORMAT = 1
CONNECT_SECONDS = 10


class Profile(Checked):
    """`job` holds the arguments of dask-jobqueue's cluster, and `jobs` says how many to keep."""

    format: Literal[1]
    system: Literal["slurm", "pbs"]
    jobs: int = Field(ge=1, le=10_000)
    job: dict[str, Any]


def load_profile(path: Path) -> Profile:
    profile = checked(Profile, read_toml(path, "cluster profile", PROFILE_FORMAT), str(path))
    for key in ("cores", "memory"):
        if key not in profile.job:
            raise GridphenoError(f"{path}: 'job.{key}' is missing. Add it.")
    return profile


@contextmanager
def connect(compute: Compute) -> Iterator[Any]:
    """A client of a cluster that has at least one worker."""
    from distributed import Client

    with ExitStack() as stack:
        target = compute.scheduler or stack.enter_context(_batch_jobs(Path(str(compute.cluster))))
        where = {"scheduler_file": target} if str(target).endswith(".json") else {"address": target}
        if "scheduler_file" in where and not Path(target).is_file():
            raise GridphenoError(f"The scheduler file {target} does not exist. Check the path.")
        try:
            timeout = min(CONNECT_SECONDS, compute.wait) if compute.scheduler else CONNECT_SECONDS
            client = stack.enter_context(Client(**where, timeout=timeout, set_as_default=False))
        except (OSError, ValueError, TypeError) as error:
            raise GridphenoError(
                f"No Dask scheduler answers at {target} ({error}). Give the address that "
                "`dask scheduler` printed, such as tcp://node7:8786."
            ) from None
        watch = WorkerWatch(client, compute.wait)
        while not watch.threads():
            time.sleep(0.2)
        yield client


class WorkerWatch:
    """Gives up on a cluster that has been without workers for too long."""

    def __init__(self, client: Any, patience: float) -> None:
        self._client, self._patience, self._last_seen = client, patience, time.monotonic()

    def threads(self) -> int:
        count = sum(self._client.nthreads().values())
        if count:
            self._last_seen = time.monotonic()
        elif time.monotonic() - self._last_seen > self._patience:
            raise GridphenoError(
                f"The cluster has had no worker for {self._patience:g} s. Check the queue, the "
                "workers' logs and that they can reach the scheduler, or raise --wait."
            )
        return count


async def _submit(cluster: Any, profile: Profile, path: Path) -> None:
    """Awaited, since a plain `scale` only logs that the batch system refused a job."""
    # Silenced meanwhile, or the refusal would be logged once more with a traceback.
    logger = logging.getLogger("tornado.application")
    logger.disabled = True
    try:
        cluster.scale(jobs=profile.jobs)
        await cluster
    except (OSError, RuntimeError, ValueError) as error:
        await asyncio.sleep(0.1)
        raise GridphenoError(
            f"{path}: cannot submit a job to {profile.system.upper()}: "
            f"{' '.join(str(error).split())}\nRun this on a login node, and check the profile's "
            "queue, account and sizes."
        ) from None
    finally:
        logger.disabled = False


@contextmanager
def _batch_jobs(path: Path) -> Iterator[Any]:
    from distributed.core import Status

    profile = load_profile(path)
    try:
        import dask_jobqueue
    except ImportError:
        raise GridphenoError(
            "Cluster profiles need dask-jobqueue: pip install 'gridpheno[hpc]'."
        ) from None
    kind = {"slurm": dask_jobqueue.SLURMCluster, "pbs": dask_jobqueue.PBSCluster}[profile.system]
    # One thread to a process, since the NetCDF library reads under a lock.
    options = {"processes": profile.job["cores"], "silence_logs": logging.CRITICAL} | profile.job
    scheduler = options.get("scheduler_options", {})
    options["scheduler_options"] = {
        "dashboard": False,
        "dashboard_address": "127.0.0.1:0",
    } | scheduler
    try:
        cluster = kind(**options)
    except (TypeError, ValueError, RuntimeError, ImportError) as error:
        raise GridphenoError(f"{path}: dask-jobqueue refuses the profile: {error}") from None
    try:
        cluster.sync(_submit, cluster, profile, path)
        # Jobs that reach their wall time are replaced.
        cluster.adapt(minimum_jobs=profile.jobs, maximum_jobs=profile.jobs)
        yield cluster
    finally:
        # Otherwise closing fails an assertion on jobs that never ran.
        for job in list(cluster.workers.values()):
            job.status = Status.closing
        cluster.close()
