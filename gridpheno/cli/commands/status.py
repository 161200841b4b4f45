"""`gridpheno status`."""

import itertools
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from gridpheno.results.ledger import Ledger

UNFINISHED = 1
CASES_SHOWN = 20


def register(app: typer.Typer) -> None:
    app.command()(status)


def status(
    path: Annotated[
        Path, typer.Argument(metavar="RESULT", help="The output of a run, or its STUDY.toml.")
    ],
) -> None:
    """Show how far a run has come. The exit status is 1 while anything is missing."""
    from gridpheno.results.formats import root_attributes
    from gridpheno.results.ledger import Ledger, successors
    from gridpheno.results.reading import open_result

    if path.suffix.lower() == ".toml":
        path = _output_of(path)
    unfinished = [(f"The replacement for {path}", Ledger(store)) for store in successors(path)]
    if Ledger(path).folder.is_dir() and not root_attributes(path):
        unfinished.insert(0, (str(path), Ledger(path)))
    elif path.exists() or not unfinished:
        with open_result(path) as result:
            dims = result["status"].sizes if "status" in result else result.sizes
        print(f"{path} is complete: {', '.join(f'{n} {dim}' for dim, n in dims.items())}.")
    for name, ledger in unfinished:
        _report(name, ledger)
    if unfinished:
        raise typer.Exit(UNFINISHED)


def _output_of(study_file: Path) -> Path:
    from gridpheno.errors import GridphenoError
    from gridpheno.study import load_study

    if (output := load_study(study_file, {}).output) is None:
        raise GridphenoError(f"{study_file} names no output. Give the path of the result instead.")
    return Path(output)


def _report(name: str, ledger: "Ledger") -> None:
    total = ledger.piece_count
    done, missing = len(ledger.done()), ledger.missing()
    print(f"{name} is unfinished: {done} of {total} pieces are done ({100 * done // total} %).")
    for case, years in missing[:CASES_SHOWN]:
        member = f" of {case['member']}" if case["member"] else ""
        print(f"  missing in {', '.join(case['scenarios'])}{member}: {_ranges(years)}")
    if len(missing) > CASES_SHOWN:
        print(f"  and in {len(missing) - CASES_SHOWN} more")
    shards, count = ledger.unfinished_shards()
    if shards:
        print(f"Shards not done, of {count}: {_ranges(shards)}")
    print("Unless it is still running, the same command carries on from here.")


def _ranges(numbers: Iterable[int]) -> str:
    """As --years and `sbatch --array` take them: 1-3,7."""
    runs = itertools.groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])
    members = ([number for _, number in run] for _, run in runs)
    return ",".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in members)
