"""One source is one event, however loud, and distinct sources stay distinct."""

import numpy as np
import pytest
from signals import RATE, START, coloured_noise, lal_strain

from binarygfh import SearchSettings, search_strain, strain_from_array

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
