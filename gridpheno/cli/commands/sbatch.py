"""`gridpheno sbatch`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from gridpheno.cli import flags
from gridpheno.errors import GridphenoError
from gridpheno.files import refuse_replacing_input, whole_file


def register(app: typer.Typer) -> None:
    app.command()(sbatch)


def sbatch(
    study_file: Annotated[Path, typer.Argument(metavar="STUDY.toml", help="What to run.")],
    shards: Annotated[
        int, typer.Option(metavar="N", min=1, max=100_000, help="Tasks of the job array.")
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="JOB.sh", help="The script.")
    ] = Path("gridpheno.sbatch"),
    store: Annotated[
        Path | None,
        typer.Option(metavar="OUT.zarr", help="The result. By default, the study's output."),
    ] = None,
    cpus: Annotated[int, typer.Option(metavar="N", min=1, help="For each shard.")] = 4,
    memory: Annotated[
        str | None,
        typer.Option(metavar="4GB", help="For each shard. By default 1GiB, and 1GiB a CPU."),
    ] = None,
    time: Annotated[str, typer.Option(metavar="HH:MM:SS", help="For each shard.")] = "04:00:00",
    partition: Annotated[str | None, typer.Option(metavar="NAME", help="The queue to use.")] = None,
    account: Annotated[
        str | None, typer.Option(metavar="NAME", help="The account to charge.")
    ] = None,
    overwrite: flags.Overwrite = False,
) -> None:
    """Write the script of a SLURM job array that runs a study in shards. Nothing is submitted."""
    from gridpheno.biology.library import load_species
    from gridpheno.engine.compute import Shard
    from gridpheno.engine.execution.slurm import JobArray
    from gridpheno.results.writing import check_output
    from gridpheno.study import load_study

    study = load_study(study_file, {})
    load_species(study.species, study.species_changes)
    if not (result := store or study.output):
        raise GridphenoError(f"{study_file} names no output. Add --store result.zarr.")
    if study.compute.is_remote:
        raise GridphenoError(
            f"{study_file} names a Dask cluster, and a job array needs none. "
            "Remove it from [compute], or use `gridpheno run`."
        )
    if output.suffix.lower() in (".zarr", ".nc"):
        raise GridphenoError(f"-o names the script. Name the result with --store {output}.")
    if Path(result).suffix.lower() != ".zarr":
        raise GridphenoError(
            f"Shards write into one Zarr store, not {result}. Add --store {Path(result).stem}.zarr."
        )
    check_output(Path(result), overwrite=False, shard=Shard(1, shards))
    refuse_replacing_input(output, [study_file])
    array = JobArray(study_file, Path(result), shards, cpus, memory, time, partition, account)
    with whole_file(output, overwrite) as draft:
        draft.write_text(array.script(), "utf-8", "surrogateescape", newline="\n")
    script, watched = shlex.quote(str(output)), shlex.quote(str(result))
    print(f"Wrote {output}\nSubmit it:  sbatch {script}\nFollow it:  gridpheno status {watched}")
