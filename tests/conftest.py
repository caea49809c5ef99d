import os
from contextlib import ExitStack
from pathlib import Path

from binarygfh.cores import ONE_THREAD

# Before NumPy is imported: on a busy machine, its idle threads cost several times the work.
os.environ.update(ONE_THREAD)

import network_guard
import pytest
from gwosc_stand_in import StandIn
from hypothesis import settings

# Before any test is imported, and for every process that one starts.
network_guard.install()

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="session")
def public_data():
    """The folder of public LIGO data; see docs/development.md."""
    folder = Path(os.environ.get("BINARYGFH_TEST_DATA", ROOT / "../shared/data")).resolve()
    if not folder.is_dir():
        pytest.skip("no public LIGO data: set BINARYGFH_TEST_DATA")
    return folder


@pytest.fixture
def stand_in():
    """Starts a `StandIn` for GWOSC with the given arguments, and stops it after the test."""
    with ExitStack() as servers:
        yield lambda *arguments, **options: servers.enter_context(StandIn(*arguments, **options))
