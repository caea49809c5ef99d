"""The library of every release still works as its manual said."""

import inspect
import json
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from promises.remake import (
    CHIRP_MASS,
    RELEASES,
    SAMPLE_RATE,
    SECONDS,
    START,
    parameters,
    strain_samples,
)

import binarygfh as bg

BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def test_each_release_offers_the_fields_and_columns_of_the_one_before(interfaces):
    for earlier, later in pairwise(interfaces):
        for name, described in earlier["names"].items():
            assert set(described.get("fields", ())) <= set(later["names"][name].get("fields", ()))
        for table, columns in earlier["columns"].items():
            assert set(columns) <= set(later["columns"][table]), table


def test_every_name_is_still_public(interfaces):
    assert {name for each in interfaces for name in each["names"]} <= set(bg.__all__)
    assert issubclass(bg.InputError, ValueError)


def test_every_call_still_binds_with_the_same_defaults(interfaces):
    names = [item for each in interfaces for item in each["names"].items()]
    calls = [(name, n["parameters"]) for name, n in names if "parameters" in n]
    assert len(calls) > 40
    for name, old in calls:
        function = getattr(bg, name)
        signature = inspect.signature(function)
        signature.bind(**{p["name"]: None for p in old})
        signature.bind(**{p["name"]: None for p in old if "default" not in p})
        in_order = [p["name"] for p in old if p["kind"] in BY_POSITION]
        assert list(signature.bind_partial(*in_order).arguments.values()) == in_order, name
        assert list(signature.parameters)[: len(in_order)] == in_order, name
        today = {p["name"]: p for p in parameters(function)}
        for p in old:
            if isinstance(p.get("default"), int | float):
                now = today[p["name"]]["default"]
                assert now is None or now == pytest.approx(p["default"], nan_ok=True), (name, p)


def assert_has_fields(value, interface):
    for field in interface["names"][type(value).__name__]["fields"]:
        assert hasattr(value, field), f"{type(value).__name__}.{field}"


def test_from_power_to_a_cr_map(interface):
    times = np.arange(0, 60, 0.5)
    frequencies = np.arange(70.0, 171.0)
    power = np.random.default_rng(0).exponential(size=(len(times), len(frequencies)))
    vetoed = frequencies == 120
    peakmap = bg.make_peakmap(power, times, frequencies, threshold=2.5, vetoed=vetoed)
    assert peakmap.usable.sum() == len(frequencies) - 3
    assert np.mean(peakmap.p0) == pytest.approx(0.0755, abs=0.01)

    grid = bg.make_grid(peakmap, chirp_mass=(0.03, 0.07), reference_time=10.0)
    result = bg.hough_transform(peakmap, grid)
    assert grid.reference_time == 10.0
    assert result.critical_ratio.shape == (len(grid.k), len(grid.x0))
    np.testing.assert_allclose(grid.frequencies, grid.x0 ** (-3 / 8))
    for value in (peakmap, grid, result):
        assert_has_fields(value, interface)

    spin_down = bg.make_grid(peakmap, k=(-2e-12, -1e-12), braking_index=5)
    assert bg.hough_transform(peakmap, spin_down).counts.sum() > 0
    uniform = bg.make_grid(peakmap, (0.03, 0.07), uniform=True)
    for transform in (bg.gfh_v1, bg.gfh_v2):
        counts = transform(peakmap, uniform)
        assert counts.shape == (len(uniform.k), len(uniform.x0))
        assert counts.sum() > 0


def test_design(interface, tmp_path):
    frequencies = np.geomspace(10, 2000, 300)
    psd = 1e-47 * ((60 / frequencies) ** 6 + 1 + (frequencies / 300) ** 2)
    np.savetxt(tmp_path / "psd.txt", np.column_stack([frequencies, psd]))
    for curve in (bg.load_noise_curve("o4a"), bg.load_noise_curve(tmp_path / "psd.txt", "psd")):
        low, high = bg.best_band(curve)
        assert 30 < low < high < 400
        first, *_ = bg.derive_configurations((low, high), chirp_mass=(0.02, 0.05))
        assert_has_fields(first, interface)
        assert 1e2 < bg.distance_scale(first, first.chirp_mass[0], curve) < 1e4
    last = bg.Configuration("tfft0.5", 0.5, 314, (0.0693, 0.1), (71, 169))
    assert bg.PAPER_CONFIGURATIONS[-1] == last


def test_reading(inputs):
    assert np.array(bg.read_lines("lines.txt")).tolist() == [[119.9, 120.1]]
    segments = bg.read_segments("segments.txt")
    (strain,) = bg.open_strain(
        ["H1.hdf5", "L1.hdf5"], detector="L1", channel=None, segments=segments, quality=["DATA"]
    ).values()
    assert [tuple(span) for span in strain.spans] == [(START, START + SECONDS)]
    assert len(strain.files) == 1
    (piece,) = strain.read(START, START + 1)
    np.testing.assert_array_equal(piece.samples, strain_samples("L1")[:SAMPLE_RATE])
    with pytest.raises(bg.InputError):
        bg.open_strain(["absent.hdf5"])


@pytest.mark.slow
@pytest.mark.long
def test_searching_strain(interface, tmp_path):
    strains = bg.strain_from_array(strain_samples("H1"), START, SAMPLE_RATE, "H1")
    strains |= bg.strain_from_array(
        samples=strain_samples("L1"), start=START, sample_rate=SAMPLE_RATE, detector="L1"
    )
    settings = bg.SearchSettings(
        configurations=bg.PAPER_CONFIGURATIONS[-1:],
        statistic="hough",
        lines=[(119.9, 120.1)],
        min_coverage=0.25,
        stride=0.125,
        max_false_alarm=0.5,
        background=5,
        follow_ups=1,
        seed=0,
        window="tukey",
        peak_threshold=2.5,
    )
    result = bg.search_strain(strains, settings, progress=False)
    assert len(result.coincidences) > 0
    number, refined = next(iter(result.follow_ups.items()))
    assert number in set(result.candidates.candidate)
    assert refined.grows
    assert refined.chirp_mass == pytest.approx(CHIRP_MASS, rel=0.05)
    for value in (settings, result, refined):
        assert_has_fields(value, interface)
    for field in ("coherence_time", "excess_power", "local_sigma"):
        assert getattr(refined.stages[0], field) > 0

    limits = bg.measure_limits(strains, result, per_amplitude=1, progress=False)
    assert_has_fields(limits, interface)
    bg.write_search(tmp_path / "search", strains, result)
    bg.write_limits(tmp_path / "search" / "limits", limits)
    assert (tmp_path / "search" / "candidates.html").stat().st_size > 1000
    tables = [name for name in interface["columns"] if name.startswith("search/")]
    assert len(tables) == 6
    for name in tables:
        assert set(interface["columns"][name]) <= set(pd.read_csv(tmp_path / name)), name
    for name in ("search/record.json", "search/limits/record.json"):
        today = key_paths(json.loads((tmp_path / name).read_text()))
        for release in RELEASES:
            assert key_paths(json.loads((release / name).read_text())) - today == set(), name


def key_paths(record, above=""):
    """The dotted names of the keys of nested mappings, but for the versions' and the design's."""
    paths = {f"{above}{key}" for key in record}
    for key, value in record.items():
        if isinstance(value, dict) and key not in ("versions", "design"):
            paths |= key_paths(value, f"{above}{key}.")
    return paths
