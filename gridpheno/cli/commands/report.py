"""`gridpheno report`."""

from pathlib import Path
from typing import Annotated

import typer

from gridpheno.cli import flags
from gridpheno.cli.summary_flags import (
    ResultOrSummary,
    ScenariosText,
    region_flags,
    summary_flags,
    summary_of,
)
from gridpheno.errors import GridphenoError
from gridpheno.files import refuse_existing


def register(app: typer.Typer) -> None:
    app.command()(report)


@flags.with_flags(choices=summary_flags, regions=region_flags)
def report(
    result: ResultOrSummary,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE.html", help="The report.")
    ],
    scenarios: ScenariosText = None,
    overwrite: flags.Overwrite = False,
    *,
    choices: flags.Given,
    regions: flags.Given,
) -> None:
    """Write one HTML file with findings, maps, tables, methods and caveats. It works offline."""
    from gridpheno.results.report import write_report

    if output.suffix.lower() not in (".html", ".htm"):
        raise GridphenoError(f"{output} does not end in .html. Name the report like report.html.")
    refuse_existing([output], overwrite)
    write_report(summary_of(result, choices | regions), output, overwrite, flags.words(scenarios))
    print(f"Wrote {output}")
