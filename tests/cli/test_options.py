"""Options that are repeated, in another case or past a limit."""

import shutil

import click
import pytest
from click.testing import CliRunner
from strain_files import START, noise, write_gwpy

from binarygfh import open_strain
from binarygfh.cli.design import design
from binarygfh.cli.inspect import inspect
from binarygfh.cli.main import cli
from binarygfh.cli.simulate import simulate

SMALL = f"a.hdf5 --start {START} --duration 4 --sample-rate 512"
SIGNAL = f"{SMALL} --chirp-mass 0.1 --distance 1"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def invoke(command, words):
        return CliRunner().invoke(
            command, words.split(), standalone_mode=False, catch_exceptions=False
        )

    return invoke


@pytest.mark.parametrize("name", sorted(cli.commands))
def test_no_command_drops_a_repeated_option(run, name):
    command = cli.commands[name]
    single = [
        p for p in command.params if isinstance(p, click.Option) and not (p.multiple or p.is_flag)
    ]
    assert single
    for option in single:
        once = f"{option.opts[0]} {'1 ' * option.nargs}"
        with pytest.raises(click.UsageError, match=f"{option.opts[0]} is given 2 times"):
            run(command, f"x {once} {once}")


def test_strain_options_add_up(run, tmp_path, monkeypatch):
    spans = {}

    def summarise(strain, band):
        spans[strain.detector] = strain.spans

    monkeypatch.setattr("binarygfh.report.inspection.summarise", summarise)
    monkeypatch.setattr("binarygfh.report.inspection.describe", lambda strain, summary: "")
    for name in ("H1:A", "H1:B", "L1:A", "L1:B", "V1:A"):
        write_gwpy(tmp_path / "a", noise(8), detector=None, channel=name)
    for number in range(3):
        (tmp_path / f"s{number}").write_text(f"{START + number} {START + number + 1}")
    run(
        inspect,
        "a --detector h1 --detector L1 --channel H1:A --channel L1:B "
        "--segments h1=s0 --segments H1=s1 --segments l1=s2",
    )
    assert spans == {"H1": [(START, START + 2)], "L1": [(START + 2, START + 3)]}


@pytest.mark.parametrize(
    ("command", "words", "message"),
    [
        (design, "--band 100 100.001", "limit of 1 Hz"),
        (design, "--band 1 20", "not in the range"),
        (design, "--band 100 101 --chirp-mass 0.5 1", "within one FFT"),
        (design, "--asd o4a --psd o4a", "not both"),
        (simulate, f"{SIGNAL} --coalescence 300", f"not after the file's start, GPS {START}"),
        (simulate, f"{SIGNAL} --coalescence {START + 0.5}", "already above 256 Hz"),
        (simulate, f"{SIGNAL} --coalescence 1.9e9", "still below 10 Hz"),
        (simulate, f"{SMALL} --chirp-mass 1 --distance 1 --mass-ratio 1e-5", "below the limit"),
        (simulate, f"{SMALL} --spin 0", "needs both"),
        (simulate, f"{SMALL} --coalescence 0", "needs both"),
        (simulate, f"{SMALL} --detector X9", "X9"),
    ],
)
def test_limits_are_refused_at_once(run, tmp_path, command, words, message):
    with pytest.raises(click.ClickException, match=message):
        run(command, words)
    assert list(tmp_path.iterdir()) == []


def test_simulate_needs_a_place_to_write(run, tmp_path, monkeypatch):
    (tmp_path / "link").symlink_to("nowhere")
    for name, message in [("link", "exists"), ("link/a", "not a writable folder")]:
        with pytest.raises(click.ClickException, match=message):
            run(simulate, name)
    usage = shutil.disk_usage(tmp_path)._replace(free=10**8)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage)
    with pytest.raises(click.ClickException, match="needs 134 MB, but its disk has 100 MB"):
        run(simulate, "a.hdf5")


def test_names_in_any_case(run):
    run(simulate, f"{SMALL} --detector h1 --asd O4a")
    assert list(open_strain("a.hdf5")) == ["H1"]
    assert "2-20 Hz" in run(design, "--asd Einstein-Telescope --band 2 20").output
