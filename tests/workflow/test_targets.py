"""The targets beyond the paper: the user's strain, and the deep statistic."""

import json

import pandas as pd
import pytest
from signals import RATE, coloured_noise, lal_strain
from strain_files import write_gwosc
from workflow_runs import AWKWARD, BINARYGFH, ROOT, Campaign, execute

import binarygfh as bg
from binarygfh.io.tables.results import read_table, table_text

pytestmark = pytest.mark.slow

CHUNK = 2**16  # Seconds of strain to a job.
SEARCH = {"files": "data/*.hdf5", "background": 3, "per_amplitude": 1}


def write_days(folder):
    """Strain that straddles the border of two chunks, with a signal, and more two days later."""
    start = 20890 * CHUNK - 200
    signal = lal_strain(0.09, 1500, start + 380, size=400 * RATE, start=start)
    stretches = {
        start: coloured_noise(400, 1) + signal,
        start + 3 * CHUNK + 5000: coloured_noise(200, 2),
    }
    return [
        write_gwosc(folder / "data" / f"{at}.hdf5", samples, start=at, detector="L1")
        for at, samples in stretches.items()
    ]


def test_jobs_give_what_one_process_does_and_a_new_file_redoes_only_its_chunk(tmp_path):
    paths, campaign = write_days(tmp_path), Campaign(tmp_path, {"search": SEARCH, "seed": 0})
    campaign.make("limits")
    strains = bg.open_strain(paths)
    settings = bg.SearchSettings(configurations=bg.PAPER_CONFIGURATIONS[-1:], background=3)
    result, folder = bg.search_strain(strains, settings), tmp_path / "results" / "search"
    assert result.candidates.follow_up[0] == "grows"
    # The follow-up's last digits depend on how many threads multiply its matrices.
    stored, snr = read_table(folder / "candidates.csv"), "coherent_snr"
    assert stored.pop(snr).tolist() == pytest.approx(result.candidates[snr].tolist(), rel=1e-5)
    assert table_text(stored) == table_text(result.candidates.drop(columns=snr))
    limits = bg.measure_limits(strains, result, 1).limits
    assert (folder / "limits" / "limits.csv").read_text() == table_text(limits)

    assert len(list(folder.glob("chunks/triggers-*"))) == 3
    write_gwosc(
        tmp_path / "data" / "new.hdf5",
        coloured_noise(99, 3),
        start=20899 * CHUNK + 999,
        detector="L1",
    )
    planned = campaign.planned("search", search={"follow_ups": 1})
    assert [path for path in planned if "chunks" in path] == [
        f"search/chunks/triggers-L1-{20899 * CHUNK}.h5"
    ]


def test_names_stay_text_in_a_search(tmp_path):
    here = tmp_path / AWKWARD
    path = write_gwosc(here / "data" / f"{AWKWARD}.hdf5", coloured_noise(99, 3), detector="L1")
    settings = ["search.files=data/*.hdf5", "search.background=1", "search.follow_ups=0"]
    words = ["--config", *settings, "configurations=[tfft0.5]", "search"]
    done = execute([*BINARYGFH, "campaign", "{out}", "--cores", "1", "--", *words], cwd=here)
    assert "Candidates: {out}/results/search/candidates.html" in done.stdout
    record = json.loads((here / "{out}" / "results" / "search" / "record.json").read_text())
    assert [file["path"] for file in record["detectors"]["L1"]["files"]] == [str(path)]


@pytest.mark.parametrize(
    ("files", "cause"), [([], "name the strain"), (["x*.h5"], "x*.h5: no such")]
)
def test_search_without_strain_gets_one_line(tmp_path, files, cause):
    done = Campaign(tmp_path, {"search": {"files": files}}).make("search", check=False)
    assert done.returncode and "Traceback" not in done.stdout
    assert f"binarygfh: config: search.files: {cause}" in done.stdout


def test_deep_as_a_third_method_changes_no_result_of_the_paper(tiny, tmp_path):
    sizes = {"noise_windows": 100, "equal_injections": 50, "asymmetric_injections": 50, "batch": 50}
    campaign = tiny.copy(tmp_path)
    before = campaign.batch_dates()
    targets = "deep", "results/figures/fig09_sensitivity.png"
    campaign.make(*targets, methods=["binarygfh", "gfh-v2", "deep"], comparison=sizes)
    assert campaign.batch_dates() == before
    rows = campaign.table("injections")
    paper = rows[rows.method != "deep"].reset_index(drop=True)
    pd.testing.assert_frame_equal(paper, tiny.table("injections"))
    found = campaign.table("efficiency").groupby("method").found.sum()
    assert found["deep"] > found["binarygfh"]

    gains = campaign.table("comparison").query("method == 'deep'").set_index("masses").gain
    assert (gains > 3).all()
    plain, deep = (campaign.table(name) for name in ("constraints", "constraints_deep"))
    assert (deep.vt_kpc3_yr / plain.vt_kpc3_yr).tolist() == pytest.approx(
        plain.masses.map(gains).tolist()
    )
    assert len(list(tmp_path.glob("results/figures/deep_*"))) >= 4
    promised = json.loads((ROOT / "tests/promises/51f3648/interface.json").read_text())["columns"]
    for name in ("blind_trials", "comparison", "constraints_deep"):
        assert set(promised[f"tables/{name}.csv"]) <= set(campaign.table(name)), name
