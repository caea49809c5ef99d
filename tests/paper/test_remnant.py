"""Neutron stars that spin down, against formulas that are written out here."""

import numpy as np
import pandas as pd
import pytest

from binarygfh import (
    PAPER_CONFIGURATIONS,
    InputError,
    equalised_power,
    hough_transform,
    make_grid,
    make_peakmap,
    strain_from_array,
)
from binarygfh.paper.injections import Injector, hough_batch
from binarygfh.paper.outcome import Criteria
from binarygfh.paper.plan.remnant import RemnantKeys, remnant_amplitudes
from binarygfh.paper.remnant import Remnant
from binarygfh.paper.remnant_results import remnant_figure, remnant_table
from binarygfh.paper.setup import Setup
from binarygfh.physics.noise_curve import NoiseCurve

F0, TAU, DURATION, ASD = 200.0, 300.0, 600.0, 5e-24
NOISE = NoiseCurve.flat(ASD)
LIKE = Setup(PAPER_CONFIGURATIONS[0], 0.0115, seed=5)
KEYS = {
    "braking_index": [3, 5, 7],
    "start_frequency_hz": F0,
    "spin_down_time_s": TAU,
    "duration_s": DURATION,
    "t_fft_s": "auto",
    "amplitudes": 12,
}


def setups(**changes):
    return RemnantKeys(**KEYS | changes).setups(LIKE)


def frequency(n, t):
    return F0 * (1 + t / TAU) ** (1 / (1 - n))


def phase(n, t):
    return 2 * np.pi * F0 * TAU * (n - 1) / (n - 2) * ((1 + t / TAU) ** ((n - 2) / (n - 1)) - 1)


def growth(n, t):
    return (frequency(n, t) / F0) ** (3 if n == 7 else 2)


def theory(n, t_fft):
    """The h0 at the start for a mean CR of 7: Eqs. 19, 20 and 23, with p0 and p1 for 2.5."""
    p0, p1 = 0.07553141, 0.09603730
    times = np.arange(t_fft / 2, DURATION, t_fft)
    track = np.sqrt(np.sum(growth(n, times) ** 2) / ASD**2)
    counting = (p0 * (1 - p0) / (len(times) * p1**2)) ** -0.25
    return np.sqrt(7) / (1.41 / 4 * t_fft / np.sqrt(DURATION) * track * counting)


@pytest.mark.slow
@pytest.mark.parametrize("n", [3, 5, 7])
def test_a_star_in_strain_is_recovered_with_the_critical_ratio_of_the_theory(n):
    (setup,) = setups(braking_index=n)
    t_fft, band = setup.configuration.t_fft, setup.configuration.band
    rate, start = 512, 1_370_000_000
    t = np.arange(DURATION * rate) / rate
    signal = 0.4 * np.sqrt(2) * theory(n, t_fft) * growth(n, t) * np.cos(phase(n, t))  # CR 14.
    noise = ASD * np.sqrt(rate / 2) * np.random.default_rng(n).standard_normal(len(t))
    strain = strain_from_array(signal + noise, start, rate, "L1")

    peakmap = make_peakmap(*equalised_power(strain, t_fft, band))
    k = -(F0 ** (1 - n)) / ((n - 1) * TAU)
    grid = make_grid(peakmap, k=(2 * k, k / 2), braking_index=n)
    critical_ratio = hough_transform(peakmap, grid).critical_ratio
    row, column = np.unravel_index(critical_ratio.argmax(), critical_ratio.shape)
    assert grid.k[row] / k == pytest.approx(1, abs=0.06)
    expected = frequency(n, grid.reference_time - start)
    assert grid.frequencies[column] == pytest.approx(expected, abs=1 / t_fft)
    assert critical_ratio.max() == pytest.approx(14, rel=0.3)


@pytest.mark.parametrize("n", [3, 5, 7])
def test_the_injected_signal_is_the_formula(n):
    (setup,) = setups(braking_index=n)
    injector = Injector(Setup.from_dict(setup.to_dict()), NOISE)
    samples = injector.waveform.samples
    t = np.arange(len(samples)) / injector.noise.sample_rate
    expected = growth(n, t) * np.exp(1j * (phase(n, t) - 2 * np.pi * injector.noise.centre * t))
    assert np.abs(samples - expected).max() < 1e-5


@pytest.mark.slow
def test_half_are_found_where_the_theory_says():
    stars, rows = setups(), []
    for setup in stars:
        amplitudes = remnant_amplitudes(setup, NOISE, 12)[2:8]
        rows += hough_batch(Injector(setup, NOISE), amplitudes, range(15), ["binarygfh", "gfh-v2"])
    noises = {setup.configuration.name: NOISE for setup in stars}
    table = remnant_table(pd.DataFrame(rows), stars, noises, Criteria())
    assert len(table) == 3 * 2 * 6 and (table.total == 15).all()
    best = table[table.method == "binarygfh"].drop_duplicates("braking_index")
    assert best.braking_index.tolist() == [3, 5, 7]
    for star in best.itertuples():
        expected = theory(star.braking_index, star.t_fft_s)
        assert star.h0_50_theory / expected == pytest.approx(1, abs=1e-3)
        assert star.h0_50_seen / expected == pytest.approx(1, abs=0.2)

    *_, reach = remnant_figure(table).axes
    np.testing.assert_allclose(reach.lines[0].get_ydata(), best.distance_50_theory_kpc / 1e3)


def test_distances_are_at_the_spin_down_limit():
    """The Crab pulsar's is h0 = 1.4e-24 at 2 kpc. R-modes of the same waves have 3/2 of it."""
    f, spin_down = 2 * 29.7, 2 * 3.7e-10
    crab = Remnant(5, f, f / (4 * spin_down))
    assert crab.amplitude_at_kpc / 2 / 1.4e-24 == pytest.approx(1, abs=0.03)
    r_modes = Remnant(7, f, f / (6 * spin_down))
    assert r_modes.amplitude_at_kpc / crab.amplitude_at_kpc == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"spin_down_time_s": 0.01}, "too fast"),
        ({"duration_s": 10}, "fewer than 32 FFTs"),
        ({"spin_down_time_s": 1e5, "t_fft_s": 2}, "spectral line"),
        ({"duration_s": 1e6}, "falls to"),
    ],
)
def test_a_star_that_cannot_be_searched_is_refused(changes, message):
    with pytest.raises(InputError, match=f"config: remnant: at a braking index of 3.*{message}"):
        setups(**changes)
