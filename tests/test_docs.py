"""The manual's examples run, and its links lead somewhere."""

import os
import re
import sys
from pathlib import Path

import pandas as pd
import pytest
from workflow_runs import ROOT, execute

import binarygfh
from binarygfh.cli.search import search
from binarygfh.events.tables import CANDIDATE_COLUMNS, EVENT_COLUMNS


def blocks(page, language):
    found = re.findall(f"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)
    assert found
    return found


def shell(script, folder):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    return execute(["sh", "-ec", script], cwd=folder, env={**os.environ, "PATH": path})


def assert_shows(said, shown, rel=0):
    """Each line that the manual has `shown` was `said`, with its figures right to `rel`.

    GPS times must be right to half a second.
    """
    number = re.compile(r"\d+(?:\.\d+)?(?:e[+-]\d+)?")

    def parts(line):
        return number.sub("#", line).split(), [float(each) for each in number.findall(line)]

    lines = [parts(line) for line in said.splitlines()]
    for line in shown.removeprefix("...\n").splitlines():
        words, figures = parts(line)
        near = [
            pytest.approx(x, abs=0.5 if 1e9 < x < 2e9 and x % 1e6 else rel * x) for x in figures
        ]
        assert (words, near) in lines, f"{line}\nis not in\n{said}"


@pytest.mark.slow
def test_the_tutorial_plans_its_day(tmp_path, stand_in):
    plan, whole = [block for block in blocks("tutorial.md", "sh") if "--run" in block]
    assert whole.startswith(plan.removesuffix(" --plan\n"))
    midnight = 1369612818  # 2023-06-01
    hours = {"H1": 12, "L1": 24}
    archive = stand_in({name: [(midnight, midnight + 3600 * h)] for name, h in hours.items()})
    said = shell(f"{plan.strip()} --host {archive.url}", tmp_path).stdout
    assert not archive.downloads
    assert_shows(said.replace(archive.url, "https://gwosc.org"), blocks("tutorial.md", "text")[0])


@pytest.mark.slow
@pytest.mark.long
def test_the_tutorial_finds_its_signal_and_sets_limits_at_its_mass(tmp_path):
    offline = [block for block in blocks("tutorial.md", "sh") if "--run" not in block]
    said = shell("\n".join(offline), tmp_path)
    _, inspected, found, limited = blocks("tutorial.md", "text")
    assert_shows(said.stdout, inspected)
    # Rounding differs between processors, which redraws the background and so moves the bound.
    bound = re.compile(r"p < (\S+)")
    assert_shows(*(bound.sub("p < 0", text) for text in (said.stdout, found)), rel=0.01)
    assert float(bound.search(said.stdout)[1]) < 0.01
    assert_shows(said.stdout, limited, rel=0.2)
    top = pd.read_csv(tmp_path / "found" / "events.csv", keep_default_na=False).iloc[0]
    assert (top.veto, top.follow_up) == ("", "grows") and top.false_alarm_probability < 1e-3
    assert top.chirp_mass_msun == pytest.approx(0.09, rel=3e-4)
    assert top.gps_coalescence == pytest.approx(1368974300, abs=0.1)
    page = (tmp_path / "found" / "candidates.html").read_text()
    assert "data:image/png" in page and "Limits from H1L1" in page
    limits = pd.read_csv(tmp_path / "found" / "limits" / "limits.csv")
    assert limits.chirp_mass_msun.min() < 0.09 < limits.chirp_mass_msun.max()
    assert set(limits.status) == {"measured"} and limits.detections.min() >= 1
    assert 3000 < limits.range_kpc.min() < limits.range_kpc.max() < 22_000


def test_the_library_page_runs_and_names_all_that_is_public(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for code in blocks("library.md", "python"):
        exec(code, {})
    assert (tmp_path / "my_search" / "candidates.html").exists()
    page = (ROOT / "docs" / "library.md").read_text()
    assert [name for name in binarygfh.__all__ if not re.search(rf"`{name}\b", page)] == []
    assert all(getattr(binarygfh, name) for name in binarygfh.__all__)


def test_the_search_page_describes_every_option_and_column():
    pages = "".join(
        (ROOT / "docs" / name).read_text()
        for name in ("search.md", "observing-run.md")
        if (ROOT / "docs" / name).exists()
    )
    flags = [flag for option in search.params for flag in option.opts if flag.startswith("--")]
    assert len(flags) > 15
    assert [flag for flag in flags if not re.search(rf"`{flag}\b", pages)] == []
    assert [name for name in (*EVENT_COLUMNS, *CANDIDATE_COLUMNS) if f"`{name}`" not in pages] == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", text.lower()).replace(" ", "-") for text in headings}


def test_links_lead_to_files_and_headings():
    links = [
        (page, *link)
        for page in [*ROOT.glob("*.md"), *ROOT.glob("[a-z]*/*.md")]
        for link in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text())
    ]
    assert len(links) > 50
    broken = []
    for page, name, anchor in links:
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{page.name}: {name}#{anchor}")
    assert broken == []


def test_the_readme_lists_every_page_and_every_image_is_shown():
    readme = (ROOT / "README.md").read_text()
    index = readme[readme.index("## Manual") :]
    pages = list((ROOT / "docs").glob("*.md"))
    assert len(pages) > 15
    assert [page.name for page in pages if f"(docs/{page.name})" not in index] == []
    text = readme + "".join(page.read_text() for page in pages)
    images = (ROOT / "docs" / "images").iterdir()
    assert [image.name for image in images if f"images/{image.name})" not in text] == []
