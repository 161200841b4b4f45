"""`gridpheno summarize`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from gridpheno.cli import flags
from gridpheno.cli.progress import progress_display
from gridpheno.cli.summary_flags import region_flags, summary_flags
from gridpheno.errors import GridphenoError
from gridpheno.files import refuse_existing, refuse_replacing_input, whole_file


def register(app: typer.Typer) -> None:
    app.command()(summarize)


@flags.with_flags(choices=summary_flags, regions=region_flags)
def summarize(
    result: Annotated[
        Path, typer.Argument(metavar="RESULT", help="The output of `gridpheno run`.")
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="SUMMARY.nc", help="NetCDF, or a .zarr store.")
    ],
    table: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.csv",
            help="The table of regions. With --regions it is written beside the summary anyway.",
        ),
    ] = None,
    overwrite: flags.Overwrite = False,
    *,
    choices: flags.Given,
    regions: flags.Given,
) -> None:
    """Reduce a result to periods, changes, risks, ensemble statistics and regions."""
    from gridpheno.results import summary
    from gridpheno.results.formats import is_zarr, write_dataset
    from gridpheno.results.summary.seasons import small_chunk_cache
    from gridpheno.tables import write_csv

    is_zarr(output)  # refuses any other ending before the work starts
    if table is None and "regions" in regions:
        table = output.with_suffix(".csv")
    if table and table.suffix.lower() != ".csv":
        raise GridphenoError(f"{table} does not end in .csv. Name the table like regions.csv.")
    outputs = [output, *([table] if table else [])]
    inputs = [result, *(path for path in (choices | regions).values() if isinstance(path, Path))]
    for path in outputs:
        refuse_replacing_input(path, inputs)
    refuse_existing(outputs, overwrite)
    with progress_display("Summarising") as progress:
        found = summary.summarize(result, progress=progress, **choices, **regions)
    with ExitStack() as files, small_chunk_cache():
        if table:
            write_csv(
                summary.region_table(found), files.enter_context(whole_file(table, overwrite))
            )
        write_dataset(found, output, overwrite)
    for path in outputs:
        print(f"Wrote {path}")
