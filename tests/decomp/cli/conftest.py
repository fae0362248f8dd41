import pytest

from decomp.cli.application import application


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a command in this process, in an empty folder. Bad input is raised."""
    monkeypatch.chdir(tmp_path)
    return lambda *words: application()(list(map(str, words)), prog_name="decomp", standalone_mode=False)
