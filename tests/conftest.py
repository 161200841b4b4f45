import gc
import os
from pathlib import Path
from typing import NamedTuple

import pytest
import typer.main

from gridpheno.cli.help import App
from gridpheno.cli.main import build_app, main

# As the command line sets it. At the usual threshold, imports and Numba are much slower.
gc.set_threshold(50_000)


@pytest.fixture(scope="session", autouse=True)
def _commands_are_built_once():
    """Typer would otherwise build every command anew for each of hundreds of calls."""
    commands = typer.main.get_command(build_app())
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(App, "__call__", lambda app, *words, **options: commands(*words, **options))
        yield


@pytest.fixture(scope="session")
def data():
    """The folder of real data, which is not part of the repository."""
    folder = os.environ.get("GRIDPHENO_TEST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("GRIDPHENO_TEST_DATA does not name the folder of real data")
    return Path(folder).resolve()


class Finished(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Finished(stop.value.code, *capsys.readouterr())

    return run
