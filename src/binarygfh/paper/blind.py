"""Blind searches of one window by all three methods, and their judging against the injection."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from binarygfh.data.baseband import Baseband
from binarygfh.data.condition import condition
from binarygfh.paper.injections import Injector, critical_ratio_map, injected_track, setup_peakmap
from binarygfh.paper.setup import Setup, reference_distance
from binarygfh.physics.chirp import chirp_mass_of_k, mass_ratio_of_primary
from binarygfh.physics.detector import AVERAGE_RESPONSE
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.sensitivity.injection import (
    Injection,
    Row,
    loudest_on_track,
    one_at_a_time,
    run_injections,
)
from binarygfh.simulation.baseband import random_stream, spread_evenly
from binarygfh.statistics.deep.window import window_triggers
from binarygfh.statistics.hough.triggers import hough_triggers
from binarygfh.statistics.trigger import Trigger, trigger_table
from binarygfh.statistics.windows import Span

# Amplitudes, over the one for which theory gives a CR of 7. They are drawn evenly in the logarithm
# between these, with these cumulative fractions: most lie where the efficiencies rise.
_LOG_AMPLITUDES = np.log([0.18, 1.1, 8.0])
_FRACTIONS = np.array([0, 0.82, 1])


def _conditioned(setup: Setup, data: Baseband) -> Span:
    configuration = setup.configuration
    white = data if data.noise else condition(data, configuration.band)  # Real strain comes white.
    return Span(white, configuration, setup.window, setup.peak_threshold)


def _uniform_search(span: Span, start: float) -> list[Trigger]:
    """GFH-v2's loudest pixel, ranked by its CR."""
    configuration = span.configuration
    bare = Setup(
        configuration,
        chirp_mass=configuration.chirp_mass[0],
        seed=0,
        window=span.window,
        peak_threshold=span.peak_threshold,
    )
    grid, critical_ratio = critical_ratio_map(bare, setup_peakmap(bare, span.data), "gfh-v2")
    row, column = np.unravel_index(np.argmax(critical_ratio), critical_ratio.shape)
    loudest = float(critical_ratio.max())
    trigger = Trigger(
        configuration=configuration.name,
        t_fft=configuration.t_fft,
        window_start=start,
        data_start=start,
        data_end=start + configuration.duration,
        gps_reference=grid.reference_time,
        frequency_hz=grid.frequencies[column],
        k=grid.k[row],
        chirp_mass_msun=chirp_mass_of_k(grid.k[row]),
        gps_coalescence=grid.reference_time + 3 / 8 * grid.x0[column] / grid.k[row],  # Eq. 8
        excess=loudest,
        sigma=1.0,
        critical_ratio=loudest,
        local_sigma=loudest,
        templates=critical_ratio.size,
    )
    return [trigger]


# A search is given the data, the window's start and the detector: nothing of the injection.
SEARCHES: dict[str, Callable[[Span, float, str], list[Trigger]]] = {
    "gfh-v2": lambda span, start, detector: _uniform_search(span, start),
    "binarygfh": lambda span, start, detector: hough_triggers(span, start, vetoes=False),
    "deep": lambda span, start, detector: window_triggers(span.data, detector, span.configuration),
}


def _judge(setup: Setup, injection: Injection, triggers: list[Trigger]) -> tuple[float, float]:
    """The loudest statistic on the injected track, and anywhere. NaN where there is none."""
    assert injection.track
    table = trigger_table(triggers)
    on_track = loudest_on_track(table, injection.track, setup.configuration.band)
    return on_track, max(table.local_sigma, default=np.nan)


def deep_batch(
    injector: Injector, amplitudes: Sequence[float], indices: Iterable[int]
) -> list[Row]:
    """The campaign's rows for the deep statistic. Its templates are of the injections' order."""
    setup = injector.setup

    def recover(injection: Injection) -> list[Row]:
        white = _conditioned(setup, injection.data).data
        leading_order = setup.mass_ratio is None
        triggers = window_triggers(white, setup.detector, setup.configuration, leading_order)
        on_track, loudest = _judge(setup, injection, triggers)
        return [{"method": "deep", "critical_ratio": on_track, "loudest_critical_ratio": loudest}]

    return run_injections(injector.grid(amplitudes, indices), one_at_a_time(recover))


def blind_trials(
    setup: Setup, noise: NoiseCurve, population: str, indices: Iterable[int], primary_mass: float
) -> list[Row]:
    """One row for each method and window, of "noise", or of "equal" or "asymmetric" masses.

    Sources are isotropic and 3.5PN, with chirp masses over the configuration's whole range.
    `weight` is the volume that each stands for, in spheres of its own `reference_distance`.
    """

    def recover(injection: Injection) -> list[Row]:
        span = _conditioned(setup, injection.data)
        rows = []
        for method, search in SEARCHES.items():
            before = time.process_time()
            own = replace(span)  # A copy, so that no FFT is shared.
            triggers = search(own, setup.gps_start, setup.detector)
            seconds = time.process_time() - before
            on_track, loudest = _judge(setup, injection, triggers)
            rows.append(
                {"method": method, "on_track": on_track, "loudest": loudest, "cpu_s": seconds}
            )
        return rows

    windows = (_draw_window(setup, noise, population, index, primary_mass) for index in indices)
    return run_injections(windows, one_at_a_time(recover))


def _draw_window(
    setup: Setup, noise: NoiseCurve, population: str, index: int, primary_mass: float
) -> Injection[Baseband]:
    rng = random_stream(*setup.stream_key(f"blind {population}", index))
    head = {"configuration": setup.configuration.name, "population": population, "trial": index}
    if population == "noise":
        nothing = dict.fromkeys(("chirp_mass_msun", "amplitude", "response", "weight"), np.nan)
        data = Injector(setup, noise).noise.draw(rng, setup.gps_start)
        return Injection(data, head | nothing, injected_track(setup, setup.gps_start))

    chirp_mass = float(np.exp(rng.uniform(*np.log(setup.configuration.chirp_mass))))
    ratio = 1.0 if population == "equal" else mass_ratio_of_primary(chirp_mass, primary_mass)
    setup = replace(setup, chirp_mass=chirp_mass, mass_ratio=ratio)
    quantile = spread_evenly(index)
    amplitude = float(np.exp(np.interp(quantile, _FRACTIONS, _LOG_AMPLITUDES)))
    density = (np.diff(_FRACTIONS) / np.diff(_LOG_AMPLITUDES))[int(quantile > _FRACTIONS[1])]
    effective_h0 = amplitude * setup.amplitude_at_kpc / reference_distance(setup, noise)
    injection = Injector(setup, noise).draw(
        rng, index, lambda response: effective_h0 * AVERAGE_RESPONSE / response
    )
    response = injection.source["response"]
    source = {
        "chirp_mass_msun": chirp_mass,
        "amplitude": amplitude,
        "response": response,
        "weight": 3 * (response / AVERAGE_RESPONSE / amplitude) ** 3 / density,
    }
    return replace(injection, source=head | source)
