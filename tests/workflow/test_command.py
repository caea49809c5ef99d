"""How `binarygfh campaign` reads its arguments, and what it says about bad ones."""

import os
import sys
from pathlib import Path

import pytest
from workflow_runs import AWKWARD, BINARYGFH, QUICK, ROOT, Campaign, execute, forked_snakemake

from binarygfh.cli.main import main
from binarygfh.jobs.launch import PRINTING_OPTIONS
from binarygfh.paper.plan.sources import read_config


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs the command in `tmp_path` up to the hand-over: what Snakemake gets, or the error."""
    monkeypatch.setattr(os, "environ", os.environ.copy())

    def run(*words):
        received = []
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", ["binarygfh", "campaign", *words])
        monkeypatch.setattr("snakemake.cli.args_to_api", lambda a, _: received.append(a) or True)
        with pytest.raises(SystemExit) as stop:
            main()
        if stop.value.code:
            return capsys.readouterr().err
        received[0].values = read_config(*received[0].configfile)
        return received[0]

    return run


pytestmark = pytest.mark.filterwarnings("ignore:The environment variable CONDOR_CONFIG")


def test_config_beats_configfile_beats_quick_beats_defaults(command, tmp_path):
    (tmp_path / "my.yaml").write_text("seed: 2\ninjections: {per_amplitude: 77}")
    values = command("out", "--quick", "--", "--config", "seed=3", "--configfile", "my.yaml").values
    assert values["seed"] == 3
    assert values["injections"]["per_amplitude"] == 77
    assert values["injections"]["amplitudes"] == QUICK["injections"]["amplitudes"]
    assert values["injections"]["detector"] == "L1"
    assert Path.cwd() == tmp_path / "out"


def test_paths_start_from_the_current_folder_or_else_the_config_file(
    command, tmp_path, write_curve
):
    here, beside = write_curve(tmp_path / "a.txt"), write_curve(tmp_path / "sub" / "b.txt")
    write_curve(tmp_path / "sub" / "a.txt")
    write_curve(tmp_path / "out" / "c.txt")
    (tmp_path / "sub" / "my.yaml").write_text("noise: {curve: a.txt}\ndesign: {curve: b.txt}")
    inside = "projections={runs: {O4a: {curve: out/c.txt}}}"
    values = command("out", "--", "--configfile", "sub/my.yaml", "--config", inside).values
    assert (values["noise"]["curve"], values["design"]["curve"]) == (str(here), str(beside))
    curves = [run["curve"] for run in values["projections"]["runs"].values()]
    assert curves[:2] == ["c.txt", "a-plus"]


def test_repeated_options_add_up(command, tmp_path):
    (tmp_path / "a.yaml").write_text("seed: 2\ndetection: {critical_ratio: 6}")
    (tmp_path / "b.yaml").write_text("seed: 3")
    files = "--configfile", "a.yaml", "--configfile=b.yaml"
    settings = "--config", "injections.batch=7", "-C", "table.tfft0.5.duration_s=300"
    args = command("out", "--", *files, "-R", "collect", *settings, "--forcerun", "summary")
    assert (args.values["seed"], args.values["detection"]["critical_ratio"]) == (3, 6)
    assert args.values["injections"]["batch"] == 7
    assert args.values["table"]["tfft0.5"]["duration_s"] == 300
    assert set(args.forcerun) == {"collect", "summary"}


@pytest.mark.parametrize("option", [["--configfile", "a.yaml"], ["--config", "seed=2"]], ids=str)
@pytest.mark.parametrize("target", ["deep", "results/search/record.json"])
def test_target_may_follow_the_settings(command, tmp_path, option, target):
    (tmp_path / "a.yaml").write_text("seed: 2")
    args = command("out", "--", "-n", *option, target)
    assert (args.targets, args.values["seed"], args.dryrun) == ([target], 2, True)


def test_cores_are_given_once(command):
    assert command("out", "--cores", "3").cores == 3
    assert "give this option once" in command("out", "--cores", "3", "--", "-c2")


def test_paths_stay_text(command, tmp_path, write_curve):
    curve = write_curve(tmp_path / "{v2}" / f"{AWKWARD} #1.txt")
    values = command("out", "--", "--config", f"noise.curve={{v2}}/{curve.name}").values
    assert values["noise"]["curve"] == str(curve)


def test_options_that_print_are_all_snakemakes(command):
    assert set(PRINTING_OPTIONS) <= set(vars(command("out")))


@pytest.mark.parametrize("option", ["-n", "--summary", "--dag", "--list-rules", "-p", "--quiet"])
def test_options_that_print_get_no_bar(command, tmp_path, option):
    command("plain")
    command("printing", "--", option)
    assert (tmp_path / "plain" / "results" / "logs").exists()
    assert not (tmp_path / "printing" / "results").exists()


def test_targets_start_from_dir(command):
    args = command("out", "--", "results/tables/rates.csv", "out/results/a.csv", "collect")
    assert args.targets == ["results/tables/rates.csv", "results/a.csv", "collect"]


def test_report_goes_to_dir_unless_it_is_named(command, tmp_path):
    assert command("out", "--", "--report").report == tmp_path / "out" / "report.html"
    assert command("out", "--", "--report", "report.html").report == tmp_path / "report.html"


def test_a_report_alone_takes_the_settings_of_the_results(command, tmp_path):
    (tmp_path / "out" / "results").mkdir(parents=True)
    (tmp_path / "out" / "results" / "config.yaml").write_text("seed: 4")
    assert command("out", "--", "--report").values["seed"] == 4
    assert command("out", "--", "--report", "--config", "seed=5").values["seed"] == 5
    assert command("out").values["seed"] == 20251210


@pytest.mark.parametrize("name", ["slurm", "htcondor"])
def test_profile_names_stand_for_the_bundled_profiles(command, name):
    pytest.importorskip(f"snakemake_executor_plugin_{name}")
    args = command("out", "--", f"--profile={name}")
    assert (args.executor, args.cores, args.scheduler) == (name, 1, "greedy")


@pytest.mark.parametrize(
    ("text", "words", "expected"),
    [
        ("seed: 1\nnoise: [a\n", [], "my.yaml: line 3: not valid YAML"),
        ("seed: \0", [], "my.yaml: not valid YAML"),
        ("- seed", [], "my.yaml: must hold keys and values"),
        ("sede: 1", [], "sede: unknown key; did you mean seed?"),
        ("noise: {curve: absent.txt}", [], "absent.txt: no such file"),
        ("noise: 3", [], "noise: must be a mapping"),
        ("", ["--configfile", "absent.yaml"], "absent.yaml: no such file"),
        ("", ["--config", "seed=-1"], "seed: must be greater"),
        ("", ["--config", "seed"], "give KEY=VALUE"),
        ("seed: 1\nseed: 2", [], "my.yaml: line 2: the key seed is repeated"),
        ("", ["--config", "seed=1", "--config", "seed=2"], "the key seed is repeated"),
        ("", ["--config", "search.backgrund=7"], "did you mean background?"),
        ("", ["--retries", "1", "-T2"], "--retries 1 -T 2: give this option once"),
        ("", ["--no-such-option"], "--no-such-option"),
        ("", ["--profile", "absent"], "absent"),
        ("", ["--directory", "elsewhere"], "--directory"),
        ("variants: {a: {sede: 1}}", [], "variants.a: sede: unknown key; did you mean seed?"),
        ("table: {tfft4: {duration_s: 1e7}}", [], "memory_limit_mb: a job of tfft4 needs about"),
    ],
)
def test_mistake_gets_one_line_and_no_folder(command, tmp_path, text, words, expected):
    (tmp_path / "my.yaml").write_text(text)
    said = command("out", "--", "--configfile", "my.yaml", *words)
    assert said.startswith("binarygfh: ") and said.count("\n") == 1 and expected in said
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_no_library_adds_to_the_one_line(tmp_path):
    env = {name: value for name, value in os.environ.items() if name != "PYTHONWARNINGS"}
    words = ["campaign", tmp_path, "--", "--config", "sede=1"]
    done = execute([*BINARYGFH, *words], check=False, env=env)
    assert done.returncode == 1
    assert done.stdout == "binarygfh: config: sede: unknown key; did you mean seed?\n"


@pytest.mark.slow
def test_plain_snakemake_refuses_too_much_memory_before_any_job(tmp_path):
    campaign = Campaign(tmp_path, {"injections": {"per_amplitude": 10**5}})
    *banner, last = campaign.dry_run(check=False).splitlines()
    assert all(line.startswith("Using workflow") for line in banner)
    assert last.startswith("binarygfh: config: memory_limit_mb: ") and "needs about" in last
    assert not (tmp_path / "results").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (["--configfile", "twice.yaml"], "twice.yaml: line 2: the key seed is repeated"),
        (["--configfile", "a.yaml", "--configfile", "b.yaml"], "write --configfile a.yaml b.yaml"),
    ],
    ids=["key", "option"],
)
def test_plain_snakemake_drops_no_setting(tmp_path, words, expected):
    for name, text in {"twice": "seed: 1\nseed: 2", "a": "seed: 1", "b": "seed: 2"}.items():
        (tmp_path / f"{name}.yaml").write_text(text)
    said = forked_snakemake(["-n", "-s", ROOT / "Snakefile", *words], tmp_path, check=False)
    assert expected in said.splitlines()[-1]
