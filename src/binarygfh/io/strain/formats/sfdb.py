"""Strain from SFDB09, the Rome group's database of FFTs, taken back to the time domain."""

import os
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from binarygfh.errors import InputError
from binarygfh.io.strain.registry import StrainFormat, register_format
from binarygfh.io.strain.selection import Selection
from binarygfh.io.strain.source import Series, Source, sample_rate_from, true_runs
from binarygfh.io.text_encoding import reading

_BYTE_ORDERS = {struct.pack("<d", 1.0): "<", struct.pack(">d", 1.0): ">"}
_HEADER_BYTES = 208
# The fields of `_Header`, and the bytes between them.
_FIELDS = "8x iii d iii 8x f 12x i 16x d 104x i 8x"
_DETECTORS = {1: "V1", 2: "H1", 3: "L1", 4: "K1"}
_NO_WINDOW = 0
_TUKEY = 5
# Zeroed strain comes back from single-precision bins as noise below this fraction of the rms.
_ROUNDING = 2e-6
_MIN_ZEROED = 16
# The error of a sample over the rms. Without a window, the omitted Nyquist bin cannot be restored.
_SAMPLE_ERROR = {_TUKEY: 1e-4, _NO_WINDOW: 0.2}


class _Header(NamedTuple):
    """The fields of a block's header that are used, under the Rome group's names where obscure."""

    detector: int
    gps_seconds: int
    gps_nanoseconds: int
    duration: float  # s
    first_bin: int
    n_bins: int
    red: int  # The reduction factor of the short spectra.
    einstein: float  # Stored value x einstein = strain.
    window: int
    spacing: float  # s
    lavesp: int  # The length of each of the two short spectra, or 0.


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
        self.rounding = max(_SAMPLE_ERROR[_TUKEY if b.margin else _NO_WINDOW] for b in blocks)
        self._blocks = blocks
        self._recent: dict[int, NDArray[np.float64]] = {}

    def fetch(self, number: int, first: int, stop: int) -> NDArray[np.float64]:
        if number not in self._recent:
            self._recent = {n: kept for n, kept in self._recent.items() if n == number - 1}
            self._recent[number] = _strain(self.file.path, self._blocks[number])
        return self._recent[number][first:stop].copy()

    def release(self) -> None:
        self._recent = {}


def recognises(path: Path, head: bytes) -> bool:
    """Every block starts with the number 1.0, which shows the byte order."""
    return head[:8] in _BYTE_ORDERS


def open_sfdb(path: Path, selection: Selection) -> list[Source]:
    """The unwindowed part of each block of an SFDB09 file."""
    blocks: list[_Block] = []
    with reading(path), path.open("rb", buffering=0) as file:
        size = os.fstat(file.fileno()).st_size
        offset = 0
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


def _block(path: Path, where: str, raw: bytes, offset: int) -> _Block:
    """The block whose header, `raw`, starts at byte `offset`."""
    if len(raw) < _HEADER_BYTES:
        raise InputError(f"{where} is truncated inside its header")
    if not recognises(path, raw):
        raise InputError(f"{where} is damaged: it does not start with the number 1.0")
    order = _BYTE_ORDERS[raw[:8]]
    header = _Header(*struct.unpack(order + _FIELDS, raw))
    rate = sample_rate_from(path, header.spacing)
    _require_invertible(where, header, rate)
    short_spectra = 2 * header.lavesp or header.red + header.n_bins // header.red
    return _Block(
        detector=header.detector,
        start=header.gps_seconds + header.gps_nanoseconds / 1e9,
        sample_rate=rate,
        n_bins=header.n_bins,
        margin=header.n_bins // 2 if header.window == _TUKEY else 0,
        einstein=header.einstein,
        offset=offset + _HEADER_BYTES + 4 * short_spectra,
        dtype=order + "c8",
    )


def _require_invertible(where: str, header: _Header, rate: float) -> None:
    """Refuse a block from which the strain cannot be had back."""
    fills_band = abs(header.duration * rate - 2 * header.n_bins) < 0.5
    if header.first_bin != 0 or header.n_bins < 2 or header.n_bins % 2 or not fills_band:
        raise InputError(
            f"{where} is not a whole spectrum: {header.n_bins} bins from bin {header.first_bin} "
            f"for {header.duration:g} s at {rate:g} Hz"
        )
    if header.window not in (_NO_WINDOW, _TUKEY):
        raise InputError(
            f"{where} has window {header.window}; only 0 (none) and 5 (Tukey) can be undone"
        )
    has_short_spectra = header.lavesp > 0 or (header.lavesp == 0 and header.red > 0)
    if not (
        0 < header.einstein < np.inf and 0 <= header.gps_nanoseconds < 1e9 and has_short_spectra
    ):
        raise InputError(
            f"{where} is damaged: einstein {header.einstein:g}, nanoseconds "
            f"{header.gps_nanoseconds}, lavesp {header.lavesp}, red {header.red}"
        )


def _strain(path: Path, block: _Block) -> NDArray[np.float64]:
    with reading(path):
        bins = np.fromfile(
            os.fspath(path), dtype=block.dtype, count=block.n_bins, offset=block.offset
        )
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


register_format(StrainFormat("SFDB09", recognises, open_sfdb))
