"""`--plan`: what a search would take and how far it would see, without searching."""

import math
from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np

from binarygfh.cost import Cost
from binarygfh.data.baseband import baseband_layout
from binarygfh.data.block_store import MOST_BYTES
from binarygfh.data.segments import intersection, total_time, union
from binarygfh.errors import InputError
from binarygfh.io.archive.strain import disk_needed
from binarygfh.io.tables.named_curves import load_noise_curve
from binarygfh.jobs.search.costs import (
    Load,
    event_cost,
    gathering_cost,
    limits_tables_cost,
    products_mb,
)
from binarygfh.jobs.search.jobs import INJECTIONS, TRIGGERS, Job
from binarygfh.jobs.search.memory import cores_that_fit, require_memory
from binarygfh.jobs.search.stages import injection_jobs
from binarygfh.jobs.search.store import Store
from binarygfh.jobs.search.work import Work
from binarygfh.physics.gps_time import utc_of_gps
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.pipeline import stages
from binarygfh.pipeline.kept import cut_tracks, describe_cut
from binarygfh.sensitivity.expected import expected_range

_NOISE_SAMPLE = 512  # s of each detector's longest segment, in which its noise is measured.
_TIME_UNITS = (("days", 86400, 3), ("h", 3600, 2), ("min", 60, 2))  # Each from so many on.


class _Step(NamedTuple):
    """The search or the limits: its `jobs` on so many `cores`, then `gathering` them on one."""

    jobs: list[Cost]
    gathering: Cost
    cores: int

    @classmethod
    def of(cls, jobs: list[Cost], gathering: Cost, cores: int) -> "_Step":
        return cls(jobs, gathering, cores_that_fit(jobs, cores))


def forecast(work: Work, resumes: bool, cores: int, per_amplitude: int | None) -> str:
    """The plan, as lines of text.

    Args:
        resumes: Whether the chunks that are finished in its folder count as done.
        per_amplitude: Of the limits; None if none are asked for.
    """
    missing = work.first_batch.jobs
    if resumes:
        store = Store(work, remembers=False)
        missing = [entry.job for entry in store.missing(store.entries(work.first_batch))]
    load = Load(work.segments, [strain.files[0] for strain in work.strains.values()], 0)
    gathering = gathering_cost(work.statistic, load, len(work.chunks))
    costs = {job.name: work.cost_of(TRIGGERS, job) for job in work.first_batch.jobs}
    steps = {"search": _Step.of([costs[job.name] for job in missing], gathering, cores)}
    if per_amplitude is not None:
        jobs = injection_jobs(work.strains, work.statistic)
        injecting = [work.cost_of(INJECTIONS, job, per_amplitude) for job in jobs]
        steps["limits"] = _Step.of(injecting, limits_tables_cost(), cores)
    curves, noise = _noise(work)
    cut = cut_tracks(work.statistic, curves)
    rows = {
        "Search": _search(work),
        "Tracks": describe_cut(cut[0]) if cut else "",
        "Time": _dates(work),
        "Live time": _live_time(work),
        "Jobs": _jobs(work, missing),
        "Download": _download(work, missing, steps["search"].cores, per_amplitude is not None),
        "CPU time": _cpu_time(steps),
        "A signal": _signal(work, load, list(costs.values())),
        "Memory": _memory(steps) + _shortage(work, per_amplitude is not None),
        "Disk": _disk(work),
        "Threshold": _thresholds(work),
        "Range": _range(work, curves, noise),
    }
    return "\n".join(f"{label + ':':<11}{text}" for label, text in rows.items() if text)


def _search(work: Work) -> str:
    masses = "{:g}-{:g}".format(*work.statistic.chirp_masses)
    band = "{:g}-{:g}".format(*work.statistic.band)
    return f"{work.statistic.settings.statistic}, chirp mass {masses} solar masses, {band} Hz"


def _dates(work: Work) -> str:
    live = union(*work.segments.values())
    first = live[0, 0]
    last = live[-1, 1]
    dates = " to ".join(f"{utc_of_gps(gps):%Y-%m-%d %H:%M}" for gps in (first, last))
    return f"{dates} UTC (GPS {first:.0f}-{last:.0f})"


def _live_time(work: Work) -> str:
    segments = dict(work.segments)
    if len(segments) > 1:
        segments["any"] = union(*work.segments.values())
        segments["all at once"] = reduce(intersection, work.segments.values())
    times = ", ".join(f"{name} {duration_text(total_time(own))}" for name, own in segments.items())
    return f"{times}, before the data are judged"


def _jobs(work: Work, missing: list[Job]) -> str:
    count = len(work.chunks)
    chunks = _counted(count, "chunk")
    done = f", {count - len(missing)} of them done" if len(missing) < count else ""
    return f"{chunks}{done}, with {_counted(work.realisations, 'realisation')} of the background"


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}" + "s" * (count != 1)


def _download(work: Work, missing: list[Job], cores: int, with_limits: bool) -> str:
    listing = work.opened.listing
    if listing is None:
        return "none"
    files = {file for job in missing for file in listing.within(*job.spans[0]).files}
    once = listing.download_bytes * len(files) / len(listing.files)
    text = f"{size_text(once / 1e6)} in {_counted(len(files), 'file')} from {listing.host}"
    bound = work.opened.request.disk_bytes
    if disk_needed(listing) <= bound:
        return text
    statistic = work.statistic
    chunks_at_once = math.ceil(cores / len(statistic.networks(work.segments)))
    at_once = chunks_at_once * statistic.chunk_seconds + sum(statistic.reach)
    if (needed := disk_needed(listing, at_once)) > bound:
        text += f", some more than once unless --disk-gb is {math.ceil(needed / 1e9)} or more"
    return text + "; the limits download them again" * with_limits


def _cpu_time(steps: dict[str, _Step]) -> str:
    parts = []
    elapsed = 0.0
    for name, step in steps.items():
        parallel = sum(cost.seconds for cost in step.jobs)
        parts.append(f"{duration_text(parallel + step.gathering.seconds)} for the {name}")
        elapsed += parallel / step.cores + step.gathering.seconds
    text = " and ".join(parts)
    cores = max(step.cores for step in steps.values())
    return f"{text}; about {duration_text(elapsed)} on {cores} cores" if cores > 1 else text


def _signal(work: Work, load: Load, chunks: list[Cost]) -> str:
    heaviest, lightest = (
        duration_text(event_cost(work.statistic, load, mass).seconds)
        for mass in reversed(work.statistic.chirp_masses)
    )
    span = heaviest if heaviest == lightest else f"{heaviest} to {lightest}"
    # Its own chunk, and those on either side whose data can hold a part of its track.
    crossed = 1 + 2 * math.ceil(work.statistic.reach.before / work.statistic.chunk_seconds)
    again = duration_text(sum(sorted(cost.seconds for cost in chunks)[-crossed:]))
    return f"adds {span} for its fit; a loud one up to about {again} more, to search without it"


def _shortage(work: Work, injects: bool) -> str:
    try:
        require_memory(work, injects)
    except InputError as refusal:
        return f". Too much to run here: {str(refusal).removeprefix('memory: ')}"
    return ""


def _memory(steps: dict[str, _Step]) -> str:
    peaks = []
    for step in steps.values():
        requests = sorted((cost.requested_memory_mb for cost in step.jobs), reverse=True)
        peaks += [sum(requests[: step.cores]), step.gathering.requested_memory_mb]
    return f"up to {size_text(max(peaks))}"


def _disk(work: Work) -> str:
    live_seconds = sum(map(total_time, work.segments.values()))
    whitened = min(MOST_BYTES, 8 * baseband_layout(work.statistic.band)[0] * live_seconds)
    text = (
        f"{size_text(products_mb(live_seconds))} of results, {size_text(whitened / 1e6)} of scratch"
    )
    if work.opened.listing is None:
        return text
    kept = min(disk_needed(work.opened.listing), work.opened.request.disk_bytes)
    return f"{text}, and up to {size_text(kept / 1e6)} of downloads"


def _noise(work: Work) -> tuple[list[NoiseCurve], str]:
    """Of each detector, and what it is called."""
    curves = list(_measured_noise(work)) if work.opened.listing is None else []
    if len(curves) == len(work.segments):
        return curves, "in this noise"
    return [load_noise_curve("o4a")] * len(work.segments), "in O4a's typical noise"


def _needed_snrs(work: Work) -> dict[float, tuple[float, float] | None]:
    """At the two ends of the chirp masses, and between them unless they are close."""
    lightest, heaviest = work.statistic.chirp_masses
    masses = np.geomspace(lightest, heaviest, 2 + (heaviest > 2 * lightest)).tolist()
    return {mass: work.statistic.needed_snrs(mass, len(work.segments)) for mass in masses}


def _thresholds(work: Work) -> str:
    known = {mass: snrs for mass, snrs in _needed_snrs(work).items() if snrs}
    differ = any(equal != unequal for equal, unequal in known.values())
    form = "{1:.1f} ({2:.1f}) at chirp mass {0:.3g}" if differ else "{1:.1f} at chirp mass {0:.3g}"
    parts = ", ".join(form.format(mass, *snrs) for mass, snrs in known.items())
    return parts and f"SNR {parts}" + ", for equal (unequal) masses" * differ


def _range(work: Work, curves: list[NoiseCurve], noise: str) -> str:
    ranges = []
    for mass, snrs in _needed_snrs(work).items():
        kpc = expected_range(work.statistic, mass, curves, snrs[0] if snrs else None)
        distance = f"{kpc / 1000:.2g} Mpc" if kpc >= 1000 else f"{float(f'{kpc:.2g}'):g} kpc"
        ranges.append(f"{distance} at chirp mass {mass:.3g}")
    return f"{', '.join(ranges)}, for a whole signal of equal masses {noise}"


def _measured_noise(work: Work) -> Iterator[NoiseCurve]:
    """Of each detector whose longest segment has noise in its middle."""
    for name, live in work.segments.items():
        middle = live[np.argmax(np.diff(live))].mean()
        span = middle - _NOISE_SAMPLE / 2, middle + _NOISE_SAMPLE / 2
        raw = stages.load_raw({name: work.strains[name]}, *span, work.statistic.band)
        for data in stages.condition_all(raw, work.statistic).values():
            if data.noise is not None:
                yield data.noise.curve


def duration_text(seconds: float) -> str:
    """Such as "20.0 min" or "4.9 days"."""
    for unit, length, least in _TIME_UNITS:
        if seconds >= least * length:
            return f"{seconds / length:.1f} {unit}"
    return f"{seconds:.0f} s"


def size_text(megabytes: float) -> str:
    """Such as "300 MB" or "1.2 GB"."""
    return f"{megabytes / 1000:.1f} GB" if megabytes >= 1000 else f"{math.ceil(megabytes)} MB"
