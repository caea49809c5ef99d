"""Bit masks that files keep beside their strain: data quality, state, and hardware injections.

Every flag is 1 while all is well, so NO_CBC_HW_INJ is 0 during an injection.
"""

import difflib
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from igwn_segments import segment, segmentlist
from numpy.typing import NDArray

from binarygfh.io.detectors import channel_prefix
from binarygfh.io.strain.selection import (
    GWOSC_FLAGS,
    GWOSC_FLAGS_O4,
    INJECTION_FLAGS,
    STATE_BITS,
    TRANSIENT_INJECTIONS,
    Selection,
)
from binarygfh.io.strain.source import Series, true_runs

Bits = Mapping[str, int]
"""The bit of each flag, counted from the lowest."""

_GWOSC_MASK = re.compile(r"(LOSC|GWOSC).*(DQ|INJ)MASK")
_STATE_VECTOR = re.compile(r"(GDS|DCS)-CALIB_STATE_VECTOR|DQ_ANALYSIS_STATE_VECTOR")
_ANY_STATE = re.compile(r"STATE|DQ_VECTOR|DQ_FLAG|QUALITY|ODC-MASTER|(DQ|INJ)MASK", re.I)
# A channel does not name the bits of GWOSC's masks, so its date must tell. In GPS seconds:
_S5_AND_S6 = (8.15e8, 9.72e8)  # 2005-2010. These runs share only two quality bits with O1.
_AFTER_O3 = 1.3e9  # 2021.
# A mask's edge this close after a sample, in samples, is taken to lie on it.
_EDGE_TOLERANCE = 0.01


@dataclass(frozen=True, eq=False)
class Mask:
    """`values[i]` holds the `bits` of the `spacing` seconds from GPS `start + i * spacing`."""

    bits: Bits
    start: float
    spacing: float
    values: NDArray

    def passes(self, flags: Iterable[str]) -> NDArray[np.bool_]:
        """Where all of these flags are set, of those that the mask has."""
        values = np.nan_to_num(self.values).astype(np.int64)
        if self.bits is STATE_BITS:
            # No detector injects all four kinds at once: such bits were left unfilled.
            injections = self._number(INJECTION_FLAGS)
            values[values & injections == 0] |= injections
        return values & self._number(flags) == self._number(flags)

    def ranges(self, chosen: NDArray[np.bool_], series: Series, rate: float) -> segmentlist:
        """The indices of the samples of `series` [`rate` in Hz] under the `chosen` values."""
        seconds = self.start - series.start + self.spacing * true_runs(chosen)
        edges = np.clip(np.ceil(seconds * rate - _EDGE_TOLERANCE), 0, series.size)
        return segmentlist(map(segment, edges.astype(np.int64).tolist())).coalesce()

    def _number(self, flags: Iterable[str]) -> int:
        return sum(1 << self.bits[flag] for flag in flags if flag in self.bits)


def masked(
    path: Path, series: Series, rate: float, masks: Sequence[Mask], selection: Selection
) -> Series:
    """`series`, with the samples that pass the chosen flags and those that hold injections."""
    if not masks:
        return series
    required = selection.required_flags(path, [flag for mask in masks for flag in mask.bits])
    good = segmentlist([segment(0, series.size)])
    injected = segmentlist()
    for mask in masks:
        if required & mask.bits.keys():
            good &= mask.ranges(mask.passes(required), series, rate)
        injected |= mask.ranges(~mask.passes(TRANSIENT_INJECTIONS), series, rate)
    return Series(series.start, series.size, good, injected)


def numbered(flags: Iterable[str]) -> Bits:
    """The bits of flags that are listed lowest first."""
    return {flag.upper(): bit for bit, flag in enumerate(flags)}


def is_mask(channel: str) -> bool:
    """Whether a channel is a mask whose bits are known. Virgo may store its own as floats."""
    return bool(_GWOSC_MASK.search(channel) or _STATE_VECTOR.search(channel))


def masks_of(
    path: Path, channel: str, names: Collection[str], gps: float, selection: Selection
) -> dict[str, Bits]:
    """Which of a file's channels, `names`, are the masks of the strain `channel` at time `gps`.

    The detector's other channels of state or quality get a note.
    """
    prefixes = (channel_prefix(channel), None)
    own = [name for name in names if name != channel and channel_prefix(name) in prefixes]
    is_early = _S5_AND_S6[0] < gps < _S5_AND_S6[1]
    quality = GWOSC_FLAGS[:2] if is_early else GWOSC_FLAGS_O4 if gps > _AFTER_O3 else GWOSC_FLAGS
    gwosc = {"DQMASK": quality} if is_early else {"DQMASK": quality, "INJMASK": INJECTION_FLAGS}
    masks = {
        name: numbered(flags)
        for kind, flags in gwosc.items()
        if (name := channel.replace("STRAIN", kind)) in own and is_mask(name)
    }
    # Each calibration has its own state vector, with a name like that of its strain.
    vectors = [name for name in own if _STATE_VECTOR.search(name)]
    alike = channel.replace("STRAIN", "STATE_VECTOR")
    masks |= dict.fromkeys(difflib.get_close_matches(alike, vectors, n=1, cutoff=0), STATE_BITS)
    if unknown := [name for name in own if _ANY_STATE.search(name) and name not in masks]:
        selection.not_applied(path, unknown)
    return masks
