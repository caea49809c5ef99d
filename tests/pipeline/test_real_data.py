"""The search on public LIGO strain."""

import pytest
from signals import lal_strain

from binarygfh import SearchSettings, open_strain, search_strain, strain_from_array


def with_signal(path, detector, *signal, **options):
    """The strain of a file, plus a signal by LALSimulation if one is described."""
    (stretch,) = open_strain(path, detector=detector)[detector].read(0, 2e9)
    samples, rate = stretch.samples, round(stretch.sample_rate)
    if signal:
        where = {"start": stretch.start, "sample_rate": rate, "detector": detector}
        samples = samples + lal_strain(*signal, size=len(samples), **where, **options)
    return strain_from_array(samples, stretch.start, rate, detector)


@pytest.fixture
def o3(public_data):
    return lambda *signal: with_signal(public_data / "strain" / "real_noise.hdf", "H1", *signal)


def detections(strains, statistic, **changes):
    copies = 3 if statistic == "deep" else 50
    result = search_strain(
        strains, SearchSettings(statistic=statistic, background=copies, **changes)
    )
    return result.candidates.query("false_alarm_probability < 0.01 and veto == ''"), result


@pytest.mark.parametrize("statistic", ["hough", "deep"])
@pytest.mark.slow
def test_real_noise_with_a_glitch_gives_no_detection(o3, statistic):
    found, result = detections(o3(), statistic, chirp_mass=(0.05, 0.1), follow_ups=0)
    assert found.empty
    segments = result.record["detectors"]["H1"]["segments"]
    assert not any(start <= 1238205077 + 455.1 <= end for start, end in segments)
    assert result.record["detectors"]["H1"]["live_time_s"] > 490


@pytest.mark.slow
def test_an_added_signal_is_the_top_candidate(o3):
    found, _ = detections(o3(0.06, 1000, 1238205600), "hough")
    (top,) = found.itertuples()
    assert (top.candidate, top.follow_up) == (1, "grows")
    assert top.search_chirp_mass_msun == pytest.approx(0.06, rel=0.05)
    assert top.search_gps_coalescence == pytest.approx(1238205600, abs=10)
    assert top.chirp_mass_msun == pytest.approx(0.06, rel=1e-3)
    assert top.gps_coalescence == pytest.approx(1238205600, abs=0.2)


@pytest.mark.slow
def test_deep_finds_a_signal_that_is_too_weak_for_the_hough(o3):
    strains = o3(0.085, 6000, 1238205560)
    assert detections(strains, "hough", follow_ups=0)[0].empty
    # The signal exists only from 68 to 200 Hz.
    found, _ = detections(strains, "deep", chirp_mass=(0.07, 0.1), band=(70, 190))
    assert found.follow_up.tolist() == ["grows"]
    assert found.gps_coalescence.tolist() == pytest.approx([1238205560], abs=0.2)


@pytest.mark.parametrize("signal", [(), (0.09, 400, 1126259680)], ids=["without", "with"])
@pytest.mark.slow
def test_two_detectors_coincide_only_on_a_signal(public_data, signal):
    strains = {}
    for name in ("H1", "L1"):
        strains |= with_signal(
            public_data / "strain" / f"{name}-1126259494-128-4096Hz.hdf5", name, *signal
        )
    found, result = detections(strains, "hough")
    assert len(result.coincidences) == bool(signal)
    assert sorted(found.coincident_with) == (["H1", "L1"] if signal else [])
    assert found.gps_coalescence.tolist() == pytest.approx([1126259680] * len(found), abs=1)
