"""`gridpheno plot`."""

from pathlib import Path
from typing import Annotated

import typer

from gridpheno.cli import flags
from gridpheno.cli.progress import progress_display
from gridpheno.cli.summary_flags import ResultOrSummary, ScenariosText, summary_flags, summary_of
from gridpheno.files import refuse_existing


def register(app: typer.Typer) -> None:
    app.command()(plot)


@flags.with_flags(choices=summary_flags)
def plot(
    result: ResultOrSummary,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write into.")
    ],
    figures: Annotated[
        str | None,
        typer.Option(metavar="generations,first_flight", help="Draw only these. By default, all."),
    ] = None,
    scenarios: ScenariosText = None,
    formats: Annotated[
        str, typer.Option("--format", metavar="png,pdf,svg", help="One or more file types.")
    ] = "png",
    dpi: Annotated[int, typer.Option(metavar="N", help="Dots an inch.")] = 300,
    overwrite: flags.Overwrite = False,
    *,
    choices: flags.Given,
) -> None:
    """Draw maps, changes, risks and time series, one panel for each scenario."""
    from gridpheno.results.figures import check_files, draw_figures

    kinds = flags.words(formats.lower()) or []
    check_files(output, kinds, dpi)
    # Every species has a first flight. The other names are known only after the long part.
    names = flags.words(figures)
    sure = [output / f"{name}.{kind}" for name in names or ["first_flight"] for kind in kinds]
    refuse_existing(sure, overwrite)
    summary = summary_of(result, choices)
    with progress_display("Drawing") as progress:
        paths = draw_figures(
            summary,
            output,
            overwrite,
            names=names,
            scenarios=flags.words(scenarios),
            formats=kinds,
            dpi=dpi,
            progress=progress,
        )
    for path in paths:
        print(f"Wrote {path}")
