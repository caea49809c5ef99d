"""Follow-up of a candidate with ever longer coherence, up to a fully coherent fit."""

import math
from dataclasses import replace

import lal
import numpy as np

from binarygfh.data.baseband import Baseband
from binarygfh.data.condition import condition, noise_curve
from binarygfh.followup.coherent import Scan, Strip, Template
from binarygfh.followup.result import FollowUp
from binarygfh.followup.rungs import Stage
from binarygfh.physics.chirp import frequency_before_merger, time_to_merger
from binarygfh.physics.design import Configuration
from binarygfh.statistics.deep.bank import make_bank
from binarygfh.statistics.deep.stack import normal_equivalent, stack
from binarygfh.statistics.deep.triggers import live_part
from binarygfh.statistics.trigger import Lines

_REACH_IN_BINS = 4.0  # How far off, in the search's frequency bins, a candidate's track may be.
_RADIUS, _SPACING = 1.5, 0.6  # rad rms: how far each stage looks, and in what steps.
_FIRST_SIZE = 16  # Bins of the strip in one sub-band of the first stage.
_DROP_90 = 1.353  # The fall in log-likelihood that bounds a 90% interval.
_KEPT_POWER, _LEAST_SNR = 0.7, 7.0
_ACCELERATION = 0.04 / lal.C_SI  # 1/s. The most that Earth's spin and orbit give a detector.


def track_span(c: Configuration, chirp_mass: float, coalescence: float) -> tuple[float, float]:
    """The GPS times that a follow-up searches: the track's time in the band, and a margin."""
    first, last = (time_to_merger(chirp_mass, f) for f in c.band)
    return coalescence - 1.15 * first, coalescence - 0.5 * last


def refine(
    raw: Baseband,
    c: Configuration,
    chirp_mass: float,
    coalescence: float,
    reference_time: float,
    lines: Lines = (),
) -> FollowUp | None:
    """Follow up the leading-order track that `c` found around `reference_time`.

    None if the data hold too little of it.
    """
    start, end = track_span(c, chirp_mass, coalescence)
    data = live_part(condition(raw, c.band).crop(math.floor(start), math.ceil(end - start)))
    noise = noise_curve(raw)
    if data is None or noise is None:
        return None
    found = _first_stage(data, c, chirp_mass, coalescence, reference_time, lines)
    if found is None:
        return None
    template, width, excess, bands = found
    strip = Strip.around(data, template, _FIRST_SIZE / (2 * width), c.band, noise, lines)
    if len(strip.f) < _FIRST_SIZE // 2:
        return None
    seconds = float(np.ptp(template.time(strip.f)))
    stages = [_stage(seconds, excess, bands)]
    whole = len(strip.f)
    size = min(_FIRST_SIZE, whole)
    while True:
        before, size = size, whole if 3 * size > whole else 2 * size
        scan = strip.scan(template, before, size, _RADIUS, _SPACING)
        template, weights = scan.best, strip.weights(size)
        if size == whole:
            break
        scale = np.sum(weights**2) / weights.sum()  # Unequal weights, as fewer equal ones.
        stages.append(
            _stage(seconds, (scan.power.max() - weights.sum()) / scale, weights.sum() / scale)
        )
    scans = _close_in(strip, scan)
    power, best = float(scans[0].power.max()), scans[0].best
    stages.append(_stage(seconds, power - 1, 1.0))

    # An interval ends, on average, half a step of the grid beyond its last template.
    drop = (math.sqrt(_DROP_90) + math.sqrt(_DROP_90 + 3) / 16) ** 2
    allowed = [(s, s.power >= s.power.max() - drop) for s in scans]
    masses = np.concatenate([s.chirp_mass[inside] for s, inside in allowed])
    times = data.start + np.concatenate([s.coalescence[inside] for s, inside in allowed])
    return FollowUp(
        grows=power - 1 >= _KEPT_POWER * excess and 2 * power >= _LEAST_SNR**2,
        snr=math.sqrt(2 * power),
        chirp_mass=best.chirp_mass,
        chirp_mass_interval=(float(masses.min()), float(masses.max())),
        gps_coalescence=data.start + best.coalescence,
        gps_coalescence_interval=(float(times.min()), float(times.max())),
        mass_ratio=best.mass_ratio,
        stages=tuple(stages),
    )


def _stage(seconds: float, excess: float, bands: float) -> Stage:
    sigma = normal_equivalent(np.array(excess), np.array(bands))
    return Stage(float(seconds / max(bands, 1)), float(excess), float(sigma))


def _first_stage(
    data: Baseband,
    c: Configuration,
    mass: float,
    coalescence: float,
    reference: float,
    lines: Lines,
) -> tuple[Template, float, float, float] | None:
    """The deep statistic near the track: best template, sub-band width, excess and sub-bands."""
    seen = np.clip(
        reference + np.array([-0.5, 0, 0.5]) * c.duration, data.start, data.start + data.duration
    )
    low, middle, high = np.clip(frequency_before_merger(mass, coalescence - seen), *c.band)
    reach = _REACH_IN_BINS / c.t_fft
    spread = math.exp(min(0.6 * 2 * reach / max(high - low, 1e-3) + 0.01, 0.4))
    nearby = replace(c, duration=data.duration, chirp_mass=(mass / spread, mass * spread))
    frequencies = max(middle - reach, c.band[0]), min(middle + reach, c.band[1])
    best, found = -np.inf, None
    for tier in make_bank(nearby):
        m = stack(data, tier, seen[1], frequencies, lines)
        z = normal_equivalent(m.excess, m.bands)
        if len(z) and z.max() > best:
            best, i = z.max(), np.argmax(z)
            row = m.template[i]
            template = Template(
                tier.chirp_mass[row], tier.mass_ratio[row], m.coalescence[i] - data.start
            )
            found = template, tier.width, float(m.excess[i]), float(m.bands[i])
    return found


def _close_in(strip: Strip, scan: Scan) -> list[Scan]:
    """Fine coherent scans: the plain one, then one for each way that Earth's motion may bend it.

    The templates know no sky position. Earth's spin turns the antenna pattern, which shifts the
    frequency, and accelerates the detector; the intervals must allow for both.
    """
    size, radius = len(strip.f), _SPACING
    while True:
        needed = math.sqrt((_DROP_90 + 3) / scan.power.max())
        last, radius = radius <= needed, max(radius, needed)
        scan = strip.scan(scan.best, size, size, radius, radius / (8 if last else 4))
        if last:
            break
        radius /= 3
    time = scan.best.time(strip.f)
    time -= np.average(time, weights=strip.amplitude**2)
    bends = 3 * np.pi / lal.DAYSID_SI * time, np.pi * strip.f * _ACCELERATION * time**2
    felt = [bend for bend in bends if np.linalg.norm(strip.felt(bend, size)) > radius / 8]
    bent = [
        strip.scan(scan.best, size, size, radius, radius / 8, sign * bend)
        for bend in felt
        for sign in (-1, 1)
    ]
    return [scan, *bent]
