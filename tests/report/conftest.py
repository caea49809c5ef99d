"""Searches whose pages the tests read. Each runs once."""

import copy
import dataclasses
from types import SimpleNamespace

import numpy as np
import pytest
from igwn_segments import segment, segmentlist
from signals import RATE, START, coloured_noise, lal_strain
from strain_files import write_gwosc

from binarygfh import SearchSettings, measure_limits, open_strain, search_strain
from binarygfh.report.limits import with_limits
from binarygfh.report.page import candidates_page

SECONDS = 400
O4A = 1368975618, 1389456018


@pytest.fixture(scope="session")
def signal_search(tmp_path_factory):
    """H1 and L1 with one signal, and with gaps whose places and reasons are known."""
    folder = tmp_path_factory.mktemp("signal")
    for seed, name in enumerate(("H1", "L1")):
        signal = lal_strain(0.09, 2000, START + 430, size=SECONDS * RATE, detector=name)
        samples = coloured_noise(SECONDS, seed) + signal
        mask = np.full(SECONDS, 127)
        if name == "H1":
            samples[30 * RATE : 50 * RATE] = np.nan
            samples[100 * RATE : 130 * RATE] *= 1e-4
        else:
            mask[60:85] = 1
        write_gwosc(folder / name, samples, start=START, detector=name, mask=mask)
    strains = open_strain([folder / "H1", folder / "L1"])
    settings = SearchSettings(
        configurations=["tfft0.5"],
        background=10,
        follow_ups=1,
        lines=[(59.9, 60.1), (119.9, 120.1)],
        detector_lines={"L1": [(100, 100.3)]},
    )
    result = search_strain(strains, settings)
    return SimpleNamespace(strains=strains, result=result, page=candidates_page(strains, result))


@pytest.fixture(scope="session")
def null_search(tmp_path_factory):
    """H1 alone, too short for most masses, in a file whose name would be markup if it could."""
    name = "<img src=x onerror=alert(1)><!-- limits -->{{7*7}} $x^$ &amp; \u202e'\".hdf5"
    path = tmp_path_factory.mktemp("null") / name
    write_gwosc(path, coloured_noise(130, 3), start=START, detector="H1")
    strains = open_strain(path)
    result = search_strain(strains, SearchSettings(background=10, max_false_alarm=1e-3))
    result.record["command"] = ["binarygfh", "search", str(path), "--out", "DIR"]
    page = candidates_page(strains, result)
    return SimpleNamespace(strains=strains, result=result, page=page, path=path)


@pytest.fixture(scope="session")
def limited_search(null_search):
    """The same with limits."""
    limits = measure_limits(null_search.strains, null_search.result, per_amplitude=1)
    return SimpleNamespace(limits=limits, page=with_limits(null_search.page, limits))


@pytest.fixture(scope="session")
def whole_run(signal_search):
    """The record of `signal_search`, grown beyond O4a's numbers of files, gaps and lines."""
    rng = np.random.default_rng(0)
    record = copy.deepcopy(signal_search.result.record)
    strains = {}
    for name, entry in record["detectors"].items():
        edges = np.sort(rng.choice(np.arange(*O4A, 16), (2000, 2), replace=False), axis=None)
        locks = segmentlist(segment(*pair) for pair in edges.reshape(-1, 2).tolist())
        times = np.sort(rng.choice(np.arange(*O4A, 16), 60_000, replace=False)) + 7.0
        glitches = locks & segmentlist(segment(time, time + 1) for time in times.tolist())
        live = locks - glitches
        history = np.arange(*O4A, 512.0)
        entry |= {
            "segments": [list(each) for each in live],
            "live_time_s": abs(live),
            "gaps": [[*each, "glitch"] for each in glitches],
            "files": [entry["files"][0] | {"path": f"{name}-{n}.hdf5"} for n in range(5000)],
            "history": {
                "gps": history.tolist(),
                "effective_asd": (4e-24 * rng.lognormal(0, 0.1, len(history))).tolist(),
            },
        }
        strains[name] = SimpleNamespace(spans=locks, excluded={})
    record["settings"]["lines"] = [(f, f + 1e-3) for f in rng.uniform(20, 500, 5000).tolist()]
    record["archive"] = {"run": "O4a", "host": "mirror.example"}
    files = [file["path"] for file in record["detectors"]["H1"]["files"]]
    record["command"] = ["binarygfh", "search", *files, "--out", "DIR"]
    # No events, whose figures would add to its size.
    result = dataclasses.replace(
        signal_search.result, record=record, events=signal_search.result.events[:0]
    )
    return SimpleNamespace(page=candidates_page(strains, result), record=record)
