"""Where one injection's time goes, and how it grows with the job."""

from dataclasses import replace

import numpy as np
import scipy.fft
from measure import injector, megabytes, seconds, show

from binarygfh import (
    PAPER_CONFIGURATIONS,
    Configuration,
    derive_configurations,
    gfh_v2,
    hough_transform,
    make_grid,
    make_peakmap,
)
from binarygfh.data.equalise import equalise
from binarygfh.data.spectrogram import make_spectrogram
from binarygfh.paper.injections import hough_results, setup_peakmap
from binarygfh.simulation.baseband import random_stream


def profile() -> None:
    """One injection of tfft4, stage by stage, beside the least that each must do"""
    c, rng = PAPER_CONFIGURATIONS[0], random_stream(0)
    source = injector(c)
    data = source.noise_only(0)
    raw = make_spectrogram(data, c.t_fft, c.band)
    s, peakmap = equalise(raw), setup_peakmap(source.setup, data)
    grid, uniform = (make_grid(peakmap, c.chirp_mass, uniform=u) for u in (False, True))
    frames = np.ones((len(s.times), round(c.t_fft * data.sample_rate)), np.complex64)
    votes = np.ones(int(peakmap.peaks.sum()), np.int32)
    # Each stage, then its floor.
    stages = {
        "noise": (
            lambda: source.noise.draw(rng),
            "the bare generator's bits",
            lambda: rng.bit_generator.random_raw(len(data.samples)),
        ),
        "signal": (
            lambda: source.waveform.added_to(data, 1e-23, np.ones(155)),
            "adding two arrays",
            lambda: data.samples + source.waveform.samples,
        ),
        "FFTs": (
            lambda: make_spectrogram(data, c.t_fft, c.band),
            "the bare FFTs",
            lambda: scipy.fft.fft(frames),
        ),
        "equalisation": (lambda: equalise(raw), "one division", lambda: raw.power / raw.power[0]),
        "peakmap": (
            lambda: make_peakmap(s.power, s.times, s.frequencies),
            "one comparison",
            lambda: s.power > 2.5,
        ),
        "BinaryGFH-v2": (
            lambda: hough_transform(peakmap, grid).critical_ratio,
            "summing one number a peak and row",
            lambda: [votes.sum() for _ in grid.k],
        ),
        "GFH-v2": (
            lambda: gfh_v2(peakmap, uniform),
            "the same",
            lambda: [votes.sum() for _ in grid.k],
        ),
    }
    times = {name: (seconds(work), seconds(floor)) for name, (work, _, floor) in stages.items()}
    show(
        {"stage": name, "ms": 1e3 * own, "floor": stages[name][1], "over the floor": own / floor}
        for name, (own, floor) in times.items()
    )
    normal = seconds(lambda: rng.standard_normal(2 * len(data.samples), np.float32))
    print(f"The noise takes {times['noise'][0] / normal:.2f} of NumPy's own normal deviates.")


def _size_and_cost(c: Configuration) -> np.ndarray:
    """(time, frequency) pairs, pairs times rows of k, seconds and MB of one injection."""
    source = injector(c)

    def work() -> None:
        hough_results(source.setup, source.inject(1e-23, 0).data, ["binarygfh"])

    peakmap = setup_peakmap(source.setup, source.noise_only(0))
    rows = len(make_grid(peakmap, c.chirp_mass).k)
    return np.array([peakmap.peaks.size, peakmap.peaks.size * rows, seconds(work), megabytes(work)])


def scaling() -> None:
    """Growth of one BinaryGFH-v2 injection, as factors"""
    base = PAPER_CONFIGURATIONS[2]
    longer = replace(base, duration=10 * base.duration)
    wide = replace(base, band=(71, 71 + 980))
    # Such a band needs far shorter FFTs than the 2 s that `wide` keeps.
    designed = replace(wide, t_fft=derive_configurations(wide.band, (0.0185, 0.02))[0].t_fft)
    changed = {"10 x duration": longer, "10 x band": designed, "10 x band, same FFTs": wide}
    names, before = ("pairs", "pairs x rows", "time", "memory"), _size_and_cost(base)
    show(
        {"change": name, **dict(zip(names, _size_and_cost(c) / before, strict=True))}
        for name, c in changed.items()
    )
