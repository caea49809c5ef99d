"""The user's strain as the noise of a campaign (the paper's Secs. III A and V).

`survey_strain` finds out once what the files hold. `StrainNoise` then gives each injection a
window of them. The signal is added to the raw data, which are conditioned as in a search, so it
bears every loss that a real one would.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from binarygfh.data.baseband import Baseband
from binarygfh.data.condition import CONTEXT, condition, noise_curve, without_lines
from binarygfh.data.heterodyne import SETTLING, require_rate
from binarygfh.data.lines import Lines
from binarygfh.data.loading import check_strain_level, load
from binarygfh.data.segments import Segments, as_segments, time_before, total_time
from binarygfh.errors import InputError
from binarygfh.io.detectors import UNKNOWN_DETECTOR
from binarygfh.io.notes import listed, note
from binarygfh.io.strain.opening import Strain, open_strain, reopen_strain
from binarygfh.io.tables.lines import read_line_lists
from binarygfh.paper.setup import Setup
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.simulation.baseband import MARGIN, random_stream, spread_evenly

LEAST_LIVE = 0.9
"""The fraction of a window that must hold data, before glitches are gated.

Amplitudes go as the fourth root of the time, so the rest costs under 3% on average.
"""

# The spectrum is the median of so many pieces of this length [s]. Each is good to 1% in the ASD.
_PIECES = 8
_PIECE_SECONDS = 1024

_ATTEMPTS = 16  # Places tried for one injection. If a third are good, 1 in 650 then finds none.


@dataclass(frozen=True)
class StrainSurvey:
    """What one detector's strain holds, in plain values that a job can be given.

    Attributes:
        files, channel: What to read.
        detector: Whose antenna pattern the injections take.
        spans: The [start, end] GPS times that the files cover, after quality flags and segments.
        lines: The spectral lines to remove.
        spectrum: The fields of a `NoiseCurve`: the median noise in the band.
    """

    files: list[str]
    channel: list[str]
    detector: str
    spans: list[list[float]]
    lines: Lines
    spectrum: dict[str, Any]

    @property
    def curve(self) -> NoiseCurve:
        """The `spectrum`, for the theory and for Gaussian noise to compare with."""
        frequencies, asd = (np.array(self.spectrum[key]) for key in ("frequencies", "asd"))
        return NoiseCurve(frequencies, asd, self.spectrum["name"])

    def starts(self, duration: float) -> Segments:
        """[first, last + 1] of the whole GPS seconds at which a window of `duration` s fits."""
        spans = as_segments(self.spans)
        first = np.ceil(spans[:, 0] + SETTLING)
        stop = np.floor(spans[:, 1] - SETTLING - duration) + 1
        return np.column_stack([first, stop])[first < stop]

    def tiles(self, duration: float) -> list[float]:
        """The GPS starts of as many windows of `duration` s as fit without overlap."""
        step = math.ceil(duration)
        ranges = self.starts(duration).astype(int).tolist()
        return [float(start) for first, stop in ranges for start in range(first, stop, step)]

    def too_short(self, name: str, duration: float) -> str:
        """Why the configuration `name` cannot be run."""
        longest = max(end - start for start, end in self.spans)
        return (
            f"noise.strain: {name} needs {math.ceil(duration + 2 * SETTLING + 1)} s without a "
            f"break, and the longest stretch of {listed(self.files)} has {longest:.0f} s"
        )

    def windows(self, setup: Setup) -> "StrainNoise":
        """The windows for the injections of `setup`."""
        return StrainNoise(self, setup)


def survey_strain(
    choice: Mapping[str, Any], band: tuple[float, float], detector: str
) -> StrainSurvey:
    """Check the strain of the config's section `noise`, and measure its spectrum in `band` [Hz].

    `detector` chooses among several in the files, and stands in where they name none.
    """
    strains = open_strain(
        choice["strain"],
        channel=choice.get("channel") or None,
        segments=choice.get("segments_file") or None,
        vetoes=choice.get("vetoes_file") or None,
    )
    strain = _one_of(strains, detector)
    if strain.detector != UNKNOWN_DETECTOR:
        detector = strain.detector
    for file in strain.files:
        require_rate(str(file.path), file.sample_rate, band)
    strain.require_live()
    if caution := check_strain_level(strain, band):
        note(caution)

    lists = read_line_lists(choice.get("lines_file"))
    lines = [*lists.get(None, ()), *lists.get(detector, ())]
    if lists and not lines:
        raise InputError(f"noise.lines_file: has no lines of {detector}")
    files = list(dict.fromkeys(str(file.path) for file in strain.files))
    pieces = (without_lines(load(strain, *piece, band), lines) for piece in _pieces(strain))
    curves = [curve for curve in map(noise_curve, pieces) if curve is not None]
    strain.close()
    if not curves:
        raise InputError(f"{listed(files)}: holds too little data to measure its noise")
    frequencies = curves[0].frequencies
    near = (frequencies >= band[0] - MARGIN) & (frequencies <= band[1] + MARGIN)
    asd = np.median([curve.asd[near] for curve in curves], axis=0)
    return StrainSurvey(
        files=files,
        channel=choice.get("channel") or [],
        detector=detector,
        spans=as_segments(strain.spans).tolist(),
        lines=lines,
        spectrum={
            "name": "measured in the strain",
            "frequencies": frequencies[near].tolist(),
            "asd": [float(f"{value:.3e}") for value in asd],  # Without one machine's rounding.
        },
    )


def _one_of(strains: Mapping[str, Strain], detector: str) -> Strain:
    if len(strains) == 1:
        (strain,) = strains.values()
        return strain
    if detector not in strains:
        raise InputError(
            f"noise.strain: holds {listed(strains)}; choose one with injections.detector"
        )
    note(f"noise.strain: holds {listed(strains)}; only injections.detector, {detector}, is used")
    return strains[detector]


def _pieces(strain: Strain) -> Iterator[tuple[float, float]]:
    """The GPS starts and ends of the pieces whose spectra are measured, spread over the data."""
    spans = as_segments(strain.spans)
    count = min(math.ceil(total_time(spans) / _PIECE_SECONDS), _PIECES)
    for number in range(count):
        middle = _quantile(spans, (number + 0.5) / count)
        yield middle - _PIECE_SECONDS / 2, middle + _PIECE_SECONDS / 2


def _quantile(segments: Segments, fraction: float) -> float:
    """The time before which this `fraction` of the `segments` lies."""
    edges = segments.ravel()
    return float(np.interp(fraction * total_time(segments), time_before(segments, edges), edges))


class StrainNoise:
    """Windows of the strain for the injections of one setup.

    The injections of one index share a place, which is read once. Each starts at a random second
    within half a window of it. The places of any number of indices spread evenly over the data.
    """

    def __init__(self, survey: StrainSurvey, setup: Setup) -> None:
        self._survey = survey
        self._setup = setup
        self._band = setup.configuration.band
        self._duration = setup.configuration.duration
        self._starts = survey.starts(self._duration)
        if len(self._starts) == 0:
            raise InputError(survey.too_short(setup.configuration.name, self._duration))
        self._place = lru_cache(maxsize=1)(self._find_place)

    @cached_property
    def _strain(self) -> Strain:
        survey = self._survey
        return reopen_strain(
            survey.files,
            detector=survey.detector,
            channel=survey.channel or None,
            segments=survey.spans,
        )[survey.detector]

    def raw(self, rng: np.random.Generator, index: int) -> tuple[float, Baseband]:
        """The GPS start of a window at the place `index`, and a copy of the raw data around it."""
        data, starts = self._place(index)
        start = float(rng.choice(starts))
        first = max(start - CONTEXT, data.start)
        last = min(math.ceil(start + self._duration + CONTEXT), data.start + data.duration)
        return start, data.crop(first, last - first)

    def conditioned(self, raw: Baseband, start: float) -> Baseband:
        """The window that begins at GPS `start`, as a search would see it."""
        return condition(raw, self._band, self._survey.lines).crop(start, self._duration)

    def alone(self) -> Iterator[Baseband]:
        """Every window without a signal that overlaps no other. Any first few are spread evenly."""
        tiles = self._survey.tiles(self._duration)
        for number in np.argsort(np.argsort(spread_evenly(np.arange(len(tiles))))):
            data, starts = self._read(np.array([tiles[number]]))
            if len(starts):
                yield self.conditioned(data, starts[0])

    def _find_place(self, index: int) -> tuple[Baseband, NDArray[np.float64]]:
        """Headers do not tell of NaN, zeros or a detector out of lock, so a place can fail."""
        rng = random_stream(*self._setup.stream_key("place", index))
        for fraction in (spread_evenly(index), *rng.random(_ATTEMPTS - 1)):
            middle = math.floor(_quantile(self._starts, fraction))
            near = middle + np.arange(-self._duration // 2, self._duration // 2 + 1)
            fits = np.searchsorted(self._starts.ravel(), near, side="right") % 2 == 1
            data, starts = self._read(near[fits])
            if len(starts):
                return data, starts
        raise InputError(
            f"{listed(self._survey.files)}: too few windows of {self._duration:g} s are "
            f"{LEAST_LIVE:.0%} usable; give the good times as noise.segments_file, or leave out "
            f"{self._setup.configuration.name}"
        )

    def _read(self, starts: NDArray[np.float64]) -> tuple[Baseband, NDArray[np.float64]]:
        """The raw data for windows with these GPS `starts`, and the starts that prove usable."""
        end = starts[-1] + self._duration
        data = load(self._strain, starts[0] - CONTEXT, end + CONTEXT, self._band)
        live = data.segments()
        held = time_before(live, starts + self._duration) - time_before(live, starts)
        return data, starts[held >= LEAST_LIVE * self._duration]
