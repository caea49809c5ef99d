"""Stages 3 and 4, and the splitting that samples the background."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from lal_network import BAND, COALESCENCE, RATE, SECONDS, START, Source, loaded, samples

from binarygfh import SearchSettings
from binarygfh.coherent.template import SearchSpace
from binarygfh.data.condition import condition
from binarygfh.pipeline import slides
from binarygfh.statistics.deep.along import Turns, sums_between
from binarygfh.statistics.deep.coherent_design import COHERENT
from binarygfh.statistics.deep.hierarchy import candidates
from binarygfh.statistics.deep.kernels import ladder as kernels
from binarygfh.statistics.deep.ladder import ladder_of
from binarygfh.statistics.deep.plan import Scope
from binarygfh.statistics.deep.spectra import BLOCK
from binarygfh.statistics.deep.splitting import Population
from binarygfh.statistics.interface import Task, statistic_for

pytestmark = pytest.mark.slow

MASSES = (0.18, 0.24)
DEEP = statistic_for(SearchSettings(statistic="deep", chirp_mass=MASSES, band=BAND))
TASK = Task(START, START + 2 * SECONDS)


def conditioned(strain):
    return {name: condition(raw, BAND) for name, raw in loaded(strain).items()}


@cache
def noise():
    """Its spectra, and the ladder of the sub-bank that has most candidates."""
    spectra = DEEP.spectra(conditioned(samples(Source(0), 1)), START)
    found = max(
        candidates(spectra, Scope(BAND, MASSES, (0.0, 2.0 * SECONDS))), key=lambda c: len(c.tracks)
    )
    return spectra, ladder_of(spectra, found.take(np.arange(40)), SearchSpace())


def test_tracks_are_summed_across_the_edges_of_blocks():
    rng = np.random.default_rng(0)
    size = np.array([[1000, 1000, 700], [1000, 0, 1000]])
    values = rng.standard_normal(2 * size.sum()).astype(np.float32).view(np.complex64)
    first = np.cumsum(size).reshape(size.shape) - size
    steps = np.array([[100, 256, 70.25], [600, 131, 71.3]])
    tracks = rng.uniform([0, -20, 30], [1e5, 3 * BLOCK + 20, 900], (2, 12, 3))
    given = values, first, size, BLOCK, steps, tracks
    plain = kernels.sums_along_reference(*given)
    # A bin at a block's very edge may fall on either side.
    assert np.mean(np.abs(kernels.sums_along(*given) - plain) < 0.02) > 0.9
    assert np.abs(plain).mean() > 5


def test_trial_likelihoods_are_the_references():
    rng = np.random.default_rng(1)
    values = rng.standard_normal((3, 48)).astype(np.float32).view(np.complex64)
    values[:, 5] = 0
    directions, trials = (rng.standard_normal(n).astype(np.float32) for n in [(3, 24, 5), (5, 64)])
    plain = kernels.trial_likelihoods_reference(values, directions, trials, 4)
    assert kernels.trial_likelihoods(values, directions, trials, 4) == pytest.approx(plain, 1e-3)


def test_a_sheets_values_have_the_variance_that_it_states():
    sheet = noise()[1].sheet
    live = sheet.shares > 1e-3
    assert live.sum() > 1000
    # Candidates are chosen for an excess of power, a small part of which is in these narrow bins.
    assert 0.95 < np.mean(np.abs(sheet.values[live]) ** 2 / sheet.shares[live]) < 1.4


@pytest.mark.parametrize("level", [0, 2])
def test_new_phases_change_a_tracks_future_and_not_its_past(level):
    ladder = noise()[1]
    tracks = ladder.start()
    for below in range(1, level + 1):
        tracks = ladder.climb(tracks, below)
    turned = ladder.turned(tracks, level, np.random.default_rng(level))
    same, next_up = ([ladder.climb(own, k) for own in (tracks, turned)] for k in (level, level + 1))
    assert same[1].scores == pytest.approx(same[0].scores, abs=0.05)
    assert np.std(next_up[1].scores - next_up[0].scores) > 1


def test_the_fit_gets_the_very_data_that_a_copy_had_on_the_ladder():
    spectra, ladder = noise()
    sheet = ladder.sheet
    turns = ladder.turns_of(ladder.turned(ladder.start(), 0, np.random.default_rng(2)), 0)
    track = sheet.edges, sheet.candidates.terms[:1], sheet.candidates.times[:1]
    plain = sums_between(spectra, *track, Turns(turns.edges, 0 * turns.phases))[0]
    phases = np.repeat(turns.phases, COHERENT.bins, axis=1)[:, : plain.shape[1]]
    turned = sums_between(spectra, *track, turns)[0]
    assert np.abs(turned - plain * np.exp(1j * phases)).max() < 1e-3 * np.abs(plain).max()


def test_splitting_counts_what_plain_copies_do_and_reaches_farther():
    ladder = noise()[1]
    rng = np.random.default_rng(5)
    plain = ladder.start().take(np.tile(np.arange(len(ladder.sheet.values)), 100))
    plain = ladder.turned(plain, 0, rng)
    for level in range(1, ladder.top + 1):
        plain = ladder.climb(plain, level)
    promises = ladder.promise(plain, ladder.top)
    population = Population([ladder])
    while not population.is_at_the_top:
        population.split(2000, rng)
        population.climb()
    for louder in (300, 40):
        level = np.sort(promises)[-louder]
        counted = 100 * population.weights[population.promises >= level].sum()
        assert counted == pytest.approx(louder, abs=0.15 * louder + 2.5 * np.sqrt(louder))
    assert np.sum(population.promises > promises.max()) > 20


@pytest.mark.parametrize("impostor", ["late", "alone"])
def test_a_chirp_that_no_source_can_make_is_vetoed(impostor):
    strain, quiet = samples(Source(24), 1), samples(Source(0), 1)
    signal = strain["H1"] - quiet["H1"]
    strain["H1"] = quiet["H1"] + (np.roll(signal, round(0.06 * RATE)) if impostor == "late" else 0)
    if impostor == "alone":
        strain["L1"] += 0.5 * (strain["L1"] - quiet["L1"])
    first = DEEP.search(conditioned(strain), TASK)[0]
    assert first.gps_coalescence == pytest.approx(COALESCENCE, abs=0.3)
    assert (first.veto, first.consistency) == ("inconsistent", "inconsistent")
    assert ("ms" in first.consistency_reason) == (impostor == "late")


def test_a_source_ranks_above_the_same_chirps_with_a_phase_that_few_sources_give():
    data = conditioned(samples(Source(14), 1))
    turned = data | {"H1": replace(data["H1"], samples=-data["H1"].samples)}
    source, other = (DEEP.search(own, TASK)[0] for own in (data, turned))
    assert source.consistency == "consistent"
    assert source.local_sigma**2 > other.local_sigma**2 + 4


@pytest.mark.long
def test_the_sampled_background_counts_what_whole_searches_do():
    """Each of those has new noise, which is not reversed."""
    plain, sampled = [], []
    for seed in range(24):
        data = conditioned(samples(Source(0), seed))
        plain += [own.local_sigma for own in DEEP.search(data, TASK) if not own.veto]
    for index in slides.realisations(data, 4, 0):
        sample = DEEP.search(data, replace(TASK, sample=(index,)))
        sampled += [(own.local_sigma, own.weight) for own in sample if not own.veto]
    rankings, weights = np.transpose(sampled)
    level = np.sort(plain)[-24]  # One in a search.
    assert 0.45 < weights[rankings >= level].sum() / 4 < 2.2
    assert np.sum(rankings > max(plain)) > 20


def test_a_chunk_after_the_data_spends_few_fits_on_its_background():
    data = conditioned(samples(Source(0), 1))
    whole = replace(TASK, sample=(0,))
    later = replace(whole, start=START + SECONDS, end=START + 3 * SECONDS)
    assert 0 < len(DEEP.search(data, later)) < len(DEEP.search(data, whole)) / 4
