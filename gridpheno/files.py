"""Outputs that appear under their name only when whole, and replace nothing unasked."""

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from gridpheno.errors import GridphenoError


def refuse_existing(paths: Iterable[Path], overwrite: bool) -> None:
    for path in paths:
        if path.exists() and not overwrite:
            raise GridphenoError(f"{path} exists already. Choose another name, or add --overwrite.")


def refuse_replacing_input(output: Path, inputs: Iterable[str | Path]) -> None:
    if any(output.resolve() == Path(source).resolve() for source in inputs):
        raise GridphenoError(f"{output} is also an input. Choose another name for the output.")


@contextmanager
def whole_file(path: Path, overwrite: bool) -> Iterator[Path]:
    """A scratch path beside `path`, which takes its name if the block ends without an error."""
    refuse_existing([path], overwrite)
    if path.is_dir():
        raise GridphenoError(f"{path} is a folder. Give the name of a file.")
    scratch = path.with_name(f".{path.stem}.{os.getpid()}.part{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch.touch()
    except OSError as error:
        raise GridphenoError(
            f"Cannot write {path}: {error.strerror}. Choose a folder that you can write to."
        ) from None
    try:
        yield scratch
        refuse_existing([path], overwrite)
        if path.exists():
            shutil.copymode(path, scratch)
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)
