"""The flags of `Compute`."""

from typing import Annotated

from typer import Option

from gridpheno.cli.flags import Given, given


def compute_flags(
    workers: Annotated[
        int | None, Option(metavar="N", help="By default, one for each usable core.")
    ] = None,
    memory: Annotated[
        str | None, Option(metavar="4GB", help="The limit for all processes together.")
    ] = None,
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
        Option(metavar="SECONDS", help="How long to wait for a worker. By default, 1800."),
    ] = None,
) -> Given:
    """Computing."""
    return given(
        workers=workers,
        memory=memory,
        scratch=scratch,
        scheduler=scheduler,
        cluster=cluster,
        wait=wait,
    )
