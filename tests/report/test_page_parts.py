"""The numbers and words that the page works out for itself."""

import os
import subprocess
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from igwn_segments import segment, segmentlist

from binarygfh.data import gaps
from binarygfh.errors import InputError
from binarygfh.report import page_text
from binarygfh.report.limits import _filled
from binarygfh.report.time_budget import MEANINGS, time_budget


@pytest.mark.parametrize(
    ("gps", "text"),
    [
        (1126259462.4, "2015-09-14 09:50:45"),  # GW150914
        (1187008882.4, "2017-08-17 12:41:04"),  # GW170817, a leap second later
        (1187008882.97, "2017-08-17 12:41:05"),  # Its GPS time is printed as ...883.0.
        (-5, "–"),
        (np.nan, "–"),
    ],
)
def test_dates(gps, text):
    assert page_text.utc_text(gps) == text


@pytest.mark.parametrize(
    ("value", "text"),
    [(0, "0"), (0.012345, "0.0123"), (99_960, "1.00×10⁵"), (4.2e-24, "4.20×10⁻²⁴"), (np.nan, "–")],
)
def test_numbers(value, text):
    assert page_text.number_text(value) == text


def test_only_the_whole_is_a_hundred_percent():
    assert [page_text.percent_text(each) for each in (0.9999, 1)] == ["> 99.9%", "100%"]


@given(st.lists(st.binary().filter(lambda word: 0 not in word), min_size=1, max_size=4))
def test_a_shell_reads_back_any_command(words):
    line = page_text.command_text([os.fsdecode(word) for word in words])
    assert line.isprintable()
    done = subprocess.run(["bash", "-c", f"printf '%s\\0' {line}"], capture_output=True, check=True)
    assert done.stdout.split(b"\0")[:-1] == words


KINDS = (
    "live",
    "too quiet",
    "glitch",
    "fails the quality flags",
    "no strain given",
    "NaN or zeros",
)


@given(st.lists(st.sampled_from(KINDS), min_size=1, max_size=12))
def test_every_second_is_live_or_has_one_reason(kinds):
    kinds = ["live", *kinds]

    def times(*wanted):
        slots = (segment(100 * n, 100 * n + 100) for n, kind in enumerate(kinds) if kind in wanted)
        return segmentlist(slots).coalesce()

    strain = SimpleNamespace(
        spans=times("live", "too quiet", "glitch", "NaN or zeros"),
        excluded={"fails the quality flags": times("fails the quality flags")},
    )
    judged = [[*each, reason] for reason in ("too quiet", "glitch") for each in times(reason)]
    record = {
        "requested_gps": [None, 100 * len(kinds)],
        "detectors": {"H1": {"segments": times("live"), "gaps": judged}},
    }
    budget = time_budget({"H1": strain}, record)
    own = budget.detectors["H1"]
    seconds = {loss.reason: loss.seconds for loss in own.losses} | {"live": abs(own.live)}
    assert sum(seconds.values()) == pytest.approx(budget.seconds)
    for kind in KINDS:
        # The filter's edges are taken from the NaN beside them.
        edges = 3 * kinds.count(kind) if kind == "NaN or zeros" else 1e-9
        assert seconds.get(kind, 0) == pytest.approx(100 * kinds.count(kind), abs=edges + 1e-9)


def test_every_reason_for_a_gap_has_its_meaning():
    reasons = {
        text for name, text in vars(gaps).items() if name.isupper() and isinstance(text, str)
    }
    assert len(reasons) >= 8 and reasons <= MEANINGS.keys()


def test_a_page_without_a_place_for_limits_is_refused():
    with pytest.raises(InputError, match="run the search again"):
        _filled("<html></html>", "limits", "")
