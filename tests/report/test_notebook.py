"""A search in a notebook: it opens from its folder, prints and plots."""

import json
import shutil
from pathlib import Path

import lal_network
import pandas as pd
import pytest
from lal_network import BAND, COALESCENCE, Source
from signals import RATE, START, coloured_noise

import binarygfh as bg

RELEASES = Path(__file__).parents[1] / "promises"


@pytest.mark.slow
def test_a_search_comes_back_from_its_folder_with_its_figures(signal_search, tmp_path):
    made = signal_search.result
    (tmp_path / "figures").mkdir()
    for name in ("230101_000000_sky.png", "mine.png"):
        (tmp_path / "figures" / name).touch()
    bg.write_search(tmp_path, signal_search.strains, made)
    loaded = bg.load_search(tmp_path)
    for table in ("events", "candidates", "coincidences"):
        pd.testing.assert_frame_equal(
            getattr(loaded, table), getattr(made, table), check_exact=True
        )
    assert loaded.record == json.loads(json.dumps(made.record))
    assert made.follow_ups[1].sky and loaded.follow_ups.keys() == made.follow_ups.keys()
    assert loaded.follow_ups[1] == made.follow_ups[1]
    assert repr(loaded) == str(made) and "1 unvetoed event has" in str(made)

    name = made.events.name[0]
    figures = loaded.figures()
    of_event = [f"{name}_{part}" for part in ("H1", "L1", "shifts", "sky")]
    assert list(figures) == ["background", "spectra", "timeline", *of_event]
    assert {path.stem for path in (tmp_path / "figures").iterdir()} == {*figures, "mine"}
    assert (tmp_path / "figures" / f"{name}_sky.png").read_bytes().startswith(b"\x89PNG")
    assert figures[f"{name}_shifts"]._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("folder", "events", "figures"),
    [("51f3648/search", 1, 0), ("84f65b2/search", 1, 3), ("84f65b2/search-deep", 3, 3)],
)
def test_every_releases_search_opens_prints_and_plots(folder, events, figures, tmp_path):
    search = bg.load_search(RELEASES / folder)
    assert search.record == json.loads((RELEASES / folder / "record.json").read_text())
    stored = pd.read_csv(RELEASES / folder / "candidates.csv")
    assert search.candidates.local_sigma.tolist() == pytest.approx(stored.local_sigma.tolist())
    top = search.events.iloc[0]
    assert (len(search.events), top.detectors, top.candidates, top.veto) == (
        *(events, "H1 L1", "1 2", ""),
    )
    assert top["name"].startswith("230524_1426") and search.candidates.event[1] == 1
    assert "An earlier release made this search, and lists 1 detection." in repr(search)
    assert "p < 1e-06 (extrapolated)" in repr(search) and "nan" not in repr(search)
    assert len(search.figures()) == figures
    with pytest.raises(bg.InputError, match="an earlier release made it"):
        bg.write_search(tmp_path, {}, search)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("record.json", None, "is no finished search: it has no record.json"),
        ("record.json", '{"format_ver', "record.json: is damaged"),
        ("record.json", "[]", "is not the record of a search"),
        ("record.json", '{"format_version": 99}', "format version 99 needs a newer binarygfh"),
        ("events.csv", None, "it has no events.csv"),
        ("events.csv", "", "events.csv: cannot be read"),
        ("candidates.csv", "detector\nH1\n", "candidates.csv: lacks the column configuration"),
    ],
)
def test_a_folder_that_is_no_whole_search_is_refused(tmp_path, name, text, cause):
    folder = shutil.copytree(RELEASES / "84f65b2/search", tmp_path / "search")
    (folder / name).unlink()
    if text is not None:
        (folder / name).write_text(text)
    with pytest.raises(bg.InputError, match=cause):
        bg.load_search(folder)


@pytest.mark.slow
def test_cores_change_no_result():
    strains = {}
    for seed, name in enumerate(("H1", "L1")):
        strains |= bg.strain_from_array(coloured_noise(100, seed), START, RATE, name)
    settings = bg.SearchSettings(background=3, follow_ups=0, max_false_alarm=1)
    one, two = (bg.search_strain(strains, settings, cores=cores) for cores in (1, 2))
    assert len(one.events) and one.events.equals(two.events) and one.record == two.record
    with pytest.raises(bg.InputError, match="cores: must be a whole number"):
        bg.search_strain(strains, settings, cores=0)


@pytest.mark.slow
def test_a_rough_chirp_mass_and_time_lead_to_an_unequal_source():
    source = Source(20, (1.0, 0.07), spin=0.05)
    strains = {}
    for name, samples in lal_network.samples(source, seed=1).items():
        strains |= bg.strain_from_array(samples, START, RATE, name)
    near = {"chirp_mass": round(source.chirp_mass, 3), "settings": bg.SearchSettings(band=BAND)}
    fit = bg.follow_up(strains, gps_coalescence=COALESCENCE + 3, **near)
    assert (fit.verdict, fit.consistency) == ("grows", "consistent")
    assert fit.snr == pytest.approx(source.snr, abs=2.5)
    assert fit.gps_coalescence == pytest.approx(COALESCENCE, abs=0.2)
    assert bg.follow_up(strains, gps_coalescence=COALESCENCE - 60, **near).verdict == "fades"
    with pytest.raises(bg.InputError, match="hold too little of a track"):
        bg.follow_up(strains, gps_coalescence=START - 500, **near)
    for arguments in [(0.2, COALESCENCE), ()]:
        with pytest.raises(bg.InputError, match="chirp_mass= and gps_coalescence="):
            bg.follow_up(strains, *arguments)
