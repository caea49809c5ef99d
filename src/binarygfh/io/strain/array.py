"""Strain that is already in memory: arrays, and the time series of gwpy, PyCBC and LAL."""

import os
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from binarygfh.errors import InputError
from binarygfh.io.detectors import (
    UNKNOWN_DETECTOR,
    as_detector,
    detector_label,
    detector_of_channel,
)
from binarygfh.io.strain.opening import open_strain
from binarygfh.io.strain.source import LATEST_GPS, Series, Source, sample_rate_from
from binarygfh.io.strain.stream import Strain
from binarygfh.io.strain.timeline import TIME_TOLERANCE

_ACCEPTED = (
    "what open_strain or strain_from_array returns, or a gwpy, PyCBC or LAL time series, "
    "or a dict or list of those"
)


@dataclass(frozen=True)
class _TimeSeries:
    """What another library's time series holds: `start` in GPS s, `sample_rate` in Hz."""

    samples: Any
    start: float
    sample_rate: float
    name: str


class _ArraySource(Source):
    def __init__(self, samples: NDArray, start: float, sample_rate: float, detector: str) -> None:
        series = [Series(start, len(samples))]
        super().__init__(Path("samples"), "array", detector, None, sample_rate, series)
        self._samples = samples

    def fetch(self, number: int, first: int, stop: int) -> NDArray[np.float64]:
        return np.ma.filled(self._samples[first:stop].astype(np.float64), np.nan)


def strain_from_array(
    samples: Any,
    start: float | None = None,
    sample_rate: float | None = None,
    detector: str = UNKNOWN_DETECTOR,
) -> dict[str, Strain]:
    """What `open_strain` returns, for strain in memory. Join detectors with `|`.

    Parameters
    ----------
    samples
        One row of real numbers, in which NaN and masked samples are gaps. Or a gwpy, PyCBC or LAL
        time series, which knows its own start and rate, and perhaps its detector.
    start
        The GPS time of the first sample [s].
    sample_rate
        In Hz.
    detector
        Such as "H1".
    """
    if isinstance(samples, Mapping):
        if not (start is None and sample_rate is None and detector == UNKNOWN_DETECTOR):
            raise InputError("samples: a dict of series takes no start, sample_rate or detector")
        return as_strains(samples)
    source = _source(samples, start, sample_rate, detector_label(detector, "detector"))
    return {source.file.detector: Strain(source.file.detector, [source])}


def as_strains(given: Any) -> dict[str, Strain]:
    """Whatever the library takes as strain, as a `Strain` for each detector.

    That is what `open_strain` returns, or one of its values; a gwpy, PyCBC or LAL time series; a
    dict of those by detector or channel, as a `TimeSeriesDict`; a list of them; or paths.
    """
    if isinstance(given, str | os.PathLike):
        return open_strain(given)
    if isinstance(given, Mapping):
        entries = [(key, each) for key, value in given.items() for each in _members(value)]
    else:
        entries = [(None, each) for each in _members(given)]
    if not entries:
        raise InputError("strains: is empty")
    if all(key is None and isinstance(each, str | os.PathLike) for key, each in entries):
        return open_strain([each for _, each in entries])

    strains: dict[str, Strain] = {}
    sources: dict[str, list[Source]] = defaultdict(list)
    for key, each in entries:
        if _is_strain(each):
            _add(strains, each, key)
        elif _time_series(each) is not None:
            source = _source(each, None, None, _detector_of_key(key))
            sources[source.file.detector].append(source)
        else:
            raise InputError(f"strains: must be {_ACCEPTED}, not {type(each).__name__}")
    for detector, own in sources.items():
        _add(strains, Strain(detector, own), None)
    return strains


def _members(value: Any) -> Iterable[Any]:
    return value if isinstance(value, list | tuple) else [value]


def _is_strain(value: Any) -> bool:
    return all(hasattr(value, name) for name in ("detector", "spans", "files", "read"))


def _add(strains: dict[str, Strain], strain: Strain, key: Any) -> None:
    if key is not None and detector_label(key, "strains") != strain.detector:
        raise InputError(
            f"strains: the key {key!r} holds strain of {strain.detector}; "
            "name the detector when you open it"
        )
    if strain.detector in strains:
        raise InputError(f"strains: {strain.detector} is given twice; open its files together")
    strains[strain.detector] = strain


def _detector_of_key(key: Any) -> str:
    """The detector in a dict's key, which may be a channel or a gwpy `Channel`."""
    if key is None:
        return UNKNOWN_DETECTOR
    return as_detector(str(key)) or detector_of_channel(str(key)) or UNKNOWN_DETECTOR


def _source(samples: Any, start: Any, sample_rate: Any, detector: str) -> Source:
    start = _number("start", start)
    sample_rate = _number("sample_rate", sample_rate)
    if series := _time_series(samples):
        # A series that was made without a time starts at 0.
        if start is None or series.start != 0:
            start = _agreed("start", start, series.start, TIME_TOLERANCE)
        sample_rate = _agreed("sample_rate", sample_rate, series.sample_rate, 1e-6)
        detector = _agreed_detector(detector, detector_of_channel(series.name))
        samples = series.samples
    values = _real_row(samples)
    if start is None or sample_rate is None:
        raise InputError("start, sample_rate: both are needed for an array")
    if not abs(start) < LATEST_GPS:
        raise InputError(f"start: {start:g} is not a GPS time")
    if not 0 < sample_rate < np.inf:
        raise InputError("sample_rate: must be positive")
    if sample_rate < 1:
        raise InputError(f"sample_rate: {sample_rate:g} Hz is too low; is it the spacing in s?")
    return _ArraySource(values, start, sample_rate, detector)


def _time_series(value: Any) -> _TimeSeries | None:
    """The contents of a gwpy, PyCBC or LAL time series, known by its attributes; else None."""
    kind = type(value)
    if hasattr(kind, "df") or (hasattr(kind, "delta_f") and "Frequency" in kind.__name__):
        raise InputError(f"samples: a {kind.__name__} is not strain in time")
    if hasattr(kind, "t0") and hasattr(kind, "dt"):
        try:
            start = value.t0.to_value("s")
            spacing = value.dt.to_value("s")
        except (AttributeError, ValueError) as error:
            raise InputError("samples: the series is not evenly spaced in time") from error
        names = (str(value.channel or ""), str(value.name or ""))
        name = next(filter(detector_of_channel, names), "")
        samples = value.value
    elif hasattr(kind, "start_time") and hasattr(kind, "delta_t"):
        start = value.start_time or 0
        spacing = value.delta_t
        name = ""
        samples = value.numpy()
    elif hasattr(kind, "epoch") and hasattr(kind, "deltaT"):
        start = value.epoch
        spacing = value.deltaT
        name = value.name
        samples = value.data.data
    else:
        return None
    return _TimeSeries(samples, float(start), sample_rate_from("samples", float(spacing)), name)


def _real_row(samples: Any) -> NDArray:
    try:
        values = np.asarray(samples)
    except (TypeError, ValueError):
        values = np.asarray(None)
    if values.ndim != 1 or values.dtype.kind != "f":
        raise InputError("samples: must be one row of real floating-point numbers")
    # NumPy's masked arrays have this attribute, and so have astropy's.
    mask = getattr(samples, "mask", None)
    return np.ma.masked_array(values, mask) if isinstance(mask, np.ndarray | np.bool_) else values


def _number(argument: str, value: Any) -> float | None:
    """A number, a `LIGOTimeGPS`, or an astropy quantity in s or Hz."""
    if value is None:
        return None
    try:
        if hasattr(value, "to_value"):
            return float(value.to_value("s" if argument == "start" else "Hz"))
        return float(value)
    except (TypeError, ValueError) as error:
        raise InputError(f"{argument}: must be a number, not {value!r:.60}") from error


def _agreed(argument: str, given: float | None, own: float, tolerance: float) -> float:
    if given is not None and not abs(given - own) <= tolerance:
        raise InputError(f"{argument}: {given:.15g} is given, but the series has {own:.15g}")
    return own


def _agreed_detector(given: str, own: str | None) -> str:
    if own is None:
        return given
    if given not in (UNKNOWN_DETECTOR, own):
        raise InputError(f"detector: {given} is given, but the series is from {own}")
    return own
