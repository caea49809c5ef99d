"""The rule of detection: what a follow-up rejects, and what `follow_ups` may not change."""

import random
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from signals import RATE, START, coloured_noise, lal_strain

from binarygfh import FollowUp, SearchSettings, search_strain, strain_from_array
from binarygfh.cores import run_jobs
from binarygfh.events import result
from binarygfh.events.background import Background
from binarygfh.events.ranking import judge
from binarygfh.events.record import _network_entry
from binarygfh.events.tables import is_detection
from binarygfh.pipeline import stages
from binarygfh.pipeline.following import rejection, trigger_of
from binarygfh.statistics.interface import statistic_for
from binarygfh.statistics.trigger import Trigger, trigger_table

BAND = 71, 169
# The 10th loudest value of 1000 realisations, 5.56, is the threshold.
NOISE = Background(np.sqrt(36 - 2 * np.log(np.arange(1, 2001)) / 0.9), 1000, 1)
SIGNAL = FollowUp.without_fit(0.05, 1e9, grows=True, snr=20.0, consistency="consistent")
FITS = {
    "signal": SIGNAL,
    "faint": replace(SIGNAL, snr=8.7),
    "impostor": replace(SIGNAL, consistency="inconsistent"),
    "noise": replace(SIGNAL, grows=False, snr=7.3),
    "failed": FollowUp.without_fit(0.05, 1e9, failure="singular"),
    "no data": None,
}


def combined(*events, **options):
    """The search whose `events` are (ranking, key of `FITS`), and perhaps fields of the trigger.

    Those with one `fitted_coalescence` are pieces of one track. Those with one `gps_coalescence`
    prove to be so when they are fitted.
    """
    blank = Trigger("", *[1.0] * 14, fitted_chirp_mass=0.05)
    triggers = []
    for place, (z, kind, *fields) in enumerate(events):
        times = dict.fromkeys(["gps_coalescence", "fitted_coalescence"], 100 * place)
        triggers.append(blank._replace(local_sigma=z, configuration=kind, **times | dict(*fields)))
    gathered = SimpleNamespace(
        clusters=judge(trigger_table(triggers).assign(detector="H1"), BAND),
        event_background=NOISE,
        cluster_background=NOISE,
        detectors={"H1": SimpleNamespace(segments=np.array([[0.0, 9.0]]))},
        live_seconds=1e4,
    )
    statistic = statistic_for(SearchSettings(**options))

    def fit(leader, loud):
        found = FITS[leader["configuration"]]
        return found and replace(found, gps_coalescence=1e9 + leader["gps_coalescence"])

    def follow(leaders, signals):
        return result.fit_in_turn(leaders, signals, statistic, fit)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(result, "gather", lambda *_: gathered)
        patch.setattr(result, "make_record", lambda _, own, *__: _network_entry(own))
        return result.combine({}, [], statistic, 1000, follow)


def test_only_a_test_that_was_made_and_failed_rejects_an_event():
    found = combined(*((9 - n / 10, kind) for n, kind in enumerate(FITS)), follow_ups=0)
    assert found.events.veto.tolist() == ["", "", "inconsistent", "fades", "", ""]
    assert found.candidates.veto.tolist() == found.events.veto.tolist()
    assert found.record["detections"] == 4 == is_detection(found.events).sum()
    assert found.record["rejected"] == {"fades": 1, "inconsistent": 1}
    assert found.record["rejected_sigmas"] == [8.8, 8.7]


def test_growth_is_evidence_only_where_the_searchs_noise_does_not_give_it():
    events = combined((5.7, "faint"), (5.2, "faint"), (5.1, "signal"), (5.0, "noise")).events
    assert events.follow_up.tolist() == ["grows", "inconclusive", "grows", "fades"]
    assert "SNR of 8.7, but this search's noise" in events.follow_up_reason[1]


def test_a_follow_up_does_not_overturn_a_statistics_own_verdict():
    kept = {"consistency": "consistent"}
    vetoed = {"consistency": "inconsistent", "consistency_reason": "late", "veto": "inconsistent"}
    found = combined((9.0, "signal", vetoed), (5.7, "noise", kept), follow_ups=0)
    impostor, marginal = found.events.to_dict("records")
    assert (impostor["consistency"], impostor["consistency_reason"]) == ("inconsistent", "late")
    assert marginal["false_alarm_probability"] == pytest.approx(0.005, rel=0.1)
    assert marginal["follow_up"] == "inconclusive" and is_detection(marginal)
    assert (found.record["detections"], found.record["rejected"]["inconsistent"]) == (1, 1)
    assert found.record["rejected_sigmas"] == []  # The background has lost its like too.


@pytest.mark.parametrize("shared", ["fitted_coalescence", "gps_coalescence"])
@pytest.mark.parametrize(("kind", "veto"), [("signal", ""), ("impostor", "inconsistent")])
def test_the_pieces_of_one_track_count_once_and_share_its_verdict(shared, kind, veto):
    found = combined((9.0, kind), (8.0, "signal", {shared: 0}), follow_ups=0)
    assert found.events.veto.tolist() == [veto] and found.record["detections"] == (veto == "")


@pytest.mark.parametrize("seed", range(8))
def test_neither_follow_ups_nor_the_length_of_the_list_changes_a_detection(seed):
    rng = random.Random(seed)
    vetoes = "", "", "", "glitch", "hardware injection"
    events = [
        (
            rng.uniform(5, 6.2),
            rng.choice(list(FITS)),
            {"fitted_coalescence": 100 * rng.randrange(4), "veto": rng.choice(vetoes)},
        )
        for _ in range(10)
    ]
    plain = combined(*events, follow_ups=0)
    assert combined(*events, follow_ups=9).record == plain.record
    unlisted = combined(*events, max_false_alarm=1e-6)
    assert unlisted.events.empty and unlisted.record["rejected"] == plain.record["rejected"]
    assert unlisted.record["detections"] == is_detection(plain.events).sum()


def test_idle_cores_change_no_fit():
    blank = Trigger("", *[1.0] * 14, fitted_chirp_mass=0.05)._asdict()
    leaders = [blank | {"fitted_coalescence": time} for time in (0, 0, 100, 200)]

    def fit(leader, loud):
        return replace(SIGNAL, gps_coalescence=leader["fitted_coalescence"], snr=30 + len(loud))

    def job(_):
        statistic = statistic_for(SearchSettings())
        fits = result.fit_in_turn(leaders, [], statistic, fit)
        return {place: own.snr for place, own in fits.items()}

    assert run_jobs(job, [0], cores=3) == [job(0)] == [{0: 30, 2: 31, 3: 32}]


def test_the_bound_on_the_follow_ups_is_stated(monkeypatch, caplog):
    monkeypatch.setattr(result, "MOST_SIGNIFICANT", 1)
    found = combined((9.0, "noise"), (8.0, "noise"), follow_ups=5)
    assert found.events.veto.tolist() == ["fades", ""]
    assert "the other 1 count as they were found" in caplog.text


@pytest.mark.slow
@pytest.mark.parametrize(
    ("in_l1", "veto", "consistency"),
    [
        ("the source", "", "consistent"),
        ("the source, 120 ms late", "inconsistent", "inconsistent"),
        ("noise", "inconsistent", "inconsistent"),
        ("the source, under loud noise", "", "consistent"),
    ],
)
def test_the_data_and_an_injection_meet_one_rule(in_l1, veto, consistency):
    h1, l1 = (
        lal_strain(0.09, 1800, START + 300, size=200 * RATE, detector=name) for name in ("H1", "L1")
    )
    noise = coloured_noise(200, 1)
    l1 = {
        "the source": noise + l1,
        "the source, 120 ms late": noise + np.roll(l1, round(0.12 * RATE)),
        "noise": noise,
        "the source, under loud noise": 20 * noise + l1,
    }[in_l1]
    strains = strain_from_array(coloured_noise(200, 0) + h1, START, RATE, "H1")
    strains |= strain_from_array(l1, START, RATE, "L1")
    options = SearchSettings(configurations="tfft0.5", background=2, follow_ups=0)
    found = search_strain(strains, options)
    top = found.events.iloc[0]
    assert (top.veto, top.consistency) == (veto, consistency)
    assert found.record["network"]["detections"] == (veto == "")
    assert found.record["detectors"]["H1"]["detections"] == (veto == "")

    statistic = statistic_for(options)
    data = stages.condition_all(stages.load_raw(strains, START, START + 200, BAND), statistic)
    leader = trigger_of(found.candidates.iloc[0], statistic) | {"consistency": ""}
    assert rejection(data, leader, statistic) == veto
    if not veto:
        elsewhere = leader | {"frequency_hz": leader["frequency_hz"] + 30}
        assert rejection(data, elsewhere, statistic) == "fades"
        assert rejection(data, elsewhere | {"consistency": "consistent"}, statistic) == ""
