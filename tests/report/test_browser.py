"""The page as Chromium shows it, opened from a folder that holds nothing else."""

import os
import re
import shutil
import subprocess

import pytest
from signals import START

from binarygfh.report.limits import with_limits

pytestmark = pytest.mark.slow

PHONE = 360  # px
DESKTOP = 1280


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        assert not os.environ.get("BINARYGFH_TEST_BROWSER"), "no chromium on PATH"
        pytest.skip("no chromium on PATH")
    from playwright.sync_api import sync_playwright

    # It resolves no name, so neither it nor the page can reach another host.
    flags = ["--host-resolver-rules=MAP * ~NOTFOUND", "--disable-gpu", "--disable-quic"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=flags)
        yield browser
        browser.close()


@pytest.fixture
def show(browser, tmp_path):
    """Opens a page, and fails the test if it asks for another file, runs a script or complains."""
    tab = browser.new_page(offline=True)
    path = tmp_path / "candidates.html"
    troubles = []
    requests = []
    tab.on("request", lambda request: requests.append(request.url))
    for kind in ("console", "pageerror"):
        tab.on(kind, lambda message: troubles.append(str(message)))
    tab.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))

    def show(page, width=DESKTOP):
        path.write_text(page, "utf-8")
        tab.set_viewport_size({"width": width, "height": 720})
        tab.goto(path.as_uri())
        return tab

    yield show
    tab.close()
    assert troubles == []
    assert {url for url in requests if not url.startswith("data:")} == {path.as_uri()}


def rows_of(table):
    """Each row as a dict by the heading of its column."""
    cells = table.evaluate("t => [...t.rows].map(row => [...row.cells].map(c => c.textContent))")
    names, *rows = [[" ".join(cell.split()) for cell in row] for row in cells]
    return [dict(zip(names, row, strict=True)) for row in rows]


def number(text):
    """The value of such as "1.2×10⁻⁵" or "20 s"."""
    plain = text.translate(str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")).replace("×10", "e")
    return float(plain.lstrip("<").split()[0].rstrip("%"))


@pytest.mark.parametrize(
    ("search", "figures"),
    [("null_search", 3), ("signal_search", 7), ("limited_search", 7), ("whole_run", 3)],
)
def test_figures_are_drawn_links_lead_somewhere_and_a_phone_holds_it(
    request, show, search, figures
):
    tab = show(request.getfixturevalue(search).page, PHONE)
    widths = tab.evaluate("[...document.images].map(image => image.naturalWidth)")
    assert len(widths) >= figures and min(widths) > 200
    targets = tab.evaluate("[...document.links].map(a => !!document.querySelector(a.hash))")
    assert len(targets) >= 6 and all(targets)
    tab.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert tab.evaluate("document.documentElement.scrollWidth") <= PHONE
    assert not re.search(r"\b(nan|None|inf)\b(?! were)", tab.inner_text("body"))


def test_a_detection_is_on_the_first_screen(show, signal_search):
    tab = show(signal_search.page)
    outcome = tab.inner_text(".outcome")
    assert "1 unvetoed event has" in outcome and "only by extrapolation" in outcome
    assert "it grows, and is consistent" in outcome and "--background 500" in outcome
    assert tab.locator("tr.detection").bounding_box()["y"] < 450
    top = rows_of(tab.locator("#events table").first)[0]
    assert (top["Detectors"], top["Follow-up"]) == ("H1, L1", "grows consistent")
    assert top["False-alarm probability"] == "< 0.26 extrapolated: < 1×10⁻⁶"
    assert float(top["Chirp mass [M☉]"]) == pytest.approx(0.09, rel=2e-3)
    utc, gps = top["Coalescence [UTC, GPS]"].rsplit(" ", 1)
    assert float(gps) == pytest.approx(START + 430, abs=0.5)
    assert utc.startswith("2023-05-24 14:28:4")
    assert tab.locator("#events .scroll").first.evaluate("b => b.scrollWidth <= b.clientWidth")
    tab.click("tr.detection a")
    assert abs(tab.locator("#event-1").bounding_box()["y"]) < 5


def test_an_event_shows_what_its_track_crosses_and_the_snr_of_its_figures(show, signal_search):
    tab = show(signal_search.page)
    h1, l1, _, sky = tab.locator("#leading figcaption").all_inner_texts()
    snrs = dict(signal_search.result.follow_ups[1].detector_snrs)
    assert f"H1 reaches an SNR of {snrs['H1']:.1f}" in h1 and f"{snrs['L1']:.1f}" in l1
    assert "NaN or zeros" in h1 and "too quiet" in h1 and "quality flags" not in h1
    assert re.search(r"quality flags\s+1, for 25", l1) and "100.2, 120.0" in l1
    assert signal_search.result.events.skymap[0] in sky and "Neither holds" not in sky


def test_gaps_are_placed_and_explained_and_lines_counted(show, signal_search):
    tab = show(signal_search.page)
    gaps = {(row["Detector"], row["Reason"]): row for row in rows_of(tab.locator("#each-gap"))}
    made = {
        ("H1", "NaN or zeros"): (30, 20),
        ("L1", "fails the quality flags"): (60, 25),
        ("H1", "too quiet"): (100, 30),
    }
    assert list(gaps) == list(made)
    for key, (start, seconds) in made.items():
        assert number(gaps[key]["Start [GPS s]"]) == pytest.approx(START + start, abs=1)
        assert number(gaps[key]["Duration"]) == pytest.approx(seconds, abs=2)

    losses = rows_of(tab.locator("#losses"))
    assert all(row["Meaning"] for row in losses)
    h1, l1, *_ = rows_of(tab.locator("#data table").first)
    lost = sum(number(row["Time"]) for row in losses if row["Detector"] == "H1")
    assert number(h1["Live time"]) + lost == pytest.approx(400, abs=0.2)
    assert (h1["Lines removed"], l1["Lines removed"]) == ("1", "2")  # 60 Hz is below the band.
    assert number(l1["Of the band"]) == pytest.approx(100 * 0.5 / 98, abs=0.01)


def test_a_null_result_shows_its_loudest_events_and_claims_only_what_was_searched(
    show, null_search
):
    assert null_search.result.events.empty
    tab = show(null_search.page)
    assert "No unvetoed event" in tab.inner_text(".outcome")
    shown = [
        number(row["False-alarm probability"]) for row in rows_of(tab.locator("#events table"))
    ]
    assert shown and shown == sorted(shown) and shown[0] > 0.01
    assert "0.0693–0.1" in tab.inner_text("h1")
    searched = tab.inner_text("#searched")
    assert searched.count("not searched") == 4 and "71 to 169 Hz" in searched
    assert "2023-05-24 14:21:34 UTC" in searched
    assert f"numpy\xa0{null_search.result.record['versions']['numpy']}" in tab.inner_text("body")


def test_a_file_name_stays_text_and_the_command_can_be_pasted(show, null_search, limited_search):
    tab = show(limited_search.page)
    assert tab.inner_text("code.file") == str(null_search.path).replace("\u202e", r"\u202e")
    assert tab.locator("script, img:not([src^='data:'])").count() == 0
    echo = "printf '%s\\0' " + tab.inner_text("#command")
    words = subprocess.run(["bash", "-c", echo], capture_output=True, check=True).stdout
    assert words.decode().split("\0")[:-1] == null_search.result.record["command"]


def test_limits_are_those_of_their_table_however_often_they_are_added(show, limited_search):
    limits = limited_search.limits
    assert with_limits(limited_search.page, limits) == limited_search.page
    tab = show(limited_search.page)
    assert "No limit is measured" in tab.inner_text(".outcome")
    assert "The threshold is extrapolated" in tab.inner_text("#limits")
    shown = rows_of(tab.locator("#limits table"))
    assert [row["Status"] for row in shown] == limits.limits.status.tolist()
    columns = {
        "Range [Mpc]": limits.limits.range_kpc / 1e3,
        "⟨VT⟩ [Gpc³ yr]": limits.limits.vt_kpc3_yr / 1e18,
        "R90 [Gpc−3 yr−1]": limits.limits.r90_per_kpc3_yr * 1e18,
    }
    measured = limits.limits[limits.limits.vt_kpc3_yr > 0]
    assert len(measured)
    for heading, column in columns.items():
        values = [number(shown[row][heading]) for row in measured.index]
        assert values == pytest.approx(column[measured.index].tolist(), rel=0.05, abs=0)


def test_a_whole_run_makes_a_small_page_that_counts_every_gap(show, whole_run):
    assert len(whole_run.page.encode()) < 1e6
    tab = show(whole_run.page)
    assert tab.locator("*").count() < 2000
    counts = {
        (row["Detector"], row["Reason"]): row["Gaps"] for row in rows_of(tab.locator("#losses"))
    }
    glitches = len(whole_run.record["detectors"]["L1"]["gaps"])
    assert counts["L1", "glitch"] == str(glitches) and glitches > 25_000
    assert int(counts["H1", "not observing"]) >= 1999
    assert "O4a" in tab.inner_text("header") and "GWOSC" in tab.inner_text("#credit")
