"""Strain from SFDB09, the Rome group's database of FFTs, taken back to the time domain."""

import os
import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from binarygfh.errors import InputError
from binarygfh.io.strain.source import Selection, Series, Source, sample_rate_from, true_runs
from binarygfh.io.text_encoding import reading

_BYTE_ORDERS = {struct.pack("<d", 1.0): "<", struct.pack(">d", 1.0): ">"}
_HEADER_BYTES = 208
# detector, GPS s, GPS ns, duration, first bin, bins, red, einstein, window, dt, lavesp
_FIELDS = "8x iii d iii 8x f 12x i 16x d 104x i 8x"
_DETECTORS = {1: "V1", 2: "H1", 3: "L1", 4: "K1"}
_NO_WINDOW, _TUKEY = 0, 5
# Zeroed strain comes back from single-precision bins as noise below this fraction of the rms.
_ROUNDING = 2e-6
_MIN_ZEROED = 16


@dataclass(frozen=True)
class _Block:
    """One FFT; `margin` samples at either end of its inverse are windowed."""

    detector: int
    start: float
    sample_rate: float
    n_bins: int
    margin: int
    einstein: float
    offset: int
    dtype: str

    @property
    def series(self) -> Series:
        return Series(self.start + self.margin / self.sample_rate, 2 * (self.n_bins - self.margin))


class _SfdbSource(Source):
    def __init__(self, path: Path, detector: str, blocks: list[_Block]) -> None:
        series = [block.series for block in blocks]
        super().__init__(path, "SFDB09", detector, None, blocks[0].sample_rate, series)
        self._blocks = blocks
        self._recent: dict[int, NDArray[np.float64]] = {}

    def fetch(self, number: int, first: int, stop: int) -> NDArray[np.float64]:
        if number not in self._recent:
            self._recent = {n: kept for n, kept in self._recent.items() if n == number - 1}
            self._recent[number] = _strain(self.file.path, self._blocks[number])
        return self._recent[number][first:stop].copy()

    def release(self) -> None:
        self._recent = {}


def is_sfdb(head: bytes) -> bool:
    """Whether a file that starts with these bytes is SFDB09."""
    return head[:8] in _BYTE_ORDERS


def open_sfdb(path: Path, selection: Selection) -> list[Source]:
    """The unwindowed part of each block of an SFDB09 file."""
    blocks: list[_Block] = []
    with reading(path), path.open("rb", buffering=0) as file:
        size, offset = os.fstat(file.fileno()).st_size, 0
        while offset < size:
            where = f"{path}: SFDB block {len(blocks) + 1}"
            file.seek(offset)
            block = _block(path, where, file.read(_HEADER_BYTES), offset)
            offset = block.offset + 8 * block.n_bins
            if offset > size:
                raise InputError(f"{where} is truncated: it ends at byte {offset} of {size}")
            blocks.append(block)
    if len({(block.detector, block.sample_rate) for block in blocks}) > 1:
        raise InputError(f"{path}: its SFDB blocks differ in detector or sample rate")
    detector = selection.detector_of(path, _DETECTORS.get(blocks[0].detector))
    return [] if detector is None else [_SfdbSource(path, detector, blocks)]


def _block(path: Path, where: str, header: bytes, offset: int) -> _Block:
    if len(header) < _HEADER_BYTES:
        raise InputError(f"{where} is truncated inside its header")
    if not is_sfdb(header):
        raise InputError(f"{where} is damaged: it does not start with the number 1.0")
    order = _BYTE_ORDERS[header[:8]]
    fields = struct.unpack(order + _FIELDS, header)
    detector, seconds, nanoseconds, duration, first_bin, n_bins, red = fields[:7]
    einstein, window, spacing, lavesp = fields[7:]
    rate = sample_rate_from(path, spacing)
    if first_bin != 0 or n_bins < 2 or n_bins % 2 or not abs(duration * rate - 2 * n_bins) < 0.5:
        raise InputError(
            f"{where} is not a whole spectrum: {n_bins} bins from bin {first_bin} "
            f"for {duration:g} s at {rate:g} Hz"
        )
    if window not in (_NO_WINDOW, _TUKEY):
        raise InputError(f"{where} has window {window}; only 0 (none) and 5 (Tukey) can be undone")
    if (
        not (0 < einstein < np.inf and 0 <= nanoseconds < 1e9)
        or lavesp < 0
        or not (lavesp or red > 0)
    ):
        raise InputError(
            f"{where} is damaged: einstein {einstein:g}, nanoseconds {nanoseconds}, "
            f"lavesp {lavesp}, red {red}"
        )
    short_spectra = 2 * lavesp if lavesp else red + n_bins // red
    return _Block(
        detector=detector,
        start=seconds + nanoseconds / 1e9,
        sample_rate=rate,
        n_bins=n_bins,
        margin=n_bins // 2 if window == _TUKEY else 0,
        einstein=einstein,
        offset=offset + _HEADER_BYTES + 4 * short_spectra,
        dtype=order + "c8",
    )


def _strain(path: Path, block: _Block) -> NDArray[np.float64]:
    with reading(path):
        bins = np.fromfile(path, dtype=block.dtype, count=block.n_bins, offset=block.offset)
    if len(bins) < block.n_bins:
        raise InputError(f"{path}: changed while it was being read")
    if not np.isfinite(bins).all():
        return np.full(block.series.size, np.nan)
    whole = np.fft.irfft(bins.astype(np.complex128), 2 * block.n_bins)
    if block.margin:
        # The window is zero at the first sample, so what is there gives the omitted Nyquist bin.
        nyquist = -whole[0]
        whole[0::2] += nyquist
        whole[1::2] -= nyquist
    _restore_zeros(whole)
    return block.einstein * whole[block.margin : len(whole) - block.margin]


def _restore_zeros(samples: NDArray[np.float64]) -> None:
    """Set to exactly zero the runs that were zero before the FFT, so that they count as gaps.

    An omitted Nyquist bin leaves a term of alternating sign in such a run. It cancels in the sum
    of neighbours.
    """
    floor = _ROUNDING * np.sqrt(np.einsum("i,i", samples, samples) / len(samples))
    runs = true_runs(np.abs(samples[1:] + samples[:-1]) <= floor)
    for first, stop in runs[runs[:, 1] - runs[:, 0] >= _MIN_ZEROED - 1]:
        samples[first : stop + 1] = 0
