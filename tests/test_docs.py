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
from binarygfh.pipeline.tables import CANDIDATE_COLUMNS, EVENT_COLUMNS


def blocks(page, language):
    found = re.findall(f"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)
    assert found
    return found


def test_the_tutorial_finds_its_signal(tmp_path):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    script = "\n".join(blocks("tutorial.md", "sh"))
    execute(["sh", "-ec", script], cwd=tmp_path, env={**os.environ, "PATH": path})
    top = pd.read_csv(tmp_path / "found" / "candidates.csv", keep_default_na=False).iloc[0]
    assert (top.veto, top.follow_up) == ("", "grows") and top.false_alarm_probability < 1e-3
    assert top.chirp_mass_msun == pytest.approx(0.06, rel=1e-4)
    assert top.gps_coalescence == pytest.approx(1368973900, abs=0.1)
    assert "data:image/png" in (tmp_path / "found" / "candidates.html").read_text()
    assert pd.read_csv(tmp_path / "limited" / "limits" / "limits.csv").range_kpc[0] > 1000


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
