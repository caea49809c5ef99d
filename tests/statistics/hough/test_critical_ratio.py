"""GFH-v2's rules for the CR."""

import numpy as np
import pytest

from binarygfh import PAPER_CONFIGURATIONS, gfh_v2, make_grid, make_peakmap
from binarygfh.physics.chirp import PowerLaw, k_of_chirp_mass
from binarygfh.statistics.hough.critical_ratio import (
    TILE_COLUMNS,
    from_counts,
    global_critical_ratio,
    local_critical_ratio,
    loudest_in_boxes,
    tile_columns,
)

MEAN = np.linspace(20, 200, 2400) * np.linspace(1, 1.1, 80)[:, None]


def test_local_rule_recovers_the_true_critical_ratio_on_a_gradient():
    counts = np.random.default_rng(0).poisson(MEAN)
    counts[40, 300] = round(MEAN[40, 300] + 12 * MEAN[40, 300] ** 0.5)
    true = (counts - MEAN) / MEAN**0.5
    local = local_critical_ratio(counts)
    assert np.std((local - true)[16:-16, 64:-64]) < 0.12
    assert 0.93 < local.std() < 1  # The gradient within a tile adds to its dispersion.
    assert local[40, 300] == pytest.approx(12, rel=0.12)
    assert global_critical_ratio(counts)[40, 300] < 2


@pytest.mark.parametrize("shape", [(1, 1), (1, 70), (30, 3)])
def test_local_rule_gives_zero_on_a_flat_map_of_any_shape(shape):
    np.testing.assert_allclose(local_critical_ratio(np.full(shape, 5)), 0, atol=1e-12)


@pytest.mark.parametrize("configuration", PAPER_CONFIGURATIONS)
def test_the_papers_configurations_have_one_size_of_tile(configuration):
    step = 1 / configuration.t_fft
    frequencies = step * np.arange(np.ceil(71 / step) - 1, 169 // step + 2)
    peakmap = make_peakmap(np.ones((1, len(frequencies))), [0], frequencies)
    assert tile_columns(make_grid(peakmap, configuration.chirp_mass, uniform=True)) == TILE_COLUMNS


def test_a_loud_signal_in_a_wide_band_does_not_set_its_own_dispersion():
    times = np.arange(0, 1e5, 8.0)
    frequencies = np.arange(31, 162) / 16  # 2-10 Hz
    track = PowerLaw(2.0, k_of_chirp_mass(0.95))
    power = np.random.default_rng(0).exponential(size=(len(times), len(frequencies)))
    power[np.arange(len(times)), np.rint(16 * track.frequency(times)).astype(int) - 31] += 50
    peakmap = make_peakmap(power, times, frequencies)
    grid = make_grid(peakmap, (0.9, 1.0), uniform=True)
    counts = gfh_v2(peakmap, grid)
    pixel = tuple(round(index) for index in grid.locate(track, 0.0))
    assert from_counts("local", grid)(counts)[pixel] > 14
    assert local_critical_ratio(counts, TILE_COLUMNS)[pixel] < 7


def test_each_box_keeps_its_loudest_pixel():
    values = np.random.default_rng(1).random((40, 400))  # 16,000 pixels: 4 by 4 boxes.
    boxes = values.reshape(4, 10, 4, 100)
    expected = boxes == boxes.max(axis=(1, 3), keepdims=True)
    np.testing.assert_array_equal(loudest_in_boxes(values), expected.reshape(values.shape))


def test_a_map_with_fewer_rows_than_boxes_has_no_empty_box():
    assert loudest_in_boxes(np.zeros((2, 8000))).sum() == 2 * 4
