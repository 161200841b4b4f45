"""`gridpheno plot`."""

from pathlib import Path
from typing import Annotated

import typer

from gridpheno.cli import flags


def register(app: typer.Typer) -> None:
    app.command()(plot)


def plot(
    result: Annotated[Path, typer.Argument(help="The output of `gridpheno run`.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="For the maps.")],
    overwrite: flags.Overwrite = False,
) -> None:
    """Draw maps of a result, one panel for each scenario."""
    from gridpheno.results.maps import draw_maps
    from gridpheno.results.reading import open_result

    for path in draw_maps(open_result(result), output, overwrite):
        print(f"Wrote {path}")
