"""Folders, patterns and frame caches; columns of text and .npy; formats that are not read."""

import bz2
import gzip
import io
import os
import struct
import tarfile

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.io.wavfile
from strain_files import RATE, START, noise, spans_by_detector, write_columns, write_gwosc

from binarygfh import InputError, open_strain
from binarygfh.io.products import write_product
from binarygfh.io.strain.paths import find_files


def expand_paths(given):
    return [file.path for file in find_files(given)]


def two_files(folder):
    folder.mkdir(parents=True, exist_ok=True)
    return [write_gwosc(folder / f"{n}.hdf5", noise(1), start=START + n) for n in range(2)]


@pytest.mark.parametrize("name", ["plain", "run[2]", "{v2}", "a*b", "a b", os.fsdecode(b"caf\xe9")])
def test_a_name_stays_text(tmp_path, name):
    files = two_files(tmp_path / name)
    two_files(tmp_path / "run2")
    for word in (files, tmp_path / name, f"{tmp_path}/{name}/*.hdf5", f"{tmp_path}/{name}/[01].*"):
        assert expand_paths(word) == files
    assert spans_by_detector(open_strain(tmp_path / name)) == {"H1": [(0, 2)]}


def test_a_folder_gives_its_strain_and_notes_the_rest(tmp_path, caplog):
    files = [*two_files(tmp_path / "H1"), write_columns(tmp_path / "L1.txt", noise(1))]
    (tmp_path / "README").write_text("Strain of O3\n")
    (tmp_path / "asd.txt").write_text("10 1e-23\n10.01 1e-23\n")
    (tmp_path / "segments.txt").write_text(f"{START} {START + 1}\n{START + 2} {START + 3}\n")
    (tmp_path / "H1" / "._0.hdf5").write_bytes(b"\0\5")
    (tmp_path / "H1" / "up").symlink_to(tmp_path)
    write_product(tmp_path / "map.h5", "map", {"x": [1.0]}, {})
    assert expand_paths([tmp_path, files[0]]) == files
    assert "skipped what is not strain: README, asd.txt, map.h5 and 1 more" in caplog.text
    assert expand_paths(f"{tmp_path}/H?/**/1.hdf5")[0] == files[1]
    (tmp_path / "H1" / "2.hdf5").touch()
    with pytest.raises(InputError, match=r"2\.hdf5: is empty"):
        open_strain(tmp_path)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("*.gwf", "no file matches"),
        ("a[1].gwf", "no such file"),
        ([], "no strain files"),
        (None, "must be names of files"),
        ([3], "must be names"),
        ("", "not the name"),
        ("https://example.invalid/a.gwf", "download the file first"),
    ],
)
def test_what_names_no_file(tmp_path, monkeypatch, given, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        open_strain(given)


@pytest.mark.parametrize(
    "line",
    [
        "H H1_X {start} 1 file://localhost{path}",
        "H H1_X {start} 1 {uri}",
        "H H1_X {start} 1 {relative}",
        "- - - - {path}",
        "{path}\t{start}.000000 1.000000 0 0",
        "{relative} {start} 1 0 0",
        "{uri}",
        "{relative}",
    ],
)
@pytest.mark.parametrize("name", ["H.lcf", "list.txt"])
def test_frame_caches(tmp_path, line, name):
    files = two_files(tmp_path / "my frames")
    rows = [
        line.format(
            start=START + n, path=path, uri=path.as_uri(), relative=f"my frames/{path.name}"
        )
        for n, path in enumerate(files)
    ]
    (tmp_path / name).write_text("# O3\n" + "\r\n".join(rows) + "\n\n")
    assert expand_paths(tmp_path / name) == files
    (tmp_path / "outer.ffl").write_text(f"{files[1]} {START} 1 0 0\nH.ffl {START} 2 0 0\n")
    (tmp_path / name).rename(tmp_path / "H.ffl")
    assert expand_paths(tmp_path / "outer.ffl") == files[::-1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("H H1_X 1 1 gone.gwf", r"line 1: gone\.gwf: no such file"),
        ("H H1_X 1 1 osdf:///igwn/a.gwf", "line 1: osdf:// is not read"),
        ("H H1_X 1 1 0.hdf5\nH H1_X", "line 2: expected a frame cache's entry"),
        ("a.lcf 1 1 0 0", "lists itself"),
    ],
)
def test_bad_caches(tmp_path, text, message):
    two_files(tmp_path)
    (tmp_path / "a.lcf").write_text(text)
    with pytest.raises(InputError, match=rf"a\.lcf.*{message}"):
        open_strain(tmp_path / "a.lcf")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("L1.npy", {}),
        ("L1.txt", {}),
        ("L1.txt.gz", {"header": "time strain"}),
        ("L1.csv", {"delimiter": ",", "header": "time,strain", "comments": ""}),
        ("L1.csv", {"delimiter": ";", "fmt": ["%.6f", "%.17e"]}),
        ("L1.tsv", {"delimiter": "\t", "newline": "\r\n", "encoding": "utf-16"}),
    ],
)
@pytest.mark.parametrize("rate", [512, 1000, 16384])
def test_time_and_strain(tmp_path, name, options, rate):
    samples = noise(600 / rate, rate)
    path = write_columns(tmp_path / name, samples, start=START + 0.25, sample_rate=rate, **options)
    (stretch,) = open_strain(path)["L1"].read(0, 2e9)
    assert (stretch.start, stretch.sample_rate) == (START + 0.25, rate)
    np.testing.assert_array_equal(stretch.samples, samples)


@pytest.mark.parametrize(
    "save",
    [
        lambda path, table: np.savetxt(path, table),
        lambda path, table: pd.DataFrame(table, columns=["t", "h"]).to_csv(path),
        lambda path, table: pd.DataFrame(table).to_csv(path, index=False),
        lambda path, table: pd.DataFrame(table, columns=["t", "h"]).to_csv(
            path, sep=";", decimal=","
        ),
        lambda path, table: np.save(path, table.T),
    ],
    ids=["numpy", "pandas", "numbered-header", "decimal-commas", "two-rows"],
)
def test_missing_rows_and_empty_cells_are_gaps(tmp_path, save):
    table = np.column_stack([START + np.arange(4 * RATE) / RATE, noise(4)])
    table[3 * RATE : 3 * RATE + RATE // 2, 1] = np.nan
    save(tmp_path / "H1.npy", np.delete(table, np.s_[RATE : 2 * RATE], axis=0))
    strain = open_strain(tmp_path / "H1.npy")
    assert spans_by_detector(strain) == {"H1": [(0, 1), (2, 3), (3.5, 4)]}
    np.testing.assert_array_equal(strain["H1"].read(START + 3, 2e9)[0].samples, table[-256:, 1])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: np.column_stack([t, t[:, 1]]), "has 3 columns"),
        (lambda t: np.vstack([t, t]), "sample 513.*must ascend"),
        (lambda t: t.astype(np.float32), "all (their|its) digits"),
        (lambda t: t + [[0.2 * (n / RATE) ** 2, 0] for n in range(RATE)], "not evenly spaced"),
        (lambda t: t[:, 1], "holds samples but no times"),
    ],
)
@pytest.mark.parametrize("save", [np.savetxt, np.save])
def test_columns_that_are_not_time_and_strain(tmp_path, save, change, message):
    table = np.column_stack([START + np.arange(RATE) / RATE, noise(1)])
    save(tmp_path / "a.npy", change(table))
    with pytest.raises(InputError, match=rf"a\.npy: .*{message}"):
        open_strain(tmp_path / "a.npy")


@pytest.mark.parametrize(
    "name",
    [
        f"L-L1_GWOSC_4KHZ_R1-{START}-1.txt",
        f"L-L1_GWOSC_O4a_4KHZ_R1-{START}-1.txt.gz",
        f"L-L1_LOSC_4_V1-{START}-1.txt",
        f"L1-{START}-1.txt",
        f"L1-{START}-1.npy",
    ],
)
def test_bare_samples_take_their_times_from_the_name(tmp_path, name):
    def save(samples):
        if name.endswith("npy"):
            return np.save(tmp_path / name, samples)
        return np.savetxt(tmp_path / name, samples, header="Readings", comments="")

    samples = noise(1, 4096)
    save(samples)
    (stretch,) = open_strain(tmp_path / name)["L1"].read(0, 2e9)
    assert (stretch.start, stretch.sample_rate) == (START, 4096)
    np.testing.assert_array_equal(stretch.samples, samples)
    save(samples[:-5])
    with pytest.raises(InputError, match="truncated"):
        open_strain(tmp_path / name)["L1"].read(0, 2e9)


def written_by(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def tar_archive(file):
    with tarfile.open(fileobj=file, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a"))


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (struct.pack("<diidiiq2s", 3.0, START, 0, 1800.0, 100, 8, 0, b"H1") + bytes(80), "an SFT"),
        (struct.pack(">d", 2.0) + bytes(80), "an SFT"),
        (written_by(lambda file: scipy.io.wavfile.write(file, RATE, noise(1))), "WAV"),
        (written_by(lambda file: scipy.io.savemat(file, {"h": noise(1)})), "MATLAB"),
        (written_by(lambda file: np.savez(file, h=noise(1))), "zip"),
        (written_by(lambda file: np.save(file, np.array([{}]))), "Python objects"),
        (written_by(tar_archive), "tar archive"),
        (gzip.compress(b"IGWD\0\x08" + bytes(99)), "gzip.*unpack"),
        (bz2.compress(b"1e-21\n" * 9), "bzip2"),
        (b"version https://git-lfs.github.com/spec/v1\nsize 12\n", "Git LFS"),
        (b"<!DOCTYPE html>\n<p>\n404\n</p>", "web page"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_are_refused_by_name(tmp_path, content, name):
    (tmp_path / "file").write_bytes(content)
    with pytest.raises(InputError, match=f"file: is .*{name}"):
        open_strain(tmp_path / "file")
