"""A test signal of the observatory's is listed and marked, and is no detection."""

import numpy as np
import pytest
from igwn_segments import segment, segmentlist
from signals import RATE, START, coloured_noise, lal_strain

import binarygfh as bg
from binarygfh.events.ranking import judge
from binarygfh.physics.chirp import k_of_chirp_mass, time_to_merger
from binarygfh.statistics.trigger import Trigger, trigger_table
from binarygfh.statistics.vetoes import InjectedTime

BAND = (71.0, 169.0)
MASS = 0.085
MERGER = 1000.0
ALWAYS = np.array([[0.0, 2000.0]])
# In flat noise, the SNR^2 above f goes as f^(-4/3) - 169^(-4/3). This is the time of its middle.
MIDDLE = MERGER - time_to_merger(MASS, np.mean(np.power(BAND, -4 / 3)) ** (-3 / 4))


def vetoes(flagged, networks=("H1",), snrs=(), live=ALWAYS):
    """Of one track in each of the `networks`, if H1 is `flagged` between two times."""
    start = MERGER - time_to_merger(MASS, BAND[0])
    track = start, start, MERGER, start, BAND[0], k_of_chirp_mass(MASS), MASS, MERGER
    trigger = Trigger("", 0.5, *track, 9.0, 1.0, 9.0, 9.0, 1000.0, detector_snrs=snrs)
    clusters = trigger_table([trigger] * len(networks)).assign(detector=networks)
    injected = InjectedTime(np.array([flagged]), live, np.array(BAND), np.ones(2))
    judged = judge(clusters, BAND, {"H1": injected})
    assert judged.event_sigma.equals(judge(clusters, BAND).event_sigma)
    return judged.veto.tolist()


def test_an_injection_explains_a_track_if_it_holds_half_of_the_squared_snr():
    assert vetoes((MIDDLE - 3, MERGER)) == vetoes((0, MIDDLE + 3)) == ["hardware injection"]
    assert vetoes((MIDDLE + 3, MERGER)) == vetoes((0, MIDDLE - 3)) == [""]


def test_only_live_time_counts():
    brief = MIDDLE, MIDDLE + 20
    assert vetoes(brief) == [""]
    assert vetoes(brief, live=np.array([[MIDDLE, MIDDLE + 30]])) == ["hardware injection"]


def test_detectors_count_by_their_snr_and_an_event_is_marked_as_a_whole():
    assert vetoes((0, 2000), ["H1L1"], (("H1", 8j), ("L1", 7))) == ["hardware injection"]
    assert vetoes((0, 2000), ["H1L1"], (("H1", 7j), ("L1", 8))) == [""]
    assert vetoes((0, 2000), ["L1", "H1"]) == 2 * ["hardware injection"]
    assert vetoes((0, 2000), ["L1"]) == [""]


@pytest.mark.slow
@pytest.mark.parametrize("statistic", ["hough", "deep"])
def test_a_flagged_signal_is_listed_but_is_not_counted(statistic):
    samples = coloured_noise(128, 1) + lal_strain(MASS, 1500, START + 300, size=128 * RATE)
    strains = bg.strain_from_array(samples, START, RATE, "L1")
    strains["L1"].hardware_injections = segmentlist([segment(START, START + 128)])
    bank = {"chirp_mass": (0.083, 0.087), "band": BAND}
    settings = bg.SearchSettings(statistic=statistic, background=3, follow_ups=0, **bank)
    result = bg.search_strain(strains, settings)
    top = result.events.iloc[0]
    assert top.veto == "hardware injection" and top.false_alarm_probability < 0.01
    assert top.gps_coalescence == pytest.approx(START + 300, abs=10)
    network = result.record["network"]
    assert (network["detections"], network["hardware_injections"]) == (0, 1)
    assert result.record["detectors"]["L1"]["detections"] == 0

    row = bg.measure_limits(strains, result, 1).limits.iloc[1]
    assert row.vt_kpc3_yr > 0
    assert row.r90_per_kpc3_yr * row.vt_kpc3_yr == pytest.approx(2.303, abs=1e-3)
