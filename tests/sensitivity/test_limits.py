from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from signals import RATE, START, coloured_noise, lal_strain

import binarygfh as bg
from binarygfh.physics.chirp import time_to_merger
from binarygfh.physics.detector import Orientation
from binarygfh.pipeline.scan import scan_chunk
from binarygfh.pipeline.schedule import Chunk, chunks
from binarygfh.report.limits_figures import limits_figures
from binarygfh.sensitivity.limits import limits_from
from binarygfh.sensitivity.searched import Searched
from binarygfh.sensitivity.sources import Sampler
from binarygfh.sensitivity.strain_injections import inject_chunk
from binarygfh.statistics.interface import Statistic, statistic_for

SETTINGS = bg.SearchSettings(configurations="tfft0.5", background=20, follow_ups=0)
MASS = np.sqrt(0.0693 * 0.1)
YEAR = 365.25 * 86400


def searched(**samples):
    strains = {}
    for name, own in samples.items():
        strains |= bg.strain_from_array(own, START, RATE, name)
    return strains, bg.search_strain(strains, SETTINGS)


def only(patch, *indices):
    """Leave out the other populations, which would only add time. 1 is MASS, at equal masses."""
    every = Searched.populations.func
    patch.setattr(Searched, "populations", property(lambda own: [every(own)[i] for i in indices]))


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


@pytest.fixture(scope="module")
def short():
    """Two minutes of noise, and the limits at one mass."""
    noise = coloured_noise(128, 1)
    with pytest.MonkeyPatch.context() as patch:
        only(patch, 1)
        return noise, bg.measure_limits(*searched(L1=noise), 12)


@pytest.mark.slow
def test_vt_is_that_of_a_plain_count_of_whole_signals(short, monkeypatch):
    monkeypatch.setattr(Statistic, "loud_sigma", np.inf)  # Fitting each signal would only add time.
    noise, measured = short
    (row,) = measured.limits.itertuples()
    counted = plain_count(noise, measured.record, (10, 40), 100)
    assert row.vt_kpc3_yr / counted == pytest.approx(1, abs=0.3)
    assert 0.75 < row.vt_low_kpc3_yr / row.vt_kpc3_yr < 0.97
    assert row.vt_counted_kpc3_yr / row.vt_kpc3_yr == pytest.approx(1, abs=0.5)
    assert row.status == "measured"


@pytest.mark.slow
@pytest.mark.long
def test_deeps_vt_is_that_of_a_plain_count_of_whole_signals(monkeypatch):
    only(monkeypatch, 1)
    noise = coloured_noise(128, 1)
    strains = bg.strain_from_array(noise, START, RATE, "L1")
    bank = {"chirp_mass": (MASS / 1.03, MASS * 1.03), "band": (71, 169)}
    result = bg.search_strain(strains, bg.SearchSettings(statistic="deep", follow_ups=0, **bank))
    (row,) = bg.measure_limits(strains, result, 16).limits.itertuples()
    assert (row.status, row.chirp_mass_msun) == ("measured", pytest.approx(MASS))
    counted = plain_count(noise, result.record, (5.5, 17), 80)
    assert row.vt_kpc3_yr / counted == pytest.approx(1, abs=0.3)


@pytest.mark.slow
def test_the_tables_agree_with_each_other(short):
    _, measured = short
    (row,) = measured.limits.itertuples()
    in_band = time_to_merger(MASS, 71) - time_to_merger(MASS, 169)
    assert row.coalescence_time_s == pytest.approx(row.live_time_s + in_band, rel=0.01)
    volume = 4 / 3 * np.pi * row.range_kpc**3
    assert volume * row.coalescence_time_s / YEAR == pytest.approx(row.vt_kpc3_yr)
    assert row.r90_per_kpc3_yr * row.vt_kpc3_yr == pytest.approx(2.303, abs=1e-3)
    efficiency = measured.efficiency
    assert efficiency.total.tolist() == 35 * [row.sources]
    assert efficiency.efficiency.iloc[0] == 0 and efficiency.efficiency.iloc[-1] > 0.8
    # The mean over orientations is the smooth form of the count.
    assert np.abs(efficiency.mean_efficiency - efficiency.efficiency).max() < 0.25
    at_95 = np.interp(np.log(row.h0_95), np.log(efficiency.h0), efficiency.mean_efficiency)
    assert at_95 == pytest.approx(0.95)
    assert row.h0_95_low < row.h0_95
    found = measured.injections.query("searched and found")
    assert found.injection.nunique() > 0.8 * row.sources
    assert (found.local_sigma >= measured.record["background"]["local_sigma_at_1_percent"]).all()


@pytest.mark.slow
def test_a_real_signal_neither_hides_the_injections_nor_passes_for_them(monkeypatch):
    only(monkeypatch, 1)
    noise = coloured_noise(330, 2)
    signal = lal_strain(MASS, 1500, START + 460, size=len(noise))
    clean = bg.measure_limits(*searched(L1=noise), 5).limits.iloc[0]
    strains, result = searched(L1=noise + signal)
    row = bg.measure_limits(strains, result, 5).limits.iloc[0]
    assert row.r90_per_kpc3_yr * row.vt_kpc3_yr == pytest.approx(3.890, abs=1e-3)
    assert row.vt_kpc3_yr / clean.vt_kpc3_yr == pytest.approx(1, abs=0.25)

    # If no fit had taken the signal out, sources on its track would count only where they add.
    assert len(result.record.pop("removed_signals")) == 1
    monkeypatch.setattr(Sampler, "_coalescences", np.array([START + 460.0, START + 460.5]))
    injections = bg.measure_limits(strains, result, 1).injections
    assert (injections.local_sigma_without > 10).all()
    assert injections.found.any() and injections.optimal_snr[injections.found].min() > 10


@pytest.fixture(scope="module")
def network():
    """Two detectors, of which H1 is twice as noisy and stops early."""
    strains, result = searched(H1=2 * coloured_noise(110, 3), L1=coloured_noise(128, 4))
    with pytest.MonkeyPatch.context() as patch:
        only(patch, 2, 5)
        yield strains, result, bg.measure_limits(strains, result, 2)


@pytest.mark.slow
def test_each_detector_and_the_network_get_rows_for_both_families(network):
    limits = network[-1].limits
    assert limits.detector.tolist() == ["H1", "H1", "L1", "L1", "H1L1", "H1L1"]
    assert limits.masses.tolist() == 3 * ["equal", "asymmetric"]
    assert limits.m1_msun.tolist() == pytest.approx(3 * [0.1 * 2**0.2, 2.5])
    vt = limits.groupby("detector").vt_kpc3_yr.sum()
    assert 0 < vt.H1 < 0.4 * vt.L1
    assert 0.7 < vt.H1L1 / vt.L1 < 2


@pytest.mark.slow
def test_chunks_of_any_length_give_the_same_tables(network):
    strains, result, whole = network
    halves = [Chunk(("H1", "L1"), START + a, START + b) for a, b in [(200, 9000), (-9000, 200)]]
    parts = [inject_chunk(strains, chunk, result.record, 2) for chunk in halves]
    assert all(parts)
    again = limits_from(pd.DataFrame(parts[0] + parts[1]), result.record)
    pd.testing.assert_frame_equal(again.injections, whole.injections)
    pd.testing.assert_frame_equal(again.limits, whole.limits)


@pytest.mark.slow
def test_finding_nothing_is_said_and_drawn(network):
    _, result, measured = network
    rows = measured.injections.copy()
    rows.loc[rows.detector == "H1", ["found", "volume_kpc3", "mean_volume_kpc3"]] = False, 0.0, 0.0
    rows.loc[rows.detector == "H1L1", "open_ended"] = True
    limits = limits_from(rows, result.record).limits
    assert limits.status[::2].tolist() == ["nothing found", "measured", "not bracketed"]
    assert limits.r90_per_kpc3_yr[0] == np.inf and limits.constraint[0] == "no constraint"
    figure = limits_figures(limits)["vt"]
    lines = figure.axes[0].lines
    assert sum(len(line.get_xdata()) for line in lines if line.get_marker() == "x") == 2
    heights = np.concatenate([line.get_ydata() for line in lines if line.get_marker() != "x"])
    assert heights[np.isfinite(heights)].tolist() == [limits.vt_kpc3_yr[2]]


@pytest.mark.slow
def test_a_threshold_of_another_ranking_gets_a_note(network):
    strains, result, measured = network
    assert not any("ranking" in note for note in measured.record["notes"])
    older = replace(result, record=result.record | {"ranking_version": 1})
    (note,) = bg.measure_limits(strains, older, 1).record["notes"]
    assert "threshold is of ranking version 1" in note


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
