"""The statistic of docs/extending.md, installed as that page says, with no edit to the library."""

import os
import re
import sys
import tomllib

import numpy as np
import pandas as pd
import pytest
from signals import RATE, START, coloured_noise, lal_strain
from strain_files import write_gwosc
from workflow_runs import ROOT, execute

PAGE = (ROOT / "docs" / "extending.md").read_text()


def block(language):
    return re.search(f"```{language}\n(.*?)```", PAGE, re.DOTALL)[1]


def install(folder):
    """What pip leaves of a package that has the page's module and entry point."""
    ((group, points),) = tomllib.loads(block("toml"))["project"]["entry-points"].items()
    ((name, location),) = points.items()
    information = folder / "toy-1.dist-info"
    information.mkdir(parents=True)
    (information / "METADATA").write_text("Metadata-Version: 2.1\nName: toy\nVersion: 1\n")
    (information / "entry_points.txt").write_text(f"[{group}]\n{name} = {location}\n")
    (folder / f"{location.split(':')[0]}.py").write_text(block("python"))
    return name


@pytest.mark.slow
@pytest.mark.long
def test_a_third_statistic_runs_through_search_limits_and_the_page(tmp_path):
    name = install(tmp_path / "site")
    chirp_mass = np.geomspace(0.0693, 0.1, 12)[8]
    for seed, detector in enumerate(("H1", "L1")):
        signal = lal_strain(chirp_mass, 3000, START + 400, size=330 * RATE, detector=detector)
        samples = coloured_noise(330, seed) + signal
        write_gwosc(tmp_path / detector, samples, start=START, detector=detector)
    command = [sys.executable, "-c", "from binarygfh.cli.main import main; main()"]
    words = f"search H1 L1 --out o --statistic {name} --configuration tfft0.5 --background 10"
    words += " --follow-ups 1 --limits --per-amplitude 1"
    path = os.pathsep.join([str(tmp_path / "site"), os.environ.get("PYTHONPATH", "")])
    execute([*command, *words.split()], cwd=tmp_path, env={**os.environ, "PYTHONPATH": path})

    top = pd.read_csv(tmp_path / "o" / "candidates.csv").iloc[0]
    assert top.false_alarm_probability < 0.01 and top.follow_up == "grows"
    assert top.gps_coalescence == pytest.approx(START + 400, abs=1)
    page = (tmp_path / "o" / "candidates.html").read_text()
    assert "summed power along each track" in page and "80 to 120 Hz" in page
    ranges = pd.read_csv(tmp_path / "o" / "limits" / "limits.csv").range_kpc
    assert 1000 < ranges.max() < 20_000
