"""`gridpheno fit`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from gridpheno.cli import flags
from gridpheno.errors import GridphenoError
from gridpheno.files import refuse_existing, refuse_replacing_input, whole_file


def register(app: typer.Typer) -> None:
    app.command()(fit)


def _flag(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def fit(
    table: Annotated[
        Path, typer.Argument(help="Columns stage, temperature and duration, or mean, sd and n.")
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="SPECIES.toml", help="It names the species.")
    ],
    template: Annotated[
        str | None, _flag("NAME|FILE", "A species that gives whatever the table cannot.")
    ] = None,
    stages: Annotated[
        str | None, _flag("egg,larva,...", "The stages to fit, in the order of a life.")
    ] = None,
    overwinter: Annotated[
        str | None, _flag("STAGE", "Without a template: the stage on 1 January.")
    ] = None,
    curve: Annotated[
        list[str] | None,
        _flag("[STAGE=]KIND", "best, linear, campbell, briere, logan or lactin. May be repeated."),
    ] = None,
    laying: Annotated[Path | None, _flag("TABLE", "Columns temperature, age and eggs.")] = None,
    laying_curve: Annotated[str, _flag("KIND", "best, weibull, bieri or beta.")] = "best",
    plot: Annotated[
        Path | None, _flag("FILE", "PNG, PDF or SVG. By default a PNG beside the output.")
    ] = None,
    units: Annotated[str | None, _flag("degC|K|degF", "The unit of the temperatures.")] = None,
    time_unit: Annotated[
        str | None, _flag("days|hours|weeks", "The unit of durations and ages.")
    ] = None,
    missing: Annotated[
        list[str] | None, _flag("MARK", "A further mark of missing values. May be repeated.")
    ] = None,
    decimal: Annotated[str | None, _flag(".|,", "The tables' decimal mark.")] = None,
    encoding: Annotated[str | None, _flag("NAME", "The tables' text encoding.")] = None,
    sheet: Annotated[str | None, _flag("NAME", "The sheet of a workbook with durations.")] = None,
    laying_sheet: Annotated[str | None, _flag("NAME", "The sheet with eggs.")] = None,
    overwrite: flags.Overwrite = False,
) -> None:
    """Fit a species to durations at constant temperatures, and plot the fits."""
    from gridpheno.biology.library import load_species
    from gridpheno.calibration.fitting.columns import TableOptions
    from gridpheno.calibration.fitting.plots import PLOT_SUFFIXES, draw_fits
    from gridpheno.calibration.fitting.report import report
    from gridpheno.calibration.fitting.species_fit import Request, fit_species

    if output.suffix.lower() != ".toml":
        raise GridphenoError(f"{output} is to be a species file. Give it the ending .toml.")
    plot = plot or output.with_suffix(".png")
    if plot.suffix.lower() not in PLOT_SUFFIXES:
        raise GridphenoError(f"Cannot draw {plot}. End its name in {', '.join(PLOT_SUFFIXES)}.")
    for path in (output, plot):
        refuse_replacing_input(path, filter(None, [table, laying, template]))
    refuse_existing([output, plot], overwrite)
    choices = [word.rpartition("=") for word in flags.words(",".join(curve or [])) or []]
    request = Request(
        table,
        output.stem,
        load_species(template) if template else None,
        flags.words(stages) or [],
        overwinter,
        {stage: kind for stage, _, kind in choices},
        laying,
        laying_curve,
        laying_sheet,
        TableOptions(units, time_unit, decimal, encoding, sheet, tuple(missing or ())),
    )
    fitted = fit_species(request)
    with whole_file(output, overwrite) as species_file, whole_file(plot, overwrite) as figure:
        species_file.write_text(fitted.species.to_toml(), encoding="utf-8")
        draw_fits(fitted, figure)
    print(report(fitted), f"Wrote {output} and {plot}", sep="\n\n")
