from types import SimpleNamespace

import numpy as np
import pytest

from binarygfh.events.background import SECONDS_PER_YEAR, Background
from binarygfh.events.tables import Event, make_tables
from binarygfh.statistics.trigger import Trigger

NOISE = Background(np.linspace(6, 3, 301), realisations=10, windows=10)
GATHERED = SimpleNamespace(
    event_background=NOISE,
    cluster_background=NOISE,
    loudest_by_realisation=np.array([6, 5.8, 5.7, 4]),
    live_seconds=SECONDS_PER_YEAR / 100,
)


def tables(event_sigma, vetoed=(), **sigmas):
    members = [
        Trigger("", *[1.0] * 14)._asdict()
        | {"detector": name, "network": (name,), "local_sigma": sigma}
        | {"veto": "line" if name in vetoed else ""}
        for name, sigma in sigmas.items()
    ]
    return make_tables([Event(event_sigma, members)], GATHERED)


@pytest.mark.parametrize(("louder", "expected"), [(4, 32**0.5), (6, 52**0.5), (60, 52**0.5)])
def test_a_loud_detector_counts_at_most_one_and_a_half_times_a_quiet_one(louder, expected):
    pairs = tables(7, H1=louder, L1=4)["coincidences"]
    assert pairs.network_sigma.tolist() == pytest.approx([expected])


def test_every_pair_of_three_detectors_has_the_probability_of_the_whole_event():
    found = tables(5.755, H1=4.5, L1=4, V1=3.5)
    (event,) = found["events"].itertuples()
    count = 25.5 / 10  # Between the 25th and the 26th loudest of ten realisations.
    assert event.false_alarm_probability == pytest.approx(1 - np.exp(-count))
    assert event.far_per_year == pytest.approx(100 * count)
    assert not event.extrapolated
    pairs = found["coincidences"]
    assert pairs.false_alarm_probability.tolist() == [event.false_alarm_probability] * 3
    assert pairs[["slides", "louder_slides"]].to_numpy().tolist() == [[10, 2]] * 3


def test_a_vetoed_candidate_makes_no_coincidence():
    pairs = tables(7, vetoed=["V1"], H1=5, L1=5, V1=9)["coincidences"]
    assert pairs[["detector_1", "detector_2"]].to_numpy().tolist() == [["H1", "L1"]]
