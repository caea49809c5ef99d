"""One source is one event, however loud, and distinct sources stay distinct."""

from types import SimpleNamespace

import lal_network
import numpy as np
import pytest
from lal_network import BAND, COALESCENCE, Source
from signals import RATE, START, coloured_noise, lal_strain

from binarygfh import SearchSettings, load_noise_curve, search_strain, strain_from_array
from binarygfh.coherent import fit
from binarygfh.followup import removal
from binarygfh.pipeline.loud import LoudSignals
from binarygfh.statistics.deep.statistic import Deep
from binarygfh.statistics.interface import statistic_for
from binarygfh.statistics.trigger import Trigger

pytestmark = pytest.mark.slow

SECONDS = 400
SETTINGS = {"configurations": ["tfft0.5"], "background": 20, "max_false_alarm": 0.01}


def events(signals, detectors=("L1",), **settings):
    strains = {}
    for seed, name in enumerate(detectors):
        samples = coloured_noise(SECONDS, 40 + seed)
        for signal in signals:
            samples += lal_strain(*signal, size=SECONDS * RATE, detector=name)
        strains |= strain_from_array(samples, START, RATE, name)
    return search_strain(strains, SearchSettings(**SETTINGS | settings))


def search_for(source, statistic, start=START, **settings):
    """A search of both detectors around the source's chirp mass of about 0.2."""
    strains = {}
    for name, samples in lal_network.samples(source, seed=1).items():
        strains |= strain_from_array(samples, start, RATE, name)
    usual = {"chirp_mass": (0.19, 0.22), "band": BAND, "background": 2, "max_false_alarm": 1e-3}
    return search_strain(strains, SearchSettings(statistic=statistic, **usual | settings))


@pytest.mark.parametrize("distance", [30, 1])
def test_a_galactic_source_is_one_unvetoed_event_and_leaves_the_background_alone(distance):
    result = events([(0.085, distance, START + 420)], ("H1", "L1"), follow_ups=1)
    (event,) = result.events.itertuples()
    assert (event.detectors, event.veto, event.follow_up) == ("H1 L1", "", "grows")
    assert event.gps_coalescence == pytest.approx(START + 420, abs=0.1)
    assert event.false_alarm_probability < 1e-6
    assert result.coincidences.false_alarm_probability.tolist() == [event.false_alarm_probability]
    assert result.record["network"]["detections"] == 1
    assert result.record["network"]["event_sigma_at_1_percent"] < 7


def test_a_faint_source_that_crosses_a_loud_one_is_an_event_of_its_own():
    found = events([(0.075, 100, START + 470), (0.095, 2000, START + 390)], follow_ups=2).events
    assert found.follow_up.tolist() == ["grows", "grows"]
    assert found.gps_coalescence.to_numpy() == pytest.approx(START + np.array([470, 390]), abs=0.2)


def test_a_loud_source_that_sweeps_slowly_keeps_its_snr():
    signal = (0.03, 1, START + 2000)
    settings = {"configurations": ["tfft2"], "min_coverage": 0.1, "background": 2}
    (event,) = events([signal], **settings).events.itertuples()

    samples = lal_strain(*signal, size=SECONDS * RATE)[2 * RATE : -2 * RATE]
    frequency = np.count_nonzero(np.diff(samples > 0)) / 2 / (SECONDS - 4)
    optimal = np.sqrt(2 * np.sum(samples**2) / RATE / load_noise_curve("o4a").psd_at(frequency))
    assert optimal > 3000
    assert event.network_snr == pytest.approx(optimal, rel=0.08)


@pytest.mark.parametrize("snr", [16, 3e4])
def test_deep_gives_one_event_with_its_snr_from_threshold_to_the_galaxy(snr):
    result = search_for(Source(snr), "deep")
    (event,) = result.events.itertuples()
    assert (event.veto, event.follow_up, event.snr_is_lower_bound) == ("", "grows", False)
    assert event.network_snr == pytest.approx(snr, abs=2.5, rel=0.04)
    assert event.gps_coalescence == pytest.approx(COALESCENCE, abs=0.1)
    assert result.coincidences.network_sigma.tolist() == [event.event_sigma]


def singular(*arguments):
    raise np.linalg.LinAlgError("Singular matrix")


@pytest.mark.parametrize("statistic", ["hough", "deep"])
def test_a_fit_that_breaks_down_costs_no_results(statistic, monkeypatch, caplog):
    monkeypatch.setattr(fit, "highest_peak", singular)
    found = search_for(Source(40), statistic, follow_ups=1, background=1).events
    event = found.sort_values("event_sigma").iloc[-1]
    assert event.follow_up == "failed"
    assert event.gps_coalescence == pytest.approx(COALESCENCE, abs=3)
    assert "failed, so it keeps the search's values (LinAlgError: Singular matrix)" in caplog.text


def test_a_subtraction_that_breaks_down_leaves_its_signal_one_event(monkeypatch, caplog):
    monkeypatch.setattr(removal, "_smooth", singular)
    result = search_for(Source(30), "deep", background=1)
    (event,) = result.events.itertuples()
    assert (event.veto, event.follow_up) == ("", "grows")
    assert len(result.record["removed_signals"]) == 1
    assert "could not be subtracted" in caplog.text


@pytest.mark.parametrize("statistic", ["hough", "deep"])
@pytest.mark.parametrize("source", [Source(100, eccentricity=0.1), Source(100, (8.0, 0.0175))])
def test_a_loud_source_outside_the_model_is_one_event_that_says_so(statistic, source):
    (event,) = search_for(source, statistic).events.itertuples()
    assert (event.veto, event.follow_up, event.snr_is_lower_bound) == ("", "outside model", True)
    assert event.network_snr == pytest.approx(source.snr, rel=0.15)


def test_a_loud_source_without_a_follow_up_has_a_lower_bound_for_its_snr(monkeypatch):
    monkeypatch.setattr("binarygfh.events.result.MOST_SIGNIFICANT", 0)
    (event,) = search_for(Source(300), "hough", follow_ups=0).events.itertuples()
    assert event.snr_is_lower_bound and 150 < event.network_snr < 300


@pytest.mark.parametrize("merger", [-8, 8])
def test_a_loud_source_leaves_no_event_in_the_chunk_next_to_its_own(merger):
    border = 41810 * Deep(SearchSettings()).chunk_seconds
    start = border + merger - 300
    result = search_for(Source(5000), "deep", start, follow_ups=0)
    assert result.events.gps_coalescence.tolist() == pytest.approx([start + 300.3], abs=0.1)
    assert len(result.record["removed_signals"]) == 1
    assert result.record["network"]["event_sigma_at_1_percent"] < 9


@pytest.mark.parametrize(("snr", "veto"), [(150.0, "inconsistent"), (68.0, "")])
def test_a_verdict_on_only_a_part_of_a_loud_signal_does_not_stand(snr, veto, monkeypatch):
    fit = SimpleNamespace(
        grows=True, snr=155.0, band=(40, 400), template=None, chirp_mass=0.1, gps_coalescence=9.0
    )
    monkeypatch.setattr("binarygfh.pipeline.loud.follow_trigger", lambda *_: fit)
    row = dict.fromkeys(Trigger._fields, 1.0) | {"snr": snr, "local_sigma": 21.0}
    signals = LoudSignals({}, statistic_for(SearchSettings(statistic="deep")), (0, 1))
    assert signals._confirm(row | {"veto": "inconsistent", "consistency": "inconsistent"})
    assert (signals.triggers[0].veto, signals.triggers[0].consistency) == (veto, veto)
