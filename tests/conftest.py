import os
from pathlib import Path
from typing import NamedTuple

import pytest

from gridpheno.cli.main import main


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
