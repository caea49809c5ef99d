import pytest

from binarygfh.io.archive import connection


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    """The pauses [s] between attempts, which are noted and not made."""
    noted = []
    monkeypatch.setattr(connection, "sleep", noted.append)
    return noted
