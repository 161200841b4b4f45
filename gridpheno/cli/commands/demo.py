"""`gridpheno demo`."""

from pathlib import Path
from typing import Annotated

import typer

from gridpheno.cli import flags
from gridpheno.cli.progress import progress_display
from gridpheno.files import refuse_existing
from gridpheno.sample import DELAWARE

MAPS = ("generations", "first_flight", "summer_ratio")


def register(app: typer.Typer) -> None:
    app.command()(demo)


def demo(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write into.")
    ] = Path("gridpheno-demo"),
    overwrite: flags.Overwrite = False,
) -> None:
    """Map the codling moth in the Delaware basin, 1979-80, at 0, +2 and +4 K."""
    from gridpheno.results.figures import draw_figures
    from gridpheno.results.report import write_report
    from gridpheno.results.summary import summarize
    from gridpheno.results.writing import write_result
    from gridpheno.study import load_study

    result, report = output / "delaware.nc", output / "report.html"
    refuse_existing([result, *(output / f"{name}.png" for name in MAPS), report], overwrite)
    asked = {"inputs": str(DELAWARE), "species": "codling-moth", "warming": [0, 2, 4]}
    study = load_study(None, asked)
    with progress_display("Simulating") as progress:
        write_result(study.job(), result, study.compute, overwrite, progress)
    summary = summarize(result)
    maps = draw_figures(summary, output, overwrite, names=MAPS)
    write_report(summary, report, overwrite)
    print(f"Result: {result}\nReport: {report}\nMaps:", *maps, sep="\n  ")
