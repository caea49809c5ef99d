"""Where one injection's time goes, and how it grows with the job."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.fft
from measure import injector, megabytes, seconds, show

from binarygfh import (
    PAPER_CONFIGURATIONS,
    Configuration,
    derive_configurations,
    make_grid,
    make_peakmap,
)
from binarygfh.data.equalise import equalise
from binarygfh.data.spectrogram import make_spectrogram
from binarygfh.paper.injections import critical_ratio_maps, hough_results, setup_peakmap
from binarygfh.simulation.baseband import random_stream
from binarygfh.statistics.hough.transform import MAPS_PER_PASS


class Stage(NamedTuple):
    """A stage, and the least that it must do. `work` handles so many `injections` at once."""

    work: Callable[[], object]
    floor_name: str
    floor: Callable[[], object]
    injections: int = 1


def _stages() -> dict[str, Stage]:
    configuration = PAPER_CONFIGURATIONS[0]
    rng = random_stream(0)
    source = injector(configuration)
    data = source.noise_only(0)
    raw = make_spectrogram(data, configuration.t_fft, configuration.band)
    noise = equalise(raw)
    batch = [setup_peakmap(source.setup, source.noise_only(i)) for i in range(MAPS_PER_PASS)]
    rows = len(make_grid(batch[0], configuration.chirp_mass).k)
    frames = np.ones(
        (len(noise.times), round(configuration.t_fft * data.sample_rate)), np.complex64
    )
    votes = np.ones(int(batch[0].peaks.sum()), np.int32)

    def transform(method: str) -> Stage:
        return Stage(
            lambda: [cr.max() for cr in critical_ratio_maps(source.setup, batch, method)[1]],
            "summing one number a peak and row",
            lambda: [votes.sum() for _ in range(rows)],
            len(batch),
        )

    return {
        "noise": Stage(
            lambda: source.noise.draw(rng),
            "the bare generator's bits",
            lambda: rng.bit_generator.random_raw(len(data.samples)),
        ),
        "signal": Stage(
            lambda: source.waveform.added_to(data, 1e-23, np.ones(155), overwrite=True),
            "adding two arrays",
            lambda: data.samples + source.waveform.samples,
        ),
        "FFTs": Stage(
            lambda: make_spectrogram(data, configuration.t_fft, configuration.band),
            "the bare FFTs",
            lambda: scipy.fft.fft(frames),
        ),
        "equalisation": Stage(
            lambda: equalise(raw), "one division", lambda: raw.power / raw.power[0]
        ),
        "peakmap": Stage(
            lambda: make_peakmap(noise.power, noise.times, noise.frequencies),
            "one comparison",
            lambda: noise.power > 2.5,
        ),
        "BinaryGFH-v2 and CR": transform("binarygfh"),
        "GFH-v2 and local CR": transform("gfh-v2"),
    }


def profile() -> None:
    """One injection of tfft4, stage by stage, beside the least that each must do"""
    rows = []
    for name, stage in _stages().items():
        own = seconds(stage.work, 0.5) / stage.injections
        over = own / seconds(stage.floor, 0.2)
        rows.append({"stage": name, "ms": 1e3 * own, "floor": stage.floor_name, "over it": over})
    show(rows)


def _size_and_cost(configuration: Configuration) -> np.ndarray:
    """(time, frequency) pairs, pairs times rows of k, seconds and MB of one injection."""
    source = injector(configuration)

    def work() -> None:
        hough_results(source.setup, source.inject(1e-23, 0).data, ["binarygfh"])

    peakmap = setup_peakmap(source.setup, source.noise_only(0))
    rows = len(make_grid(peakmap, configuration.chirp_mass).k)
    return np.array([peakmap.peaks.size, peakmap.peaks.size * rows, seconds(work), megabytes(work)])


def scaling() -> None:
    """Growth of one BinaryGFH-v2 injection, as factors"""
    base = PAPER_CONFIGURATIONS[2]
    longer = replace(base, duration=10 * base.duration)
    wide = replace(base, band=(71, 71 + 980))
    # Such a band needs far shorter FFTs than the 2 s that `wide` keeps.
    designed = replace(wide, t_fft=derive_configurations(wide.band, (0.0185, 0.02))[0].t_fft)
    changed = {"10 x duration": longer, "10 x band": designed, "10 x band, same FFTs": wide}
    names = "pairs", "pairs x rows", "time", "memory"
    before = _size_and_cost(base)
    show(
        {"change": name, **dict(zip(names, _size_and_cost(configuration) / before, strict=True))}
        for name, configuration in changed.items()
    )
