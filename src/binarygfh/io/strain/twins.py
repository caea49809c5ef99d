"""Finds one strain that is given as that of two detectors. All of its noise would coincide."""

from collections.abc import Iterable
from itertools import combinations

from binarygfh.errors import InputError
from binarygfh.io.detectors import UNKNOWN_DETECTOR
from binarygfh.io.notes import note
from binarygfh.io.strain.overlaps import same_spectrum
from binarygfh.io.strain.stream import Strain

_COMPARED_SECONDS = 2.0


def check_for_twins(strains: Iterable[Strain], span: tuple[float, float] | None = None) -> None:
    """Compare the first seconds that each two detectors share.

    Twins are refused if one names no detector, as a copy in another format may not. Where both
    have been given a name, they get a note.
    """
    for first, second in combinations(strains, 2):
        if not _are_twins(first, second):
            continue
        problem = f"{first.files[0].path} and {second.files[0].path}: hold the same strain"
        if UNKNOWN_DETECTOR in (first.detector, second.detector):
            raise InputError(f"{problem}; give only one, or name their detector")
        note(f"{problem} as {first.detector} and {second.detector}, so all noise will coincide")


def _are_twins(first: Strain, second: Strain) -> bool:
    for start, end in first.spans & second.spans:
        if end - start >= _COMPARED_SECONDS:
            copies = [each.read(start, start + _COMPARED_SECONDS) for each in (first, second)]
            # Less time than this, as beside a gap, could agree by chance.
            if all(own and own[0].end - own[0].start > 0.9 * _COMPARED_SECONDS for own in copies):
                return same_spectrum(copies[0][0], copies[1][0])
            break
    return False
