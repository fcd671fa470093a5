import pytest

from tests.runs.support import write_table
from wast_gpu.cli.main import main


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    """Each test works in a folder of its own, which holds table.csv."""
    monkeypatch.chdir(tmp_path)
    write_table(tmp_path)
    return tmp_path


@pytest.fixture(autouse=True)
def few_histories(monkeypatch):
    """Tracing the saved states is otherwise half of the work of a tiny fit."""
    monkeypatch.setattr("wast_gpu.network.tracing.MOST_STATES", 16)


@pytest.fixture
def wast(capsys):
    """Runs the command in this process, checks its exit status, and gives what it printed."""

    def run(*arguments, status=0):
        found = main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        assert found == status, printed.err
        return printed

    return run
