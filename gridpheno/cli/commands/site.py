"""`gridpheno site`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from gridpheno.cli import flags
from gridpheno.cli.reading_flags import reading_flags
from gridpheno.cli.setting_flags import threshold_flags
from gridpheno.errors import GridphenoError
from gridpheno.files import refuse_existing, refuse_replacing_input, whole_file


def register(app: typer.Typer) -> None:
    app.command()(site)


@flags.with_flags(reading=reading_flags, thresholds=threshold_flags)
def site(
    inputs: Annotated[list[str], typer.Argument(metavar="WEATHER...", help="A station or a grid.")],
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            metavar="CURVES.csv",
            help="Daily curves. Event dates and a plot go beside them.",
        ),
    ],
    species: flags.SpeciesName = None,
    point: Annotated[
        str | None, typer.Option(metavar="LAT,LON", help="The wanted cell of a grid.")
    ] = None,
    warming: flags.WarmingText = None,
    years: flags.YearsText = None,
    continuous: Annotated[
        bool, typer.Option("--continuous", help="Carry the population through the winters.")
    ] = False,
    changes: flags.Changes = None,
    overwrite: flags.Overwrite = False,
    *,
    reading: flags.Given,
    thresholds: flags.Given,
) -> None:
    """Follow a species day by day at one place: stage curves, event dates and a plot."""
    import gridpheno as gp
    from gridpheno.biology.describe import short_standing_of
    from gridpheno.results.site.figure import site_figure
    from gridpheno.results.site.tables import curves_table, events_table, seasons_table
    from gridpheno.tables import write_csv
    from gridpheno.weather.stations import is_table

    if output.suffix.lower() != ".csv":
        raise GridphenoError(f"{output} does not end in .csv. Name the output like curves.csv.")
    events, picture = output.with_stem(f"{output.stem}-events"), output.with_suffix(".png")
    paths = [output, picture] if continuous else [output, events, picture]
    for path in paths:
        refuse_replacing_input(path, inputs)
    refuse_existing(paths, overwrite)
    model = gp.load_species(flags.required_species(species), flags.species_changes(changes))
    place = flags.numbers(point, "--point")
    if place is None and {"lat", "lon"} <= set(reading) and not is_table(Path(inputs[0])):
        place = _lat_and_lon_as_point(inputs, reading)
    if "percentiles" in thresholds:
        thresholds["event_percentiles"] = thresholds["percentiles"]
    result = gp.simulate_site(
        gp.open_weather(inputs, **reading),
        model,
        point=place and tuple(place),  # type: ignore[arg-type]
        warming=flags.numbers(warming, "--warming") or 0,
        years=years,
        continuous=continuous,
        **thresholds,
    )
    title = (model.title or model.name) + ", an illustrative model" * model.illustrative
    with ExitStack() as stack:
        scratch = {path: stack.enter_context(whole_file(path, overwrite)) for path in paths}
        write_csv(curves_table(result), scratch[output])
        site_figure(result, title, Path(inputs[0]).name).savefig(scratch[picture], dpi=150)
        if not continuous:
            write_csv(events_table(result), scratch[events])
    if not continuous:
        print(
            seasons_table(result).to_string(index=False, na_rep="-", float_format="{:.3g}".format)
        )
    print(short_standing_of(model), *(f"Wrote {path}" for path in paths), sep="\n")


def _lat_and_lon_as_point(inputs: list[str], reading: flags.Given) -> list[float] | None:
    """Where the files know their own places, --lat and --lon choose among them."""
    import warnings

    from gridpheno.weather.canonical import coordinate
    from gridpheno.weather.opening import open_weather

    with warnings.catch_warnings(action="ignore"):
        weather = open_weather(inputs, **reading | {"lat": None, "lon": None})
    if coordinate(weather, "longitude") is None:
        return None
    return [reading.pop("lat"), reading.pop("lon")]
