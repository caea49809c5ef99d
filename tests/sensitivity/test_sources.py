from itertools import pairwise
from types import SimpleNamespace

import lal
import numpy as np
import pytest
from signals import START

import binarygfh as bg
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.sensitivity.searched import Searched
from binarygfh.sensitivity.sources import Sampler
from binarygfh.sensitivity.strain_injections import _planned, injection_chunks, injection_span

SEGMENTS = {"H1": [[0, 128], [1000, 1900], [2000, 2100]], "V1": [[1800, 2050], [5000, 5100]]}


def searched(windows=("tfft0.5",), **settings):
    entries = {
        name: {
            "segments": (START + np.array(segments)).tolist(),
            "median_asd": 4e-24,
            "windows": dict.fromkeys(windows, 1),
        }
        for name, segments in SEGMENTS.items()
    }
    return Searched({"settings": bg.SearchSettings(**settings).to_dict(), "detectors": entries})


def middle_sampler(per_amplitude):
    search = searched()
    return Sampler(search, search.populations[1], per_amplitude)


def test_populations_span_what_was_searched():
    populations = searched(("tfft1", "tfft2")).populations
    masses = [0.0185, np.sqrt(0.0185 * 0.0302), np.sqrt(0.0302 * 0.0693), 0.0693]
    assert [each.chirp_mass for each in populations] == pytest.approx(2 * masses)
    assert [each.primary_mass for each in populations] == 4 * [None] + 4 * [2.5]


def test_the_weights_add_up_to_every_coalescence_that_meets_data():
    sampler = middle_sampler(150)
    sources = list(sampler.sources(0, np.inf))
    enters, leaves = sources[0].binary.phasing.time_to_merger(np.array([71.0, 169.0]))
    times = np.arange(-1000.5, 7000)
    for observer in [("H1",), ("V1",), ("H1", "V1")]:
        meets = [
            (times - enters < end) & (times - leaves > start)
            for name in observer
            for start, end in SEGMENTS[name]
        ]
        seconds = np.count_nonzero(np.any(meets, axis=0))
        assert sampler.coalescence_time(observer) == pytest.approx(seconds, abs=3)
        weights = [each.time_weight for each in sources if set(observer) & set(each.snr)]
        assert sum(weights) == pytest.approx(seconds, rel=0.08)


def test_a_sources_snr_is_the_optimal_one_in_live_time():
    sources = list(middle_sampler(6).sources(0, np.inf))
    assert len(sources) == 12
    for source in sources:
        for name, segments in SEGMENTS.items():
            live = START + np.array(segments)
            exact = source.binary.optimal_snr(name, NoiseCurve.flat(4e-24), (71, 169), live)
            assert source.snr.get(name, 0) == pytest.approx(exact, rel=0.01)
        for name, snr in source.snr.items():
            responses = source.isotropic_snr[name] / snr * source.response[name]
            assert np.sqrt(np.mean(responses**2)) == pytest.approx(0.4, rel=0.01)


def test_no_chunking_changes_the_sources():
    whole = [source.binary for source in middle_sampler(6).sources(0, np.inf)]
    edges = START + np.array([-lal.DAYSID_SI, 1500, 2200, lal.DAYSID_SI])
    spans = pairwise(edges)
    parts = [[source.binary for source in middle_sampler(6).sources(*span)] for span in spans]
    assert all(parts)
    assert sum(map(len, parts)) == len(whole)
    assert set().union(*parts) == set(whole)


@pytest.mark.parametrize("statistic", ["hough", "deep"])
def test_the_chunks_hold_every_source_and_declare_all_its_data(statistic):
    search = searched(("tfft4", "tfft0.5"), statistic=statistic)
    strains = {name: SimpleNamespace(spans=own) for name, own in search.segments.items()}
    count = 0
    for chunk in injection_chunks(strains, search.statistic):
        start, end = injection_span(chunk, search.statistic)
        for plan in _planned(search, chunk, 4):
            assert start <= plan.span[0] < plan.span[1] <= end
            count += 1
    assert count == sum(Sampler(search, each, 4).count for each in search.populations)
