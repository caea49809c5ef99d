"""The campaign's injections into strain, and strain as equalised power."""

from dataclasses import replace

import h5py
import numpy as np
import pandas as pd
import pytest

from binarygfh import (
    PAPER_CONFIGURATIONS,
    InputError,
    equalised_power,
    make_peakmap,
    strain_from_array,
)
from binarygfh.paper.injections import Injector, hough_batch, hough_results
from binarygfh.paper.plan.curves import curve_from, noise_from, resolved_noise, too_long
from binarygfh.paper.setup import Setup, count_stretches, threshold_amplitude
from binarygfh.paper.strain_noise import survey_strain
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.simulation.baseband import random_stream

pytestmark = pytest.mark.slow

START, RATE, ASD = 1_370_000_000, 512, 5e-24
SETUP = Setup(PAPER_CONFIGURATIONS[-1], 0.085, seed=3)
BAND, DURATION = SETUP.configuration.band, SETUP.configuration.duration


def white(seconds, seed=0):
    return ASD * np.sqrt(RATE / 2) * np.random.default_rng(seed).standard_normal(seconds * RATE)


def written(path, samples, channel="H1:NOISE"):
    with h5py.File(path, "w") as file:
        file.create_dataset(channel, data=samples).attrs.update(x0=float(START), dx=1 / RATE)
    return str(path)


def surveyed(*files, **keys):
    return survey_strain({"strain": list(files), **keys}, BAND, "L1")


@pytest.fixture(scope="module")
def noise(tmp_path_factory):
    path = written(tmp_path_factory.mktemp("strain") / "noise.hdf5", white(2600))
    return resolved_noise({"strain": [path]}, BAND, "L1")


@pytest.fixture(scope="module")
def survey(noise):
    return noise_from(noise)


def test_the_survey_finds_the_detector_the_spectrum_and_the_stretches(noise, survey):
    assert survey.detector == "H1"
    assert np.mean(curve_from(noise).asd) / ASD == pytest.approx(1, abs=0.01)
    assert isinstance(noise_from(noise | {"gaussian": True}), NoiseCurve)
    assert [len(survey.tiles(each.duration)) for each in PAPER_CONFIGURATIONS] == [0, 0, 1, 4, 8]
    assert list(too_long(noise, PAPER_CONFIGURATIONS)) == ["tfft4", "tfft3"]
    with pytest.raises(InputError, match=r"tfft4 needs 9230 s .*noise.hdf5 has 2600 s"):
        Injector(Setup(PAPER_CONFIGURATIONS[0], 0.0115, seed=3), survey)


def test_a_signal_is_as_loud_in_gaussian_strain_as_in_simulated_noise(survey):
    """Near the threshold the mean CR goes as h0^1.5 or so: 10% in it is 7% in amplitude."""
    curve = NoiseCurve.flat(ASD)
    seen = 0.4 * threshold_amplitude(SETUP, curve)  # h0 times the response.
    means = []
    for noise in (survey, curve):
        injector, rng = Injector(SETUP, noise), random_stream(1)
        trials = (injector.draw(rng, i // 8, lambda response: seen / response) for i in range(64))
        rows = [hough_results(SETUP, each.data, ["binarygfh"])[0] for each in trials]
        means.append(np.mean([row["critical_ratio"] for row in rows]))
    assert 6 < means[1] < 9
    assert means[0] == pytest.approx(means[1], rel=0.1)


def test_injections_spread_over_the_data_whatever_their_batches(survey):
    def rows(indices):
        return hough_batch(Injector(SETUP, survey), [1e-23, 1e-22], indices, ["gfh-v2"])

    together = rows(range(5))
    assert rows([3]) == together[6:8]
    starts = pd.DataFrame(together).gps_start
    assert starts.between(START, START + 2600 - DURATION).all()
    assert starts.nunique() == 10 and count_stretches(starts, DURATION) >= 4


def test_windows_avoid_missing_data_and_lose_what_is_gated(tmp_path):
    samples = white(1400)
    samples[500 * RATE :] = np.nan
    samples[250 * RATE] = 3e-20
    injector = Injector(SETUP, surveyed(written(tmp_path / "broken.hdf5", samples)))
    rows = pd.DataFrame(hough_batch(injector, [1e-23], range(4), ["binarygfh"]))
    assert (rows.gps_start + 0.9 * DURATION < START + 500).all()
    assert rows.live_fraction.between(0.89, 0.999).all()
    assert len(list(injector.without_signals())) == 1

    samples[200 * RATE :] = np.nan
    injector = Injector(SETUP, surveyed(written(tmp_path / "short.hdf5", samples)))
    with pytest.raises(InputError, match=r"short\.hdf5: too few windows of 314 s"):
        injector.inject(1e-23, 0)


def test_segments_and_lines_are_used(tmp_path):
    time = np.arange(800 * RATE) / RATE
    path = written(tmp_path / "line.hdf5", white(800) + 2e-22 * np.sin(2 * np.pi * 100.1 * time))
    (tmp_path / "times.txt").write_text(f"{START + 300} {START + 700}\n")
    (tmp_path / "lines.txt").write_text("100.0 100.2\n")
    keys = {"segments_file": tmp_path / "times.txt", "lines_file": tmp_path / "lines.txt"}
    cleaned = surveyed(path, **keys)
    assert surveyed(path).curve.asd.max() > 10 * ASD > 5 * cleaned.curve.asd.max()
    start = Injector(SETUP, cleaned).inject(1e-23, 0).source["gps_start"]
    assert START + 300 <= start <= START + 700 - DURATION


def test_one_of_several_detectors_is_chosen(tmp_path):
    files = [written(tmp_path / f"{d}.hdf5", white(40, ord(d[0])), f"{d}:X") for d in ("H1", "L1")]
    assert surveyed(*files).files == files[1:]
    with pytest.raises(InputError, match=r"holds H1, L1; choose one with injections\.detector"):
        survey_strain({"strain": files}, BAND, "V1")


def test_the_stretches_are_the_most_windows_that_do_not_overlap(survey):
    assert count_stretches([0, 5, 9, 10, 19, 35], 10) == 3
    setup = replace(SETUP, configuration=PAPER_CONFIGURATIONS[3])
    starts = [window.start for window in Injector(setup, survey).without_signals()]
    assert len(starts) == count_stretches(starts, 577) == 4


def test_equalised_power_is_exponential_in_coloured_noise_and_skips_gaps():
    spectrum = np.fft.rfft(white(400))
    samples = np.fft.irfft(spectrum * (1 + 3 * np.linspace(1, 0, len(spectrum)) ** 2))
    samples[200 * RATE : 220 * RATE] = np.nan
    strain = strain_from_array(samples, START, RATE, "L1")
    result = equalised_power(strain, 1.0, (60, 180), start=START + 50, window="none")
    power, times, frequencies = result
    assert frequencies.tolist() == list(range(59, 182))
    assert times[0] == START + 50.5 and not (abs(times - START - 210) < 10).any()
    assert power.mean() == pytest.approx(1, abs=0.01)
    assert power.std() == pytest.approx(1, abs=0.03)
    assert make_peakmap(*result).p0.mean() == pytest.approx(0.0755, rel=0.03)  # Eq. 21


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"t_fft": 0.33}, "t_fft"),
        ({"t_fft": "1"}, "t_fft"),
        ({"t_fft": 8}, "fewer than 16 unbroken FFTs"),
        ({"band": (180, 60)}, "band"),
        ({"band": (60, 65)}, "fewer than 16 bins"),
        ({"band": (60, 300)}, "Nyquist"),
        ({"lines": [60]}, "lines"),
        ({"window": "kaiser"}, "window"),
        ({"end": 5}, "miss the strain"),
    ],
)
def test_equalised_power_refuses_bad_arguments(arguments, message):
    strain = strain_from_array(white(40), START, RATE, "L1")
    with pytest.raises(InputError, match=message):
        equalised_power(strain, **{"t_fft": 1, "band": (60, 180), **arguments})
