"""The memory, disk and time that each kind of job of the campaign needs.

The coefficients are fitted to measurements, rounded up; docs/clusters.md says which. Each job's
log ends with what it used.
"""

import math
from typing import TYPE_CHECKING

from binarygfh.cost import Cost
from binarygfh.paper.setup import Setup
from binarygfh.paper.spin_up import AMPLITUDE_COUNT

if TYPE_CHECKING:
    from binarygfh.paper.plan.plan import Plan


FIGURES = Cost(memory_mb=150, disk_mb=10, seconds=15)
"""Drawing one job's figures."""


_PASS_MEMORY_MB = 300  # As statistics/hough/transform.py states it, which planning never imports.


def injection(setup: Setup) -> Cost:
    """One injection in memory: noise, signal, peakmap, and the maps of both Hough methods."""
    sizes = setup.sizes
    pixels = sizes.rows * sizes.bins
    uniform_pixels = sizes.rows * sizes.uniform_columns
    return Cost(
        memory_mb=1e-4 * sizes.samples + 1.2e-4 * pixels + 3.2e-5 * uniform_pixels,
        seconds=2e-3
        + 4e-8 * sizes.samples
        + 3e-10 * pixels * sizes.bins
        + 5e-11 * pixels * sizes.ffts
        + 1.2e-8 * uniform_pixels,
    )


def injections(plan: "Plan", setup: Setup, count: float, places: float = 0) -> Cost:
    """`count` injections, whose maps are made a few dozen in a pass.

    In the user's strain, they lie at so many `places`, each of which is read once.
    """
    one = injection(setup) + _per_pixel_rule(plan, setup)
    cost = one.repeated(count) + Cost(memory_mb=_PASS_MEMORY_MB * min(count / 16, 1))
    noise = plan.config.noise
    if not places or not noise.strain or noise.gaussian:
        return cost
    # Each window is conditioned with 1200 s around it. Reading is at the pace of 16 kHz files.
    duration = setup.configuration.duration
    samples = setup.sizes.samples * (1 + 1200 / duration)
    conditioning = 5e-7 * samples * (3 if noise.lines_file else 1)
    reading = 1e-3 * (2 * duration + 2700)
    return cost + Cost(memory_mb=2e-4 * samples, seconds=count * conditioning + places * reading)


def _per_pixel_rule(plan: "Plan", setup: Setup) -> Cost:
    """What it adds to an injection if GFH-v2 needs a mean and a sigma for every pixel."""
    if plan.config.gfh_v2.critical_ratio != "per-pixel":
        return Cost()
    sizes = setup.sizes
    pixels = sizes.rows * sizes.uniform_columns
    return Cost(
        memory_mb=1.2e-4 * pixels, disk_mb=4e-5 * pixels, seconds=3e-10 * pixels * sizes.bins
    )


def table_rows(count: float) -> Cost:
    """Holding, reading and writing this many rows of injections."""
    return Cost(memory_mb=1.2e-3 * count, disk_mb=4.2e-4 * count, seconds=2e-5 * count)


def batch(plan: "Plan", setup: Setup, size: int) -> Cost:
    """One batch of `size` injections at each amplitude."""
    count = size * plan.config.injections.amplitudes.count
    return injections(plan, setup, count, size) + table_rows(count * len(plan.config.methods))


def deep_window(setup: Setup) -> Cost:
    """One window searched with the deep statistic, beside what `injection` counts."""
    s = setup.sizes
    # The trial chirps of all sub-bands, times their samples; then the templates' sums.
    stored = 0.1 * s.ffts * s.ffts * 100 / s.bins + 20 * s.samples
    return Cost(
        memory_mb=40 + 2e-6 * stored + 1e-4 * s.samples,
        seconds=0.05 + 1e-8 * stored + 2e-11 * s.rows * s.ffts * s.ffts,
    )


def deep_batch(plan: "Plan", setup: Setup, size: int) -> Cost:
    """One batch of injections, searched with the deep statistic."""
    count = size * plan.config.injections.amplitudes.count
    return batch(plan, setup, size) + deep_window(setup).repeated(count)


def blind_batch(plan: "Plan", setup: Setup, size: int) -> Cost:
    """One batch of the blind comparison."""
    one = injection(setup).repeated(4) + deep_window(setup)
    return one.repeated(size)


def comparison(plan: "Plan") -> Cost:
    """The comparison's table, with its resamplings."""
    sizes = plan.blind_trials.values()
    resampling = Cost(memory_mb=0.04 * max(sizes), seconds=5 * len(plan.setups))
    return table_rows(3 * sum(sizes) * len(plan.setups)) + resampling


def spin_up_scan(plan: "Plan") -> Cost:
    """All the injections of the scan of spin-ups."""
    count = AMPLITUDE_COUNT * plan.config.spin_up.per_amplitude
    costs = [injections(plan, setup, count) for setup in plan.spin_up_setups]
    largest = Cost(memory_mb=max(cost.memory_mb for cost in costs))
    return largest + Cost(seconds=sum(cost.seconds for cost in costs)) + spin_up_table(plan)


def spin_up_table(plan: "Plan") -> Cost:
    """Holding the rows of that scan, and fitting them."""
    fits = len(plan.config.spin_up.hz_per_s) * len(plan.hough_methods)
    rows = table_rows(fits * AMPLITUDE_COUNT * plan.config.spin_up.per_amplitude)
    return rows + Cost(seconds=0.5 * fits)


def noise_check(plan: "Plan", setup: Setup) -> Cost:
    """Enough noise maps for `example.noise_pixels`."""
    sizes = setup.sizes
    maps = 1 + plan.config.example.noise_pixels / (max(sizes.rows - 2, 1) * sizes.bins)
    return injections(plan, setup, maps, maps)


def stored_maps(plan: "Plan", setup: Setup) -> Cost:
    """Any one stage of an injection that is kept as files. The disk holds all its stages."""
    sizes = setup.sizes
    maps_mb = sizes.rows * (1.6e-5 * sizes.uniform_columns + 4e-5 * sizes.bins)
    files_mb = 8e-6 * sizes.samples + maps_mb
    files = Cost(memory_mb=files_mb, disk_mb=files_mb, seconds=files_mb / 20)
    return (injection(setup) + _per_pixel_rule(plan, setup)).repeated(10) + files


def tables(plan: "Plan") -> Cost:
    """Any job that holds the whole table of injections, or a fit at each of its amplitudes."""
    asked = plan.config.injections
    fits = len(plan.setups) * len(plan.config.methods)
    batches = math.ceil(asked.per_amplitude / asked.batch)
    rows = table_rows(fits * asked.amplitudes.count * batches * asked.batch)
    # Snakemake keeps some 30 kB for each batch that it plans.
    planning = Cost(memory_mb=0.03 * batches * len(plan.setups))
    return rows + planning + Cost(memory_mb=0.015 * asked.amplitudes.count, seconds=0.5 * fits)


def peak_memory_mb(plan: "Plan", setup: Setup) -> int:
    """The most memory that a job of this configuration, or one that tabulates it, needs."""
    size = plan.config.injections.batch
    try:
        costs = [batch(plan, setup, size), stored_maps(plan, setup), tables(plan)]
        costs.append(comparison(plan))
        if "deep" in plan.config.methods:
            costs += [deep_batch(plan, setup, size), blind_batch(plan, setup, 1)]
        return max(cost.requested_memory_mb for cost in costs)
    except (OverflowError, ZeroDivisionError):
        return 10**18
