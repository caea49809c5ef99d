"""The deep statistic on LALSimulation's signals, and on artefacts."""

from dataclasses import replace
from functools import cache
from itertools import count

import numpy as np
import pytest
from lal_network import (
    BAND,
    COALESCENCE,
    RATE,
    SECONDS,
    START,
    Source,
    loaded,
    optimal_snr,
    samples,
)

from binarygfh import InputError, SearchSettings, search_strain, strain_from_array
from binarygfh.coherent.fit import whole_fit
from binarygfh.cores import run_jobs
from binarygfh.data.baseband import Baseband, baseband_layout
from binarygfh.data.condition import condition
from binarygfh.simulation.baseband import random_stream, white_noise
from binarygfh.statistics.deep import fitting, hierarchy
from binarygfh.statistics.interface import Task, statistic_for, statistic_for_strain
from binarygfh.statistics.trigger import trigger_table

pytestmark = pytest.mark.slow

SETTINGS = SearchSettings(statistic="deep", chirp_mass=(0.18, 0.24), band=BAND)
DEEP = statistic_for(SETTINGS)
TASK = Task(START, START + 2 * SECONDS)
NOISE_REACHES = 8.5
TIMES = np.arange(SECONDS * RATE) / RATE


def conditioned(strain):
    return {name: condition(raw, BAND) for name, raw in loaded(strain).items()}


@cache
def data_with(source, seed=1):
    return conditioned(samples(source, seed))


def loud(triggers):
    return [own for own in triggers if own.local_sigma > NOISE_REACHES]


def assert_is(triggers, source):
    (trigger,) = loud(triggers)
    assert trigger.veto == ""
    assert trigger.chirp_mass_msun == pytest.approx(source.chirp_mass, rel=3e-3)
    assert trigger.gps_coalescence == pytest.approx(COALESCENCE, abs=0.2)
    return trigger


@pytest.mark.parametrize(
    "source",
    [Source(14), Source(14, (1.4, 0.055), 0.1), Source(14, (2.5, 0.036), -0.08), Source(60)],
    ids=str,
)
def test_a_signal_is_one_trigger_with_the_matched_filters_snr(source):
    trigger = assert_is(DEEP.search(data_with(source), TASK), source)
    assert trigger.snr == pytest.approx(source.snr, abs=2.5, rel=0.1)


def test_a_trigger_carries_its_template_and_each_detectors_complex_snr():
    source = Source(60)
    data = data_with(source)
    trigger = assert_is(DEEP.search(data, TASK), source)
    assert 0 < trigger.chi_square < 1.5
    lateness = trigger.template.time(np.array([80.0])) - source.track().time_at(80.3)
    assert abs(lateness) < 0.5
    snrs = dict(trigger.detector_snrs)
    for name, spectrum in source.spectra().items():
        assert abs(snrs[name]) == pytest.approx(optimal_snr(spectrum), abs=3)

    turned = data | {"H1": replace(data["H1"], samples=np.complex64(1j) * data["H1"].samples)}
    after = dict(assert_is(DEEP.search(turned, TASK), source).detector_snrs)
    assert after["H1"] / after["L1"] == pytest.approx(1j * snrs["H1"] / snrs["L1"], abs=0.2)


def test_a_fit_that_breaks_down_costs_only_its_own_ranking(monkeypatch):
    calls = count(1)

    def fit(*arguments):
        if next(calls) == 1:
            raise np.linalg.LinAlgError("singular")
        return whole_fit(*arguments)

    monkeypatch.setattr(fitting, "whole_fit", fit)
    triggers = DEEP.search(data_with(Source(14)), TASK)
    failed = [own.gps_coalescence for own in triggers if own.veto == "fit failed"]
    assert failed == pytest.approx([COALESCENCE], abs=1)
    assert sum(own.snr > 0 for own in triggers) >= 2


def test_noise_gives_triggers_but_no_loud_one():
    triggers = DEEP.search(data_with(Source(0)), TASK)
    assert len(triggers) >= 2 and not loud(triggers)


def test_the_detectors_add_in_quadrature():
    source = Source(30)
    data = data_with(source)
    alone = [assert_is(DEEP.search({name: data[name]}, TASK), source).snr for name in data]
    both = assert_is(DEEP.search(data, TASK), source).snr
    assert both == pytest.approx(np.hypot(*alone), rel=0.03)


def test_a_track_is_carried_across_gaps_and_from_one_detector_to_the_other():
    source = Source(30)
    strain = samples(source, 2)
    strain["H1"][TIMES > 190] = np.nan
    strain["L1"][TIMES < 210] = np.nan
    data = conditioned(strain)
    alone = [assert_is(DEEP.search({name: data[name]}, TASK), source).snr for name in data]
    both = assert_is(DEEP.search(data, TASK), source).snr
    assert both == pytest.approx(np.hypot(*alone), rel=0.05)


def test_a_noisy_detector_does_not_spoil_a_quiet_one():
    source = Source(20)
    strain = samples(source, 3)
    alone = assert_is(DEEP.search(conditioned({"L1": strain["L1"]}), TASK), source)
    strain["H1"] += 10 * samples(Source(0), 4)["H1"]
    both = assert_is(DEEP.search(conditioned(strain), TASK), source)
    assert both.snr == pytest.approx(alone.snr, rel=0.03)


@pytest.mark.parametrize("border", [-0.3, 0.3])
def test_tasks_that_tile_time_give_a_signal_once(border):
    source = Source(14)
    tasks = replace(TASK, end=COALESCENCE + border), replace(TASK, start=COALESCENCE + border)
    whole = assert_is(DEEP.search(data_with(source), TASK), source)
    tiled = [own for task in tasks for own in DEEP.search(data_with(source), task)]
    assert assert_is(tiled, source).local_sigma == pytest.approx(whole.local_sigma, rel=0.03)


def test_a_search_near_a_source_gives_what_the_blind_search_does():
    source = Source(14)
    blind = assert_is(DEEP.search(data_with(source), TASK), source)
    task = replace(TASK, source=(source.chirp_mass, COALESCENCE))
    near = assert_is(DEEP.search(data_with(source), task), source)
    assert near.local_sigma == pytest.approx(blind.local_sigma, rel=0.01)


def test_idle_cores_change_no_trigger(monkeypatch):
    monkeypatch.setattr(hierarchy, "_BATCH_SECONDS", 0.0)
    data = data_with(Source(14))
    done = []
    alone = DEEP.search(data, replace(TASK, progress=done.append))
    (spread,) = run_jobs(lambda task: DEEP.search(data, task), [TASK], cores=3)
    assert len(done) > 2 and sum(done) == pytest.approx(1)
    assert len(alone) > 1 and repr(spread) == repr(alone)


def test_a_passing_line_gives_only_vetoed_triggers():
    strain = samples(Source(0), 5)
    strain["L1"] += 1e-21 * np.exp(-(((TIMES - 150) / 10) ** 2)) * np.cos(2 * np.pi * 78 * TIMES)
    data = conditioned(strain)
    triggers = DEEP.search(data, TASK)
    lifted = [own for own in triggers if own.snr > 10]
    assert len(lifted) >= 3 and all(own.veto for own in lifted)
    assert not loud(triggers)
    assert not any(own.veto for own in DEEP.search(data, replace(TASK, vetoes=False)))


def test_a_whole_search_lists_a_signal_that_neither_detector_would_alone():
    source = Source(14)
    strains = {}
    for name, own in samples(source, 1).items():
        strains |= strain_from_array(own, START, RATE, name)
    result = search_strain(strains, replace(SETTINGS, background=2, follow_ups=1))
    assert result.record["design"]["statistic"]["band"] == [35, 400]
    assert result.record["design"].keys() == {"statistic", "fit", "loud"}
    top = result.events.iloc[0]
    assert (top.detectors, top.veto, top.follow_up) == ("H1 L1", "", "grows")
    assert top.false_alarm_probability < 0.01
    assert top.gps_coalescence == pytest.approx(COALESCENCE, abs=0.05)


@pytest.mark.parametrize("option", [{"stride": 0.5}, {"min_coverage": 0.9}, {"window": "hann"}])
def test_an_option_without_effect_gets_a_note(option, caplog):
    strains = strain_from_array(samples(Source(0), 1)["L1"], START, RATE, "L1")
    statistic_for_strain(SETTINGS, strains)
    statistic_for_strain(SearchSettings(**option), strains)
    assert not caplog.messages
    statistic_for_strain(replace(SETTINGS, **option), strains)
    assert caplog.messages == [f"note: {next(iter(option))} has no effect on the deep statistic"]


@pytest.mark.parametrize(("rate", "top"), [(512, 244), (1024, 400)])
def test_the_band_follows_the_sample_rate(rate, top):
    strains = strain_from_array(samples(Source(0), 1)["L1"], START, rate, "L1")
    assert statistic_for_strain(SearchSettings(statistic="deep"), strains).band == (35, top)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"band": (100, 105)}, "band: deep needs 8 Hz or more"),
        ({"band": (20, 40)}, "chirp_mass: deep searches the last 49152 s"),
        ({"band": (1100, 1900)}, "band: a binary of chirp mass 0.1 may end its inspiral"),
    ],
)
def test_what_can_have_no_bank_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        SearchSettings(statistic="deep", **options)


def ragged_case(seed):
    """White noise in one to three detectors, in random scraps, with a random band and masses."""
    rng = random_stream(seed)
    low = rng.uniform(25, 200)
    band = low, low + rng.choice([8.5, 30, 150])
    mass = np.exp(rng.uniform(np.log(0.01), np.log(0.4)))
    rate, centre = baseband_layout(band)
    data = {}
    for name in ("H1", "L1", "V1")[: rng.integers(1, 4)]:
        live = np.zeros(round(rng.choice([70, 600, 3000]) * rate), bool)
        for start in rng.integers(len(live), size=rng.integers(len(data) == 0, 4)):
            live[start : start + round(rng.choice([0.5, 20, 200]) * rate)] = True
        start = START + 2.0 * rng.integers(300)
        data[name] = Baseband(white_noise(rng, len(live)) * live, start, rate, centre, live)
    settings = replace(SETTINGS, band=band, chirp_mass=(mass, 1.03 * mass))
    return statistic_for(settings), data


@pytest.mark.parametrize("seed", range(8))
def test_scraps_of_noise_give_sound_and_quiet_triggers(seed):
    statistic, data = ragged_case(seed)
    task = Task(START, START + statistic.chunk_seconds)
    done = []
    table = trigger_table(statistic.search(data, replace(task, progress=done.append)))
    assert sum(done) == pytest.approx(1)
    numbers = table.drop(
        columns=[
            "configuration",
            "veto",
            "fitted_chirp_mass",
            "fitted_coalescence",
            "detector_snrs",
            "ancestor",
            "consistency",
            "consistency_reason",
        ]
    )
    assert np.isfinite(numbers.to_numpy(float)).all()
    assert (table.k > 0).all() and (table.local_sigma < NOISE_REACHES).all()
