"""`gridpheno calibrate`."""

from pathlib import Path
from typing import Annotated

import typer

from gridpheno.cli import flags
from gridpheno.cli.progress import progress_display
from gridpheno.cli.reading_flags import reading_flags
from gridpheno.cli.trap_flags import Base, Inputs, load_trial, trap_flags
from gridpheno.errors import GridphenoError
from gridpheno.files import refuse_existing, refuse_replacing_input, whole_file

_FIT_HELP = (
    "What to fit: exposure, critical-day-length, STAGE-duration or a dotted path, each with "
    "=LOW:HIGH if you wish. By default, the duration of the overwintering stage."
)


def register(app: typer.Typer) -> None:
    app.command()(calibrate)


@flags.with_flags(trapping=trap_flags, reading=reading_flags)
def calibrate(
    inputs: Inputs,
    fit: Annotated[list[str] | None, typer.Option(metavar="NAME,...", help=_FIT_HELP)] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="NEW.toml", help="The new species.")
    ] = None,
    base: Base = 10.0,
    overwrite: flags.Overwrite = False,
    *,
    trapping: flags.Given,
    reading: flags.Given,
) -> None:
    """Fit a few values of a species to trap catches, and score them on years left out."""
    from gridpheno.calibration.traps import parameters, report, search

    if output:
        if output.suffix.lower() != ".toml":
            raise GridphenoError(f"{output} is to be a species file. End its name in .toml.")
        refuse_replacing_input(output, [*inputs, trapping["species"] or ""])
        refuse_existing([output], overwrite)
    species, trial = load_trial(inputs, trapping, reading)
    names = flags.words(",".join(fit)) if fit else parameters.default_names(species)
    chosen = parameters.parse_parameters(species, names or [])
    with progress_display("Fitting") as progress:
        calibration = search.calibrate(trial, species, chosen, base, progress)
    print(report.calibration_text(calibration, base))
    if output is None:
        print("\nAdd -o NEW.toml to keep the calibrated species.")
        return
    with whole_file(output, overwrite) as scratch:
        scratch.write_text(calibration.species(output.stem).to_toml(), encoding="utf-8")
    print(f"\nWrote {output}")
