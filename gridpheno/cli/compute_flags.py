"""The flags of `Compute`."""

from typing import Annotated

from typer import Option

from gridpheno.cli.flags import Given, given


def compute_flags(
    workers: Annotated[int | None, Option(metavar="N", help="By default, every core.")] = None,
) -> Given:
    return given(workers=workers)
