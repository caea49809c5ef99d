"""What each release stored still opens whole, and can still be worked with."""

import json

import h5py
import numpy as np
import pandas as pd
import pytest
import yaml
from promises.remake import CHIRP_MASS, RELEASES, SECONDS
from workflow_runs import BINARYGFH, execute

import binarygfh as bg
from binarygfh.io.tables.results import read_table, table_text
from binarygfh.jobs.search.products import read_chunk
from binarygfh.paper.plan.plan import Plan
from binarygfh.paper.plan.sources import merged, read_config, workflow_root

each_release = pytest.mark.parametrize("stored", RELEASES, ids=lambda folder: folder.name)
KINDS = {
    *("baseband", "peakmap", "hough_map", "critical_ratio", "injections", "noise_statistics"),
    *("blind_trials", "search_chunk", "strain_injections"),
}


def named(pattern):
    """Parameters for each stored file that matches."""
    paths = [path for release in RELEASES for path in sorted(release.glob(pattern))]
    assert paths, pattern
    return [pytest.param(path, id=str(path.relative_to(RELEASES[0].parent))) for path in paths]


def assert_holds(new, old, where="top"):
    """`new` has everything in `old`, and may have more keys."""
    if isinstance(old, dict):
        for key, value in old.items():
            assert key in new, f"{where}.{key} is lost"
            assert_holds(new[key], value, f"{where}.{key}")
    elif isinstance(old, list):
        assert len(new) == len(old), where
        for index, value in enumerate(old):
            assert_holds(new[index], value, f"{where}[{index}]")
    else:
        assert new == old, where


@each_release
def test_every_kind_of_product_is_stored(stored):
    assert {bg.read_product(path).kind for path in stored.rglob("*.h5")} == KINDS


@pytest.mark.parametrize("path", named("**/*.h5"))
def test_product_opens_with_every_value(path):
    product = bg.read_product(path)
    with h5py.File(path, locking=False) as file:
        assert product.kind == file.attrs["binarygfh_product"]
        assert_holds(product.metadata, json.loads(file.attrs["metadata"]))
        assert len(file) > 0
        for name, dataset in file.items():
            values = dataset.asstr()[()] if dataset.dtype.kind == "O" else dataset[()]
            np.testing.assert_array_equal(product.arrays[name], values, err_msg=name)


@pytest.mark.parametrize("path", named("**/*.csv"))
def test_table_opens_with_every_digit(path):
    table = read_table(path)
    assert table_text(table) == path.read_text()


@each_release
def test_stored_peakmap_and_grid_give_the_stored_maps(stored):
    def product(name):
        return bg.read_product(stored / "maps" / "signal" / f"{name}.h5")

    def grid_of(hough):
        return bg.Grid(hough.arrays["k"], hough.arrays["x0_edges"], **hough.metadata["grid"])

    arrays = product("peakmap").arrays
    peakmap = bg.Peakmap(arrays["peaks"], arrays["times"], arrays["frequencies"], arrays["usable"])
    np.testing.assert_allclose(peakmap.p0, arrays["p0"], rtol=1e-12)

    ours = product("hough-binarygfh")
    result = bg.hough_transform(peakmap, grid_of(ours))
    np.testing.assert_array_equal(result.counts, ours.arrays["counts"])
    np.testing.assert_array_equal(result.n_pairs, ours.arrays["n_pairs"])
    stored_cr = product("critical_ratio-binarygfh").arrays["critical_ratio"]
    np.testing.assert_allclose(result.critical_ratio, stored_cr, atol=1e-9)

    earlier = product("hough-gfh-v2")
    np.testing.assert_array_equal(bg.gfh_v2(peakmap, grid_of(earlier)), earlier.arrays["counts"])


@pytest.mark.parametrize("path", named("search*/chunks/triggers-*.h5"))
def test_search_chunk_opens_as_a_search_reads_it(path):
    chunk = read_chunk(str(path))
    arrays = dict(bg.read_product(path).arrays)
    if "51f3648" in path.parts:
        np.testing.assert_array_equal(chunk.background.local_sigma, arrays.pop("background"))
        (live,) = chunk.live.values()
        np.testing.assert_array_equal(live.segments, arrays.pop("gps_segments"))
    else:
        arrays = {name: values for name, values in arrays.items() if name in chunk.triggers}
    assert len(chunk.triggers) > 0 and len(arrays) >= 10
    for name, values in arrays.items():
        np.testing.assert_array_equal(chunk.triggers[name], values, err_msg=name)


@pytest.mark.parametrize("path", named("**/record.json"))
def test_record_gives_back_its_settings(path):
    stored = json.loads(path.read_text())["settings"]
    settings = bg.SearchSettings.from_dict(stored)
    assert_holds(json.loads(json.dumps(settings.to_dict())), stored)


@pytest.mark.slow
@each_release
def test_stored_search_can_be_followed_up_and_given_limits(stored, inputs):
    folder = stored / "search"
    record = json.loads((folder / "record.json").read_text())
    candidates = pd.read_csv(folder / "candidates.csv")
    strains = bg.open_strain(["H1.hdf5", "L1.hdf5"])

    refined = bg.follow_up(
        strains, candidates.iloc[0], bg.SearchSettings.from_dict(record["settings"])
    )
    assert refined.grows
    assert refined.chirp_mass == pytest.approx(CHIRP_MASS, rel=0.05)

    result = bg.SearchResult(candidates, pd.read_csv(folder / "coincidences.csv"), record)
    limits = bg.measure_limits(strains, result, 1)
    assert limits.injections.found.any()
    assert limits.limits.live_time_s.max() == pytest.approx(SECONDS, rel=0.1)


@pytest.mark.parametrize("path", named("configs/*.yaml"))
def test_config_is_accepted_and_every_key_is_kept(path, inputs):
    given = read_config(path)
    plan = Plan(merged(read_config(workflow_root() / "config" / "config.yaml"), given))
    assert_keys_kept(plan.config.model_dump(), yaml.safe_load(path.read_text()))


def assert_keys_kept(checked, given):
    for key, value in given.items():
        assert key in checked, key
        if isinstance(value, dict):
            assert_keys_kept(checked[key], value)
        elif isinstance(value, int | float):
            assert checked[key] == value, key


@pytest.mark.slow
@pytest.mark.parametrize(
    ("configs", "targets", "rule"),
    [
        (["config.yaml", "quick.yaml"], ["all", "deep"], "injection_batch"),
        (["config.yaml", "search.yaml"], ["search", "limits"], "search_job"),
    ],
    ids=["campaign", "search"],
)
@each_release
def test_whole_default_config_plans_every_target(stored, inputs, configs, targets, rule):
    files = [stored / "configs" / name for name in configs]
    done = execute([*BINARYGFH, "campaign", "out", "--", *targets, "-n", "--configfile", *files])
    assert f"rule {rule}:" in done.stdout


@each_release
def test_stored_files_name_no_folder_of_the_machine_that_made_them(stored):
    paths = [path for path in stored.rglob("*") if path.is_file()]
    assert 0 < sum(path.stat().st_size for path in paths) < 1e6
    for path in paths:
        assert not any(root in path.read_bytes() for root in (b"/tmp/", b"/home/", b"/root/")), path
