import os
from pathlib import Path

import dask
import pytest


@pytest.fixture(scope="session")
def data_folder():
    """The public test files, which are not part of the project."""
    folder = os.environ.get("STRATAWAVE_TEST_DATA")
    if not folder:
        pytest.skip("STRATAWAVE_TEST_DATA does not name the folder of public test files")
    return Path(folder)


@pytest.fixture
def no_compute():
    """A context in which any Dask computation fails the test."""

    def refuse(*args, **kwargs):
        raise AssertionError("a lazy call computed something")

    return lambda: dask.config.set(scheduler=refuse)


@pytest.fixture
def cli(capsys):
    """Run the command line in this process; gives (exit code, standard output, standard error)."""
    from stratawave.cli import main

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return (stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def file(tmp_path):
    """Where to write a test's SEG-Y file."""
    return tmp_path / "survey.sgy"
