from datetime import date, datetime

import pytest
from astropy.time import Time

from binarygfh.errors import InputError
from binarygfh.io.request import StrainRequest
from binarygfh.paper.plan.config_text import read_config
from binarygfh.paper.plan.plan import Plan
from binarygfh.paper.plan.search_section import Search, request_of
from binarygfh.paper.plan.sources import merged, workflow_root
from binarygfh.physics.gps_time import utc_of_gps

JUNE_FIRST = 1369612818  # 2023-06-01 00:00 UTC


@pytest.mark.parametrize(
    ("given", "later"),
    [
        ("2023-06-01", 0),
        (date(2023, 6, 1), 0),
        (datetime(2023, 6, 1, 0, 1), 60),
        ("2023-06-01 12:00:00.5", 43200.5),
        ("2023-06-01T02:00+02:00", 0),
        ("2023-06-01T01:00Z", 3600),
        ("2023-06-01 01:00 UTC", 3600),
        (" 1369612818.25", 0.25),
        (JUNE_FIRST, 0),
        ("20230601", 0),
        (20230601, 0),
        ("202306010130", 5400),
        (20230601000059, 59),
    ],
)
def test_a_time_is_gps_or_utc(given, later):
    assert StrainRequest(start=given).start == JUNE_FIRST + later


@pytest.mark.parametrize(
    "text", ["2005-11-04T16:00:00", "2016-12-31T23:59:59", "2017-01-01T00:00:00"]
)
def test_leap_seconds_are_astropys(text):
    gps = StrainRequest(end=text).end
    assert gps == pytest.approx(Time(text, scale="utc").gps, abs=1e-3, rel=0)
    assert utc_of_gps(gps).isoformat().startswith(text)


@pytest.mark.parametrize(
    "text",
    [
        "2016-12-31T23:59:60",
        "2016-12-31 23:59:60 UTC",
        "2017-01-01T00:59:60+01:00",
        "20161231235960",
    ],
)
def test_a_leap_second_is_a_time(text):
    expected = Time("2016-12-31T23:59:60", scale="utc").gps
    assert StrainRequest(start=text).start == pytest.approx(expected, abs=1e-3, rel=0)


@pytest.mark.parametrize(
    "given",
    [
        "2023-06-01T23:59:60",
        "20231301",
        True,
        "June",
        "2023-13-01",
        "1/6/2023",
        "nan",
        -5,
        1e12,
        "1970-01-01",
    ],
)
def test_any_other_time_is_refused(given):
    with pytest.raises(InputError, match=r"^start: must "):
        StrainRequest(start=given)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"files": "a", "run": "O4a"}, "search.run: give either"),
        ({"files": "a", "host": "http://127.0.0.1"}, "search.host: has an effect only"),
        ({"files": "a", "disk_gb": 5}, "search.disk_gb: has an effect only"),
        ({"run": "O4a", "channel": "H1:X"}, "search.channel: has no effect"),
        ({"run": "O4a", "start": 9, "end": 9}, "search.end: must be later"),
    ],
)
def test_keys_that_contradict_each_other_are_refused(values, cause):
    with pytest.raises(InputError, match=cause):
        request_of(Search(**values))


def test_search_keys_without_strain_are_pointed_out():
    default = read_config(workflow_root() / "config" / "config.yaml")
    assert Plan(default).warnings == []
    (warning,) = Plan(merged(default, {"search": {"statistic": "deep"}})).warnings
    assert warning.startswith("search.statistic: no effect")
