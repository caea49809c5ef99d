"""How a search's jobs are cut and sent out."""

import numpy as np
import pytest
import yaml
from gwosc_stand_in import StandIn
from hypothesis import given
from hypothesis import strategies as st
from workflow_runs import ROOT

from binarygfh.errors import InputError
from binarygfh.io.archive.connection import MOST_CONNECTIONS
from binarygfh.io.archive.store import stored_bytes
from binarygfh.io.request import StrainRequest
from binarygfh.jobs.search import contents
from binarygfh.jobs.search.cluster import waves
from binarygfh.jobs.search.store import Store, digest
from binarygfh.jobs.search.work import Work

START = 20900 * 2**16


def test_a_waves_downloads_fit_on_disk_together(tmp_path):
    with StandIn({"H1": [(START, START + 12 * 2**16)]}) as archive:
        request = StrainRequest(run="O4a", host=archive.url, disk_gb=4)
        work = Work(request, tmp_path, configurations="tfft0.5")
    entries = Store(work).entries(work.first_batch)
    groups = list(waves(work, entries))
    assert [entry for wave in groups for entry in wave] == entries
    assert 2 < len(groups) < len(entries) / 2
    for wave in groups:
        listings = [work.opened.listing.within(*entry.job.spans[0]) for entry in wave]
        assert sum(map(stored_bytes, {file for own in listings for file in own.files})) <= 4e9


def test_a_pool_opens_no_more_connections_than_one_machine():
    profile = yaml.safe_load((ROOT / "workflow/profiles/htcondor/config.yaml").read_text())
    assert profile["resources"]["archive_connections"] == MOST_CONNECTIONS


@given(st.integers(1, 10**9))
def test_a_key_ignores_a_floats_last_bit_but_not_a_millisecond_of_gps_time(milliseconds):
    gps = START + milliseconds / 1000
    assert digest({"gps": gps}) == digest({"gps": np.nextafter(gps, 0)})
    assert digest({"gps": gps}) != digest({"gps": gps + 0.001})


def test_a_file_is_read_once_until_it_changes(tmp_path, monkeypatch):
    monkeypatch.setattr(contents, "_SETTLING_SECONDS", -1)
    memo, path = tmp_path / "memo", tmp_path / "strain"
    path.write_bytes(b"abc")
    first = contents.Contents(memo)
    assert first.of(str(path)) == "ba7816bf8f01cfea414140de5dae2223"  # FIPS 180's example.
    with monkeypatch.context() as patch:
        patch.delattr("hashlib.file_digest")
        assert contents.Contents(memo).of(str(path)) == first.of(str(path))
    (tmp_path / "other").write_bytes(b"abd")
    (tmp_path / "other").replace(path)
    assert contents.Contents(memo).of(str(path)).startswith("a52d159f")
    with pytest.raises(InputError, match="strain: changed"):
        first.of(str(path))
