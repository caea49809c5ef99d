import numpy as np
import pytest
from workflow_runs import quick_campaign, tiny_campaign


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A test that needs a finished campaign is slow or long, whichever test comes to run it."""
    for item in items:
        if {"tiny", "quick"} & set(item.fixturenames):
            item.add_marker(pytest.mark.slow)
        if "quick" in item.fixturenames:
            item.add_marker(pytest.mark.long)


@pytest.fixture(scope="session")
def tiny(tmp_path_factory):
    return tiny_campaign(tmp_path_factory)


@pytest.fixture(scope="session")
def quick(tmp_path_factory):
    return quick_campaign(tmp_path_factory)


@pytest.fixture
def write_curve():
    """Writes a gently sloping ASD."""

    def write(path, level=8e-24):
        frequencies = np.linspace(10, 2000, 200)
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savetxt(path, np.column_stack([frequencies, level * (frequencies / 100) ** 0.2]))
        return path

    return write
