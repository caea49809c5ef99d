"""Timers, and the inputs that the sections share."""

import time
import tracemalloc
from collections.abc import Callable, Iterable, Mapping

import pandas as pd

from binarygfh import Configuration
from binarygfh.paper.injections import Injector
from binarygfh.paper.setup import PAPER_ASD, Setup
from binarygfh.physics.noise_curve import NoiseCurve


def injector(configuration: Configuration) -> Injector:
    """The campaign's source of noise and signals."""
    lightest, _ = configuration.chirp_mass
    return Injector(Setup(configuration, lightest, seed=0), NoiseCurve.flat(PAPER_ASD))


def once(work: Callable[[], object]) -> float:
    """The CPU time of one call [s]."""
    before = time.process_time()
    work()
    return time.process_time() - before


def seconds(work: Callable[[], object], budget: float = 1.0) -> float:
    """The least CPU time of three or more calls, which fill `budget` [s], after one to warm up."""
    work()
    times: list[float] = []
    while len(times) < 3 or sum(times) < budget:
        times.append(once(work))
    return min(times)


def megabytes(work: Callable[[], object]) -> float:
    """The peak of what one call allocates."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def show(rows: Iterable[Mapping[str, object]]) -> None:
    """Print a table."""
    digits = pd.DataFrame(rows).to_string(
        index=False, float_format=lambda x: f"{x:.0f}" if x >= 100 else f"{x:.3g}"
    )
    print(digits, flush=True)
