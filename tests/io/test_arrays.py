"""Strain in memory: arrays, and the objects of other libraries."""

import lal
import numpy as np
import pandas as pd
import pytest
from strain_files import RATE, START, noise, spans_by_detector, write_gwosc

from binarygfh import (
    InputError,
    SearchSettings,
    follow_up,
    measure_limits,
    open_strain,
    search_strain,
    strain_from_array,
    write_search,
)
from binarygfh.io.strain.array import as_strains


@pytest.fixture
def gwpy():
    return pytest.importorskip("gwpy.timeseries")


class PycbcSeries:
    """The part of `pycbc.types.TimeSeries` that is read."""

    start_time = lal.LIGOTimeGPS(START)
    delta_t = 1 / RATE

    def numpy(self):
        return noise(2)


def lal_series():
    series = lal.CreateREAL8TimeSeries("L1:h", START, 0, 1 / RATE, lal.StrainUnit, 2 * RATE)
    series.data.data = noise(2)
    return series


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_masked_samples_are_a_gap(dtype):
    samples = np.ma.masked_array(noise(3).astype(dtype))
    samples[RATE : 2 * RATE] = np.ma.masked
    strains = strain_from_array(samples, START, RATE, "h1")
    assert spans_by_detector(strains) == {"H1": [(0, 1), (2, 3)]}
    assert np.isfinite(samples.data).all()


def test_series_of_pycbc_and_lal():
    strains = as_strains({"h1": PycbcSeries(), "L1": lal_series()})
    assert spans_by_detector(strains) == {"H1": [(0, 2)], "L1": [(0, 2)]}
    for strain in strains.values():
        np.testing.assert_array_equal(strain.read(0, 2e9)[0].samples, noise(2))
    assert list(strain_from_array(PycbcSeries(), detector="V1")) == ["V1"]
    assert list(as_strains(lal_series())) == ["L1"]


@pytest.mark.slow
def test_series_of_gwpy(gwpy):
    def series(name, start=START):
        return gwpy.TimeSeries(noise(2), t0=start, sample_rate=RATE, name=name)

    both = gwpy.TimeSeriesDict({"H1:A": series(None), "L1:B": series("L1:B")})
    for convert in (as_strains, strain_from_array):
        assert spans_by_detector(convert(both)) == {"H1": [(0, 2)], "L1": [(0, 2)]}
    pieces = gwpy.TimeSeriesList(series("V1:h"), series("V1:h", START + 3))
    assert spans_by_detector(as_strains(pieces)) == {"V1": [(0, 2), (3, 5)]}
    own = series("H1:A")
    (stretch,) = strain_from_array(own, own.t0, own.sample_rate)["H1"].read(0, 2e9)
    np.testing.assert_array_equal(stretch.samples, noise(2))
    for bad, message in [
        (own.asd(1), "FrequencySeries is not strain"),
        (gwpy.TimeSeries([1.0, 2.0, 3.0], times=[0, 1, 3]), "not evenly spaced"),
        ({"L1": own}, "L1 is given, but the series is from H1"),
    ]:
        with pytest.raises(InputError, match=message):
            as_strains(bad)


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["hdf5", "txt", "csv"])
def test_files_that_gwpy_writes(gwpy, tmp_path, suffix):
    path = tmp_path / f"H1.{suffix}"
    gwpy.TimeSeries(noise(2), t0=START + 0.5, sample_rate=RATE, name="h").write(path)
    (stretch,) = open_strain(path)["H1"].read(0, 2e9)
    assert (stretch.start, stretch.sample_rate) == (START + 0.5, RATE)
    np.testing.assert_array_equal(stretch.samples, noise(2))


def test_opened_strain_and_paths_pass(tmp_path):
    path = write_gwosc(tmp_path / "a", noise(1))
    opened = open_strain(path)
    assert as_strains(opened) == as_strains(opened["H1"]) == opened
    assert spans_by_detector(as_strains([path])) == spans_by_detector(as_strains(str(path)))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: strain_from_array(noise(1)), "both are needed"),
        (lambda: strain_from_array(noise(1), "noon", RATE), "start: must be a number"),
        (lambda: strain_from_array(noise(1), np.nan, RATE), "not a GPS time"),
        (lambda: strain_from_array(noise(1), START, 1 / RATE), "is it the spacing"),
        (lambda: strain_from_array(noise(1), START, -1), "must be positive"),
        (lambda: strain_from_array(noise(1), START, RATE, "../H1"), "not a name"),
        (lambda: strain_from_array(noise(1), START, RATE, None), "not a name"),
        (lambda: strain_from_array(noise(1) + 0j, START, RATE), "real floating-point"),
        (lambda: strain_from_array([[1.0], [1.0, 2.0]], START, RATE), "one row"),
        (lambda: strain_from_array(np.empty(0), START, RATE), "no samples"),
        (lambda: strain_from_array(lal_series(), START + 1), "but the series has"),
        (lambda: strain_from_array(lal_series(), sample_rate=4096), "but the series has 512"),
        (lambda: as_strains(noise(1)), "must be what open_strain .*not ndarray"),
        (lambda: as_strains(None), "not NoneType"),
        (lambda: as_strains({}), "is empty"),
        (lambda: as_strains({"H1": as_strains(lal_series())["L1"]}), "holds strain of L1"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.slow
def test_every_step_of_a_search_takes_the_series_that_was_searched(gwpy, tmp_path):
    series = gwpy.TimeSeries(noise(90), t0=START, sample_rate=RATE, name="L1:STRAIN")
    settings = SearchSettings(
        configurations=["tfft0.5"], background=2, follow_ups=0, max_false_alarm=1
    )
    result = search_strain(series, settings)
    candidate = result.candidates.iloc[0]
    ours, theirs = (
        (follow_up(each, candidate, settings).snr, measure_limits(each, result, 1).injections)
        for each in (series, as_strains(series))
    )
    assert ours[0] == theirs[0] and len(ours[1])
    pd.testing.assert_frame_equal(ours[1], theirs[1])
    write_search(tmp_path, series, result)
    assert "L1" in (tmp_path / "candidates.html").read_text()
