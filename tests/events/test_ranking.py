import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from binarygfh.events.background import Background
from binarygfh.events.ranking import judge, leaders
from binarygfh.physics.chirp import k_of_chirp_mass

BAND = (71, 169)


def clusters(detector, times, sigmas, **more):
    times = np.asarray(times, float)
    window = {"gps_reference": times, "data_start": times - 157, "data_end": times + 157}
    track = {"frequency_hz": 90.0, "k": k_of_chirp_mass(0.08), "t_fft": 0.5}
    fit = {"fitted_chirp_mass": np.nan, "fitted_coalescence": np.nan}
    rest = {"detector": detector, "local_sigma": sigmas, "templates": 1000, "veto": ""}
    return pd.DataFrame(window | track | fit | rest | more)


def rankings(*tables):
    return leaders(judge(pd.concat(tables), BAND)).event_sigma.tolist()


def test_detectors_on_one_track_add_up_and_a_vetoed_one_adds_nothing():
    first, second = clusters("H1", [1000], 6), clusters("L1", [1002], 5)
    assert rankings(first, second) == pytest.approx([np.sqrt(36 + 25 - 6)])
    assert rankings(first, second, clusters("V1", [999], 5)) == pytest.approx([np.sqrt(74)])
    assert rankings(first, second.assign(veto="line")) == [6]
    assert rankings(first.assign(veto="line"), second) == [5]
    assert rankings(first, clusters("L1", [1200], 5)) == [6, 5]


def test_realisations_do_not_mix():
    first, second = clusters("H1", [1000], 6, realisation=0), clusters("L1", [1002], 5)
    assert len(rankings(first, second.assign(realisation=0))) == 1
    assert len(rankings(first, second.assign(realisation=1))) == 2


def test_coherent_fits_decide_which_clusters_are_one_source():
    fit = {"fitted_chirp_mass": 0.08, "fitted_coalescence": 1300.0}
    first = clusters("H1", [1000], 20, **fit)
    assert len(rankings(first, clusters("L1", [600], 20, **fit))) == 1
    assert (
        len(rankings(first, clusters("L1", [1000], 20, **fit | {"fitted_coalescence": 1310}))) == 2
    )


def test_accidents_in_three_detectors_get_the_probability_that_they_have():
    rng, count = np.random.default_rng(0), 1500

    def noise():
        size = 12 * count
        tables = [
            clusters(
                name,
                rng.uniform(0, 4000, size),
                np.sqrt(16 + 2 * rng.exponential(size=size)),
                realisation=np.arange(size) // 12,
            )
            for name in ("H1", "L1", "V1")
        ]
        return leaders(judge(pd.concat(tables), BAND))

    background = Background(noise().event_sigma.to_numpy(), count, 100)
    events = noise()
    assert (events.event_sigma > events.local_sigma).sum() > count
    least = background.false_alarm_probability(events.groupby("realisation").event_sigma.max())
    for level in (0.2, 0.03):
        assert np.mean(least < level) == pytest.approx(level, abs=3 * np.sqrt(2 * level / count))


@given(st.integers(0, 1000))
def test_vetoed_clusters_and_the_order_of_rows_change_no_unvetoed_event(seed):
    """The background and the injections drop their vetoed clusters early, and the data do not."""
    rng = np.random.default_rng(seed)
    tables = [
        clusters(name, rng.uniform(0, 100, 12), rng.uniform(4, 8, 12), weight=rng.random(12))
        for name in ("H1", "L1", "V1")
    ]
    table = pd.concat(tables).assign(veto=rng.choice(["", "", "line"], 36))
    kept = table[table.veto == ""].sample(frac=1, random_state=seed)
    whole, early = (leaders(judge(own, BAND), veto="") for own in (table, kept))
    assert (whole.event_sigma > whole.local_sigma).any()
    columns = ["event_sigma", "weight"]
    assert np.array_equal(whole[columns], early[columns])
