"""The coherent fit and its parts, against LAL and brute force."""

from dataclasses import replace

import lal
import numpy as np
import pytest
import sky_sources
from lal_network import BAND, COALESCENCE, DETECTORS, NOISE, Source, loaded, optimal_snr, samples
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize_scalar

from binarygfh.coherent.beam import lattice
from binarygfh.coherent.coordinates import delay_errors
from binarygfh.coherent.fit import FitError, fitting, whole_fit
from binarygfh.coherent.heterodyned import HeterodynedData, covered, heterodyne, live_fraction
from binarygfh.coherent.kernels import subband_powers, subband_powers_reference
from binarygfh.coherent.neighbours import Distance, neighbours
from binarygfh.coherent.template import SearchSpace, Template
from binarygfh.data.baseband import Baseband
from binarygfh.data.condition import condition
from binarygfh.followup.intervals import estimate
from binarygfh.followup.removal import without
from binarygfh.followup.result import FollowUp
from binarygfh.physics.binary import Binary
from binarygfh.physics.chirp import mass_ratio_of_primary
from binarygfh.physics.detector import Orientation, antenna_basis, orbital_lead
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.simulation.signals.sampling import add_signal

SPACE = SearchSpace()
F = np.arange(35.0, 400.0)
AMPLITUDE = F ** (-7 / 6) / np.sqrt(NOISE.psd_at(F))


def lal_response(name, source, times):
    """The complex response and the delay from the Earth's centre."""
    site = lal.cached_detector_by_prefix[name]
    sky = source.right_ascension, source.declination
    sidereal = [lal.GreenwichMeanSiderealTime(t) for t in times]
    plus, cross = np.transpose(
        [lal.ComputeDetAMResponse(site.response, *sky, source.polarisation, s) for s in sidereal]
    )
    delay = np.array([lal.TimeDelayFromEarthCenter(site.location, *sky, t) for t in times])
    cos_i = source.cos_inclination
    return plus * (1 + cos_i**2) / 2 - 1j * cross * cos_i, delay


def candidate(true, snr, rng):
    """Spectra around a seed that is 50 ms late, and the SNR of the exact matched filter."""
    seed = true._replace(coalescence=true.coalescence + 0.05)
    times = true.coalescence - true.phasing.time_to_merger(F)
    knots = np.linspace(times[0], times[-1], 16)
    source = Orientation.isotropic(rng)
    # The orbit, less the velocity at the end, which is part of the chirp mass that is seen.
    *lead, before, after = orbital_lead(
        source, COALESCENCE, np.append(times - COALESCENCE, [-1, 1])
    )
    fall = np.array(lead) - (before + after) / 2 - (times - COALESCENCE) * (after - before) / 2
    signal = []
    for name in DETECTORS:
        response, delay = (CubicSpline(knots, y)(times) for y in lal_response(name, source, knots))
        signal.append(AMPLITUDE * response * np.exp(-2j * np.pi * F * (delay - fall - 0.05)))
    signal = np.array(signal) / np.linalg.norm(signal)
    noise = rng.standard_normal((*signal.shape, 2)) @ [1, 1j]
    values = ((snr * signal + noise) / np.sqrt(2)).astype(np.complex64)
    data = HeterodynedData(seed, DETECTORS, F, values, np.array([AMPLITUDE] * 2))
    return data, np.sqrt(2) * abs(np.vdot(signal, values))


@pytest.mark.parametrize("size", [1, 7, 50])
def test_the_kernel_agrees_with_its_reference(size):
    rng = np.random.default_rng(size)
    values = (rng.standard_normal((2, 50, 2)) @ [1, 1j]).astype(np.complex64)
    basis = 10 * rng.standard_normal((4, 2, 50))
    gains = rng.random((2, -(-50 // size)))
    arguments = values, basis, rng.normal(size=(3, 4)), rng.normal(size=(70, 4)), size, gains
    assert subband_powers(*arguments) == pytest.approx(subband_powers_reference(*arguments), 1e-3)


def test_the_lattice_covers_its_region():
    rng = np.random.default_rng(0)
    root = rng.standard_normal((4, 4)) * [[3], [2], [1], [0.05]]
    points = lattice(root.T @ root, np.eye(4), spacing=0.6)
    inside = rng.standard_normal((500, 4))
    inside *= rng.random((500, 1)) ** 0.25 / np.linalg.norm(inside, axis=1, keepdims=True)
    nearest = np.sum(((inside[:, None] - points) @ root.T) ** 2, axis=2).min(axis=1)
    assert nearest.mean() < 1.3 * 3 * 0.6**2 / 12  # A cubic lattice's, in three dimensions.
    assert nearest.max() < 0.6


def test_the_antennas_linear_model_holds_lals_response():
    source = Orientation(1.0, 0.4, 0.3, 0.5)
    elapsed = np.linspace(-8e4, 0, 40)
    responses = np.array([lal_response(d, source, COALESCENCE + elapsed)[0] for d in DETECTORS])
    modes = antenna_basis(DETECTORS, elapsed).reshape(5, -1)
    amplitudes = np.linalg.lstsq(modes.T, responses.ravel(), rcond=None)[0]
    assert np.abs(amplitudes @ modes - responses.ravel()).max() < 1e-4
    assert np.sum(modes**2, axis=0) == pytest.approx(1, abs=1e-3)


def test_the_neighbours_span_what_brute_force_finds():
    seed = Template(0.1, mass_ratio_of_primary(0.1, 1.0), 0.0)
    errors = delay_errors(F, AMPLITUDE**2, 0.1)
    space = SearchSpace(largest_spin=0.0)
    near = neighbours(Distance(seed, errors, np.zeros(len(errors))), 1.0, space)

    def distance(primary):
        def squared(mass):
            other = Template(mass, mass_ratio_of_primary(0.1, primary), 0.0)
            delay = other.phasing.time_to_merger(F) - seed.phasing.time_to_merger(F)
            return np.cov(delay, aweights=AMPLITUDE**2, ddof=0) / 0.1**2

        return minimize_scalar(squared, bounds=(0.09, 0.11), options={"xatol": 1e-9}).fun

    primaries = np.geomspace(0.65, 1.5, 120)
    ratios = np.array([mass_ratio_of_primary(0.1, m) for m in primaries if distance(m) < 1])
    assert 10 < len(ratios) < 110
    etas = ratios / (1 + ratios) ** 2
    assert [near.eta.min(), near.eta.max()] == pytest.approx([etas.min(), etas.max()], rel=0.015)


def test_heterodyned_data_hold_the_matched_filters_snr_in_unit_noise():
    source = Source(30, spin=0.1)
    white = {name: condition(raw, BAND) for name, raw in loaded(samples(source, 0)).items()}
    true = Template(source.chirp_mass, 1.0, COALESCENCE, source.spin)
    fit = whole_fit(heterodyne(white, true, BAND, step=0.5), 4.0, SPACE)
    expected = [optimal_snr(spectrum) for spectrum in source.spectra().values()]
    assert np.abs(fit.peak.complex_snrs) == pytest.approx(expected, abs=2.5)
    assert fit.template.chirp_mass == pytest.approx(source.chirp_mass, rel=1e-3)

    elsewhere = heterodyne(white, true._replace(coalescence=COALESCENCE - 20), BAND, step=1 / 16)
    assert np.sum(np.abs(elsewhere.values) ** 2) / elsewhere.live.sum() == pytest.approx(
        1, abs=0.06
    )


@pytest.mark.slow
@pytest.mark.parametrize(("chirp_mass", "primary"), [(0.0115, 0.0133), (0.03, 2.5), (0.1, 1.4)])
def test_the_fit_recovers_weak_signals_and_the_intervals_cover(chirp_mass, primary):
    rng = np.random.default_rng(1)
    true = Template(chirp_mass, mass_ratio_of_primary(chirp_mass, primary), COALESCENCE, 0.05)
    recovered, held = [], []
    for _ in range(20):
        data, ideal = candidate(true, 14, rng)
        fit = whole_fit(data, 4.0, SPACE).peak
        recovered.append(0.95 * ideal < fit.snr < ideal + 1.5 and fit.ranking > 0.85 * ideal)
        found = estimate(fit, SPACE)
        held.append(found.coalescence[0] < COALESCENCE < found.coalescence[1])
        held.append(found.spin[0] < true.spin < found.spin[1])
    assert np.mean(recovered) >= 0.9
    assert np.mean(held) >= 0.8


@pytest.mark.slow
@pytest.mark.parametrize(
    ("chirp_mass", "primary", "spin"),
    [
        (0.3, 9.9, -0.49),
        (0.3, 0.35, 0.49),
        (0.02, 9.9, 0.49),
        (0.003, 9.9, -0.3),
        (0.003, 0.004, 0),
    ],
)
def test_the_fit_and_the_intervals_hold_in_the_corners_of_the_widest_bank(
    chirp_mass, primary, spin
):
    true = Template(chirp_mass, mass_ratio_of_primary(chirp_mass, primary), COALESCENCE, spin)
    source = sky_sources.Source(true, 2.0, -0.3, 0.3, 0.7)
    signal = source.whitened()
    widest = SearchSpace(10.0, 0.5)
    fit = source.fit(25 * signal / np.linalg.norm(signal), space=widest)
    assert np.sqrt(2 * fit.power) == pytest.approx(25, rel=0.01)
    found = estimate(fit.peak, widest)
    assert found.coalescence[0] < COALESCENCE < found.coalescence[1]
    assert found.spin[0] <= spin <= found.spin[1] < found.spin[0] + 0.2


def test_data_are_cut_only_as_far_as_the_track_goes():
    white = {name: condition(raw, BAND) for name, raw in loaded(samples(Source(0), 0)).items()}
    heavy = Template(0.3, mass_ratio_of_primary(0.3, 20.0), COALESCENCE)
    assert covered(white, heavy, BAND)[1] == pytest.approx(150.6, abs=0.2)
    assert heterodyne(white, heavy, BAND, 0.5).frequencies[-1] == pytest.approx(150.3, abs=0.5)
    assert covered(white, heavy, (160.0, 230.0)) == (160.0, 160.0)


@pytest.mark.slow
def test_a_subtraction_follows_the_earth_two_days_before_the_merger():
    """The source lies towards the Sun, so the orbit turns its phase by tens of radians."""
    start, seconds, rate = COALESCENCE - 164_000.3, 30_000, 40
    noise = np.random.default_rng(0).standard_normal(2 * seconds * rate, np.float32)
    quiet = Baseband(noise.view(np.complex64), start, rate, 66.0, np.ones(seconds * rate, bool))
    binary = Binary(0.003, 1.0, COALESCENCE, Orientation(1.1, 0.4, 0.3, 0.5))
    curve = NoiseCurve.flat(1e-23 / np.sqrt(rate))
    snr = binary.optimal_snr("L1", curve, (50, 80), [(start, start + seconds)])
    raw = add_signal(quiet, replace(binary, distance_kpc=snr / 300), "L1")
    speed = np.diff(orbital_lead(binary.orientation, COALESCENCE, np.array([-0.5, 0.5])))[0]
    template = Template(0.003 / (1 + speed), 1.0, COALESCENCE)
    found = FollowUp.without_fit(0.003, COALESCENCE, snr=20.0, template=template)
    signal = raw.samples - quiet.samples
    left = without({"L1": raw}, found)["L1"].samples - quiet.samples
    assert np.linalg.norm(left) < 0.06 * np.linalg.norm(signal)


def test_noise_ranks_low():
    rng = np.random.default_rng(2)
    noise = [candidate(Template(0.05, 1.0, COALESCENCE), 0, rng)[0] for _ in range(10)]
    assert all(3 < whole_fit(data, 4.0, SPACE).peak.ranking < 7 for data in noise)
    assert whole_fit(replace(noise[0], live=np.zeros((2, len(F)))), 4.0, SPACE) is None


def test_the_chi_square_demotes_a_glitch_and_spares_a_loud_mismatched_signal():
    rng = np.random.default_rng(3)
    template = Template(0.1, 1.0, COALESCENCE)
    glitch, _ = candidate(template, 0, rng)
    glitch.values[0, 60:70] += 25
    fit = whole_fit(glitch, 4.0, SPACE).peak
    assert fit.snr > 20 and fit.ranking < 6

    loud, _ = candidate(template, 1000, rng)
    ripple = np.exp(0.3j * np.sin(F / 5)).astype(np.complex64)
    fit = whole_fit(replace(loud, values=loud.values * ripple), 4.0, SPACE).peak
    assert 900 < fit.ranking < 990


def test_the_complex_snrs_hold_the_detectors_relative_phase():
    template = Template(0.1, 1.0, COALESCENCE)
    data, _ = candidate(template, 300, np.random.default_rng(4))
    first = whole_fit(data, 4.0, SPACE).peak
    turned = replace(data, values=data.values * np.exp([[0.7j], [0]]).astype(np.complex64))
    second = whole_fit(turned, 4.0, SPACE).peak
    assert np.linalg.norm(first.complex_snrs) == pytest.approx(300, rel=0.02)
    ratios = [np.divide(*fit.complex_snrs) for fit in (first, second)]
    assert ratios[1] / ratios[0] == pytest.approx(np.exp(0.7j), abs=0.05)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("field", ["values", "amplitude"])
def test_a_fit_that_breaks_down_raises_one_kind_of_error(field):
    data, _ = candidate(Template(0.1, 1.0, COALESCENCE), 10, np.random.default_rng(5))
    getattr(data, field)[0, 7] = np.nan
    with pytest.raises(FitError), fitting():
        whole_fit(data, 4.0, SPACE)


def test_the_live_fraction_holds_where_edges_coincide_or_turn_back():
    live = np.repeat([True, False, True], 40)  # 10 s each.
    data = Baseband(np.zeros(len(live), np.complex64), 100.0, 4, 50.0, live)
    edges = 100.0 + np.array([5, 5, 15, 15, 25, 17, 40, 40])
    expected = [1, 0.5, 0, 0.5, 5 / 8, 10 / 23, 0]
    with np.errstate(all="raise"):
        assert live_fraction(data, edges) == pytest.approx(expected)
