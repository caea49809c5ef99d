"""Blind searches of one window by all three methods, and their judging against the injection."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from binarygfh.data.baseband import Baseband
from binarygfh.data.condition import condition
from binarygfh.paper.injections import Injector, Row, critical_ratio_map, setup_peakmap
from binarygfh.paper.setup import Setup
from binarygfh.physics.chirp import mass_ratio_of_primary
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.physics.response import AVERAGE_RESPONSE
from binarygfh.pipeline.clustering import same_signal, track_row
from binarygfh.sensitivity.theory import reference_distance
from binarygfh.simulation.baseband import random_stream
from binarygfh.statistics.deep.triggers import deep_triggers
from binarygfh.statistics.hough.triggers import hough_triggers
from binarygfh.statistics.trigger import Span, Trigger

Report = list[tuple[float, float, float, float]]
"""What a search found: rows (statistic, GPS reference time, frequency then, k)."""

# Amplitudes, over the one for which theory gives a CR of 7: most where the efficiencies rise.
_LOG_AMPLITUDES, _SHARES = np.log([0.18, 1.1, 8.0]), np.array([0, 0.82, 1])


def _conditioned(setup: Setup, data: Baseband) -> Span:
    c = setup.configuration
    return Span(condition(data, c.band), c, setup.window, setup.peak_threshold)


def _report(triggers: list[Trigger]) -> Report:
    return [(t.local_sigma, t.gps_reference, t.frequency_hz, t.k) for t in triggers]


def _uniform_search(span: Span, start: float) -> Report:
    c = span.configuration
    bare = Setup(c, c.chirp_mass[0], 0, window=span.window, peak_threshold=span.peak_threshold)
    grid, cr = critical_ratio_map(bare, setup_peakmap(bare, span.data), "gfh-v2")
    row, column = np.unravel_index(np.argmax(cr), cr.shape)
    return [(float(cr.max()), grid.reference_time, grid.frequencies[column], grid.k[row])]


# A search is given the data, the configuration and the window's start: nothing of the injection.
SEARCHES: dict[str, Callable[[Span, float], Report]] = {
    "gfh-v2": _uniform_search,
    "binarygfh": lambda span, start: _report(hough_triggers(span, start, vetoes=False)),
    "deep": lambda span, start: _report(deep_triggers(span, start, vetoes=False)),
}


def _judge(setup: Setup, report: Report) -> tuple[float, float]:
    """The loudest statistic on the injected track, and anywhere. NaN where there is none."""
    c, start, track = setup.configuration, setup.gps_start, setup.track
    window = c.t_fft, start, start + c.duration, c.band
    truth = track_row(start, track.start_frequency, track.k, *window)
    near = [z for z, t, f, k in report if same_signal(truth, track_row(t, f, k, *window))]
    return max(near, default=np.nan), max((row[0] for row in report), default=np.nan)


def deep_results(setup: Setup, data: Baseband) -> list[Row]:
    """The campaign's row for the deep statistic. Its templates are of the injections' order."""
    triggers = deep_triggers(
        _conditioned(setup, data),
        setup.gps_start,
        vetoes=False,
        expected=1000,
        leading_order=setup.mass_ratio is None,
    )
    near, loudest = _judge(setup, _report(triggers))
    return [{"method": "deep", "critical_ratio": near, "loudest_critical_ratio": loudest}]


def blind_trial(
    setup: Setup, noise: NoiseCurve, population: str, index: int, primary_mass: float
) -> list[Row]:
    """One row for each method, on window `index` of "noise", "equal" or "asymmetric" masses.

    Sources are isotropic and 3.5PN, with chirp masses over the configuration's whole range.
    `weight` is the volume that each stands for, in spheres of its own `reference_distance`.
    """
    rng = random_stream(*setup.stream_key(f"blind {population}", index))
    source: Row = dict.fromkeys(("chirp_mass_msun", "amplitude", "response", "weight"), np.nan)
    if population == "noise":
        data = Injector(setup, noise).noise.draw(rng, setup.gps_start)
    else:
        mass = float(np.exp(rng.uniform(*np.log(setup.configuration.chirp_mass))))
        ratio = 1.0 if population == "equal" else mass_ratio_of_primary(mass, primary_mass)
        setup = replace(setup, chirp_mass=mass, mass_ratio=ratio)
        place = (0.5 + index * (5**0.5 - 1) / 2) % 1  # Even, however many are taken.
        amplitude = float(np.exp(np.interp(place, _SHARES, _LOG_AMPLITUDES)))
        density = (np.diff(_SHARES) / np.diff(_LOG_AMPLITUDES))[int(place > _SHARES[1])]
        seen = amplitude * setup.amplitude_at_kpc / reference_distance(setup, noise)
        injection = Injector(setup, noise).draw(rng, index, lambda q: seen * AVERAGE_RESPONSE / q)
        data, q = injection.data, injection.source["response"]
        weight = 3 * (q / AVERAGE_RESPONSE / amplitude) ** 3 / density
        source = {"chirp_mass_msun": mass, "amplitude": amplitude, "response": q, "weight": weight}

    span, rows = _conditioned(setup, data), []
    head = {"configuration": setup.configuration.name, "population": population, "trial": index}
    for method, search in SEARCHES.items():
        before = time.process_time()
        report = search(replace(span), setup.gps_start)  # A copy, so that no FFT is shared.
        seconds = time.process_time() - before
        near, loudest = _judge(setup, report)
        result = {"method": method, "on_track": near, "loudest": loudest, "cpu_s": seconds}
        rows.append(head | source | result)
    return rows
