"""Dask workers as SLURM or PBS jobs, described by a profile and started by dask-jobqueue."""

import asyncio
import logging
import time
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from gridpheno.common.errors import GridphenoError, needing
from gridpheno.common.toml_files import Checked, checked, read_toml

PROFILE_FORMAT = 1
# A job whose workers have been gone this long has ended, and is not just restarting them.
GONE_SECONDS = 15.0


class Profile(Checked):
    """`job` holds the arguments of dask-jobqueue's cluster, and `jobs` says how many to keep."""

    format: Literal[1]
    system: Annotated[Literal["slurm", "pbs"], BeforeValidator(lambda name: str(name).lower())]
    jobs: int = Field(ge=1, le=10_000)
    job: dict[str, Any]


class BatchJobs(AbstractContextManager["BatchJobs"]):
    """A scheduler in this process. Leaving the block cancels its jobs."""

    def __init__(self, path: Path) -> None:
        profile = checked(Profile, read_toml(path, "cluster profile", PROFILE_FORMAT), str(path))
        for key in ("cores", "memory"):
            if key not in profile.job:
                raise GridphenoError(f"{path}: 'job.{key}' is missing. Add it.")
        self._path, self._profile = path, profile
        self._last_seen: dict[str, float] = {}
        with needing("A cluster profile", "dask-jobqueue"):
            from dask_jobqueue import PBSCluster, SLURMCluster
        job, start = profile.job, {"slurm": SLURMCluster, "pbs": PBSCluster}[profile.system]
        # One thread to a process, since some formats are read under a lock.
        options = {"processes": job["cores"], "silence_logs": logging.CRITICAL} | job
        no_web_pages = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
        try:
            options["scheduler_options"] = no_web_pages | job.get("scheduler_options", {})
            self.cluster = start(**options)
        except (TypeError, ValueError, RuntimeError, ImportError) as error:
            raise GridphenoError(f"{path}: dask-jobqueue refuses the profile: {error}") from None

    def __exit__(self, *error: object) -> None:
        self._mark_closing(list(self.cluster.workers))
        self.cluster.close()

    def _mark_closing(self, names: list[str]) -> None:
        """Dask asserts that this was done, and dask-jobqueue does not do it."""
        from distributed.core import Status

        for job in filter(None, map(self.cluster.workers.get, names)):
            job.status = Status.closing

    def keep_up(self) -> None:
        """Submit jobs for those that have ended. Dask's `adapt` misses jobs of several workers."""
        now = time.monotonic()
        workers = {str(w["name"]) for w in list(self.cluster.scheduler_info["workers"].values())}
        present = workers | {name.rpartition("-")[0] for name in workers}
        self._last_seen |= {name: now for name in self.cluster.worker_spec if name in present}
        ended = [name for name, seen in self._last_seen.items() if now - seen > GONE_SECONDS]
        if ended or not self.cluster.worker_spec:
            self.cluster.sync(self._replace, ended)

    async def _replace(self, ended: list[str]) -> None:
        """Awaited, since a plain `scale` only logs that the batch system refused a job."""
        # Silenced meanwhile, or the refusal would be logged once more with a traceback.
        logger = logging.getLogger("tornado.application")
        logger.disabled = True
        try:
            self._mark_closing(ended)
            for name in ended:
                del self.cluster.worker_spec[name], self._last_seen[name]
            await self.cluster
            self.cluster.scale(jobs=self._profile.jobs)
            await self.cluster
        except (OSError, RuntimeError, ValueError) as error:
            await asyncio.sleep(0.1)
            raise GridphenoError(
                f"{self._path}: cannot submit a job to {self._profile.system.upper()}: "
                f"{' '.join(str(error).split())}\nRun this on a login node, and check the "
                "profile's queue, account and sizes."
            ) from None
        finally:
            logger.disabled = False
