import json

import pytest
from promises.remake import RELEASES, write_inputs


@pytest.fixture(scope="session")
def interfaces():
    """Each release's `names`, `options` and `columns`."""
    return [json.loads((release / "interface.json").read_text()) for release in RELEASES]


@pytest.fixture(scope="session")
def interface(interfaces):
    """The latest release's. It offers all that the earlier ones do, which a test checks."""
    return interfaces[-1]


@pytest.fixture
def inputs(tmp_path, monkeypatch):
    """The current folder, with the files that the release searched."""
    write_inputs(tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path
