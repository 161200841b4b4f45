"""The flags that choose what a summary holds, for `summarize`, `plot` and `report`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gridpheno.cli import flags
from gridpheno.cli.progress import progress_display

if TYPE_CHECKING:
    import xarray as xr

ResultOrSummary = Annotated[
    Path, typer.Argument(metavar="RESULT", help="The output of `gridpheno run` or `summarize`.")
]
ScenariosText = Annotated[
    str | None,
    typer.Option("--scenarios", metavar="baseline,+2K", help="Show only these, in this order."),
]


def summary_flags(
    periods: Annotated[
        str | None,
        typer.Option(
            metavar="2021-2040,2081-2100",
            help="By default all years, or periods of 20 years in a transient run.",
        ),
    ] = None,
    reference: Annotated[
        str | None,
        typer.Option(
            metavar="SCENARIO|YEARS",
            help="What changes are measured from. By default the baseline, or the first period.",
        ),
    ] = None,
    members: Annotated[
        str | None, typer.Option(metavar="NAME,...", help="Use only these members of an ensemble.")
    ] = None,
    percentiles: Annotated[
        str | None, typer.Option(metavar="10,90", help="Of the spread from year to year.")
    ] = None,
    ratio_threshold: Annotated[
        float | None,
        typer.Option(metavar="0.45", help="Count the years with a summer ratio above this."),
    ] = None,
    crop_area: Annotated[
        Path | None, typer.Option(metavar="RASTER", help="Weight cells by the crop area in them.")
    ] = None,
) -> flags.Given:
    """Summarising."""
    return flags.given(
        periods=flags.words(periods),
        reference=reference,
        members=flags.words(members),
        percentiles=flags.numbers(percentiles, "--percentiles"),
        ratio_threshold=ratio_threshold,
        crop_area=crop_area,
    )


def region_flags(
    regions: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Outlines, for the table. Needs the extra `regions`."),
    ] = None,
    region_field: Annotated[
        str | None, typer.Option(metavar="FIELD", help="The field that names the regions.")
    ] = None,
) -> flags.Given:
    """Summarising."""
    return flags.given(regions=regions, region_field=region_field)


def summary_of(path: Path, choices: flags.Given) -> "xr.Dataset":
    """The summary in `path`, or that of the result in it."""
    from gridpheno.results.reading import open_result
    from gridpheno.results.summary import checked_summary, is_summary, summarize
    from gridpheno.results.summary.seasons import small_chunk_cache

    with small_chunk_cache():
        data = open_result(path)
    if is_summary(data) and not choices:
        return checked_summary(data)
    with progress_display("Summarising") as progress:
        return summarize(path, progress=progress, **choices)
