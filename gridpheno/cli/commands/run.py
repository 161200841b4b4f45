"""`gridpheno run`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gridpheno.cli import flags
from gridpheno.cli.compute_flags import compute_flags
from gridpheno.cli.progress import announce, progress_display
from gridpheno.cli.reading_flags import reading_flags
from gridpheno.cli.setting_flags import extra_map_flags, threshold_flags
from gridpheno.cli.stopping import clean_stop
from gridpheno.errors import GridphenoError
from gridpheno.files import refuse_replacing_input

if TYPE_CHECKING:
    from gridpheno.engine.compute import Shard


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
        str | None,
        typer.Option(
            "--output", "-o", metavar="OUT.nc|OUT.zarr", help="The result. A .zarr can be resumed."
        ),
    ] = None,
    warming: flags.WarmingText = None,
    years: flags.YearsText = None,
    changes: flags.Changes = None,
    draws: Annotated[
        int | None,
        typer.Option(metavar="N", help="Members with the species drawn from its standard errors."),
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="0", help="The seed of --draws.")] = None,
    shard: Annotated[
        str | None, typer.Option(metavar="I/N", help="Do one of N shares of a .zarr result.")
    ] = None,
    overwrite: flags.Overwrite = False,
    *,
    reading: flags.Given,
    thresholds: flags.Given,
    extras: flags.Given,
    compute: flags.Given,
) -> None:
    """Simulate a species on every cell, year and scenario. Flags override a study file."""
    from gridpheno.engine.compute import Compute, Shard
    from gridpheno.engine.execution.workers import head_start
    from gridpheno.toml_files import checked

    study_file = Path(inputs[0]) if inputs[0].lower().endswith(".toml") else None
    if not (study_file or species):
        raise GridphenoError("No species given. Add --species; see `gridpheno species list`.")
    overrides = {
        "inputs": (inputs[1:] or None) if study_file else inputs,
        "species": species,
        "output": output,
        "warming": flags.numbers(warming, "--warming"),
        "years": years,
        "draws": draws,
        "seed": seed,
        "species_changes": flags.species_changes(changes),
        "weather": reading,
        "settings": thresholds | extras,
        "compute": compute,
    }
    share = None if shard is None else Shard.parse(shard)
    with head_start([] if study_file else inputs, checked(Compute, compute, "The command line")):
        _write(study_file, overrides, overwrite, share)


def _write(
    study_file: Path | None, overrides: flags.Given, overwrite: bool, shard: "Shard | None"
) -> None:
    from gridpheno.results.formats import is_zarr
    from gridpheno.results.writing import check_output, write_result
    from gridpheno.study import load_study

    study = load_study(study_file, overrides)
    if study.output is None:
        raise GridphenoError("No output given. Add -o result.nc.")
    path = Path(study.output)
    refuse_replacing_input(path, study.inputs)
    check_output(path, overwrite, shard)
    after_a_stop = (
        "What is done is kept: run the same command again to carry on."
        if is_zarr(path)
        else f"{path} was not written. A .zarr output could be resumed."
    )
    with clean_stop(after_a_stop):
        job = study.job()
        with progress_display(job.species.name) as progress:
            whole = write_result(job, path, study.compute, overwrite, progress, shard, announce)
    if shard is None:
        print(f"Wrote {path}")
    else:
        rest = f"{path} is complete." if whole else f"{path} waits for other shards."
        print(f"Shard {shard.number}/{shard.total} is done. {rest}")
