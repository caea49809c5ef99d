"""Stores what a release writes and offers, for the tests beside this file to hold later code to.

Run it with the Python of that release's own installation, and name the folder to fill:

    git worktree add ../release 84f65b2 && make -C ../release .venv/installed-base
    ../release/.venv/bin/python tests/promises/remake.py tests/promises/84f65b2

A stored folder is never edited. A later release gets a folder of its own, and a place in RELEASES.
"""

import dataclasses
import inspect
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np

RELEASES = [Path(__file__).with_name(commit) for commit in ("51f3648", "84f65b2")]

START = 1368973312
SECONDS = 90
SAMPLE_RATE = 512
CHIRP_MASS = 0.09
COALESCENCE = START + 300.0
SOLAR_MASS_SECONDS = 4.925490947641267e-6

SEARCH_CONFIG = """\
seed: 0
configurations: [tfft0.5]
search:
  files: [H1.hdf5, L1.hdf5]
  segments_file: { L1: segments.txt }
  lines_file: lines.txt
  background: 5
  follow_ups: 2
  per_amplitude: 1
"""
DEEP_CONFIG = """\
configurations: [tfft0.5]
search:
  files: [H1.hdf5, L1.hdf5]
  statistic: deep
  chirp_mass: [0.085, 0.095]
  background: 2
  follow_ups: 1
  per_amplitude: 1
"""
SMALL_CONFIG = """\
configurations: [short]
methods: [binarygfh, gfh-v2, deep]
table:
  short: { t_fft_s: 0.5, duration_s: 30, chirp_mass_msun: [0.0693, 0.1] }
injections:
  amplitudes: { min: 1e-23, max: 4e-22, count: 4 }
  per_amplitude: 3
  batch: 3
example: { noise_pixels: 1000 }
comparison: { noise_windows: 100, equal_injections: 20, asymmetric_injections: 20, batch: 100 }
"""
TABLES = [
    *("design", "noise", "injections", "efficiency", "sensitivity", "rates", "constraints"),
    *("summary", "blind_trials", "comparison", "constraints_deep"),
]
STORED = [
    "maps/signal/*.h5",
    "batches/short/hough-*.h5",
    "batches/short/deep-*.h5",
    "batches/short/noise.h5",
    "batches/short/blind-equal-*.h5",
    "search*/chunks/triggers-*.h5",
    "search*/*.csv",
    "search*/record.json",
    "search*/limits/limits.csv",
    "search*/limits/record.json",
    # Both statistics' injections have one form, and the Hough's are ten times as many.
    "search-deep/chunks/injections-*.h5",
    "search-deep/limits/*.csv",
]


def strain_samples(detector):
    """White noise and a loud leading-order inspiral, which is near 85 Hz throughout."""
    size = SECONDS * SAMPLE_RATE
    noise = np.random.default_rng(list(detector.encode())).standard_normal(size)
    time_left = COALESCENCE - START - np.arange(size) / SAMPLE_RATE
    phase = -2 * (time_left / (5 * CHIRP_MASS * SOLAR_MASS_SECONDS)) ** (5 / 8)
    return 1e-22 * (noise + 0.3 * np.cos(phase))


def write_inputs(folder):
    """The strain, segments and lines that SEARCH_CONFIG names."""
    for detector in ("H1", "L1"):
        with h5py.File(folder / f"{detector}.hdf5", "w") as file:
            strain = file.create_dataset("strain/Strain", data=strain_samples(detector))
            strain.attrs.update(Xstart=START, Xspacing=1 / SAMPLE_RATE)
            file["meta/Detector"] = detector
    (folder / "segments.txt").write_text(f"{START} {START + SECONDS}\n")
    (folder / "lines.txt").write_text("119.9 120.1\n")


def parameters(function):
    """Name, kind and default of each parameter. A default that is no plain value is "given"."""
    described = []
    for parameter in inspect.signature(function).parameters.values():
        entry = {"name": parameter.name, "kind": parameter.kind.name}
        if parameter.default is not parameter.empty:
            is_plain = isinstance(parameter.default, str | int | float | None)
            entry["default"] = parameter.default if is_plain else "given"
        described.append(entry)
    return described


def public_names():
    """The parameters of each public function and class, and the fields of each class."""
    import binarygfh

    names = {}
    for name in binarygfh.__all__:
        value = getattr(binarygfh, name)
        names[name] = {}
        if inspect.isfunction(value) or dataclasses.is_dataclass(value):
            names[name]["parameters"] = parameters(value)
        if dataclasses.is_dataclass(value):
            names[name]["fields"] = [field.name for field in dataclasses.fields(value)]
    return names


def command_options():
    """How many values each option of each command takes, and the choices that it offers."""
    from binarygfh.cli.main import cli

    return {
        name: {
            option.opts[0]: {
                "values": 0 if option.is_flag else option.nargs,
                "repeats": option.multiple,
                "choices": list(getattr(option.type, "choices", ())),
            }
            for option in command.params
            if option.param_type_name == "option"
        }
        for name, command in cli.commands.items()
    }


def run_release(folder):
    """Run a small campaign and two searches. Paths stay relative, so none is stored."""
    write_inputs(folder)
    campaign = [Path(sys.executable).with_name("binarygfh"), "campaign", ".", "--cores", "1", "--"]
    tables = [f"results/tables/{name}.csv" for name in TABLES]
    for config, text, targets in [
        ("small.yaml", SMALL_CONFIG, tables),
        ("deep.yaml", DEEP_CONFIG, ["limits"]),
        ("search.yaml", SEARCH_CONFIG, ["limits"]),
    ]:
        (folder / config).write_text(text)
        subprocess.run([*campaign, *targets, "--configfile", config], cwd=folder, check=True)
        if config == "deep.yaml":
            (folder / "results" / "search").rename(folder / "results" / "search-deep")


def main(stored):
    import binarygfh

    checkout = Path(binarygfh.__file__).parents[2]
    stored.mkdir()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run_release(folder)
        results = folder / "results"
        for path in (path for pattern in STORED for path in results.glob(pattern)):
            copy = stored / path.relative_to(results)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, copy)
        (stored / "configs").mkdir()
        for path in (*folder.glob("*.yaml"), *checkout.glob("config/*.yaml")):
            shutil.copy(path, stored / "configs")
        columns = {
            str(path.relative_to(results)): path.read_text().partition("\n")[0].split(",")
            for path in sorted(results.rglob("*.csv"))
        }
    offered = {"names": public_names(), "options": command_options(), "columns": columns}
    lines = {
        part: ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in each.items())
        for part, each in offered.items()
    }
    text = ",\n".join(f' "{part}": {{\n{body}\n }}' for part, body in lines.items())
    (stored / "interface.json").write_text(f"{{\n{text}\n}}\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
