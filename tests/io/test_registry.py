"""A format from outside the package is read by the library and by the command."""

import os
import runpy
import struct
import subprocess
import sys

import numpy as np
import pytest
from strain_files import RATE, START, noise

from binarygfh import InputError, open_strain
from binarygfh.io.strain import registry

TOY_FORMAT = """
import struct

import numpy as np

from binarygfh.io.strain.registry import StrainFormat, register_format
from binarygfh.io.strain.source import Series, Source

HEADER = struct.Struct("<4s2sdd")  # b"TOY1", detector, GPS start, sample rate


class ToySource(Source):
    def fetch(self, number, first, stop):
        return np.fromfile(self.file.path, "<f8", stop - first, offset=HEADER.size + 8 * first)


def open_toy(path, selection):
    with path.open("rb") as file:
        _, stated, start, rate = HEADER.unpack(file.read(HEADER.size))
    detector = selection.detector_of(path, stated.decode())
    if detector is None:  # The user asked for another detector.
        return []
    series = Series(start, size=(path.stat().st_size - HEADER.size) // 8)
    return [ToySource(path, "toy", detector, None, rate, [series])]


register_format(StrainFormat("toy", lambda path, head: head.startswith(b"TOY1"), open_toy))
"""


@pytest.fixture
def toy(tmp_path):
    (tmp_path / "toy_format.py").write_text(TOY_FORMAT)
    (tmp_path / "data").mkdir()
    for second, samples in zip((0, 4), np.split(noise(8), 2), strict=True):
        header = struct.pack("<4s2sdd", b"TOY1", b"K1", START + second, RATE)
        (tmp_path / "data" / f"{second}.toy").write_bytes(header + samples.tobytes())
    return tmp_path


def test_a_registered_format_is_found_joined_and_selected(toy, monkeypatch):
    with pytest.raises(InputError, match="known format"):
        open_strain(toy / "data" / "0.toy")
    monkeypatch.setattr(registry, "FORMATS", dict(registry.FORMATS))
    runpy.run_path(str(toy / "toy_format.py"))
    (stretch,) = open_strain(toy / "data")["K1"].read(0, 2e9)
    assert stretch.start == START
    np.testing.assert_array_equal(stretch.samples, noise(8))
    with pytest.raises(InputError, match="not from detector H1, but from K1"):
        open_strain(toy / "data", detector="H1")


@pytest.mark.slow
def test_an_entry_point_brings_a_format_to_the_command(toy):
    package = toy / "toy_format-1.0.dist-info"
    package.mkdir()
    (package / "METADATA").write_text("Metadata-Version: 2.1\nName: toy-format\nVersion: 1.0\n")
    (package / "entry_points.txt").write_text("[binarygfh.formats]\ntoy = toy_format\n")
    command = [sys.executable, "-c", "from binarygfh.cli.main import main; main()"]
    done = subprocess.run(
        [*command, "inspect", str(toy / "data")],
        env={**os.environ, "PYTHONPATH": str(toy)},
        capture_output=True,
        text=True,
        check=True,
    )
    assert {"toy", "K1"} <= set(done.stdout.split())
