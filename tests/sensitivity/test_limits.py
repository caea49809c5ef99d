"""Injections into strain, and the real searches for them."""

from dataclasses import replace

import numpy as np
import pytest
from signals import RATE, START, coloured_noise, lal_strain

import binarygfh as bg
from binarygfh.physics.detector import Orientation
from binarygfh.pipeline.scan import scan_chunk
from binarygfh.pipeline.schedule import chunks
from binarygfh.sensitivity import recovery
from binarygfh.sensitivity.survey import Survey
from binarygfh.statistics.interface import Statistic, statistic_for

SETTINGS = bg.SearchSettings(configurations="tfft0.5", background=20, follow_ups=0)
MASS = np.sqrt(0.0693 * 0.1)
YEAR = 365.25 * 86400


def searched(**samples):
    strains = {}
    for name, own in samples.items():
        strains |= bg.strain_from_array(own, START, RATE, name)
    return strains, bg.search_strain(strains, SETTINGS)


def plain_count(noise, record, snrs, count):
    """<VT> from LALSimulation's signal in the blind search, at one time and distance each.

    The distances are log-uniform between those of two `snrs`. Nearer sources count as found.
    """
    size = len(noise)
    overhead = Orientation.overhead("L1", START + 400)
    angles = (overhead.right_ascension, overhead.declination, 0.0, 0.0)
    whole = lal_strain(MASS, 1, START + 620, size=700 * RATE, angles=angles)
    statistic = statistic_for(bg.SearchSettings.from_dict(record["settings"]))
    threshold = record["background"]["local_sigma_at_1_percent"]
    latest = len(whole) - size
    volumes = np.zeros(count)
    for index in range(count):
        signal = whole[round((index + 0.5) / count * latest) :][:size]
        # At 1 kpc, roughly. It only chooses the distance.
        snr = np.linalg.norm(signal) / 3.7e-24 * np.sqrt(2 / RATE)
        farthest, nearest = snr / np.array(snrs)
        distance = farthest * (nearest / farthest) ** ((index + 0.5) * 0.618034 % 1)
        strains = bg.strain_from_array(noise + signal / distance, START, RATE, "L1")
        (scan,) = (scan_chunk(strains, own, statistic, 0) for own in chunks(strains, statistic))
        found = ((scan.triggers.local_sigma >= threshold) & (scan.triggers.veto == "")).any()
        shell = 3 * distance**3 * np.log(farthest / nearest)
        volumes[index] = 4 / 3 * np.pi * (nearest**3 + found * shell)
    mean_cubed_response = 1 / 2.2648**3  # The horizon is 2.2648 times the range.
    return volumes.mean() * mean_cubed_response * latest / RATE / YEAR


def middle_row(limits):
    (row,) = limits.limits.query("masses == 'equal' and place == 'middle'").itertuples()
    assert row.chirp_mass_msun == pytest.approx(MASS)
    return row


@pytest.mark.slow
@pytest.mark.long
@pytest.mark.parametrize(
    ("settings", "snrs", "signals"),
    [
        ({"configurations": "tfft0.5", "background": 20}, (9, 40), 171),
        ({"statistic": "deep", "chirp_mass": (MASS / 1.03, MASS * 1.03)}, (5.5, 17), 160),
    ],
    ids=["hough", "deep"],
)
def test_vt_is_that_of_a_plain_count_of_whole_signals(settings, snrs, signals, monkeypatch):
    noise = coloured_noise(128, 1)
    strains = bg.strain_from_array(noise, START, RATE, "L1")
    result = bg.search_strain(strains, bg.SearchSettings(follow_ups=0, band=(71, 169), **settings))
    row = middle_row(bg.measure_limits(strains, result, signals // 4))
    monkeypatch.setattr(Statistic, "loud_sigma", np.inf)  # Fitting each signal would only add time.
    counted = plain_count(noise, result.record, snrs, signals)
    assert row.vt_kpc3_yr / counted == pytest.approx(1, abs=0.3)
    assert 0.75 < row.vt_low_kpc3_yr / row.vt_kpc3_yr < 0.97
    assert row.status == "measured"


@pytest.fixture(scope="module")
def network():
    """Two detectors, of which H1 is twice as noisy and stops early."""
    strains, result = searched(H1=2 * coloured_noise(110, 3), L1=coloured_noise(128, 4))
    return strains, result, bg.measure_limits(strains, result, 2)


@pytest.mark.slow
def test_each_detector_and_the_network_get_rows_for_both_families(network):
    limits = network[-1].limits
    assert limits.detector.tolist() == 6 * ["H1"] + 6 * ["L1"] + 6 * ["H1L1"]
    assert limits.masses.tolist() == 3 * (3 * ["equal"] + 3 * ["asymmetric"])
    assert limits.m1_msun[2:4].tolist() == pytest.approx([0.1 * 2**0.2, 2.5])
    assert set(limits.status) == {"too few sources"}
    vt = limits.groupby("detector").vt_kpc3_yr.sum()
    assert 0 < vt.H1 < 0.4 * vt.L1
    assert 0.7 < vt.H1L1 / vt.L1 < 2


@pytest.mark.slow
def test_what_is_found_has_passed_the_searchs_threshold(network):
    _, result, measured = network
    found = measured.injections.query("found and detector == 'H1L1'")
    assert found.injection.nunique() >= 4
    assert found.local_sigma.min() >= result.record["network"]["event_sigma_at_1_percent"]
    assert measured.injections.sampling_pdf.notna().sum() == 3 * 6


@pytest.mark.slow
def test_a_source_that_the_datas_rule_rejects_is_missed(network, monkeypatch):
    strains, result, measured = network
    assert Survey.of(measured).vt(0.1, 0.1)[0] > 0
    monkeypatch.setattr(recovery, "rejection", lambda *_: "fades")
    rejected = Survey.of(bg.measure_limits(strains, result, 1))
    assert rejected.vt(0.1, 0.1)[0] == 0 and not rejected.sources.found.any()
    assert np.isfinite(rejected.sources.threshold_snr).any()


@pytest.mark.slow
def test_limits_need_the_strain_that_was_searched(network):
    strains, result, _ = network
    shorter = strains | bg.strain_from_array(coloured_noise(60, 4), START, RATE, "L1")
    with pytest.raises(bg.InputError, match=r"L1 lacks 6\d s of what was searched"):
        bg.measure_limits(shorter, result, 1)


def test_limits_need_to_know_the_detector():
    strains = bg.strain_from_array(coloured_noise(100, 0), START, RATE, "unknown")
    result = bg.search_strain(strains, replace(SETTINGS, background=1))
    with pytest.raises(bg.InputError, match="names no detector"):
        bg.measure_limits(strains, result, 1)
