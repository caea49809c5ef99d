"""Events' names, and their sky maps in the store and in the folder."""

from types import SimpleNamespace

import numpy as np
import pytest
from astropy.io import fits

from binarygfh.coherent.skymap import DISTANCE_LEVELS, SkyMap
from binarygfh.events.background import Background
from binarygfh.events.record import FORMAT_VERSION
from binarygfh.events.result import Findings
from binarygfh.events.tables import Event, make_tables
from binarygfh.followup.result import FollowUp
from binarygfh.io.tables.results import read_table
from binarygfh.report import folder
from binarygfh.statistics.trigger import Trigger

GPS = 1369658114.7  # 2023-06-01 12:34:56.7 UTC.
NOISE = Background(np.linspace(6, 3, 301), realisations=10, windows=10)
GATHERED = SimpleNamespace(event_background=NOISE, cluster_background=NOISE, live_seconds=1e4)
EVERYWHERE = SkyMap(
    10.0, -20.0, tuple((10 * DISTANCE_LEVELS).tolist()), tuple(range(4, 16)), (0.25 / np.pi,) * 12
)


def fit(sky):
    return FollowUp.without_fit(0.05, GPS, sky=sky, consistency="one detector")


def result_of(*follow_ups):
    member = Trigger("", *[1.0] * 14)._asdict() | {"detector": "L1", "gps_coalescence": GPS}
    events = [Event(7.0, [member | {"veto": ""}], own) for own in follow_ups]
    tables = make_tables(events, GATHERED)
    return Findings(
        record={"format_version": FORMAT_VERSION},
        follow_ups=dict(enumerate(follow_ups, 1)),
        **tables,
    )


def test_events_of_one_second_have_their_own_names_and_maps(tmp_path, monkeypatch):
    monkeypatch.setattr(folder, "as_strains", dict)
    monkeypatch.setattr(folder, "candidates_page", lambda *_: "")
    result = result_of(fit(EVERYWHERE), None, fit(None), fit(EVERYWHERE))
    folder.write_search(tmp_path, {}, result)
    events = read_table(tmp_path / "events.csv")
    assert events.name.tolist() == [f"230601_123456{end}" for end in ("", "_2", "_3", "_4")]
    assert events.skymap.notna().tolist() == [True, False, False, True]
    last = events.iloc[3]
    assert last.sky_area_90_deg2 == pytest.approx(0.9 * 41253, rel=1e-4)
    assert [last.distance_low_mpc, last.distance_mpc, last.distance_high_mpc] == [0.5, 5, 9.5]
    assert fits.getval(tmp_path / last.skymap, "OBJECT", 1) == last["name"]
    assert folder.is_written(tmp_path, result)
    (tmp_path / last.skymap).rename(tmp_path / "skymaps/mine.fits")
    assert not folder.is_written(tmp_path, result)

    folder.write_search(tmp_path, {}, result_of(None, fit(EVERYWHERE)))
    left = {path.name for path in (tmp_path / "skymaps").iterdir()}
    assert left == {"230601_123456_2.fits", "mine.fits"}
