"""Each format, whole and damaged."""

import contextlib
import struct

import h5py
import numpy as np
import pytest
from strain_files import (
    EXACT_WRITERS,
    RATE,
    START,
    WRITERS,
    noise,
    sfdb_window,
    write_gwf,
    write_sfdb,
    write_text,
)

from binarygfh.errors import InputError
from binarygfh.io.strain.opening import open_strain


def read_all(path, **options):
    (strain,) = open_strain([path], **options).values()
    return strain.read(-np.inf, np.inf)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("name", EXACT_WRITERS)
def test_exact_round_trip(tmp_path, name, dtype):
    samples = noise(3).astype(dtype)
    path = EXACT_WRITERS[name](tmp_path / name, samples, start=START + 0.25, detector="L1")
    strain = open_strain([path.rename(tmp_path / "no-suffix")])["L1"]
    (file,) = strain.files
    assert (file.start, file.end, file.sample_rate) == (START + 0.25, START + 3.25, RATE)
    for _ in range(2):
        (stretch,) = strain.read(0, 2e9)
        assert (stretch.start, stretch.samples.dtype) == (START + 0.25, np.float64)
        np.testing.assert_array_equal(stretch.samples, samples)
        stretch.samples[:] = 1


@pytest.mark.parametrize("keep", [0, 0.002, 0.5, 0.999])
@pytest.mark.parametrize("name", WRITERS)
def test_truncated_file_gives_one_quiet_line(tmp_path, capfd, name, keep):
    path = WRITERS[name](tmp_path / name, noise(2))
    data = path.read_bytes()
    path.write_bytes(data[: int(keep * len(data))])
    with pytest.raises(InputError, match=name) as caught:
        read_all(path)
    assert "\n" not in str(caught.value)
    assert capfd.readouterr() == ("", "")


def test_damaged_frame_fails_its_checksum(tmp_path, capfd):
    path = write_gwf(tmp_path / "a.gwf", noise(8))
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)
    with pytest.raises(InputError, match="checksum"):
        read_all(path)
    assert capfd.readouterr() == ("", "")


def test_foreign_files(tmp_path):
    (tmp_path / "bytes").write_bytes(np.random.default_rng(0).bytes(5000))
    (tmp_path / "curve").write_text("10 1e-23\n20 1e-23\n")
    (tmp_path / "folder").mkdir()
    with h5py.File(tmp_path / "spectrum", "w") as file:
        file.create_dataset("asd", data=np.ones(9)).attrs.update(x0=0, dx=0.25, xunit="Hz")
    causes = {"bytes": "known format", "curve": "known format", "spectrum": "no strain time series"}
    for name, cause in {**causes, "folder": "no strain files", "absent": "no such file"}.items():
        with pytest.raises(InputError, match=f"{name}: .*{cause}"):
            open_strain([tmp_path / name])


def test_absurd_sizes_are_refused_from_the_header(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        dataset = file.create_dataset("data", (10**13,), "f8", chunks=(1024,))
        dataset.attrs.update(start_time=START, delta_t=1 / RATE)
    text = write_text(tmp_path / "a.txt", noise(1))
    text.write_text(text.read_text().replace("duration 1", "duration 1e12"))
    sfdb = bytearray(write_sfdb(tmp_path / "a.sfdb", noise(2)).read_bytes())
    struct.pack_into("<dii", sfdb, 20, 2**31 / RATE, 0, 2**30)
    (tmp_path / "a.sfdb").write_bytes(sfdb)
    for name, cause in {"a.h5": "claims", "a.txt": "claims", "a.sfdb": "truncated"}.items():
        with pytest.raises(InputError, match=f"{name}: .*{cause}"):
            open_strain([tmp_path / name])


def test_text_reads_in_any_order_and_encoding(tmp_path, monkeypatch):
    monkeypatch.setattr("binarygfh.io.strain.text_samples._CHUNK_CHARACTERS", 1000)
    samples = noise(300, 16)
    path = write_text(tmp_path / "a.txt", samples, sample_rate=16)
    path.write_text(path.read_text() + "\n# end\n", encoding="utf-16", newline="\r\n")
    strain = open_strain([path])["H1"]
    for second in (200, 195, 290, 3):
        (stretch,) = strain.read(START + second, START + second + 10)
        np.testing.assert_array_equal(stretch.samples, samples[16 * second :][:160])


@pytest.mark.parametrize(
    ("ending", "message"),
    [("oops\n", "line 515: .*oops"), ("1.25e-2", "line 515: .*truncated"), ("0\n0\n", "more than")],
)
def test_bad_last_line_of_text(tmp_path, ending, message):
    path = write_text(tmp_path / "a.txt", noise(1))
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-1]) + ending)
    with pytest.raises(InputError, match=message):
        read_all(path)


@pytest.mark.parametrize(
    "options", [{}, {"einstein": 1.0}, {"lavesp": 0}, {"order": ">"}, {"window": 0}], ids=str
)
def test_sfdb_gives_back_the_strain(tmp_path, options):
    time = np.arange(8 * RATE) / RATE
    samples = 1e-22 * np.sin(2 * np.pi * 100 * time + 1) + 3e-23 * np.cos(2 * np.pi * 71.25 * time)
    path = write_sfdb(tmp_path / "a", samples, start=START + 0.5, detector="V1", **options)
    (stretch,) = open_strain([path])["V1"].read(0, 2e9)
    assert (stretch.start, stretch.end) == (START + 0.5, START + 8.5)
    assert np.abs(stretch.samples - samples).max() < 1e-6 * 1e-22


def test_sfdb_zeroed_strain_and_missing_blocks_are_gaps(tmp_path):
    samples = noise(8)
    samples[3 * RATE : 5 * RATE] = 0
    first = write_sfdb(tmp_path / "a", samples).read_bytes()
    path = write_sfdb(tmp_path / "b", noise(2), start=START + 20)
    path.write_bytes(first + path.read_bytes())
    spans = [(each.start - START, each.end - START) for each in read_all(path)]
    assert spans == [(0, 3), (5, 8), (20, 22)]


def test_sfdb_refuses_a_window_it_cannot_undo(tmp_path):
    with pytest.raises(InputError, match="window 3"):
        read_all(write_sfdb(tmp_path / "a", noise(2), window=3))


def test_sfdb_agrees_with_lalpulsar(tmp_path):
    import lalpulsar

    path = write_sfdb(tmp_path / "a.SFDB09", noise(8))
    (stretch,) = read_all(path)
    sfts = lalpulsar.ReadSFDB(50, 200, str(path), None, None)
    sft = sfts.data[0].data[1]
    first = round((float(sft.epoch) - stretch.start) * RATE)
    window = sfdb_window(4 * RATE)
    ours = np.fft.rfft(window * stretch.samples[first : first + 4 * RATE])
    ours = (
        ours[round(sft.f0 / sft.deltaF) :][: sft.data.length] / RATE / np.sqrt(np.mean(window**2))
    )
    assert np.abs(ours - sft.data.data).max() < 1e-6 * np.abs(ours).max()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["blocks.SFDB09", "strain.txt", "strain.txt.gz"])
def test_fuzzed_files_raise_only_input_error(tmp_path, name):
    path = WRITERS[name](tmp_path / name, noise(4, 16), sample_rate=16)
    original = path.read_bytes()
    rng = np.random.default_rng(2)
    alphabet = list(b"0123456789.,e- \n#\x00" if name == "strain.txt" else range(256))
    for _ in range(400):
        data = bytearray(original)
        for position in rng.integers(rng.choice([208, len(data)]), size=rng.integers(1, 5)):
            data[position] = rng.choice(alphabet)
        path.write_bytes(data)
        with contextlib.suppress(InputError):
            assert all(np.isfinite(each.samples).all() for each in read_all(path))


def test_public_frame_and_hdf5_agree(public_data):
    stem = public_data / "strain/H-H1_LOSC_4_V2-1126259446-32"
    with h5py.File(f"{stem}.hdf5", locking=False) as file:
        expected = file["strain/Strain"][()]
    for suffix in ("gwf", "hdf5"):
        (stretch,) = read_all(f"{stem}.{suffix}", detector="H1")
        assert (stretch.start, stretch.sample_rate) == (1126259446, 4096)
        np.testing.assert_array_equal(stretch.samples, expected)


def test_public_files_together(public_data):
    strains = open_strain(public_data / "strain" / "*.*")
    spans = {name: [(s.start, s.end) for s in each.read(0, 2e9)] for name, each in strains.items()}
    o1 = [(1126259446, 1126259478), (1126259494.3999023, 1126259622.3999023)]
    assert spans == {"H1": o1, "L1": o1, "unknown": [(1238205077, 1238205577)]}
