"""What `validate` and `calibrate` share: their inputs, and the flags that shape the catches."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gridpheno.cli import flags
from gridpheno.cli.flags import Given
from gridpheno.errors import GridphenoError

if TYPE_CHECKING:
    from gridpheno.biology.species import Species
    from gridpheno.calibration.traps.trial import Trial

Inputs = Annotated[
    list[str],
    typer.Argument(metavar="WEATHER... TRAPS", help="Weather files, then the table of counts."),
]
Base = Annotated[float, typer.Option(metavar="DEG_C", help="Threshold of the degree-day baseline.")]
_TABLE_OPTIONS = ("date_order", "decimal", "encoding", "sheet", "missing")


def trap_flags(
    species: flags.SpeciesName = None,
    changes: flags.Changes = None,
    years: flags.YearsText = None,
    traps: Annotated[
        str | None, typer.Option(metavar="NAME,...", help="Only these traps, sites or columns.")
    ] = None,
    flights: Annotated[
        str | None, typer.Option(metavar="1,2", help="Only these flights of each year.")
    ] = None,
    split: Annotated[
        str | None,
        typer.Option(metavar="MM-DD,...", help="Usual dates between flights. By default, found."),
    ] = None,
    percentiles: Annotated[
        str | None, typer.Option(metavar="10,50,90", help="Percentiles of each flight to compare.")
    ] = None,
    point: Annotated[
        str | None, typer.Option(metavar="LAT,LON", help="The traps' place, in gridded weather.")
    ] = None,
    trap_sheet: Annotated[
        str | None, typer.Option(metavar="NAME", help="The sheet of the counts, if not --sheet.")
    ] = None,
) -> Given:
    return {
        "species": species,
        "changes": flags.species_changes(changes),
        "years": years,
        "traps": flags.words(traps),
        "flights": flags.numbers(flights, "--flights"),
        "split": flags.words(split),
        "percentiles": flags.numbers(percentiles, "--percentiles"),
        "point": flags.numbers(point, "--point"),
        "sheet": trap_sheet,
    }


def load_trial(inputs: list[str], trapping: Given, reading: Given) -> tuple["Species", "Trial"]:
    from gridpheno.biology.library import load_species
    from gridpheno.calibration.traps.reading import read_counts
    from gridpheno.calibration.traps.trial import prepare_trial
    from gridpheno.engine.years import parse_years
    from gridpheno.weather.opening import open_weather

    if len(inputs) < 2:
        raise GridphenoError("Two inputs are needed. Give the weather, then the table of counts.")
    if not trapping["species"]:
        raise GridphenoError("No species given. Add --species; see `gridpheno species list`.")
    species, table = load_species(trapping["species"], trapping["changes"]), Path(inputs[-1])
    weather = open_weather(inputs[:-1], **reading)
    options = {key: reading[key] for key in _TABLE_OPTIONS if key in reading}
    options |= flags.given(sheet=trapping["sheet"])
    trial = prepare_trial(
        weather,
        read_counts(table, trapping["traps"], **options),
        species,
        source=table.name + (f" ({', '.join(trapping['traps'])})" if trapping["traps"] else ""),
        point=trapping["point"] and tuple(trapping["point"]),
        years=parse_years(trapping["years"]),
        split=trapping["split"],
        percentiles=trapping["percentiles"],
    )
    return species, trial if trapping["flights"] is None else trial.only(trapping["flights"])
