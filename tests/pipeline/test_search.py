import numpy as np
import pandas as pd
import pytest
from signals import CONFIGURATIONS, RATE, START, coloured_noise, lal_strain
from strain_files import WRITERS, write_gwosc

from binarygfh import InputError, SearchSettings, open_strain, search_strain, strain_from_array
from binarygfh.physics.chirp import time_to_merger
from binarygfh.pipeline import schedule
from binarygfh.statistics.interface import Statistic, statistic_for

QUICK = {"background": 10, "follow_ups": 0}
COALESCENCE = START + 560


@pytest.fixture(scope="module")
def samples():
    return coloured_noise(600, 1) + lal_strain(0.068, 2000, COALESCENCE, size=600 * RATE)


def search(samples, start=START, **settings):
    strains = strain_from_array(samples, start, RATE, "H1")
    return search_strain(strains, SearchSettings(**QUICK | settings))


@pytest.fixture(scope="module")
def whole(samples):
    """The search of `samples` as one array."""
    return search(samples)


@pytest.mark.parametrize("loudness", [1, 10])
def test_one_signal_at_the_border_of_two_configurations_is_one_row(loudness):
    signal = lal_strain(0.0693, 2500 / loudness, COALESCENCE, size=600 * RATE)
    table = search(coloured_noise(600, 2) + signal, max_false_alarm=0.01).candidates
    assert table.veto.tolist() == [""]
    assert table.chirp_mass_msun[0] == pytest.approx(0.0693, rel=0.05)
    assert table.gps_coalescence[0] == pytest.approx(COALESCENCE, abs=10)


@pytest.mark.slow
@pytest.mark.parametrize(("statistic", "distance_kpc"), [("hough", 500), ("deep", 1100)])
def test_a_light_binary_is_recovered(statistic, distance_kpc):
    """The strain ends 40 minutes before the merger."""
    merger = START + 3600
    samples = coloured_noise(1200, 4)
    samples += lal_strain(0.021, distance_kpc, merger, size=len(samples), angles=(1, 0.4, 0.3, 0))
    strains = strain_from_array(samples, START, RATE, "L1")
    bank = {"chirp_mass": (0.0205, 0.0215), "band": (71, 169)}
    settings = SearchSettings(statistic=statistic, background=2, follow_ups=1, **bank)
    result = search_strain(strains, settings)
    top = result.events.iloc[0]
    assert (top.veto, top.follow_up, result.record["network"]["detections"]) == ("", "grows", 1)
    assert top.chirp_mass_msun == pytest.approx(0.021, rel=2e-3)
    assert top.gps_coalescence == pytest.approx(merger, abs=10)


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.slow
def test_every_format_gives_the_same_candidates(samples, whole, tmp_path, name):
    path = WRITERS[name](tmp_path / name, samples, start=START)
    found = search_strain(open_strain(path, detector="H1"), SearchSettings(**QUICK))
    # An SFDB holds its spectra in single precision, which can tip a peak that is at the threshold.
    rtol = 0.1 if name.endswith("SFDB09") else 1e-12
    for column in ("critical_ratio", "search_chirp_mass_msun", "search_gps_coalescence"):
        assert found.candidates[column][0] == pytest.approx(whole.candidates[column][0], rel=1e-12)
    pd.testing.assert_frame_equal(found.candidates, whole.candidates, rtol=rtol, atol=0)


def test_cut_and_shuffled_files_give_the_same_candidates(samples, whole, tmp_path):
    paths = [
        write_gwosc(tmp_path / f"{a}.hdf5", samples[a * RATE : b * RATE], start=START + a)
        for a, b in ((333, 600), (0, 101), (90, 333))
    ]
    found = search_strain(open_strain(paths), SearchSettings(**QUICK)).candidates
    assert len(found) and found.equals(whole.candidates)


@pytest.mark.slow
def test_chunks_change_no_trigger(samples, whole, monkeypatch):
    monkeypatch.setattr(Statistic, "chunk_seconds", 512)
    strains = strain_from_array(samples, START, RATE, "H1")
    assert len(schedule.chunks(strains, statistic_for(SearchSettings()))) > 2
    cut, columns = search(samples), ["gps_reference", "frequency_hz", "critical_ratio"]
    assert len(whole.candidates)
    assert cut.candidates[columns].head(1).equals(whole.candidates[columns].head(1))
    assert cut.record["detectors"]["H1"]["segments"] == whole.record["detectors"]["H1"]["segments"]


def test_gaps_and_listed_lines_leave_the_signal_and_the_live_time(samples):
    spoiled = samples + 1e-22 * np.cos(2 * np.pi * 100.3 * np.arange(len(samples)) / RATE)
    spoiled[200 * RATE : 260 * RATE] = np.nan
    spoiled[400 * RATE : 410 * RATE] = 0
    result = search(spoiled, lines=[(100, 100.6)], max_false_alarm=0.01)
    assert result.record["detectors"]["H1"]["live_time_s"] == pytest.approx(530 - 6 * 1.5, abs=0.1)
    assert result.candidates.gps_coalescence.tolist() == pytest.approx([COALESCENCE], abs=10)


@pytest.mark.parametrize("statistic", ["hough", "deep"])
@pytest.mark.slow
def test_a_passing_line_gives_only_vetoed_candidates(statistic):
    t = np.arange(300 * RATE) / RATE
    line = 7e-23 * np.exp(-(((t - 150) / 10) ** 2)) * np.cos(2 * np.pi * 78 * t)
    ranges = {"chirp_mass": (0.07, 0.1), "band": (71, 169), "max_false_alarm": 1}
    samples = coloured_noise(300, 3) + line
    table = search(samples, statistic=statistic, background=2, **ranges).candidates
    crossing = table.search_gps_coalescence - time_to_merger(table.search_chirp_mass_msun, 78)
    on_line = table[abs(crossing - START - 150) < 20]
    # So without a veto, the line would be the best candidate.
    assert on_line.local_sigma.max() == table.local_sigma.max()
    assert on_line.veto[on_line.local_sigma.idxmax()] in ("line", "glitch")
    assert table.query("veto == '' and false_alarm_probability <= 0.01").empty


def test_short_data_get_the_length_that_would_do():
    with pytest.raises(InputError, match=r"too little data \(60 s usable\): tfft0.5 needs 82 s"):
        search(coloured_noise(60, 0))
    assert search(coloured_noise(82, 0)).record["detectors"]["H1"]["windows"]["tfft0.5"] == 1
    assert (
        search(coloured_noise(60, 0), min_coverage=0.1).record["detectors"]["H1"]["live_time_s"]
        == 57
    )


def test_a_band_above_nyquist_is_refused():
    with pytest.raises(InputError, match="Nyquist"):
        search_strain(strain_from_array(coloured_noise(200, 0), START, 256))


@pytest.mark.parametrize(
    "change",
    [{"statistic": "x"}, {"min_coverage": 0}, {"stride": np.nan}, {"lines": [(0, 500)]}],
    ids=str,
)
def test_impossible_settings_are_named(change):
    with pytest.raises(InputError, match=next(iter(change))):
        SearchSettings(configurations=[CONFIGURATIONS["tfft1"]], **change)


def test_a_whole_window_can_be_asked_for():
    result = search(coloured_noise(330, 0), min_coverage=1, background=2)
    assert result.record["detectors"]["H1"]["windows"]["tfft0.5"] >= 1
