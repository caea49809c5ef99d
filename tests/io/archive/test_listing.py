"""Asking the stand-in what a run holds."""

import json
import socket
import subprocess
import sys
import time
from importlib.metadata import version

import numpy as np
import pytest
from gwosc_stand_in import O4A, file_name, seconds_in

from binarygfh import progress
from binarygfh.errors import InputError
from binarygfh.io.archive.connection import ArchiveSession, checked_host
from binarygfh.io.archive.listing import Listing, list_run
from binarygfh.io.archive.strain import open_listing

T = 1370001408  # The start of a file.
SEGMENTS = {"H1": [(T + 100, T + 5000), (T + 13000, T + 20000)], "L1": [(T + 4000, T + 4200)]}


@pytest.fixture
def stand_in(stand_in):
    """No file is downloaded here, so their MD5 sums need not be true."""

    def start(*arguments, **options):
        archive = stand_in(*arguments, **options)
        archive.md5 = lambda name: 32 * "0"
        return archive

    return start


def pairs(times):
    return [(start - T, end - T) for start, end in times]


def starts(listing, detector):
    return [file.start - T for file in listing.holdings[detector].files]


def test_live_time_passes_every_flag_and_only_its_files_are_listed(stand_in):
    passing = [(T, T + 4096), (T + 13500, T + 30000)]
    archive = stand_in(SEGMENTS, timelines={"H1_CBC_CAT1": passing})
    listing = list_run("o4A", T + 200.5, T + 16000, host=archive.url + "/")
    assert listing.run == "O4a"
    assert pairs(listing.live["H1"]) == [(200.5, 4096), (13500, 16000)]
    assert starts(listing, "H1") == [0, 12288]
    assert starts(listing, "L1") == [0, 4096]
    (failing,) = listing.holdings["H1"].excluded.values()
    assert pairs(failing) == [(4096, 5000), (13000, 13500)]
    assert listing.download_bytes == pytest.approx(4 * 134e6, rel=0.01)
    assert not archive.downloads


@pytest.mark.parametrize("seed", range(3))
def test_many_pages_agree_with_counting_each_second(stand_in, seed):
    rng = np.random.default_rng(seed)
    length = 64 * 200
    data, passing = (
        (T + np.sort(rng.choice(length, 60, replace=False))).reshape(-1, 2).tolist()
        for _ in range(2)
    )
    timelines = {"H1_CBC_CAT1": passing}
    archive = stand_in({"H1": data}, timelines=timelines, file_seconds=64, page_size=20)
    listing = list_run("O4a", T, T + length, host=archive.url)
    assert sum("page=2" in path for path in archive.requests) == 6
    live = seconds_in(data, T, length) & seconds_in(passing, T, length)
    first, stop = np.sort(rng.choice(length, 2, replace=False)).tolist()
    part = live & seconds_in([(first, stop)], 0, length)
    for own, expected in ((listing, live), (listing.within(T + first, T + stop), part)):
        assert np.array_equal(seconds_in(own.live.get("H1", []), T, length), expected)
        files = 64 * np.flatnonzero(expected.reshape(-1, 64).any(axis=1))
        assert [file.start - T for file in own.files] == files.tolist()
        assert Listing.from_dict(json.loads(json.dumps(own.to_dict()))) == own


def test_the_whole_run_is_the_default_and_a_longer_span_is_cut_with_a_note(stand_in, caplog):
    later = (O4A[0] + 30 * 86400 - 5000, O4A[0] + 30 * 86400 + 5000)
    archive = stand_in({"H1": [(O4A[0] - 900, O4A[0] + 50), later]})
    listing = list_run("O4a", host=archive.url)
    assert (listing.start, listing.end) == O4A
    assert list(listing.live["H1"]) == [(O4A[0], O4A[0] + 50), later]
    assert not caplog.text
    assert list_run("O4a", O4A[0] - 1000, None, host=archive.url) == listing
    assert "is searched only within O4a" in caplog.text


def test_a_detector_that_was_off_is_noted_unless_it_was_asked_for(stand_in, caplog):
    archive = stand_in(SEGMENTS)
    assert list(list_run("O4a", T + 9000, T + 20000, host=archive.url).live) == ["H1"]
    assert "no time of L1" in caplog.text
    with pytest.raises(InputError, match="no time of L1"):
        list_run("O4a", T + 9000, T + 20000, detectors=["H1", "L1"], host=archive.url)


def test_transient_hardware_injections_can_be_left_out(stand_in):
    archive = stand_in(SEGMENTS, timelines={"L1_NO_CBC_HW_INJ": [(T, T + 4050)]})
    listing = list_run("O4a", detectors="L1", quality="no_cbc_hw_inj", host=archive.url)
    assert pairs(listing.live["L1"]) == [(4000, 4050)]


def test_hardware_injections_are_marked_where_a_timeline_tells_of_them(stand_in):
    timelines = {
        "L1_NO_CBC_HW_INJ": [(T, T + 4050), (T + 4060, T + 9000)],
        "L1_NO_BURST_HW_INJ": [(T, T + 4190)],
        "H1_NO_DETCHAR_HW_INJ": [],
    }
    archive = stand_in(SEGMENTS, timelines=timelines)
    del archive.timelines["H1_NO_BURST_HW_INJ"]
    listing = list_run("O4a", host=archive.url)
    assert Listing.from_dict(json.loads(json.dumps(listing.to_dict()))) == listing
    strains = open_listing(listing, "unused", 1e10)
    assert pairs(strains["L1"].hardware_injections) == [(4050, 4060), (4190, 4200)]
    assert not strains["H1"].hardware_injections
    within = list_run("O4a", T + 4052, T + 4058, host=archive.url)
    assert pairs(within.holdings["L1"].injected) == [(4052, 4058)]


def test_a_whole_run_takes_few_requests(stand_in):
    locks = [(start, start + 20_000) for start in range(*O4A, 30_000)][:-1]
    archive = stand_in({"H1": locks, "L1": locks})
    listing = list_run("O4a", host=archive.url)
    assert len(listing.files) == 2 * len(archive.files("H1")) > 8000
    assert len(archive.requests) <= 25


def test_a_slow_listing_says_what_it_waits_for(stand_in, monkeypatch, capsys):
    said = []

    def wait_for_a_line(_):
        while "Waiting" not in "".join(said) and len(said) < 6000:
            time.sleep(0.01)
            said.append(capsys.readouterr().err)

    monkeypatch.setattr("binarygfh.progress.QUIET_SECONDS", 0.01)
    monkeypatch.setattr("binarygfh.io.archive.connection.sleep", wait_for_a_line)
    archive = stand_in(SEGMENTS)
    archive.fail("strain-files", 503)
    with progress.shown():
        list_run("O4a", host=archive.url)
    assert "Waiting 1 s for the archive (HTTP 503" in "".join(said)


def test_files_without_an_md5_sum_are_noted(stand_in, caplog, pauses):
    archive = stand_in(SEGMENTS)
    assert {file.md5 for file in list_run("O4a", host=archive.url).files} == {32 * "0"}
    assert not caplog.text
    archive.md5 = None
    assert {file.md5 for file in list_run("O4a", host=archive.url).files} == {None}
    assert "has no MD5 sum for H-H1_" in caplog.text
    assert not pauses
    archive.fail("md5", *[503] * 8)
    with pytest.raises(InputError, match="could not get the MD5 sums of O4a_4KHZ_R1: HTTP 503"):
        list_run("O4a", host=archive.url)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"run": "O9"}, "has no run 'O9'; it has O4a"),
        ({"start": O4A[1]}, "start: GPS 1389456018 is after O4a, which spans"),
        ({"end": 1e9}, "end: GPS 1000000000 is before O4a"),
        ({"start": T + 5, "end": T}, "does not end after it starts"),
        ({"start": float("nan")}, "start: GPS nan"),
        ({"start": T + 6000, "end": T + 7000}, "lists no time of H1 or L1 in GPS"),
        ({"detectors": "V1"}, "O4a has no V1; it has H1, L1"),
        ({"quality": "CBC_CAT9"}, "timeline H1_CBC_CAT9: HTTP 404"),
        ({"quality": "NO_CW_HW_INJ"}, "simulated pulsars"),
        ({"quality": "A/B"}, "not the name of a flag"),
    ],
)
def test_a_bad_request_is_one_line(stand_in, arguments, message):
    with pytest.raises(InputError, match=message) as caught:
        list_run(**{"run": "O4a", "host": stand_in(SEGMENTS).url} | arguments)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("host", "message"),
    [
        ("", "is not a URL"),
        ("m.invalid:80", "is not a URL"),
        ("http://m.invalid:port", "is not a URL"),
        ("http://me:word@m.invalid", "netrc"),
    ],
)
def test_a_bad_host_is_refused(host, message):
    with pytest.raises(InputError, match=message):
        checked_host(host)


def test_live_time_without_a_file_is_refused(stand_in):
    archive = stand_in(SEGMENTS)
    archive.unlisted.add(file_name("H1", T + 4096))
    with pytest.raises(InputError, match=f"no file for 904 s of H1's live time: GPS {T + 4096}-"):
        list_run("O4a", host=archive.url)


def test_a_busy_archive_is_asked_again_after_longer_pauses(stand_in, pauses):
    archive = stand_in(SEGMENTS, page_size=1)
    archive.fail("page=2", 503, 503, 429, "break", 500)
    assert list_run("O4a", host=archive.url).live == SEGMENTS
    assert pauses == [1, 2, 0, 8, 15]  # The stand-in's 429 asks for no pause.


@pytest.mark.parametrize(
    ("faults", "message"),
    [
        ([503] * 8, r"could not get the files of H1 in O4a: HTTP 503 .*\(8 attempts\)"),
        ([b"<html>"] * 3, "the reply is not JSON"),
        ([b""] * 3, "the reply is not JSON"),
        ([b"{}"], "not in GWOSC's form"),
        ([b"[]"], "not in GWOSC's form"),
        ([b'{"num_pages": 1, "next": null, "results": []}'], "lists no file for 11900 s"),
        ([b'{"num_pages": 1, "next": null, "results": [{"hdf5_url": "/a.b"}]}'], "not named as"),
    ],
)
def test_a_bad_reply_is_one_line(stand_in, faults, message):
    archive = stand_in(SEGMENTS)
    archive.fail("strain-files", *faults)
    with pytest.raises(InputError, match=message):
        list_run("O4a", T, T + 20000, host=archive.url)


def test_a_host_that_is_down_is_named_soon(pauses):
    # The port is held, so that it is nobody else's, but nothing listens on it.
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{held.getsockname()[1]}"
        with pytest.raises(InputError, match=f"{url}: .* runs: Connection refused"):
            list_run("O4a", host=url)
    assert sum(pauses) == 3


def test_a_mirror_is_never_left(stand_in):
    # Both hosts are stand-ins, under two names for loopback.
    origin = stand_in(SEGMENTS)
    other_name = origin.url.replace("127.0.0.1", "localhost")
    mirror = stand_in(SEGMENTS, page_size=1, links_to=other_name)
    mirror.fail("/runs", f"{other_name}/api/v2/runs")
    with pytest.raises(InputError, match="redirects to localhost, which is not the chosen host"):
        list_run("O4a", host=mirror.url)
    mirror.fail("/runs", f"{mirror.url}/api/v2/runs?page=1")
    listing = list_run("O4a", host=mirror.url)
    assert starts(listing, "H1") == [0, 4096, 12288, 16384]
    assert {file.url.partition("/archive/")[0] for file in listing.files} == {mirror.url}
    assert not origin.requests


@pytest.mark.parametrize("link", ["https://a.invalid/x?p=2", "/x?p=2", "http://m.invalid/gw/x?p=2"])
def test_a_mirror_may_lie_in_a_folder_of_its_host(link):
    assert ArchiveSession("https://m.invalid/gw").on_host(link) == "https://m.invalid/gw/x?p=2"


@pytest.mark.slow
def test_the_clients_default_host_is_never_asked(stand_in):
    """The default is made a second stand-in, and the client's `run_segment` shows that it is."""
    chosen, default = stand_in(SEGMENTS), stand_in(SEGMENTS)
    code = f"""
import os
os.environ["GWOSC_SERVER_URL"] = {default.url!r}
import gwosc.api, gwosc.datasets
assert gwosc.api.DEFAULT_URL == {default.url!r}
from binarygfh.io.archive.listing import list_run
list_run("O4a", host={chosen.url!r})
print(flush=True)
input()
gwosc.datasets.run_segment("O4a", host={chosen.url!r})
"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as process:
        assert process.stdout.readline()
        asked_by_us = list(default.requests)
        process.communicate(b"\n")
    assert process.returncode == 0
    assert chosen.requests and not asked_by_us
    # A later client may heed its host.
    if version("gwosc") == "0.8.3":
        assert default.requests == ["/api/v2/runs/O4a"]
