import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from binarygfh.physics.chirp import k_of_chirp_mass, time_to_merger
from binarygfh.physics.track import Track
from binarygfh.pipeline import kernels
from binarygfh.statistics.kernels import loudest_piece, loudest_piece_reference

BAND = (71, 169)


def tracks(seed, count):
    rng = np.random.default_rng(seed)
    times = rng.uniform(0, 600, count)
    k = k_of_chirp_mass(rng.uniform(0.03, 0.1, count))
    span = times - 150, times + 150
    frequency = rng.uniform(80, 90, count)
    return kernels.as_rows(Track.through(times, frequency, k, t_fft=0.5, band=BAND, span=span))


def test_a_track_passes_through_its_point_and_is_cut_to_the_band():
    track = Track.through(1000.0, 100.0, k_of_chirp_mass(0.01), t_fft=4, band=BAND)
    assert track.gps_coalescence == pytest.approx(1000 + 6470.15, abs=0.01)
    assert track.frequency(np.array([track.start, 1000, track.end])) == pytest.approx(
        [71, 100, 169]
    )
    assert track.duration == pytest.approx(time_to_merger(0.01, 71) - time_to_merger(0.01, 169))
    assert track.shifted(5).time_at(100) == pytest.approx(1005)


def test_overlap_time_is_the_time_within_a_few_bins():
    many = tracks(0, 30)
    pairs = [(a, b) for a in many for b in many]
    plain = np.array([kernels.overlap_time_reference(a, b, 0.5) for a, b in pairs])
    assert np.sum((plain > 0) & (plain < 200)) > 100
    fast = [kernels.overlap_time(a, b, 0.5) for a, b in pairs]
    assert fast == pytest.approx(plain, abs=1e-6)


@given(st.integers(0, 1000))
def test_the_sweeps_over_time_miss_no_pair(seed):
    first, second = tracks(seed, 25), tracks(seed + 1, 25)
    order = np.argsort(first[:, kernels.START])
    excess, sigma = np.geomspace(200, 25, 25), np.full(25, 6.0)
    absorbed = kernels.absorbed(first, order, excess, sigma)
    assert 0 < absorbed.sum() < 25
    assert absorbed.tolist() == kernels.absorbed_reference(first, excess, sigma).tolist()
    pairs = sorted(kernels.nearby_pairs(first, order, second).tolist())
    assert pairs and pairs == kernels.nearby_pairs_reference(first, second).tolist()


@given(st.integers(0, 1000), st.integers(2, 20))
def test_the_loudest_piece_is_found(seed, length):
    rng = np.random.default_rng(seed)
    excess, variance = rng.normal(size=100), rng.uniform(0.5, 1.5, 100)
    excess[30 : 30 + length] += 8
    arguments = excess, variance, 0.25, 5.0, 4.5
    assert 0 < loudest_piece(*arguments) == loudest_piece_reference(*arguments)
