"""Jobs that share strain whiten each block once, and the store never changes a result."""

from dataclasses import replace

import numpy as np
import pytest
from signals import RATE, coloured_noise

from binarygfh import strain_from_array
from binarygfh.data import condition as module
from binarygfh.data.block_store import storing_blocks
from binarygfh.data.condition import condition
from binarygfh.data.loading import load
from binarygfh.data.whitening import BLOCK

BAND = (71.0, 169.0)
LINES = [(119.9, 120.1), (140.0, 143.0)]
BLOCKS = 10
START = 1368973312 // BLOCK * BLOCK


@pytest.fixture(scope="module")
def raw():
    samples = coloured_noise(BLOCKS * BLOCK, 1)
    samples += 3e-23 * np.sin(2 * np.pi * 120 * np.arange(len(samples)) / RATE)
    samples[700 * RATE : 730 * RATE] = np.nan
    return load(strain_from_array(samples, START, RATE, "L1")["L1"], 0, 2e9, BAND)


@pytest.fixture
def whitened(monkeypatch):
    """The numbers of the blocks that were whitened, as it happens."""
    numbers = []
    whiten = module._whiten

    def counting(block, *arguments):
        numbers.append(round((block.data.start - START) / BLOCK))
        return whiten(block, *arguments)

    monkeypatch.setattr(module, "_whiten", counting)
    return numbers


def assert_same(data, expected):
    np.testing.assert_array_equal(data.samples, expected.samples)
    np.testing.assert_array_equal(data.noise.response, expected.noise.response)
    np.testing.assert_array_equal(data.noise.measured, expected.noise.measured)
    assert data.gaps == expected.gaps


def test_a_later_job_whitens_only_what_the_earlier_one_could_not(raw, tmp_path, whitened):
    expected = condition(raw, BAND, LINES)
    with storing_blocks(tmp_path, "code"):
        condition(raw.crop(START, 7 * BLOCK), BAND, LINES)
    whitened.clear()
    with storing_blocks(tmp_path, "code"):
        assert_same(condition(raw, BAND, LINES), expected)
    # Blocks 5 and 6 saw the end of the earlier job's data.
    assert whitened == [5, 6, 7, 8, 9]


@pytest.mark.parametrize("second", [3 * BLOCK - 60, 4 * BLOCK + 9, 6 * BLOCK + 60])
def test_a_change_anywhere_in_the_samples_is_seen(raw, tmp_path, second):
    changed = replace(raw, samples=raw.samples.copy())
    changed.samples[round(second * raw.sample_rate) :][:100] *= 1.5
    with storing_blocks(tmp_path, "code"):
        condition(raw, BAND, LINES)
        data = condition(changed, BAND, LINES)
    assert_same(data, condition(changed, BAND, LINES))


@pytest.mark.parametrize(
    ("code", "band", "lines"),
    [("edited", BAND, LINES), ("code", (80.0, 160.0), LINES), ("code", BAND, LINES[1:])],
)
def test_other_settings_share_nothing(raw, tmp_path, whitened, code, band, lines):
    with storing_blocks(tmp_path, "code"):
        condition(raw, BAND, LINES)
    with storing_blocks(tmp_path, code):
        condition(raw, band, lines)
    assert whitened == 2 * list(range(BLOCKS))


def test_damaged_blocks_are_made_again(raw, tmp_path, whitened):
    with storing_blocks(tmp_path, "code"):
        expected = condition(raw, BAND)
    cut, flipped, emptied, *_ = sorted(tmp_path.iterdir())
    cut.write_bytes(cut.read_bytes()[:5000])
    content = bytearray(flipped.read_bytes())
    content[len(content) // 2] ^= 0x40
    flipped.write_bytes(content)
    emptied.write_bytes(b"")
    whitened.clear()
    with storing_blocks(tmp_path, "code"):
        assert_same(condition(raw, BAND), expected)
    assert len(whitened) == 3


def test_the_store_keeps_to_its_bound_and_may_be_unusable(raw, tmp_path):
    for code in ("one", "two"):
        with storing_blocks(tmp_path / "small", code, most_bytes=1e6):
            expected = condition(raw, BAND)
        assert 5e5 < sum(path.stat().st_size for path in (tmp_path / "small").iterdir()) <= 1e6
    with storing_blocks(tmp_path / "absent", "code", adds=False):
        assert_same(condition(raw, BAND), expected)
    assert not (tmp_path / "absent").exists()
    (tmp_path / "file").touch()
    with storing_blocks(tmp_path / "file", "code"):
        assert_same(condition(raw, BAND), expected)
