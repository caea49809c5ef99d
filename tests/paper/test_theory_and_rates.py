import numpy as np
import pytest
from scipy.special import ndtr
from signals import CONFIGURATIONS

from binarygfh import distance_scale, load_noise_curve, make_peakmap
from binarygfh.paper.injections import Injector, hough_results
from binarygfh.paper.noise_check import check_noise
from binarygfh.paper.setup import Setup, reference_distance
from binarygfh.physics import pbh_rates as constraints
from binarygfh.physics.detector import isotropic_responses
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.sensitivity import efficiency, rates, theory
from binarygfh.sensitivity.volume import counted_volume

FLAT = NoiseCurve.flat(7.94e-24)

# Chirp mass; D and d_max in flat noise; D and R90 in O4a; D in Cosmic Explorer.
REFERENCE = {
    "tfft4": (0.0115, 506.8, 172.4, 814, 2.91e-8, 25300),
    "tfft3": (0.0155, 661.4, 224.9, 1048, 1.36e-8, 33015),
    "tfft2": (0.0235, 957.8, 325.8, 1492, 4.73e-9, 47806),
    "tfft1": (0.045, 1627.5, 553.5, 2472, 1.04e-9, 81187),
    "tfft0.5": (0.085, 3595.5, 1222.9, 5725, 8.36e-11, 179480),
}


@pytest.mark.parametrize("name", REFERENCE)
def test_reference_distances_and_rates(name):
    (mass, flat, reach, o4a, rate, explorer), c = REFERENCE[name], CONFIGURATIONS[name]
    assert distance_scale(c, mass, FLAT) == pytest.approx(flat, rel=2e-3)
    assert theory.distance_reach(flat, 7, 0.95) == pytest.approx(reach, rel=1e-3)
    assert distance_scale(c, mass, load_noise_curve("o4a")) == pytest.approx(o4a, rel=0.01)
    assert rates.rate_limit(rates.laplace_volume(o4a, 7) * 237 / 365.25) / rate == pytest.approx(
        1, 0.01
    )
    future = load_noise_curve("cosmic-explorer")
    assert distance_scale(c, mass, future) == pytest.approx(explorer, rel=2e-3)


def test_peak_probabilities():
    assert theory.noise_peak_probability(2.5) == pytest.approx(0.07553141)
    assert theory.signal_peak_slope(2.5) == pytest.approx(0.09603730)
    power = np.random.default_rng(0).exponential(size=(1000, 1000))
    measured = make_peakmap(power, np.arange(1000), np.arange(1, 1001)).p0.mean()
    assert measured == pytest.approx(0.0755, abs=8e-4)


@pytest.mark.parametrize("name", REFERENCE)
def test_critical_ratio_in_noise(name):
    row = check_noise(Injector(Setup(CONFIGURATIONS[name], REFERENCE[name][0], 1), FLAT), 300_000)
    assert abs(row["mean"][0]) < 0.03
    assert 0.97 < row["standard_deviation"][0] < 1.10


@pytest.mark.parametrize("name", REFERENCE)
def test_half_are_found_between_080_and_115_of_the_theorys_amplitude(name):
    setup = Setup(CONFIGURATIONS[name], REFERENCE[name][0], 1)
    injector, medians = Injector(setup, FLAT), []
    for factor in (0.8, 1.15):
        seen = factor * setup.amplitude_at_kpc / reference_distance(setup, FLAT)
        rng = np.random.default_rng(0)
        trials = [injector.draw(rng, 0, lambda q, a=seen: 0.4 * a / q) for _ in range(15)]
        found = [hough_results(setup, trial.data, ["binarygfh"])[0] for trial in trials]
        medians.append(np.median([row["critical_ratio"] for row in found]))
    assert medians[0] < 7 < medians[1]


def test_fit_and_count_recover_a_known_efficiency():
    rng, responses = np.random.default_rng(0), isotropic_responses("L1", 1)
    h0 = np.repeat(np.geomspace(0.1, 20, 35), 400)
    seen = h0 * rng.choice(responses, len(h0)) / 0.4
    found = rng.random(len(h0)) < ndtr(np.log(seen / 1.5) / 0.15)
    fit = efficiency.fit_efficiency(seen, found)
    volume = 4 / 3 * np.pi / 1.5**3 * 1.34 * np.exp(4.5 * 0.15**2)
    assert fit.half_amplitude()[0] == pytest.approx(1.5, rel=0.02)
    assert np.median(fit.volumes(1, responses)) == pytest.approx(volume, rel=0.05)
    counts = found.reshape(35, -1).sum(axis=1), np.full(35, 400)
    assert counted_volume(1 / h0[::400], counts[0] / 400) == pytest.approx(volume, rel=0.1)
    counted = efficiency.crossing(h0[::400], counts[0] / 400, counts[1], 0.95)
    assert fit.averaged_amplitude(0.95, responses)[0] == pytest.approx(counted, rel=0.15)


def test_an_efficiency_that_stays_below_95_percent_is_not_reached():
    h0, total = np.array([1.0, 2, 4]), np.full(3, 50)
    assert np.isinf(efficiency.crossing(h0, np.array([0, 30, 47]) / 50, total, 0.95))


def test_poisson_limits():
    assert [rates.rate_limit(1, n) for n in range(3)] == pytest.approx(
        [2.303, 3.890, 5.322], abs=1e-3
    )


def test_halo_factor():
    factors = [constraints.halo_factor(d) for d in (8.2, 20, 100)]
    assert factors == pytest.approx([1.054, 0.437, 0.0187], rel=3e-3)


@pytest.mark.parametrize("distance", [3, 50, 195, 205, 300, 2000])
def test_the_halo_ends_at_200_kpc_and_adds_to_the_cosmological_rate(distance):
    # A plain sum over rings around the line from the Galactic centre to the Sun.
    radius = (np.arange(4000)[:, None] + 0.5) * 200 / 4000
    cosine = (np.arange(2000) + 0.5) / 1000 - 1
    inside = radius**2 + 8.2**2 - 2 * radius * 8.2 * cosine < distance**2
    density = 8.2 * (1 + 8.2 / 20) ** 2 / (radius * (1 + radius / 20) ** 2)
    mass = np.sum(inside * density * 2 * np.pi * radius**2) * (200 / 4000) / 1000
    expected = 1 + 3.3e5 * mass / (4 / 3 * np.pi * distance**3)
    assert constraints.halo_boost(distance) == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(
    ("primary", "f_tilde", "share"), [(None, 0.06576, 1), (2.5, 0.007414, 0.25)]
)
def test_dark_matter_fractions(primary, f_tilde, share):
    row = constraints.constraint(0.01, 1e-6, 3.3e5, primary)
    assert row["f_tilde"] == pytest.approx(f_tilde, rel=1e-3)
    for name, suppression in (("best", 1), ("worst", 2.3e-3 * row["f_pbh_worst"] ** -0.65)):
        implied = row[f"f_pbh_{name}"] * (suppression * share) ** (37 / 53)
        assert implied == pytest.approx(row["f_tilde"])
