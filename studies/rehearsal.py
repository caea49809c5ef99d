"""A dress rehearsal: `binarygfh search --run` on simulated days, served by the stand-in for GWOSC.

    python studies/rehearsal.py DIR H1_SEGMENTS L1_SEGMENTS

The strain has lines, glitches and three hidden signals. The archive is busy, breaks off downloads
and has a file of NaN. The search is killed once, and resumed. docs/gwosc.md has the result.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import rehearsal_strain as simulated
from igwn_segments import segment, segmentlist
from numpy.typing import NDArray
from rehearsal_strain import FILE_SECONDS, RATE, Signal

TESTS = Path(__file__).parents[1] / "tests"
sys.path += [str(TESTS), str(TESTS / "loopback_only")]
import network_guard  # noqa: E402
from gwosc_stand_in import FLAGS, StandIn, file_name, write_file  # noqa: E402

COMMAND = [sys.executable, "-c", "from binarygfh.cli.main import main; main()", "search"]
JUNE_FIRST = 1369612818  # 2023-06-01 00:00 UTC

Live = dict[str, segmentlist]


@dataclass(frozen=True)
class Hidden:
    """A signal to hide: its network `snr`, how many detectors are on, and the heavier mass."""

    snr: float
    detectors_on: int
    primary: float | None = None  # Solar masses; None for equal ones.


HIDDEN = (Hidden(16, 2), Hidden(25, 2, primary=1.5), Hidden(20, 1))

_STEADY_SECONDS = 3000  # Before a merger, in which no detector goes on or off.
_SAME_TIME = 2.0  # s between an event and the signal that it is taken for.
_LINE_HALF_WIDTH = 0.1  # Hz
_WATCH_SECONDS = 2.0


def read_live(paths: dict[str, Path], span: segment) -> Live:
    """From files whose first two columns are GPS start and end."""
    live = {}
    for name, path in paths.items():
        rows = np.loadtxt(path, usecols=(0, 1), ndmin=2).astype(int).tolist()
        live[name] = segmentlist(map(segment, rows)).coalesce() & segmentlist([span])
    return live


def draw(hidden: Hidden, times: segmentlist, masses: list[float], seed: list[int]) -> Signal:
    """An isotropic source that merges at a random one of `times`."""
    rng = np.random.default_rng(seed)
    seconds = [np.arange(start + _STEADY_SECONDS, end) for start, end in times]
    if not sum(map(len, seconds)):
        sys.exit(f"no {_STEADY_SECONDS} s are left with {hidden.detectors_on} detectors on")
    chirp_mass = rng.uniform(*masses)
    return Signal(
        chirp_mass=chirp_mass,
        primary=hidden.primary or 2**0.2 * chirp_mass,
        coalescence=float(rng.choice(np.concatenate(seconds)) + rng.random()),
        right_ascension=rng.uniform(0, 2 * np.pi),
        declination=np.arcsin(rng.uniform(-1, 1)),
        polarisation=rng.uniform(0, np.pi),
        inclination=np.arccos(rng.uniform(-1, 1)),
    )


def hide(live: Live, args: argparse.Namespace) -> tuple[list[dict], dict[tuple[str, int], NDArray]]:
    """What is true of each signal, and their samples by the detector and start of a file."""
    times = {1: live["H1"] ^ live["L1"], 2: live["H1"] & live["L1"]}
    truths = []
    pieces: dict[tuple[str, int], NDArray] = {}
    for number, hidden in enumerate(HIDDEN):
        signal = draw(hidden, times[hidden.detectors_on], args.chirp_mass, [args.seed, number])
        seen = signal.seen_by(list(live))
        snrs = {own: simulated.optimal_snr(seen[own], signal.span, live[own], own) for own in live}
        megaparsecs = float(np.hypot(*snrs.values())) / hidden.snr
        for name, samples in seen.items():
            starts = range(*signal.span, FILE_SECONDS)
            for start, piece in zip(starts, samples.reshape(len(starts), -1), strict=True):
                pieces[name, start] = pieces.get((name, start), 0) + piece / megaparsecs
        shares = {f"snr_{name}": snr / megaparsecs for name, snr in snrs.items()}
        truths.append(asdict(signal) | {"distance_mpc": megaparsecs, "snr": hidden.snr} | shares)
    return truths, pieces


def write_archive(archive: StandIn, live: Live, args: argparse.Namespace) -> dict:
    """Write the archive's files, and say what is hidden in them."""
    signals, pieces = hide(live, args)
    noise = simulated.Noise(args.seed)
    files = [(name, start) for name in live for start in archive.files(name).values()]
    without_signal = [file for file in files if file not in pieces]
    lost = without_signal[len(without_signal) // 3] if without_signal else None
    for name, start in files:
        is_on = simulated.is_live(live[name], segment(start, start + FILE_SECONDS))
        samples = noise.of_file(name, start) + pieces.get((name, start), 0)
        samples[np.repeat(~is_on | ((name, start) == lost), RATE)] = np.nan
        path = Path(archive.folder, file_name(name, start, FILE_SECONDS, RATE))
        write_file(path, name, start, RATE, samples, is_on * (2 ** len(FLAGS) - 1))
    return {"signals": signals, "file_of_nan": lost and file_name(*lost, FILE_SECONDS, RATE)}


def watch(words: list[str], out: Path, kill_when: Callable[[], bool] = lambda: False) -> dict:
    """Run the command. It gives the CPU time, and the peaks of memory and of the downloads."""
    began = time.monotonic()
    cpu_before = _cpu_of_children()
    peaks = {"memory_gb": 0.0, "downloads_gb": 0.0}
    orphans_cpu = 0.0
    process = psutil.Popen([*COMMAND, *words])
    while process.poll() is None:
        # A process or a file may be gone by the time that it is looked at.
        with suppress(psutil.Error, FileNotFoundError):
            workers = process.children(recursive=True)
            memory = sum(each.memory_full_info().pss for each in (process, *workers))
            stored = sum(path.stat().st_size for path in out.glob("downloads/*"))
            peaks["memory_gb"] = max(peaks["memory_gb"], memory / 1e9)
            peaks["downloads_gb"] = max(peaks["downloads_gb"], stored / 1e9)
            if kill_when():
                orphans_cpu = sum(sum(each.cpu_times()[:4]) for each in workers)
                process.kill()
        time.sleep(_WATCH_SECONDS)
    cpu = _cpu_of_children() - cpu_before + orphans_cpu
    return {"status": process.returncode, "cpu_s": cpu, "wall_s": time.monotonic() - began, **peaks}


def _cpu_of_children() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def finished_chunks(out: Path) -> dict[str, int]:
    """The date of each."""
    return {path.name: path.stat().st_mtime_ns for path in out.glob("chunks/triggers-*.h5")}


def rehearse(archive: StandIn, args: argparse.Namespace) -> None:
    """Plan; search until killed; resume; add the limits. Print what each took."""
    out = args.folder / "search"
    lines = args.folder / "lines.txt"
    np.savetxt(
        lines, [(f - _LINE_HALF_WIDTH, f + _LINE_HALF_WIDTH) for f in simulated.LISTED_LINES]
    )
    words = [
        *("--run", "O4a", "--host", archive.url, "--start", args.start, "--end", args.end),
        *("--statistic", "deep", "--chirp-mass", *args.chirp_mass, "--lines", lines),
        *("--background", args.background, "--disk-gb", args.disk_gb),
        *("--cores", args.cores, "--out", out),
    ]
    words = list(map(str, words))
    limits = ["--limits", "--per-amplitude", str(args.per_amplitude)]
    subprocess.run([*COMMAND, *words, *limits, "--plan"], check=True)

    archive.fail("strain-files", 503, 429)
    for name in archive.segments:
        archive.fail(list(archive.files(name))[1], "break", 503, 429, "cut")
    print("killed", watch(words, out, lambda: len(finished_chunks(out)) >= args.kill_after))
    kept = finished_chunks(out)
    print("resumed", watch(words, out))
    is_kept = kept.items() <= finished_chunks(out).items()
    print(f"{len(kept)} of {len(finished_chunks(out))} chunks were done; untouched: {is_kept}")
    print(f"{archive.downloads.total()} downloads of {len(archive.downloads)} files")
    print("with limits", watch([*words, *limits], out))
    print(f"{archive.downloads.total()} downloads in all")
    results = [*out.glob("*.*"), *out.glob("chunks/*"), *out.glob("limits/*")]
    print(f"{sum(map(os.path.getsize, results)) / 1e6:.1f} MB of results")


def compare(signals: list[dict], events: pd.DataFrame) -> None:
    """Print each signal beside its event, and then the events that are no signal."""
    others = events
    for signal in signals:
        is_same = (events.gps_coalescence - signal["coalescence"]).abs() < _SAME_TIME
        print("\nhidden:", signal)
        print("found:", events[is_same].to_dict("records") or "nothing")
        others = others.drop(events.index[is_same], errors="ignore")
    print(f"\nother events:\n{others.to_string()}")


def main() -> None:
    """Simulate the archive unless DIR holds it already, and search it."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, metavar="DIR", help="two days take 3.5 GB")
    parser.add_argument("segments", type=Path, nargs=2, help="O4a's, of H1 and of L1")
    parser.add_argument("--start", type=int, default=JUNE_FIRST, help="GPS")
    parser.add_argument("--days", type=float, default=2)
    parser.add_argument("--chirp-mass", type=float, nargs=2, default=[0.08, 0.1])
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--per-amplitude", type=int, default=3)
    parser.add_argument("--background", type=int, default=1)
    parser.add_argument("--disk-gb", type=float, default=0.8)
    parser.add_argument("--cores", type=int, default=1)
    parser.add_argument("--kill-after", type=int, default=2, metavar="CHUNKS")
    parser.add_argument("--port", type=int, default=0, help="a search resumes only on the same one")
    parser.add_argument("--only-simulate", action="store_true")
    args = parser.parse_args()
    args.end = args.start + round(args.days * 86400)
    sys.stdout.reconfigure(line_buffering=True)
    network_guard.install()

    paths = dict(zip(("H1", "L1"), args.segments, strict=True))
    live = read_live(paths, segment(args.start, args.end))
    # A folder for each simulation, so that other options never meet these files.
    made_of = (args.start, args.end, *args.chirp_mass, args.seed)
    files = args.folder / "-".join(map(str, ("archive", *made_of)))
    files.mkdir(parents=True, exist_ok=True)
    truth = files / "truth.json"
    with StandIn(live, folder=files, rate=RATE, port=args.port) as archive:
        if not truth.exists():
            truth.write_text(json.dumps(write_archive(archive, live, args), indent=1))
        if args.only_simulate:
            return
        rehearse(archive, args)
    events = pd.read_csv(args.folder / "search" / "events.csv")
    compare(json.loads(truth.read_text())["signals"], events)


if __name__ == "__main__":
    main()
