"""<VT> of a make-believe search, which finds a source exactly if its SNR passes a known value."""

from functools import partial

import numpy as np
import pytest
from signals import START

import binarygfh as bg
from binarygfh.data.segments import within
from binarygfh.events.ranking import RANKING_VERSION
from binarygfh.jobs.search.stages import run_limits
from binarygfh.physics.binary import Binary
from binarygfh.physics.chirp import component_masses, mass_ratio_of_primary, strain_amplitude
from binarygfh.physics.detector import even_orientations, source_response
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.sensitivity import strain_injections
from binarygfh.sensitivity.bracket import Trial
from binarygfh.sensitivity.detections import count_at
from binarygfh.sensitivity.exposure import Exposure
from binarygfh.sensitivity.injection_set import read_set, write_set
from binarygfh.sensitivity.plane import Plane, chirp_mass_of
from binarygfh.sensitivity.searched import Searched
from binarygfh.sensitivity.smoothing import Smooth
from binarygfh.sensitivity.sources import binary_of, draw_sources, optimal_snr
from binarygfh.sensitivity.survey import Survey, interval

LIVE = {"H1": [[0, 128], [1000, 1900], [2000, 4100]], "L1": [[1800, 3050], [3500, 6000]]}
BAND = (71, 169)
FREQUENCIES = np.linspace(*BAND, 50)
NOISE = NoiseCurve(FREQUENCIES, 4e-24 * (FREQUENCIES / 100) ** -0.5)
YEAR = 365.25 * 86400
EQUAL = component_masses(0.05, 1)
UNEQUAL = component_masses(0.09, mass_ratio_of_primary(0.09, 2.5))


def record_of(start=0, end=6000, detected=(), **settings):
    asd = np.sqrt(NOISE.psd_at(FREQUENCIES))
    level = np.average(asd**-2, weights=FREQUENCIES ** (-7 / 3)) ** -0.5
    settings = bg.SearchSettings(**{"chirp_mass": (0.04, 0.1), "band": BAND} | settings)
    detectors = {
        name: {
            "segments": (START + within(np.array(own), start, end)).tolist(),
            "spectrum": {"frequency_hz": FREQUENCIES.tolist(), "asd": asd.tolist()},
            "history": {"gps": [START], "effective_asd": [level]},
            "windows": {each.name: 1 for each in settings.configurations},
            "detections": 0,
        }
        for name, own in LIVE.items()
    }
    events = [
        {"name": "e", "chirp_mass_msun": mass, "gps_coalescence": gps, "detectors": "H1 L1"}
        for mass, gps in detected
    ]
    return {
        "ranking_version": RANKING_VERSION,
        "settings": settings.to_dict(),
        "detectors": detectors,
        "background": {"local_sigma_at_1_percent": 6},
        "network": {"event_sigma_at_1_percent": 6, "detections": len(events), "detected": events},
    }


def needed_snr(m1, m2):
    return 22 * (chirp_mass_of(m1, m2) / 0.1) ** -0.2 * (m1 / m2) ** 0.03


def snr_of(binary, segments):
    """By the exact signal, which shares no integral with `Exposure`."""
    return np.linalg.norm([binary.optimal_snr(n, NOISE, BAND, own) for n, own in segments.items()])


def limits_of(record, per_amplitude, loudness=1.0):
    class Search:
        def __init__(self, searched, surroundings, binary, task):
            self.needed = needed_snr(*component_masses(binary.chirp_mass, binary.mass_ratio))
            self.snrs = {
                name: snr_of(binary, {name: own}) * binary.distance_kpc * loudness
                for name, own in searched.segments.items()
            }

        def trial(self, observer, kpc):
            sigma = 6 * np.linalg.norm([self.snrs[name] for name in observer]) / kpc / self.needed
            return Trial(sigma >= 6, sigma if sigma > 4 else np.nan)

        def is_detected(self, *where):
            return self.trial(*where).found

        check_data_alone = sigma_without = lambda *_: np.nan

    def run(batch):
        work = partial(batch.kind.do, {}, lambda _: None, **batch.common)
        return [partial(work, **job.arguments) for job in batch.jobs]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(strain_injections, "SourceSearch", Search)
        patch.setattr(strain_injections, "_placed", lambda _, __, all: [(own, 0) for own in all])
        return run_limits(LIVE, record, per_amplitude, run)


def true_snrs(m1, m2):
    """At 1 Gpc [source, half of the time, detector], and the years that each source stands for."""
    binary = Binary(chirp_mass_of(m1, m2), 1e6, 0, None, m2 / m1)
    times, coalescences = np.arange(2.0, 6000, 4), np.arange(0, 7500, 15.0)
    frequency = binary.frequency_before_merger(coalescences - times[:, None])
    rate = strain_amplitude(binary.chirp_mass, frequency, 1e6) ** 2 / NOISE.psd_at(frequency)
    rate[(frequency < BAND[0]) | (frequency > BAND[1])] = 0
    squares = np.zeros((300 * len(coalescences), 2, 2))
    for column, (name, live) in enumerate(LIVE.items()):
        power = np.abs(source_response(name, even_orientations(300), START, times)) ** 2
        is_live = np.searchsorted(np.ravel(live), times) % 2 == 1
        for half, is_in in enumerate([times < 2500, times > 2500]):
            squares[:, half, column] = 4 * np.ravel((power * (is_live & is_in)) @ rate)
    return np.sqrt(squares), 15 / 300 / YEAR


def true_vt(masses, snr_of_source):
    snrs, years = true_snrs(*masses)
    return years * np.sum(4 / 3 * np.pi * (snr_of_source(snrs) / needed_snr(*masses)) ** 3)


@pytest.fixture(scope="module")
def whole():
    return limits_of(record_of(detected=[(0.1, START + 2600)]), 16)


def test_the_closed_form_gives_the_optimal_snr_in_live_time():
    searched = Searched(record_of())
    sources = draw_sources(searched, 2).to_dict("records")
    assert len(sources) == 10
    for source in sources:
        exact = snr_of(binary_of(source), searched.segments)
        assert optimal_snr(searched, source) == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize("end", [100, 6000])
def test_the_lattice_integrates_over_every_coalescence(end):
    exposure = Exposure(Searched(record_of(end=end)), ("H1", "L1"), *EQUAL)
    _, horizons, seconds = exposure.lattice()
    every_second = exposure.horizon(START + np.arange(-100.5, 9000))
    assert seconds @ horizons**3 / np.sum(every_second**3) == pytest.approx(1, abs=0.01)
    assert exposure.coalescence_time() == pytest.approx(np.count_nonzero(every_second), abs=3)


def test_a_noisier_hour_lowers_the_horizon():
    record = record_of()
    for entry in record["detectors"].values():
        entry["history"]["effective_asd"][0] *= 2
    quiet, noisy = (Exposure(Searched(own), ("H1",), *EQUAL) for own in (record_of(), record))
    assert noisy.horizon(START + 3000) / quiet.horizon(START + 3000) == pytest.approx(0.5)


def test_the_drawing_density_is_that_of_the_draws():
    """The mean of 1 / density is the area of the plane, which is also summed on a grid."""
    plane = Plane(np.array([[0.02, 0.03], [0.05, 0.1]]), 1.0, 0.1)
    m1, m2 = plane.draw(*np.random.default_rng(0).random((2, 100_000)))
    assert plane.covers(m1, m2).all()
    heavier, lighter = np.meshgrid(np.arange(0.0005, 1.1, 0.001), np.arange(5e-5, 0.12, 1e-4))
    area = np.sum(plane.covers(heavier, lighter) & (heavier >= lighter)) * 1e-7
    assert np.mean(1 / plane.density(m1, m2)) == pytest.approx(area, rel=0.015)


@pytest.mark.slow
@pytest.mark.parametrize("masses", [EQUAL, UNEQUAL], ids=["equal", "unequal"])
def test_vt_is_that_of_brute_force(whole, masses):
    value, low, high = interval(Survey.of(whole).vt(*masses[::-1]))
    true = true_vt(masses, lambda snrs: np.linalg.norm(snrs, axis=(1, 2)))
    assert value / true == pytest.approx(1, abs=0.12)
    assert 0.85 < low / value < 1 < high / value < 1.15


@pytest.mark.slow
def test_each_detectors_rows_are_its_own_volume(whole):
    rows = whole.limits.query(
        "masses == 'equal' and configuration == 'tfft1' and place == 'middle'"
    )
    assert rows.detector.tolist() == ["H1", "L1", "H1L1"]
    for column, row in enumerate(rows.iloc[:2].itertuples()):
        masses = row.m1_msun, row.m2_msun
        true = true_vt(masses, lambda snrs, at=column: np.linalg.norm(snrs[:, :, at], axis=1))
        assert row.vt_kpc3_yr / 1e18 / true == pytest.approx(1, abs=0.25)
        assert row.status == "measured"


@pytest.mark.slow
def test_the_plain_count_agrees_with_the_smooth_fit(whole):
    survey = Survey.of(whole)

    def density(m1, m2):
        return chirp_mass_of(m1, m2) ** -2.5 / (m1 * m2)

    steps = np.linspace(np.log(0.003), np.log(3.1), 250)
    m1, m2 = np.meshgrid(np.exp(steps), np.exp(steps))
    weights = density(m1, m2) * m1 * m2 * (steps[1] - steps[0]) ** 2 / 2
    value, low, high = survey.counted(density)
    assert np.sum(weights * survey.vt(m1, m2)[0]) / value == pytest.approx(1, abs=0.25)
    assert 0.8 < low / value < 1 < high / value


@pytest.mark.slow
def test_a_source_that_two_searches_see_counts_once():
    spans = (0, 2500), (2500, 6000)
    halves = [limits_of(record_of(*span, detected=[(0.05, START + 2900)]), 8) for span in spans]
    both = Survey([Survey.of(half).sets[0] for half in halves])
    either = true_vt(EQUAL, lambda snrs: np.linalg.norm(snrs, axis=2).max(axis=1))
    twice = true_vt(EQUAL, lambda snrs: np.linalg.norm(np.linalg.norm(snrs, axis=2), 3, axis=1))
    added = sum(Survey.of(half).vt(*EQUAL)[0] for half in halves)
    assert twice / either > 1.03
    assert added / both.vt(*EQUAL)[0] == pytest.approx(twice / either, abs=0.01)
    assert both.vt(*EQUAL)[0] / either == pytest.approx(1, abs=0.12)
    assert len(both.detections) == 1


@pytest.mark.slow
def test_the_same_time_is_refused_unless_the_masses_differ(whole):
    (own,) = Survey.of(whole).sets
    with pytest.raises(bg.InputError, match="the same time cannot count twice"):
        Survey([own, own])
    lighter = Survey.of(limits_of(record_of(chirp_mass=(0.035, 0.04)), 1))
    both = Survey([own, *lighter.sets])
    masses = np.transpose([component_masses(mass, 1) for mass in (0.03, 0.038, 0.05)])
    expected = lighter.vt(*masses)[0] + Survey([own]).vt(*masses)[0]
    assert both.vt(*masses)[0].tolist() == expected.tolist()
    assert (expected > 0).tolist() == [False, True, True]
    assert both.status(*masses).tolist() == ["no sources", "too few sources", "measured"]


@pytest.mark.slow
def test_a_detection_weakens_only_the_masses_that_it_could_have(whole):
    rows = whole.limits.query("detector == 'H1L1'")
    is_near = rows.chirp_mass_msun > 0.09
    assert is_near.sum() == 2
    events = rows.r90_per_kpc3_yr * rows.vt_kpc3_yr
    assert events.tolist() == pytest.approx(np.where(is_near, 3.890, 2.303), abs=1e-3)
    assert count_at(Survey.of(whole).detections, [0.02, 0.099]).tolist() == [0, 1]
    assert rows.f_pbh_worst.isna().tolist() == (rows.masses == "asymmetric").tolist()


@pytest.mark.slow
def test_the_tables_agree_with_each_other(whole):
    rows = whole.limits.query("detector == 'H1L1' and place == 'middle'")
    assert len(rows) == 4
    for row in rows.itertuples():
        volume = 4 / 3 * np.pi * row.range_kpc**3
        assert volume * row.coalescence_time_s / YEAR == pytest.approx(row.vt_kpc3_yr)
        assert row.vt_counted_low_kpc3_yr / 2 < row.vt_kpc3_yr < 2 * row.vt_counted_high_kpc3_yr
        names = ["detector", "masses", "chirp_mass_msun"]
        curve = (
            whole.efficiency.set_index(names).sort_index().loc[*(getattr(row, n) for n in names)]
        )
        curve = curve.sort_values("h0")
        assert curve.total.tolist() == 35 * [row.sources]
        assert curve.efficiency.iloc[0] == 0 and curve.efficiency.iloc[-1] > 0.9
        assert np.abs(curve.mean_efficiency - curve.efficiency).max() < 0.25
        at_95 = np.interp(np.log(row.h0_95), np.log(curve.h0), curve.mean_efficiency)
        assert at_95 == pytest.approx(0.95)


@pytest.mark.slow
def test_the_stored_set_gives_the_same_volumes(whole, tmp_path):
    write_set(tmp_path / "set.h5", whole.injections, whole.record)
    stored = Survey([read_set(tmp_path / "set.h5")])
    assert stored.vt(*EQUAL).tolist() == Survey.of(whole).vt(*EQUAL).tolist()
    assert bg.read_product(tmp_path / "set.h5").metadata["total_generated"] == 80


@pytest.mark.slow
@pytest.mark.parametrize(("loudness", "status"), [(1e-3, "nothing found"), (20, "not bracketed")])
def test_a_threshold_beyond_reach_is_not_measured(loudness, status):
    limits = limits_of(record_of(chirp_mass=(0.08, 0.09), statistic="deep"), 9, loudness).limits
    assert set(limits.status) == {status}
    assert (limits.r90_per_kpc3_yr == np.inf).all() == (loudness < 1)


@pytest.mark.slow
def test_a_bank_of_equal_masses_alone_gets_limits_for_those():
    settings = {"chirp_mass": (0.08, 0.09), "statistic": "deep", "primary_mass": 0.05, "spin": 0}
    limits = limits_of(record_of(**settings), 5)
    assert set(limits.limits.masses) == {"equal"} and set(limits.limits.status) == {"measured"}
    assert Survey.of(limits).covers([0.1, 0.11], [0.1, 0.09]).tolist() == [True, False]


@pytest.mark.slow
def test_the_errors_of_the_smoothing_cover():
    """The truth falls by 2.2 within a quarter of the asymmetry, as at the edge of a sub-bank."""
    plane = Plane(np.array([[0.01, 0.1]]), 3.0, 0.1)
    rng = np.random.default_rng(0)

    def truth(m1, m2):
        log_mass, u = plane.place(m1, m2)
        return np.exp(0.3 * log_mass + 0.35 * np.log(np.exp(log_mass) / 0.1) * np.tanh(4 * u))

    points = plane.masses(*map(np.ravel, np.meshgrid(np.log([0.01, 0.03, 0.1]), [0, 0.3, 0.95])))
    pulls = []
    for _ in range(40):
        m1, m2 = plane.draw(*rng.random((2, 180)))
        values = truth(m1, m2) * rng.gamma(6, 1 / 6, 180) * (rng.random(180) < 0.9) / 0.9
        fit = Smooth(plane, (m1, m2, rng.uniform(-0.1, 0.1, 180)), values, np.ones(180), rng)
        value, _, high = interval(fit(*points))
        pulls.append(np.log(value / truth(*points)) / np.log(high / value))
    assert np.std(pulls) == pytest.approx(1, abs=0.25)
    assert np.abs(np.mean(pulls, axis=0)).max() < 1
