import sys

import pytest

from binarygfh.cli.main import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs `binarygfh` in this process, in `tmp_path`. It gives the status and what was printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("binarygfh.progress.QUIET_SECONDS", 1e9)

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["binarygfh", *map(str, words)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code or 0, capsys.readouterr()

    return run
