import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from binarygfh import Grid, InputError, gfh_v1, gfh_v2, hough_transform, make_grid, make_peakmap
from binarygfh.data.baseband import frequency_bins
from binarygfh.physics.chirp import PowerLaw, k_of_chirp_mass
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.simulation.baseband import NoiseSource, Waveform, random_stream
from binarygfh.statistics.hough.peakmap import peakmap_of
from binarygfh.statistics.hough.transform import (
    hough_transform_batch,
    hough_transform_each,
    number_counts,
)

F = np.arange(70.0, 171.0)


def random_peakmap(rng, times):
    power = rng.exponential(size=(len(times), len(F)))
    return make_peakmap(power, times, F, 1.5, vetoed=rng.random(len(F)) < 0.1)


def brute_force(peakmap, grid):
    """Counts, pairs, mean and variance, pair by pair."""
    power, usable = grid.braking_index - 1, peakmap.usable
    p0 = peakmap.peaks.sum(axis=1, keepdims=True) / usable.sum()
    sums = np.zeros((4, len(grid.k), len(grid.x0_edges) + 1))
    for row, k in enumerate(grid.k):
        x0 = F**-power + power * k * (peakmap.times[:, None] - grid.reference_time)
        bins = np.searchsorted(grid.x0_edges, x0, side="right")
        for total, term in zip(sums, (peakmap.peaks, 1, p0, p0 * (1 - p0)), strict=True):
            np.add.at(total[row], bins, np.broadcast_to(term * usable, bins.shape))
    return sums[:, :, 1:-1]


TIMES = {
    "even": lambda rng: 1e9 + 0.5 * np.arange(300),
    "gaps": lambda rng: 0.5 * np.flatnonzero(np.repeat(rng.random(60) < 0.6, 7)),
    "long gap": lambda rng: np.append(np.arange(80), 400.3 + np.arange(80)) * 0.5,
    "irregular": lambda rng: np.cumsum(rng.uniform(0.1, 2, 60)),
    "single": lambda rng: np.array([5.0]),
}


@given(st.integers(0, 10**6), st.sampled_from(list(TIMES)), st.sampled_from([11 / 3, 3, 5, 7]))
def test_every_sum_equals_brute_force(seed, spacing, n):
    rng = np.random.default_rng(seed)
    peakmap = random_peakmap(rng, TIMES[spacing](rng))
    k = np.sort(rng.uniform(0.05, 0.2) * np.array([1, 1.5]) / 100**n * (1 if n == 11 / 3 else -1))
    reference = peakmap.times[0] + rng.uniform(-20, 120)
    grid = make_grid(peakmap, k=tuple(k), braking_index=n, reference_time=reference)
    result, (counts, pairs, mean, variance) = (
        hough_transform(peakmap, grid),
        brute_force(peakmap, grid),
    )
    assert pairs.any()
    np.testing.assert_array_equal(result.counts, counts)
    np.testing.assert_array_equal(result.n_pairs, pairs)
    np.testing.assert_allclose(result.mean, mean, rtol=1e-12)
    np.testing.assert_allclose(result.sigma**2, variance, rtol=1e-12)
    assert np.isfinite(result.critical_ratio).all()


@pytest.mark.parametrize("size", [2, 7, 8, 31, 32, 40])
@pytest.mark.parametrize("spacing", TIMES)
def test_a_batch_gives_each_map_bit_for_bit(size, spacing):
    rng = np.random.default_rng(size)
    times = TIMES[spacing](rng)
    vetoed = rng.random(len(F)) < 0.1
    powers = rng.exponential(size=(size, len(times), len(F)))
    batch = [make_peakmap(power, times, F, rng.uniform(1, 2), vetoed=vetoed) for power in powers]
    grid = make_grid(batch[0], k=(-9e-9, -6e-9) if size % 2 else (6e-9, 9e-9))
    together = zip(hough_transform_batch(batch, grid), number_counts(batch, grid), strict=True)
    for peakmap, (result, counts) in zip(batch, together, strict=True):
        alone = hough_transform(peakmap, grid)
        assert alone.counts.any()
        np.testing.assert_equal(vars(result), vars(alone))
        np.testing.assert_array_equal(counts, alone.counts)


@pytest.mark.parametrize(
    "change", [{"times": [0, 2]}, {"frequencies": F + 1}, {"vetoed": F == 100}]
)
def test_a_batch_with_different_axes_is_refused(change):
    axes = {"times": [0, 1], "frequencies": F}
    batch = [make_peakmap(np.ones((2, len(F))), **a) for a in (axes, axes, axes | change)]
    with pytest.raises(InputError, match="number 2 differs"):
        hough_transform_batch(batch, make_grid(batch[0], (0.03, 0.07)))


def test_windows_with_and_without_a_shared_geometry_equal_their_single_maps():
    rng = np.random.default_rng(0)
    even = 0.5 * np.arange(200)
    gapped = np.delete(even, 70)
    windows = []
    for number, times in enumerate([even[50:], even, even, even, gapped, even, even, even]):
        peakmap = make_peakmap(
            rng.exponential(size=(len(times), len(F))), 1e9 + 25 * number + times, F
        )
        windows.append((peakmap, make_grid(peakmap, (0.03, 0.05 if number == 7 else 0.07))))
    for window, result in zip(windows, hough_transform_each(windows), strict=True):
        np.testing.assert_equal(vars(result), vars(hough_transform(*window)))


@pytest.mark.slow
@pytest.mark.parametrize("size", [1, 2])
def test_sums_too_large_for_32_bits_stay_exact(size):
    times = 0.5 * np.arange(40_000)
    power = np.tile([3.0, 0.0], (len(times), 51))[:, : len(F)] * (times[:, None] % 1 == 0)
    peakmap = make_peakmap(power, times, F)
    grid = Grid(np.array([1e-13]), np.array([1e-7, 2e-5]), 1e4)
    result = hough_transform_batch([peakmap] * size, grid)[-1]
    counts, _, _, variance = brute_force(peakmap, grid)
    assert result.counts == counts
    assert result.sigma**2 == pytest.approx(variance)


def test_the_three_transforms_give_one_map_on_a_uniform_grid():
    peakmap = random_peakmap(np.random.default_rng(1), 0.5 * np.arange(400))
    grid = make_grid(peakmap, (0.04, 0.07), uniform=True)
    expected = brute_force(peakmap, grid)[0]
    for counts in (
        gfh_v1(peakmap, grid),
        gfh_v2(peakmap, grid),
        hough_transform(peakmap, grid).counts,
    ):
        np.testing.assert_array_equal(counts, expected)


def test_peaks_are_inner_local_maxima_above_the_threshold():
    power = [[9, 3, 1, 2.4, 1, 4, 4, 1, 5, 1, 9]]
    assert np.flatnonzero(make_peakmap(power, [0], np.arange(1, 12)).peaks).tolist() == [8]


def test_grid_covers_the_masses_with_one_bin_for_each_frequency():
    grid = make_grid(random_peakmap(np.random.default_rng(0), np.arange(9.0)), (0.03, 0.07))
    assert grid.k[0] <= k_of_chirp_mass(0.03) < grid.k[1]
    assert grid.k[-1] / k_of_chirp_mass(0.07) == pytest.approx(1)
    assert grid.k[1] / grid.k[0] == pytest.approx((1 + 1 / 169) ** (11 / 3))
    assert grid.frequencies == pytest.approx(F[-2:0:-1], abs=0.01)
    assert grid.reference_time == 4


def test_a_frequency_on_a_bin_is_not_lost_to_rounding():
    assert frequency_bins((0.07, 0.29), 100, 0).tolist() == list(range(6, 31))


@pytest.mark.parametrize("n", [3, 5, 7])
def test_a_spin_down_is_recovered(n):
    band, track = (71, 169), PowerLaw(150.0, -0.1 / 150**n, n)
    noise = NoiseSource(NoiseCurve.flat(1e-23), band, 600).draw(random_stream(n))
    data = Waveform.of(track, band, 600).added_to(noise, 3e-23, np.ones(2))
    peakmap = peakmap_of(data, 1.0, band, "tukey", 2.5)
    grid = make_grid(peakmap, k=(3 * track.k, track.k / 3), braking_index=n)
    cr = hough_transform(peakmap, grid).critical_ratio
    assert cr.max() > 15
    assert np.unravel_index(cr.argmax(), cr.shape) == pytest.approx(grid.locate(track, 0), abs=2)


@pytest.mark.parametrize(
    ("power", "times", "key"),
    [
        (np.ones((len(F), 2)), [0, 1], "power"),
        (np.full((2, len(F)), np.nan), [0, 1], "NaN"),
        (np.ones((2, len(F))), [1, 0], "times"),
    ],
)
def test_a_bad_spectrogram_is_refused(power, times, key):
    with pytest.raises(InputError, match=key):
        make_peakmap(power, times, F)


def test_a_threshold_means_the_same_in_single_precision():
    just_above = np.float32(1.1)  # Rounding takes it above 1.1.
    power = np.array([[0, just_above, 0, np.nextafter(just_above, np.float32(0)), 0]], np.float32)
    peakmap = make_peakmap(power, [0], np.arange(1, 6), threshold=1.1)
    assert np.flatnonzero(peakmap.peaks).tolist() == [1]


def test_edited_peaks_are_the_ones_transformed():
    power = np.random.default_rng(0).exponential(size=(200, 101))
    peakmap = make_peakmap(power, np.arange(200.0), np.arange(70.0, 171.0))
    grid = make_grid(peakmap, (0.03, 0.07))
    assert hough_transform(peakmap, grid).counts.any()
    emptied = dataclasses.replace(peakmap, peaks=np.zeros(power.shape, bool))
    assert not hough_transform(emptied, grid).counts.any()
    peakmap.peaks[:] = False
    assert not hough_transform(peakmap, grid).counts.any()
    assert not peakmap.p0.any()


def test_a_batch_whose_peak_probability_drifts_stays_exact():
    """Its running sums do not fit the 16 bits that those of stationary noise do."""
    rng = np.random.default_rng(0)
    times = 0.5 * np.arange(4000)
    power = rng.exponential(size=(len(times), len(F))) * np.where(times < 500, 9, 0.3)[:, None]
    peakmap = make_peakmap(power, times, F)
    grid = make_grid(peakmap, (0.02, 0.021))
    result = hough_transform_batch([peakmap] * 2, grid)[-1]
    _, _, mean, variance = brute_force(peakmap, grid)
    np.testing.assert_allclose(result.mean, mean, rtol=1e-12)
    np.testing.assert_allclose(result.sigma**2, variance, rtol=1e-12)


def test_peaks_that_do_not_fit_their_axes_are_refused():
    peakmap = make_peakmap(np.ones((20, len(F))), np.arange(20.0), F)
    shorter = dataclasses.replace(peakmap, peaks=peakmap.peaks[:10])
    with pytest.raises(InputError, match=r"peaks: their shape is \(10, 101\)"):
        hough_transform(shorter, make_grid(peakmap, (0.03, 0.07)))
