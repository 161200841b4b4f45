"""`gridpheno validate`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from gridpheno.cli import flags
from gridpheno.cli.reading_flags import reading_flags
from gridpheno.cli.trap_flags import Base, Inputs, load_trial, trap_flags
from gridpheno.errors import GridphenoError
from gridpheno.files import refuse_existing, refuse_replacing_input, whole_file

_FILES = ("scores.csv", "dates.csv", "flights.csv", "seasons.csv", "catches.png", "dates.png")


def register(app: typer.Typer) -> None:
    app.command()(validate)


@flags.with_flags(trapping=trap_flags, reading=reading_flags)
def validate(
    inputs: Inputs,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="Folder for the tables and plots."),
    ] = None,
    base: Base = 10.0,
    overwrite: flags.Overwrite = False,
    *,
    trapping: flags.Given,
    reading: flags.Given,
) -> None:
    """Hold a species against trap catches, beside the calendar and a degree-day sum."""
    from gridpheno.calibration.traps import report, validation

    paths = [output / name for name in _FILES] if output else []
    if output and (output.is_file() or output.suffix.lower() in (".csv", ".png")):
        raise GridphenoError(f"{output} names a file. Give -o a folder, as in -o validation.")
    for path in paths:
        refuse_replacing_input(path, inputs)
    refuse_existing(paths, overwrite)
    species, trial = load_trial(inputs, trapping, reading)
    result = validation.validate(trial, species, base)
    print(report.validation_text(result))
    if output is None:
        print("\nAdd -o DIR for the tables, and for plots that show how the flights were split.")
        return

    from gridpheno.calibration.traps.figures import catches_figure, dates_figure
    from gridpheno.tables import write_csv

    with ExitStack() as stack:
        scratch = {path.name: stack.enter_context(whole_file(path, overwrite)) for path in paths}
        for name, table in report.validation_tables(result).items():
            write_csv(table, scratch[f"{name}.csv"])
        catches_figure(result).savefig(scratch["catches.png"], dpi=130)
        dates_figure(result).savefig(scratch["dates.png"], dpi=130)
    print(f"\nWrote {', '.join(_FILES)} to {output}")
