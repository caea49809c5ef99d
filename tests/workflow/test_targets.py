"""The target "deep", and the deep statistic as a third method."""

import json

import pandas as pd
import pytest
from workflow_runs import ROOT


@pytest.mark.long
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
