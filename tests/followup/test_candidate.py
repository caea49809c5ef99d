"""The follow-up of a candidate, on signals from LALSimulation."""

import math

import numpy as np
import pytest
from lal_network import BAND, COALESCENCE, RATE, START, Source, loaded, optimal_snr, samples
from scipy.special import ndtr

from binarygfh import strain_from_array
from binarygfh.coherent.heterodyned import heterodyne
from binarygfh.coherent.template import Template
from binarygfh.data.condition import condition
from binarygfh.data.loading import load
from binarygfh.followup import candidate
from binarygfh.followup.candidate import data_needed, follow
from binarygfh.followup.removal import without
from binarygfh.followup.result import FollowUp
from binarygfh.physics.chirp import k_of_chirp_mass
from binarygfh.physics.design import longest_track
from binarygfh.physics.track import Track


def holds(interval, value):
    return interval[0] <= value <= interval[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    "source", [Source(20), Source(20, spin=0.1), Source(20, (2.5, 0.037), spin=0.01)]
)
def test_a_signal_grows_and_its_intervals_hold_the_truth(source):
    found = follow(loaded(samples(source, seed=1)), source.track(), BAND)
    assert found.verdict == "grows" and not found.snr_is_lower_bound
    assert found.snr == pytest.approx(source.snr, abs=2.5)
    assert holds(found.chirp_mass_interval, source.chirp_mass)
    assert holds(found.gps_coalescence_interval, COALESCENCE)
    assert holds(found.spin_interval, source.spin)
    assert np.ptp(found.chirp_mass_interval) < 5e-3 * source.chirp_mass
    assert np.ptp(found.gps_coalescence_interval) < 0.2
    assert found.stages[-1].local_sigma > 1.3 * found.stages[0].local_sigma
    assert found.stages[-1].coherence_time > 8 * found.stages[0].coherence_time


@pytest.mark.slow
@pytest.mark.parametrize("snr", [300, 1e5])
def test_a_loud_signal_keeps_its_snr_and_can_be_taken_out(snr):
    source = Source(snr)
    raw = loaded(samples(source, seed=2))
    found = follow(raw, source.track(), BAND)
    assert found.verdict == "grows"
    expected = {name: optimal_snr(spectrum) for name, spectrum in source.spectra().items()}
    assert dict(found.detector_snrs) == pytest.approx(expected, rel=0.05)
    assert holds(found.chirp_mass_interval, source.chirp_mass)

    rest = without(raw, found)
    white = {name: condition(data, BAND) for name, data in rest.items()}
    near_track = heterodyne(white, found.template, BAND, step=1 / 4)
    assert np.mean(near_track.live) > 0.9
    power = np.sum(np.abs(near_track.values) ** 2) / near_track.live.sum()
    assert power == pytest.approx(1, abs=0.2)  # Neither a residue nor a hole.


@pytest.mark.parametrize(
    ("band", "low_pass", "line"),
    [((50.0, 231.0), None, 0), ((60.0, 205.0), None, 0), (BAND, 200, 0), (BAND, None, 300)],
    ids=["wide margin", "narrow margin", "filtered strain", "wandering lines"],
)
def test_a_subtraction_leaves_no_burst_and_no_ghost(band, low_pass, line):
    """What is left on the track is what the same data hold without the signal."""
    source = Source(25)
    template = Template(source.chirp_mass, 1.0, COALESCENCE)
    found = FollowUp.without_fit(source.chirp_mass, COALESCENCE, snr=source.snr, template=template)

    def baseband(source):
        strain = samples(source, seed=9)["L1"]
        elapsed = np.arange(len(strain)) / RATE
        for frequency in (71, 93, 137):
            wander = 3 * np.sin(elapsed / 60 + frequency)  # Cycles: 0.05 Hz either way.
            strain += line * 4e-24 * np.sin(2 * np.pi * (frequency * elapsed + wander))
        if low_pass:
            gain = ndtr(low_pass - np.fft.rfftfreq(len(strain), 1 / RATE))
            strain = np.fft.irfft(np.fft.rfft(strain) * gain)
        return load(strain_from_array(strain, START, RATE, "L1")["L1"], START, START + 320, band)

    def loudest_piece(white):
        values = heterodyne({"L1": white}, template, band, step=0.5).values[0]
        powers = (np.abs(np.convolve(values, np.ones(n))) ** 2 / n for n in (1, 4, 16, 64))
        return np.sqrt(2 * max(power.max() for power in powers))

    quiet = condition(baseband(Source(0)), band)
    rest = condition(without({"L1": baseband(source)}, found)["L1"], band)
    assert np.count_nonzero(rest.live) == pytest.approx(np.count_nonzero(quiet.live), abs=50)
    assert loudest_piece(rest) < loudest_piece(quiet) + 1.5


@pytest.mark.slow
def test_taking_one_signal_out_leaves_another():
    loud, weak = Source(1000), Source(20, (0.25, 0.25))
    silent = samples(Source(0), seed=3)
    other = samples(weak, seed=3)
    raw = loaded({name: own + other[name] - silent[name] for name, own in samples(loud, 3).items()})
    found = follow(without(raw, follow(raw, loud.track(), BAND)), weak.track(), BAND)
    assert found.verdict == "grows" and holds(found.chirp_mass_interval, weak.chirp_mass)
    assert found.snr == pytest.approx(weak.snr, abs=3)


@pytest.mark.slow
@pytest.mark.parametrize(
    "source",
    [Source(60, eccentricity=0.1), Source(60, (2.5, 0.037), spin=0.5), Source(60, (8.0, 0.0165))],
)
def test_a_loud_signal_outside_the_model_is_reported_as_such(source):
    found = follow(loaded(samples(source, seed=4)), source.track(), BAND)
    assert found.verdict == "outside model" and found.grows and found.snr_is_lower_bound
    assert found.snr == pytest.approx(source.snr, rel=0.1)
    assert math.isnan(found.chirp_mass_interval[0])


@pytest.mark.slow
def test_noise_fades_even_with_a_burst_on_the_track():
    source = Source(0)
    strain = samples(source, seed=5)
    assert follow(loaded(strain), source.track(), BAND).verdict == "fades"

    # A piece of the signal itself, too narrow in frequency to be gated.
    piece = samples(Source(400), seed=5)["L1"] - strain["L1"]
    elapsed = np.arange(len(piece)) / RATE
    strain["L1"] += piece * np.exp(-(((elapsed - 220) / 2) ** 2))
    found = follow(loaded(strain), source.track(), BAND)
    assert found.verdict == "fades" and found.snr > 9 and found.chi_square > 3


@pytest.mark.slow
def test_a_line_that_drifts_along_a_light_track_fades():
    seed = Template(0.02, 1.0, 0.0)
    seed = seed._replace(coalescence=START + 160 + seed.phasing.time_to_merger(90.0))
    spin_up = 0.2 / np.diff(seed.time(np.array([89.9, 90.1])))[0]
    strain = samples(Source(0), seed=8)
    elapsed = np.arange(len(strain["L1"])) / RATE - 160
    strain["L1"] += 1e-22 * np.cos(2 * np.pi * (90 * elapsed + spin_up * elapsed**2 / 2))
    found = follow(loaded(strain), seed, BAND)
    assert found.verdict == "fades" and found.snr > 50


@pytest.mark.slow
def test_a_template_is_followed_across_a_gap_and_a_dead_detector():
    source = Source(40)
    strain = samples(source, seed=6)
    strain["H1"][20 * RATE :] = np.nan
    strain["L1"][200 * RATE : 240 * RATE] = np.nan
    seed = Template(source.chirp_mass, 1.0, COALESCENCE + 0.1)
    found = follow(loaded(strain), seed, BAND)

    spectrum = source.spectra()["L1"]
    f = np.linspace(0, RATE / 2, len(spectrum))[1:]
    spectrum[1:][np.abs(seed.time(f) - START - 220) < 21.5] = 0
    assert found.verdict == "grows"
    assert found.snr == pytest.approx(optimal_snr(spectrum), abs=2.5)
    assert dict(found.detector_snrs)["H1"] < 3


@pytest.mark.slow
def test_a_free_form_fit_of_a_few_seconds_of_track_does_not_degenerate():
    """Its region spans huge phases, in which a variance is easily lost to rounding."""
    raw = loaded(samples(Source(0), seed=7))
    network = candidate._Network({name: condition(raw[name], BAND) for name in raw}, BAND)
    rng = np.random.default_rng(0)
    fitted = 0
    for _ in range(40):
        mass, frequency, seconds = rng.uniform([0.01, 60, 1], [0.02, 120, 3])
        span = START + 100, START + 100 + seconds
        k = k_of_chirp_mass(mass)
        track = Track.through(span[0], frequency, k, t_fft=0.5, band=BAND, span=span)
        if start := network.start(track):
            fitted += network.pursue(start, None) is not None
    assert fitted > 20


def test_a_track_that_misses_the_data_has_no_follow_up():
    source = Source(0)
    raw = loaded(samples(source, seed=7))
    assert follow(raw, source.track().shifted(5000), BAND) is None
    assert follow(raw, Template(0.2, 1.0, START - 10), BAND) is None
    assert follow({}, source.track(), BAND) is None


@pytest.mark.parametrize("chirp_mass", [0.01, 0.03, 0.1])
def test_the_data_needed_hold_the_track_and_are_bounded(chirp_mass):
    seed = Template(chirp_mass, 1.0, COALESCENCE)
    need = data_needed(seed)
    for f in need.band:
        assert need.start < COALESCENCE - seed.phasing.time_to_merger(f) < need.end
    assert need.end - need.start < 1.01 * longest_track(chirp_mass)
    assert (need.band[0] == 35) == (chirp_mass > 0.02)
