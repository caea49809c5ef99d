"""From one detector's strain to its raw baseband: the first stage of every search."""

import math
from typing import Any, Protocol

from binarygfh.data.baseband import Baseband
from binarygfh.data.heterodyne import heterodyne
from binarygfh.data.stretch import Stretch


class StrainLike(Protocol):
    """What a search needs of one detector's strain.

    `spans` are the ordered [start, end] GPS times that its `files` cover.
    """

    detector: str
    spans: Any
    files: Any

    def read(self, start: float, end: float) -> list[Stretch]:
        """The good samples from `start` to `end`."""


def load(strain: StrainLike, start: float, end: float, band: tuple[float, float]) -> Baseband:
    """The raw baseband of `band` [Hz] between two GPS times, without the empty ends."""
    spans = [(a, b) for a, b in strain.spans if b > start and a < end] or [(start, start + 1)]
    first = math.floor(max(spans[0][0], start))
    last = math.ceil(min(spans[-1][1], end))
    return heterodyne(strain.read, first, last, band)


def check_strain_level(strain: StrainLike, band: tuple[float, float]) -> None:
    """Refuse at once samples that cannot be an interferometer's strain in `band` [Hz]."""
