"""`gridpheno run`."""

from pathlib import Path
from typing import Annotated

import typer

from gridpheno.cli import flags
from gridpheno.cli.compute_flags import compute_flags
from gridpheno.cli.progress import progress_display
from gridpheno.cli.reading_flags import reading_flags
from gridpheno.cli.setting_flags import extra_map_flags, threshold_flags
from gridpheno.errors import GridphenoError
from gridpheno.files import refuse_existing, refuse_replacing_input


def register(app: typer.Typer) -> None:
    app.command()(run)


@flags.with_flags(
    reading=reading_flags, thresholds=threshold_flags, extras=extra_map_flags, compute=compute_flags
)
def run(
    inputs: Annotated[
        list[str], typer.Argument(metavar="INPUT...", help="Weather files, or one STUDY.toml.")
    ],
    species: flags.SpeciesName = None,
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="OUT.nc", help="The result.")
    ] = None,
    warming: flags.WarmingText = None,
    years: flags.YearsText = None,
    changes: flags.Changes = None,
    overwrite: flags.Overwrite = False,
    *,
    reading: flags.Given,
    thresholds: flags.Given,
    extras: flags.Given,
    compute: flags.Given,
) -> None:
    """Simulate a species on every cell, year and scenario. Flags override a study file."""
    from gridpheno.results.writing import write_result
    from gridpheno.study import load_study

    study_file = Path(inputs[0]) if inputs[0].lower().endswith(".toml") else None
    if not (study_file or species):
        raise GridphenoError("No species given. Add --species; see `gridpheno species list`.")
    overrides = {
        "inputs": (inputs[1:] or None) if study_file else inputs,
        "species": species,
        "output": output,
        "warming": flags.numbers(warming, "--warming"),
        "years": years,
        "species_changes": flags.species_changes(changes),
        "weather": reading,
        "settings": thresholds | extras,
        "compute": compute,
    }
    study = load_study(study_file, overrides)
    if study.output is None:
        raise GridphenoError("No output given. Add -o result.nc.")
    path = Path(study.output)
    refuse_replacing_input(path, study.inputs)
    refuse_existing([path], overwrite)
    job = study.job()
    with progress_display(job.species.name) as progress:
        write_result(job, path, study.compute, overwrite, progress)
    print(f"Wrote {path}")
