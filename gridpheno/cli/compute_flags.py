"""The flags of `Compute`."""

from typing import Annotated

from typer import Option

from gridpheno.cli.flags import Given, given


def compute_flags(
    workers: Annotated[
        int | None, Option(metavar="N", help="By default, every core of the allocation.")
    ] = None,
    memory: Annotated[str | None, Option(metavar="4GB", help="For all processes together.")] = None,
    scratch: Annotated[
        str | None, Option(metavar="DIR", help="For staged weather. By default, beside the output.")
    ] = None,
    scheduler: Annotated[
        str | None,
        Option(metavar="ADDRESS", help="Of a running Dask cluster, or its scheduler file."),
    ] = None,
    cluster: Annotated[
        str | None, Option(metavar="PROFILE.toml", help="Start Dask workers as SLURM or PBS jobs.")
    ] = None,
    wait: Annotated[
        float | None,
        Option(metavar="SECONDS", help="For a cluster that has no worker. By default, 1800."),
    ] = None,
) -> Given:
    return given(
        workers=workers,
        memory=memory,
        scratch=scratch,
        scheduler=scheduler,
        cluster=cluster,
        wait=wait,
    )
