"""Injections into the user's own strain, searched as the strain itself was."""

import math
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from binarygfh.data.baseband import Baseband
from binarygfh.data.condition import CONTEXT
from binarygfh.data.loading import StrainLike
from binarygfh.data.segments import time_before
from binarygfh.errors import InputError
from binarygfh.io.strain.source import UNKNOWN_DETECTOR
from binarygfh.paper.injections import describe_source
from binarygfh.paper.setup import Setup
from binarygfh.physics.response import Orientation, detector_tensor, response, rms_response
from binarygfh.physics.track import Track
from binarygfh.pipeline import stages
from binarygfh.pipeline.schedule import Chunk, Strains
from binarygfh.sensitivity.injection import (
    Injection,
    Row,
    loudest_on_track,
    one_at_a_time,
    run_injections,
)
from binarygfh.settings import SearchSettings
from binarygfh.simulation.baseband import Waveform, random_stream
from binarygfh.statistics.interface import Progress, Statistic, Task, ignore_progress, statistic_for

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

    @cached_property
    def statistic(self) -> Statistic:
        """The statistic of the search."""
        return statistic_for(SearchSettings.from_dict(self.record["settings"]))

    @property
    def amplitudes(self) -> list[float]:
        """The paper's amplitudes, scaled to the data's noise and to the statistic's reach."""
        depth = self.statistic.relative_threshold
        scaled = _PAPER_AMPLITUDES * depth * self.own["median_asd"] / _PAPER_ASD
        return [float(f"{h0:.2e}") for h0 in scaled]

    @property
    def setups(self) -> list[Setup]:
        """Equal masses at 3.5PN, in the middle of each configuration that had a window."""
        s = self.statistic.settings
        return [
            Setup(c, math.sqrt(math.prod(c.chirp_mass)), s.seed, 1.0, self.detector)
            for c in self.statistic.configurations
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
    strains: Strains,
    chunk: Chunk,
    record: Mapping[str, Any],
    per_amplitude: int,
    progress: Progress = ignore_progress,
) -> list[Row]:
    """The injections whose times lie in one chunk. `progress` counts 1 for each detector."""
    rows = []
    for detector in chunk.own(strains):
        searched = Searched(record, detector)
        statistic = searched.statistic
        margin = 2 * max(each.duration for each in statistic.configurations)
        own = {detector: strains[detector]}
        raw = stages.load_raw(own, chunk.start - margin, chunk.end + margin, statistic.band)
        for setup in searched.setups if raw else ():
            injections = _injections(searched, setup, raw[detector], chunk, per_amplitude)
            recover = _Recovery(searched, raw[detector])
            made = run_injections(injections, one_at_a_time(recover))
            progress(len(made) / (len(searched.setups) * len(searched.amplitudes) * per_amplitude))
            rows += made
    return rows


def _injections(
    searched: Searched, setup: Setup, raw: Baseband, chunk: Chunk, per_amplitude: int
) -> Iterator[Injection[Baseband]]:
    """Signals that enter the band half a window before their times, added to the raw data."""
    c = setup.configuration
    length = SIGNAL_LENGTH * c.duration
    waveform = Waveform.of(setup.signal, c.band, length)
    for time, h0, index, orientation in _draws(searched, setup, per_amplitude):
        if not chunk.start <= time < chunk.end:
            continue
        entry = round((time - c.duration / 2) * raw.sample_rate) / raw.sample_rate
        pattern = response(setup.detector, orientation, entry, length)
        source = describe_source(setup, h0, index, orientation, rms_response(pattern))
        first = math.floor(max(entry - c.duration - CONTEXT, raw.start))
        last = math.ceil(min(entry + length + c.duration + CONTEXT, raw.start + raw.duration))
        data = waveform.added_to(raw.crop(first, last - first), h0, pattern, entry)
        track = Track.through(
            entry,
            setup.track.start_frequency,
            setup.track.k,
            t_fft=c.t_fft,
            band=c.band,
            span=(entry, entry + length),
        )
        yield Injection(data, {"detector": setup.detector, **source, "gps_entry": entry}, track)


@dataclass(frozen=True)
class _Recovery:
    """An injection is found if it is significant, and the data alone are not."""

    searched: Searched
    raw: Baseband

    def __call__(self, injection: Injection[Baseband]) -> list[Row]:
        threshold = self.searched.record["background"]["local_sigma_at_1_percent"]
        loud = self._on_track(injection.data, injection.track)
        plain = np.nan
        if loud >= threshold:
            without = self.raw.crop(injection.data.start, injection.data.duration)
            plain = self._on_track(without, injection.track)
        found = loud >= threshold and not plain >= min(threshold, loud - 1)
        return [{"local_sigma": loud, "local_sigma_without": plain, "found": found}]

    def _on_track(self, raw: Baseband, track: Track) -> float:
        statistic = self.searched.statistic
        before, after = statistic.reach
        task = Task(track.start - after, track.end + before, near=track)
        clusters = stages.find_clusters({self.searched.detector: raw}, statistic, task)
        return loudest_on_track(clusters[clusters.veto == ""], track, statistic.band)
