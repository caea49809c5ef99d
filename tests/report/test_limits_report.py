"""The tables, words and figures of limits: of a survey in closed form, and through the command."""

import json
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import binarygfh as bg
from binarygfh.cli.limits import limits as command
from binarygfh.cli.main import main
from binarygfh.io.tables.mass_tables import Bound, read_bound
from binarygfh.io.tables.results import read_table
from binarygfh.physics.mass_function import MassFunction
from binarygfh.report import limits as shown
from binarygfh.report import limits_folder
from binarygfh.sensitivity.plane import chirp_mass_of

DETECTION = {"name": "230601_123456", "chirp_mass_low_msun": 0.02, "chirp_mass_high_msun": 0.03}


class ClosedForm:
    """A year at a range of 500 Mpc (M / 0.1)^(5/6), known to 20%, with few sources below 0.015."""

    banks = ((0.01, 0.1),)
    chirp_mass = banks[0]
    primary_mass = 10
    live_seconds = 3.2e7
    sets = (SimpleNamespace(searched=SimpleNamespace(record={}), observer=("H1", "L1")),)
    sources = pd.DataFrame(
        {"chirp_mass_msun": [0.02, 0.05], "m1_msun": 1, "distance_mpc": 9, "found": [True, False]}
    ).assign(gps_coalescence=[1.37e9, 1.38e9])

    def __init__(self, detections=(), boost=1):
        self.detections = pd.DataFrame(list(detections), columns=list(DETECTION))
        self.boost = boost

    def covers(self, m1, m2):
        return m1 > 0

    def vt(self, m1, m2):
        value = 4 / 3 * np.pi * 0.5**3 * (chirp_mass_of(m1, m2) / 0.1) ** 2.5
        return np.multiply.outer([1, 1.2, 1 / 1.2], value)

    def halo_boost(self, m1, m2):
        return np.full(m1.shape, self.boost)

    def neighbours(self, m1, m2):
        return np.where(chirp_mass_of(m1, m2) < 0.015, 2, 20)

    def status(self, m1, m2):
        return np.where(self.neighbours(m1, m2) < 5, "too few sources", "measured")


@pytest.fixture
def report_of(monkeypatch):
    def report_of(function=None, caveat="", survey=None, **options):
        monkeypatch.setattr(shown, "threshold_caveat", lambda _: caveat)
        lognormal = function and MassFunction.lognormal(*function)
        return shown.Report(survey or ClosedForm(), lognormal, **options)

    return report_of


def test_a_row_has_the_reference_limit_with_its_error_and_the_halo(report_of):
    report = report_of((0.05, 0.1))
    (row,) = report.constraints.f_pbh.itertuples()
    assert row.f_pbh_unsuppressed == pytest.approx(5.70e-5, rel=0.01)
    assert row.f_pbh_suppressed == pytest.approx(1.67e-4, rel=0.01)
    assert row.f_pbh_unsuppressed_high / row.f_pbh_unsuppressed == pytest.approx(1.2 ** (37 / 53))
    assert row.f_pbh_suppressed_low < row.f_pbh_suppressed < row.f_pbh_suppressed_high
    assert (row.status, row.caveats, row.detections) == ("measured", "", 0)
    assert "With suppression, f_PBH < 0.00017." in report.summary()

    (boosted,) = report_of((0.05, 0.1), survey=ClosedForm(boost=3)).constraints.f_pbh.itertuples()
    assert boosted.halo_boost == pytest.approx(3)
    assert boosted.f_pbh_unsuppressed == pytest.approx(row.f_pbh_unsuppressed / 3 ** (37 / 53))


@pytest.mark.parametrize(
    ("function", "status", "caveats", "words"),
    [
        ((0.013, 0.05), "too few sources", "", "Not measured (too few sources)"),
        ((2, 1), "measured", "; rate model in doubt", "Rate model in doubt"),
        ((50, 0.1), "outside the bank", "", "100.0% of this population's mergers lie outside"),
    ],
)
def test_a_limit_says_what_it_rests_on(report_of, function, status, caveats, words):
    report = report_of(function, caveat="It is extrapolated.")
    (row,) = report.constraints.f_pbh.itertuples()
    assert (row.status, row.caveats) == (status, f"extrapolated threshold{caveats}")
    assert words in report.summary() and "It is extrapolated." in report.summary()
    assert "extrapolated threshold" in report.title


def test_a_doubtful_waveform_is_flagged_at_its_masses_alone(report_of, monkeypatch):
    doubt = "binarygfh.sensitivity.constraints.waveform_doubt"
    monkeypatch.setattr(doubt, lambda mass, ratio: 0.2 * (mass > 0.07) + 0 * ratio)
    light, heavy = report_of((0.05, 0.1)).constraints, report_of((0.09, 0.1)).constraints
    assert [light.f_pbh.caveats[0], heavy.f_pbh.caveats[0]] == ["", "waveform in doubt"]
    assert set(light.vt.caveats) == {"", "waveform in doubt"}
    assert ((light.vt.caveats != "") == (light.vt.chirp_mass_msun > 0.07)).all()


def test_a_detection_counts_at_its_masses_until_it_is_dismissed(report_of):
    survey = ClosedForm([DETECTION])
    counted = report_of((0.03, 0.1), survey=survey)
    vt = counted.constraints.vt
    is_near = vt.chirp_mass_msun.between(0.02, 0.03)
    assert 0 < is_near.sum() < len(vt)
    events = vt.r90_per_gpc3_yr * vt.vt_gpc3_yr
    assert events.to_numpy() == pytest.approx(np.where(is_near, 3.890, 2.303), rel=1e-3)
    assert chirp_mass_of(vt.m1_msun, vt.m2_msun).to_numpy() == pytest.approx(vt.chirp_mass_msun)

    dismissed = report_of((0.03, 0.1), survey=survey, dismissed=[DETECTION["name"]])
    with_it, without = (
        each.constraints.f_pbh.f_pbh_unsuppressed[0] for each in (counted, dismissed)
    )
    assert with_it / without == pytest.approx((3.890 / 2.303) ** (37 / 53), rel=1e-3)
    assert "Dismissed by the user, and not counted: 230601_123456" in dismissed.summary()
    with pytest.raises(bg.InputError, match="'230601' names no detection; those are 230601_123456"):
        report_of(survey=survey, dismissed=["230601"])


@pytest.mark.slow
def test_the_scan_s_headline_and_figure_are_those_of_its_firm_rows(report_of):
    far = Bound("$far$", np.array([1e3, 1e4]), np.array([1e-8, 1e-7]))
    report = report_of(bounds=[far])
    table = report.constraints.f_pbh
    firm = table[(table.status == "measured") & (table.caveats == "")]
    assert 0 < len(firm) < len(table) and table.width.nunique() > 2
    for sentence, column in zip(report.headline(), table.columns[2:4], strict=False):
        stated = float(sentence.split("< ")[1].split(",")[0])
        assert firm[column].min() <= stated < 1.1 * firm[column].min()
    figure = report.figures()["f_pbh"]
    (axes,) = figure.axes
    heights = np.concatenate([line.get_ydata() for line in axes.lines if not line.get_alpha()])
    assert set(table.index[table.f_pbh_unsuppressed.isin(heights)]) == set(firm.index)
    assert axes.get_xlim()[1] > 1e3 and axes.get_ylim()[0] < 1e-8
    assert r"\$far\$" in [text.get_text() for text in figure.legends[0].texts]


def test_the_manual_describes_every_option_and_column(report_of):
    page = (Path(__file__).parents[2] / "docs" / "limits.md").read_text()
    constraints = report_of((0.05, 0.1)).constraints
    columns = [*constraints.vt, *constraints.f_pbh]
    names = [option.opts[0] for option in command.params[1:]]
    names += [name for name in columns if not name.endswith(("_low", "_high"))]
    assert [name for name in names if f"`{name}" not in page] == []


@pytest.fixture(scope="module")
def folder(tmp_path_factory, null_search, limited_search):
    """A finished search with its injection set. Its figures are not needed."""
    folder = tmp_path_factory.mktemp("finished") / "<i>search"
    bg.write_search(folder, null_search.strains, null_search.result)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(shown, "write_figures", lambda *_: None)
        bg.write_limits(folder / "limits", limited_search.limits)
    return folder


@pytest.fixture
def run(folder, tmp_path, monkeypatch, capsys):
    """Runs the command on that search, and fails if it injects. Gives the status and the output."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("binarygfh.progress.QUIET_SECONDS", 1e9)
    monkeypatch.delattr("binarygfh.jobs.search.finished.run_limits")

    def run(words):
        words = [str(folder / word[4:]) if word[:3] == "DIR" else word for word in words.split()]
        monkeypatch.setattr(sys, "argv", ["binarygfh", "limits", *words])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code or 0, capsys.readouterr()

    return run


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.slow
def test_the_command_writes_whole_results_from_the_stored_set(run, limited_search, monkeypatch):
    Path("<b>psi.csv").write_text("mass,dn/dm\n0.05,4\n0.2,0.25\n")  # psi = 1 / m
    Path("$x^$.txt").write_text("0.01 0.5\n1 0.1\n")
    words = "DIR --out o --mass-function <b>psi.csv --compare $x^$.txt"
    status, said = run(words)
    assert status == 0 and "read as dn/dm" in said.out and "Not measured" in said.out

    equal = limited_search.limits.limits.query("masses == 'equal' and place == 'heaviest'").iloc[0]
    row = read_table("o/vt.csv").query("m1_msun == m2_msun").iloc[-1]
    assert row.vt_gpc3_yr * 1e18 == pytest.approx(equal.vt_kpc3_yr) and equal.vt_kpc3_yr > 0
    (limit,) = read_table("o/f_pbh.csv").itertuples()
    assert (limit.centre_msun, limit.width) == pytest.approx((0.1, np.log(4) / 12**0.5), rel=1e-3)
    bound = read_bound("o/f_pbh_unsuppressed.txt")
    assert [*bound.mass, *bound.f_pbh] == pytest.approx([0.1, limit.f_pbh_unsuppressed], rel=1e-5)
    record = json.loads(Path("o/record.json").read_text())
    assert record["format_version"] == 1 and record["searches"][0]["threshold_is_extrapolated"]
    page = Path("o/limits.html").read_text()
    assert "&lt;b&gt;psi.csv" in page and "<b>" not in page and "<i>" not in page

    def fail(*_):
        raise OSError(28, "No space left on device", "o/vt.pdf")

    before = contents("o")
    monkeypatch.setattr(limits_folder.style, "save", lambda _, path: path.write_text("new"))
    with monkeypatch.context() as patch:
        patch.setattr(limits_folder, "write_texts", fail)
        patch.setattr(limits_folder, "render", lambda *_, **__: "")
        assert run("DIR --out o --mass-function lognormal 0.1 0")[0] == 1
    assert contents("o") == before
    assert "is an input" in run("DIR --out o --compare o/f_pbh_suppressed.txt")[1].err

    monkeypatch.setattr(limits_folder, "render", lambda *_, **__: "")
    Path("o/injections.csv").write_text("earlier")
    assert run("--mass-function lognormal 0.1 0.5 DIR --out o")[0] == 0
    assert contents("o").keys() == before.keys() and read_table("o/f_pbh.csv").width[0] == 0.5
    assert json.loads(Path("o/record.json").read_text())["command"][3:7] == [
        *("--mass-function", "lognormal", "0.1", "0.5")
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("DIR --out DIR", "belongs to the search"),
        ("DIR --out DIR/limits", "belongs to the search"),
        ("DIR --out theirs", "theirs/vt.csv: is no result of binarygfh limits"),
        ("DIR DIR --out o", "cannot count twice"),
        ("theirs --out o", "theirs: is no finished search"),
        ("DIR --out o --dismiss 230601_000000", "names no detection; the searches have none"),
        ("DIR --mass-function lognormal 0.1 --out o", "needs CENTRE and WIDTH"),
        ("DIR --out o --mass-function=lognormal 0.1", "needs CENTRE and WIDTH"),
        ("DIR --out o --mass-function lognormal nan 1", "CENTRE: nan is not a number"),
        ("DIR --out o --mass-function lognormal 0.1 -1", "WIDTH: -1.0 is not in the range"),
        ("DIR --out o --mass-function a --mass-function b", "is given 2 times"),
        ("DIR --out o --mass-function missing.txt", "missing.txt"),
        ("DIR --out o --compare theirs/vt.csv", "holds no rows"),
        ("DIR --out o --injections theirs/vt.csv", "theirs/vt.csv"),
    ],
)
def test_a_mistake_gets_one_line_and_changes_nothing(run, folder, words, cause):
    Path("theirs").mkdir()
    Path("theirs/vt.csv").write_text("my own table\n")
    before = contents(folder) | contents(".")
    status, said = run(words)
    assert status != 0 and said.err.count("\n") == 1 and cause in said.err
    assert contents(folder) | contents(".") == before and not Path("o").exists()
