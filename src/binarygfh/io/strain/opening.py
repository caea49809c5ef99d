"""Opens strain files of any supported format as one stream for each detector."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import h5py
import numpy as np
from igwn_segments import segment, segmentlist
from numpy.typing import NDArray

from binarygfh.data.stretch import Stretch
from binarygfh.errors import InputError
from binarygfh.io.strain.hdf5 import open_hdf5
from binarygfh.io.strain.sfdb import is_sfdb, open_sfdb
from binarygfh.io.strain.source import DEFAULT_QUALITY, Selection, Source, StrainFile
from binarygfh.io.strain.text import open_gwosc_text
from binarygfh.io.strain.timeline import Timeline
from binarygfh.io.text_encoding import reading

__all__ = ["DEFAULT_QUALITY", "Strain", "StrainFile", "open_strain"]

Segments = Iterable[Sequence[float]]

_MAX_OPEN_FILES = 8
_SCAN_SAMPLES = 1 << 16


class Strain:
    """One detector's strain, read from its files on demand.

    `files` describes them in time order. `spans` is the GPS time that their headers cover, after
    quality masks and segments; NaN and zeros inside it are found only by `read`.
    """

    def __init__(
        self, detector: str, sources: Iterable[Source], segments: segmentlist | None = None
    ) -> None:
        self._sources = sorted(sources, key=lambda each: (each.file.start, str(each.file.path)))
        self._open: list[Source] = []
        self._timelines = _timelines(self._sources)
        self.detector = detector
        self.files = tuple(source.file for source in self._sources)
        self.spans = segmentlist()
        for timeline in self._timelines:
            own = timeline.covered() - self.spans
            if segments is not None:
                own &= segments
            timeline.limit_to(own)
            self.spans |= own

    def read(self, start: float, end: float) -> list[Stretch]:
        """The good samples with start <= t < end, as maximal stretches in time order.

        Any order of calls is correct; ascending order is fastest.
        """
        for source in [source for source in self._open if source.file.end < start - 1]:
            self._release(source)
        stretches = [
            stretch
            for timeline in self._timelines
            for stretch in timeline.read(start, end, self._fetch)
        ]
        return sorted(stretches, key=lambda stretch: stretch.start)

    def require_live(self) -> None:
        """Refuse a file in which every sample is NaN, infinite or zero."""
        for source in self._sources:
            live = self._is_live(source)
            self._release(source)
            if not live:
                raise InputError(f"{source.file.path}: holds no usable strain, only NaN or zeros")

    def close(self) -> None:
        """Close the few files that are open. A later `read` opens them again."""
        for source in list(self._open):
            self._release(source)

    def _is_live(self, source: Source) -> bool:
        for number, series in enumerate(source.series):
            for first in range(0, series.size, _SCAN_SAMPLES):
                stop = min(first + _SCAN_SAMPLES, series.size)
                samples = self._fetch(source, number, first, stop)
                if samples[np.isfinite(samples)].any():
                    return True
        return False

    def _fetch(self, source: Source, number: int, first: int, stop: int) -> NDArray[np.float64]:
        self._open = [*(other for other in self._open if other is not source), source]
        if len(self._open) > _MAX_OPEN_FILES:
            self._release(self._open[0])
        return source.fetch(number, first, stop)

    def _release(self, source: Source) -> None:
        source.release()
        self._open.remove(source)


def open_strain(
    paths: Iterable[str | Path] | str | Path,
    *,
    detector: str | None = None,
    channel: str | None = None,
    segments: Segments | Mapping[str, Segments] | None = None,
    quality: Sequence[str] = DEFAULT_QUALITY,
) -> dict[str, Strain]:
    """Check the headers of strain files, and group the files by detector.

    `detector` labels the files that name none (else they are "unknown") and leaves out those of
    other detectors. `channel` chooses among a file's channels. Only times inside `segments` are
    read: pairs of GPS times, or such pairs by detector. Where a file has a mask, they must also
    pass every GWOSC flag in `quality`.
    """
    if detector is not None:
        detector = detector.strip().upper()
        if not re.fullmatch(r"[A-Z]\d", detector):
            raise InputError(f"detector {detector!r} is not a name such as H1, L1, V1 or K1")
    listed = [paths] if isinstance(paths, str | Path) else paths
    unique = list({os.path.realpath(path): Path(path) for path in listed}.values())
    if not unique:
        raise InputError("no strain files were given")
    selection = Selection(detector, channel, tuple(quality))
    sources = defaultdict(list)
    for path in unique:
        for source in _open_file(path, selection):
            sources[source.file.detector].append(source)
    if not sources:
        others = f" and the other {len(unique) - 1} files" if len(unique) > 1 else ""
        raise InputError(f"{unique[0]}{others}: the strain is not from detector {detector}")
    if not isinstance(segments, Mapping):
        segments = {} if segments is None else dict.fromkeys(sources, tuple(segments))
    elif detector is None and (absent := sorted(set(segments) - set(sources))):
        raise InputError(f"segments: given for {absent[0]}, but no file holds its strain")
    wanted = {
        name: segmentlist(segment(float(a), float(b)) for a, b in pairs).coalesce()
        for name, pairs in segments.items()
    }
    return {name: Strain(name, sources[name], wanted.get(name)) for name in sorted(sources)}


def _open_file(path: Path, selection: Selection) -> list[Source]:
    with reading(path):
        if path.exists() and not (path.is_file() or path.is_dir()):
            raise InputError(f"{path}: is a pipe or a device, but strain needs a regular file")
        with path.open("rb") as file:
            head = file.read(8)
        is_hdf5 = head == b"\x89HDF\r\n\x1a\n" or h5py.is_hdf5(path)
    if not head:
        raise InputError(f"{path}: is empty")
    if is_hdf5:
        return open_hdf5(path, selection)
    if head.startswith(b"IGWD"):
        from binarygfh.io.strain.gwf import open_gwf

        return open_gwf(path, selection)
    if is_sfdb(head):
        return open_sfdb(path, selection)
    return open_gwosc_text(path, selection)


def _timelines(sources: Sequence[Source]) -> list[Timeline]:
    """The series grouped by sampling grid, in order of precedence: fastest, then earliest."""
    timelines: list[Timeline] = []
    for source in sources:
        rate = source.file.sample_rate
        for number, series in enumerate(source.series):
            timeline = next((t for t in timelines if t.accepts(series.start, rate)), None)
            if timeline is None:
                timeline = Timeline(series.start, rate)
                timelines.append(timeline)
            timeline.add(source, number)
    return sorted(timelines, key=lambda timeline: (-timeline.sample_rate, timeline.origin))
