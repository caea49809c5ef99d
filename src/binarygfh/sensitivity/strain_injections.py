"""Injections into the user's own strain, searched as the strain itself was."""

import math
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from binarygfh.data.baseband import Baseband
from binarygfh.data.condition import CONTEXT, condition
from binarygfh.errors import InputError
from binarygfh.io.strain.source import UNKNOWN_DETECTOR
from binarygfh.paper.injections import Row, describe_source
from binarygfh.paper.setup import Setup
from binarygfh.physics.response import Orientation, detector_tensor, response, rms_response
from binarygfh.pipeline.clustering import cluster, same_signal, track_row, tracks_of
from binarygfh.pipeline.scan import Progress, search_windows, trigger_table
from binarygfh.pipeline.schedule import (
    CHUNK,
    StrainLike,
    chunk_span,
    load,
    time_before,
    window_starts,
)
from binarygfh.pipeline.settings import SearchSettings
from binarygfh.simulation.baseband import Waveform, random_stream
from binarygfh.statistics.trigger import Trigger

SIGNAL_LENGTH = 1.25
"""An injection lasts this many of its configuration's windows, or until it leaves the band."""

_PAPER_AMPLITUDES, _PAPER_ASD = np.geomspace(1e-24, 1e-22, 35), 7.94e-24


def require_detectors(strains: Mapping[str, StrainLike]) -> None:
    """An injection needs the detector's response."""
    for name, strain in strains.items():
        if name == UNKNOWN_DETECTOR:
            raise InputError(
                f"{strain.files[0].path}: names no detector, and limits need its response; "
                "say which detector it is"
            )
        detector_tensor(name)


@dataclass(frozen=True)
class Searched:
    """One detector's part of a finished search, from that search's record."""

    record: Mapping[str, Any]
    detector: str

    @property
    def own(self) -> Mapping[str, Any]:
        """The record's entry for this detector."""
        return self.record["detectors"][self.detector]

    @property
    def settings(self) -> SearchSettings:
        """The settings of the search."""
        return SearchSettings.from_dict(self.record["settings"])

    @property
    def amplitudes(self) -> list[float]:
        """The paper's amplitudes, scaled to the data's noise and to the statistic's reach."""
        depth = 0.4 if self.settings.statistic == "deep" else 1.0
        scaled = _PAPER_AMPLITUDES * depth * self.own["median_asd"] / _PAPER_ASD
        return [float(f"{h0:.2e}") for h0 in scaled]

    @property
    def setups(self) -> list[Setup]:
        """Equal masses at 3.5PN, in the middle of each configuration that had a window."""
        s = self.settings
        return [
            Setup(c, math.sqrt(math.prod(c.chirp_mass)), s.seed, 1.0, self.detector)
            for c in s.configurations
            if self.own["windows"].get(c.name)
        ]


def _draws(
    searched: Searched, setup: Setup, per_amplitude: int
) -> Iterator[tuple[float, float, int, Orientation]]:
    """(time, h0, index, orientation) of every injection. The times are uniform in live time."""
    edges = np.ravel(searched.own["segments"])
    elapsed, key = time_before(edges, edges), zlib.crc32(searched.detector.encode())
    for number, h0 in enumerate(searched.amplitudes):
        for index in range(per_amplitude):
            rng = random_stream(*setup.stream_key(f"limits {number}", index), key)
            time = float(np.interp(rng.random() * elapsed[-1], elapsed, edges))
            yield time, h0, index, Orientation.isotropic(rng)


def inject_chunk(
    strain: StrainLike,
    chunk: int,
    record: Mapping[str, Any],
    per_amplitude: int,
    progress: Progress = lambda share: None,
) -> list[Row]:
    """The injections whose times lie in one chunk. `progress` counts 1 for all of the chunks.

    A signal enters the band half a window before its time. It is added to the raw data, so it meets
    the whitening, gating, clustering and vetoes as a real one would.
    """
    searched, raw, rows = Searched(record, strain.detector), None, []
    share = 1 / (len(searched.setups) * len(searched.amplitudes) * per_amplitude)
    for setup in searched.setups:
        c, draws = setup.configuration, _draws(searched, setup, per_amplitude)
        here = [draw for draw in draws if chunk <= draw[0] < chunk + CHUNK]
        if not here:
            continue
        raw = raw or load(strain, *chunk_span(chunk, searched.settings), c.band)
        trials = _Trials(searched, setup, raw)
        for time, h0, index, orientation in here:
            entry = round((time - c.duration / 2) * raw.sample_rate) / raw.sample_rate
            knots = response(setup.detector, orientation, entry, SIGNAL_LENGTH * c.duration)
            source = describe_source(setup, h0, index, orientation, rms_response(knots))
            outcome = trials.outcome(entry, h0, knots)
            rows.append({"detector": setup.detector, **source, "gps_entry": entry, **outcome})
            progress(share)
    return rows


class _Trials:
    """Injections of one setup into the raw data of one chunk."""

    def __init__(self, searched: Searched, setup: Setup, raw: Baseband) -> None:
        self.setup, self.c, self.raw = setup, setup.configuration, raw
        self.settings, self.segments = searched.settings, np.array(searched.own["segments"])
        self.threshold = searched.record["background"]["local_sigma_at_1_percent"]
        self.waveform = Waveform.of(setup.signal, self.c.band, SIGNAL_LENGTH * self.c.duration)
        self._plain: dict[float, list[Trigger]] = {}

    def outcome(self, entry: float, h0: float, knots: NDArray[np.complex128]) -> Row:
        """The significance on the track with and without the signal, and whether it was found.

        What the data hold anyway, such as a real signal, must not make a faint injection count.
        """
        starts, loud, plain = self._best_windows(entry), np.nan, np.nan
        if starts:
            signal = self.waveform.added_to(self._around(starts), h0, knots, entry)
            clusters = cluster(trigger_table(self._search(signal, starts)), self.c.band)
            loud = self._on_track(clusters[clusters.veto == ""], entry)
        if loud >= self.threshold:
            for start in set(starts) - self._plain.keys():
                self._plain[start] = self._search(self._around([start]), [start])
            plain = self._on_track(trigger_table(t for s in starts for t in self._plain[s]), entry)
        found = loud >= self.threshold and not plain >= min(self.threshold, loud - 1)
        return {"local_sigma": loud, "local_sigma_without": plain, "found": found}

    def _best_windows(self, entry: float) -> list[float]:
        """Of the windows that were searched, the two that hold most of the signal's first."""
        length, segments = self.c.duration, self.segments
        starts = window_starts(self.c, self.settings, segments, entry - length, entry + length)
        first, last = np.maximum(starts, entry), np.minimum(starts, entry) + length
        held = np.round(time_before(segments, last) - time_before(segments, first), 3)
        best = np.lexsort((np.abs(starts - entry), -held))[:2]
        return sorted(starts[best[held[best] > 0]].tolist())

    def _around(self, starts: list[float]) -> Baseband:
        """The raw data that these windows depend on."""
        first = math.floor(max(starts[0] - CONTEXT, self.raw.start))
        last = min(starts[-1] + self.c.duration + CONTEXT, self.raw.start + self.raw.duration)
        return self.raw.crop(first, math.ceil(last) - first)

    def _search(self, raw: Baseband, starts: list[float]) -> list[Trigger]:
        windows = {self.c.name: np.array(starts)}
        found = search_windows(condition(raw, self.c.band), windows, self.settings)
        return [trigger for window in found for trigger in window]

    def _on_track(self, triggers: pd.DataFrame, entry: float) -> float:
        """The highest `local_sigma` on the injected track; NaN if there is none."""
        c, track = self.c, self.setup.track
        first, last = triggers.data_start.to_numpy(float), triggers.data_end.to_numpy(float)
        rows = zip(triggers.local_sigma, tracks_of(triggers, c.band), first, last, strict=True)
        injected = partial(track_row, entry, track.start_frequency, track.k, c.t_fft)
        near = (z for z, own, a, b in rows if same_signal(own, injected(a, b, c.band)))
        return float(max(near, default=np.nan))
