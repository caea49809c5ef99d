import numpy as np
import pandas as pd
import pytest

from binarygfh.physics.chirp import k_of_chirp_mass
from binarygfh.pipeline.coincidence import coincidences

SEGMENTS = {name: np.array([[0.0, 3000], [4000, 9000]]) for name in ("H1", "L1")}


def clusters(detector, times, sigmas):
    times = np.asarray(times, float)
    window = {"gps_reference": times, "data_start": times - 157, "data_end": times + 157}
    track = {"frequency_hz": 90.0, "k": k_of_chirp_mass(0.08), "t_fft": 0.5}
    rest = {"detector": detector, "local_sigma": sigmas, "templates": 1000, "veto": ""}
    return pd.DataFrame(window | track | rest)


def pairs(*tables):
    return coincidences(pd.concat(tables, ignore_index=True), SEGMENTS, 314, (71, 169))


def test_a_lone_pair_is_rarer_than_every_slide_and_a_vetoed_one_is_none():
    first, second = clusters("H1", [1000], 6), clusters("L1", [1002], 6)
    (pair,) = pairs(first, second).itertuples()
    assert (pair.louder_slides, pair.false_alarm_probability) == (0, 1 / (1 + pair.slides))
    assert pair.slides > 300
    assert pairs(first, second.assign(veto="line")).empty
    assert pairs(first, clusters("L1", [1200], 6)).empty


def test_accidents_get_the_probability_that_they_have():
    rng, least = np.random.default_rng(0), []
    for _ in range(200):
        times = rng.uniform(0, 8000, (2, 12))
        times += 1000 * (times > 3000)
        tables = (
            clusters(n, t, rng.uniform(4, 6, 12)) for n, t in zip(SEGMENTS, times, strict=True)
        )
        least.append(min(pairs(*tables).false_alarm_probability, default=1))
    assert np.mean(np.array(least) <= 0.2) == pytest.approx(0.2, abs=0.08)
