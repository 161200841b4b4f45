"""`gridpheno demo`."""

from pathlib import Path
from typing import Annotated

import typer

from gridpheno.cli import flags
from gridpheno.cli.progress import progress_display
from gridpheno.sample import DELAWARE


def register(app: typer.Typer) -> None:
    app.command()(demo)


def demo(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="For the result and the maps.")
    ] = Path("gridpheno-demo"),
    overwrite: flags.Overwrite = False,
) -> None:
    """Map the codling moth in the Delaware basin, 1979-80, at 0, +2 and +4 K."""
    from gridpheno.results.maps import draw_maps
    from gridpheno.results.reading import open_result
    from gridpheno.results.writing import write_result
    from gridpheno.study import load_study

    asked = {"inputs": str(DELAWARE), "species": "codling-moth", "warming": [0, 2, 4]}
    study, result = load_study(None, asked), output / "delaware.nc"
    with progress_display("Simulating") as progress:
        write_result(study.job(), result, study.compute, overwrite, progress)
    maps = draw_maps(open_result(result), output, overwrite)
    print(f"Result: {result}\nMaps:", *maps, sep="\n  ")
