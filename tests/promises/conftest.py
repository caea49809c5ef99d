import json
from pathlib import Path

import pytest
from promises.remake import write_inputs

RELEASE = Path(__file__).with_name("51f3648")


@pytest.fixture(scope="session")
def stored():
    """The folder of files that the release wrote."""
    return RELEASE


@pytest.fixture(scope="session")
def interface():
    """The release's `names`, `options` and `columns`."""
    return json.loads((RELEASE / "interface.json").read_text())


@pytest.fixture
def inputs(tmp_path, monkeypatch):
    """The current folder, with the files that the release searched."""
    write_inputs(tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path
