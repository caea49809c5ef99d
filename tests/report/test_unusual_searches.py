"""A search that ends in an unusual way still gets its page."""

import dataclasses
from types import SimpleNamespace

import numpy as np
import pytest

from binarygfh.events.background import Background
from binarygfh.events.ranking import judge
from binarygfh.events.record import _network_entry
from binarygfh.report.page import candidates_page
from binarygfh.statistics.trigger import trigger_table

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::UserWarning")]


@pytest.mark.parametrize("loudest", [[], [5.0], [5.0] * 400, [900.0, 40, 6, 5.5, 5.2, 5]])
def test_no_trigger_and_any_background(null_search, loudest):
    gathered = SimpleNamespace(
        clusters=judge(trigger_table([]).assign(detector="H1"), (71, 169)),
        event_background=Background(np.array(loudest), realisations=10, windows=5),
        live_seconds=127.0,
    )
    record = null_search.result.record | {"network": _network_entry(gathered) | {"detected": []}}
    result = dataclasses.replace(null_search.result, record=record)
    page = candidates_page(null_search.strains, result)
    assert "No unvetoed event was loud enough" in page
    assert record["network"]["extrapolated_below"] == pytest.approx(1 - np.exp(-5 / 10))
    assert ("beyond what Gaussian noise gives" in page) == (900 in loudest)


def test_a_vetoed_event_is_drawn_without_reading_any_strain(signal_search, monkeypatch):
    for strain in signal_search.strains.values():
        monkeypatch.setattr(strain, "read", None)
    events = signal_search.result.events.assign(veto="glitch")
    result = dataclasses.replace(signal_search.result, events=events)
    page = candidates_page(signal_search.strains, result)
    assert "Vetoed events" in page and "vetoed (glitch)" in page
    assert page.count("data:image/png") == 4 and 'class="detection"' not in page


def test_the_map_of_a_track_of_days_is_marked_as_too_small(signal_search):
    events = signal_search.result.events.assign(chirp_mass_msun=0.004)
    result = dataclasses.replace(signal_search.result, events=events)
    assert "four cases of five" in candidates_page(signal_search.strains, result)
    assert "four cases of five" not in signal_search.page
