"""Reading strain from the stand-in: faults, the disk bound, and processes that share a folder."""

import json
import multiprocessing
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest
from gwosc_stand_in import file_name, white_noise
from scipy.signal import welch

from binarygfh.errors import InputError
from binarygfh.io.archive.api import ArchiveFile
from binarygfh.io.archive.connection import MOST_CONNECTIONS
from binarygfh.io.archive.download import download_samples
from binarygfh.io.archive.listing import Listing, list_run
from binarygfh.io.archive.strain import disk_needed, fetch_ahead, open_listing
from binarygfh.io.strain.opening import open_strain

T = 1370001408
RATE = 1024
SEGMENTS = {"H1": [(T + 5, T + 70), (T + 200, T + 250)], "L1": [(T + 30, T + 140)]}
FIRST = file_name("H1", T, 64, RATE)
FILE_BYTES = 64 * RATE * 4
# Files so far apart that any 8192 s hold only one.
SPARSE = {"H1": [(T + 16384 * number, T + 16384 * number + 64) for number in range(6)]}

READER = """
import json, sys
from binarygfh.io.archive.listing import Listing
from binarygfh.io.archive.strain import fetch_ahead, open_listing
listing = Listing.from_dict(json.loads(sys.argv[1]))
arguments = listing, sys.argv[2], float(sys.argv[3])
strain = open_listing(*arguments)["H1"]
print(flush=True)
sys.stdin.readline()
"""
READ_ALL = "print(sum(each.samples.sum() for each in strain.read(0, 2e9)))"


@pytest.fixture
def served(stand_in):
    """Starts a stand-in with small files, and gives it with its listing."""

    def serve(segments=SEGMENTS, *arguments, has_sums=True, **options):
        archive = stand_in(segments, *arguments, file_seconds=64, rate=RATE, **options)
        archive.md5 = archive.md5 if has_sums else None
        return archive, list_run("O4a", T, T + 100_000, host=archive.url)

    return serve


def first_samples(listing, folder):
    (stretch,) = open_listing(listing, folder, 1e9)["H1"].read(T + 5, T + 60)
    return stretch.samples


def true_first_samples():
    return white_noise("H1", T, 64, RATE)[5 * RATE : 60 * RATE].astype(np.float32)


def disk_used(folder):
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def start_readers(count, listing, folder, disk_bytes, code=READ_ALL):
    """Processes that all begin to run `code` at the same moment."""
    arguments = [json.dumps(listing.to_dict()), str(folder), str(disk_bytes)]
    command = [sys.executable, "-c", READER + code, *arguments]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    readers = [subprocess.Popen(command, **pipes) for _ in range(count)]
    for reader in readers:
        reader.stdout.readline()
    for reader in readers:
        print(file=reader.stdin, flush=True)
    return readers


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_the_strain_is_that_of_the_same_files_opened_by_hand(served, tmp_path, caplog):
    timelines = {"H1_CBC_CAT1": [(T, T + 40), (T + 44, T + 300)]}
    archive, listing = served(timelines=timelines, compression="gzip")
    strains = open_listing(listing, tmp_path / "store", 1e9)
    assert not archive.downloads
    assert not (tmp_path / "store").exists()
    for file in listing.files:
        (tmp_path / file.name).write_bytes(archive.content(file.name))
    for name, by_hand in open_strain(tmp_path / "*.hdf5").items():
        assert strains[name].spans == by_hand.spans
        expected = by_hand.read(T, T + 300)
        assert len(expected) == {"H1": 3, "L1": 1}[name]
        for _ in range(2):
            for ours, theirs in zip(strains[name].read(T, T + 300), expected, strict=True):
                assert ours.start == theirs.start
                assert np.array_equal(ours.samples, theirs.samples.astype(np.float32))
    assert strains["H1"].excluded == {"fails the quality flags": [(T + 40, T + 44)]}
    assert list(archive.downloads.values()) == [1] * 6
    assert not caplog.text


def test_a_real_file_loses_nothing_that_matters_in_single_precision(stand_in, public_data):
    real = public_data / "strain" / "H-H1_LOSC_4_V2-1126259446-32.hdf5"
    archive = stand_in({})
    archive.fail(real.name, real.read_bytes())
    kept = download_samples(archive.url, ArchiveFile.at(f"{archive.url}/{real.name}"))
    (exact,) = open_strain(real)["H1"].read(0, 2e9)
    frequencies, noise = welch(exact.samples, 4096, nperseg=16384)
    _, error = welch(exact.samples - kept, 4096, nperseg=16384)
    band = (frequencies > 20) & (frequencies < 1000)
    assert 0 < (error / noise)[band].max() < 1e-8


@pytest.mark.parametrize(
    "faults", [[429, 503], ["break", "break"], [503, 503, "cut"], [404], [b"<html>"]]
)
def test_a_failed_download_is_tried_again(served, tmp_path, faults, pauses):
    archive, listing = served()
    archive.fail(FIRST, *faults)
    assert np.array_equal(first_samples(listing, tmp_path), true_first_samples())
    assert len(pauses) == len(faults)


def damaged(archive):
    content = bytearray(archive.content(FIRST))
    content[len(content) // 2] ^= 1
    return bytes(content)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda _: 503, r"HTTP 503 .* \(8 attempts\)"),
        (lambda _: 404, r"HTTP 404 .* \(3 attempts\)"),
        (lambda _: "break", "the transfer broke off"),
        (lambda _: "cut", "not a whole HDF5 file"),
        (lambda _: b"", "not a whole HDF5 file"),
        (lambda _: bytes(2**25), "larger than"),
        (damaged, "not a whole HDF5 file"),
        (lambda own: own.content(file_name("L1", T, 64, RATE)), "its detector is L1, not H1"),
        (lambda own: own.content(file_name("H1", T + 64, 64, RATE)), "its GPS start is"),
        (lambda own: own.url.replace("127.0.0.1", "localhost"), "redirects to localhost"),
    ],
)
def test_a_download_that_keeps_failing_is_named_and_leaves_nothing(
    served, tmp_path, fault, message
):
    archive, listing = served(compression="gzip", has_sums=False)
    archive.fail(FIRST, *[fault(archive)] * 8)
    with pytest.raises(InputError, match=message) as caught:
        first_samples(listing, tmp_path)
    assert FIRST in str(caught.value) or "redirects" in message
    assert "\n" not in str(caught.value)
    assert disk_used(tmp_path) == 0


def test_one_changed_bit_fails_the_md5_sum(served, tmp_path):
    archive, listing = served()
    listing = Listing.from_dict(listing.to_dict())
    archive.fail(FIRST, *[damaged(archive)] * 4)
    with pytest.raises(InputError, match=f"{FIRST}: .* its MD5 sum is .*3 attempts"):
        first_samples(listing, tmp_path)
    assert disk_used(tmp_path) == 0
    assert np.array_equal(first_samples(listing, tmp_path), true_first_samples())


def test_a_file_that_the_archive_has_mended_is_fetched_again(served, tmp_path):
    archive, listing = served()
    first_samples(listing, tmp_path)
    archive.strain = lambda *file: 2 * white_noise(*file)
    mended = list_run("O4a", T, T + 100_000, host=archive.url)
    assert np.array_equal(first_samples(mended, tmp_path), 2 * true_first_samples())


@pytest.mark.slow
def test_jobs_that_share_a_folder_keep_to_the_cap_and_fetch_each_file_once(served, tmp_path):
    jobs = MOST_CONNECTIONS + 4
    archive, listing = served({"H1": [(T, T + 64 * (jobs + 1))]})
    archive.delay = 0.5
    strain = open_listing(listing, tmp_path, 1e9)["H1"]
    fork = multiprocessing.get_context("fork")
    spans = [(T + 64 * job, T + 64 * job + 100) for job in range(jobs)]  # Neighbours overlap.
    readers = [fork.Process(target=strain.read, args=span) for span in spans]
    for reader in readers:
        reader.start()
    for reader in readers:
        reader.join()
    assert [reader.exitcode for reader in readers] == [0] * jobs
    assert 1 < archive.most_at_once <= MOST_CONNECTIONS
    assert list(archive.downloads.values()) == [1] * (jobs + 1)


def test_a_file_of_nan_is_a_gap_that_is_noted_also_when_it_is_on_disk(served, tmp_path, caplog):
    def strain(detector, start, *size):
        return white_noise(detector, start, *size) * (np.nan if start == T + 64 else 1)

    _, listing = served(SEGMENTS, strain)
    for _ in range(2):
        caplog.clear()
        stretches = open_listing(listing, tmp_path, 1e9)["L1"].read(T, T + 300)
        assert [(each.start - T, each.end - T) for each in stretches] == [(30, 64), (128, 140)]
        (message,) = caplog.messages
        assert f"{file_name('L1', T + 64, 64, RATE)}: holds NaN" in message


def test_the_least_recently_used_file_goes_and_no_other(served, tmp_path):
    archive, listing = served(SPARSE)
    (tmp_path / "mine.hdf5").touch()
    strain = open_listing(listing, tmp_path, 3.5 * FILE_BYTES)["H1"]
    for number in (0, 1, 2, 0, 3, 0, 2, 1):
        assert strain.read(*SPARSE["H1"][number])
        assert disk_used(tmp_path) <= 3.5 * FILE_BYTES
        time.sleep(0.02)  # The resolution of a file's time.
    assert list(archive.downloads.values()) == [1, 2, 1, 1]
    assert (tmp_path / "mine.hdf5").exists()


def test_a_bound_that_is_too_small_is_refused_before_any_download(served, tmp_path):
    _, listing = served(SPARSE)
    assert disk_needed(listing) == 6 * FILE_BYTES
    assert disk_needed(listing, 20000) == 2 * FILE_BYTES
    open_listing(listing, tmp_path, FILE_BYTES)
    with pytest.raises(InputError, match=r"too little .* at least 0.01 GB"):
        open_listing(listing, tmp_path, FILE_BYTES, at_once=20000)


def test_a_stored_file_serves_only_its_own_host_and_only_whole(served, tmp_path):
    _, listing = served()
    first_samples(listing, tmp_path)
    (stored,) = tmp_path.glob("H-*")
    stored.write_bytes(stored.read_bytes()[:-4])
    assert np.array_equal(first_samples(listing, tmp_path), true_first_samples())
    assert stored.stat().st_size == FILE_BYTES
    _, other = served(SEGMENTS, lambda *file: 2 * white_noise(*file))
    assert np.array_equal(first_samples(other, tmp_path), 2 * true_first_samples())


@pytest.mark.slow
@pytest.mark.parametrize("room", [6, 1])
def test_processes_share_a_folder(served, tmp_path, room):
    archive, listing = served(SPARSE)
    readers = start_readers(3, listing, tmp_path, room * FILE_BYTES)
    sums = [float(reader.communicate()[0]) for reader in readers]
    files = [white_noise("H1", start, 64, RATE).astype(np.float32) for start, _ in SPARSE["H1"]]
    assert np.array(sums) / np.sum(files, dtype=float) == pytest.approx([1] * 3)
    assert disk_used(tmp_path) == room * FILE_BYTES
    assert room == 1 or list(archive.downloads.values()) == [1] * 6


@pytest.mark.slow
@pytest.mark.parametrize("moment", ["downloading", "writing"])
def test_a_killed_process_leaves_no_lock_and_no_half_file(served, tmp_path, moment):
    archive, listing = served()
    if moment == "downloading":
        archive.fail(FIRST, "stall")
        (reader,) = start_readers(1, listing, tmp_path, 1e9)
        assert archive.stalled.wait(120)
        reader.kill()
    else:
        die = "import os; os.fsync = lambda _: os.kill(os.getpid(), 9)\n"
        (reader,) = start_readers(1, listing, tmp_path, 1e9, die + READ_ALL)
    reader.communicate()
    assert reader.returncode == -9
    assert not list(tmp_path.glob("H-*"))
    assert np.array_equal(first_samples(listing, tmp_path), true_first_samples())
    assert disk_used(tmp_path) == FILE_BYTES


@pytest.mark.slow
def test_fetching_ahead_keeps_within_the_bound_and_spares_the_reader(served, tmp_path):
    archive, listing = served(SPARSE)
    spans = SPARSE["H1"]
    names = list(archive.files("H1"))
    strain = open_listing(listing, tmp_path, 3 * FILE_BYTES)["H1"]

    def on_disk():
        return sorted(path.stem.rpartition("-")[0] + ".hdf5" for path in tmp_path.glob("H-*"))

    with fetch_ahead(listing, tmp_path, 3 * FILE_BYTES) as expect:
        for number, span in enumerate(spans):
            expect(spans[number:])
            wanted = set(names[number : number + 3])
            wait_until(lambda wanted=wanted: wanted <= set(on_disk()))
            assert strain.read(*span)
            assert len(on_disk()) == 3
            time.sleep(0.02)
    assert list(archive.downloads.items()) == [(name, 1) for name in names]


@pytest.mark.slow
def test_the_process_that_fetches_ahead_ends_with_a_killed_search(served, tmp_path):
    archive, listing = served()
    archive.fail(FIRST, "stall")
    # The forked worker outlives the search, and holds all that it had open.
    code = (
        "import os\n"
        "with fetch_ahead(*arguments) as expect:\n"
        "    os.fork() and expect([(0, 2e9)])\n"
        "    sys.stdin.read()\n"
        "    os._exit(0)"
    )
    (search,) = start_readers(1, listing, tmp_path, 1e9, code)
    assert archive.stalled.wait(120)
    children = psutil.Process(search.pid).children()
    (fetcher,) = (child for child in children if "-P" in child.cmdline())
    search.kill()
    wait_until(lambda: not fetcher.is_running() or fetcher.status() == psutil.STATUS_ZOMBIE)
    search.communicate()
    assert np.array_equal(first_samples(listing, tmp_path), true_first_samples())
