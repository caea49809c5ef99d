"""<VT> over the plane of masses, from the injections of one search or of several.

A track can cross the border between two searches, so that both could find its source. Each
coalescence time is therefore given to the one search that sees farthest then. That counts no source
twice. It leaves out those that only the other search happens to find, which only weakens a limit.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from binarygfh.data.segments import intersection, total_time, union
from binarygfh.errors import InputError
from binarygfh.io.notes import gps_span
from binarygfh.physics.chirp import Floats
from binarygfh.sensitivity.detections import detections_of, distinct
from binarygfh.sensitivity.efficiency import Estimate
from binarygfh.sensitivity.injection_set import InjectionSet
from binarygfh.sensitivity.plane import ordered
from binarygfh.sensitivity.searched import Searched
from binarygfh.sensitivity.smoothing import DRAWS
from binarygfh.sensitivity.volume import summed_volume

# A measured <VT> has so many sources near it, and at most this error in its logarithm.
_FEWEST_SOURCES = 5
_LARGEST_ERROR = 0.35


def require_apart(searches: Sequence[tuple[str, Searched]]) -> None:
    """Refuse named searches of which two looked for the same masses at the same time."""
    for (name, one), (other_name, other) in combinations(searches, 2):
        shared = intersection(one.live(one.detectors), other.live(other.detectors))
        if len(shared) and len(intersection(one.plane.ranges, other.plane.ranges)):
            raise InputError(
                f"{name} and {other_name}: both searched the same masses in "
                f"{total_time(shared):.6g} s of {gps_span(shared[0, 0], shared[-1, 1])}, "
                "and the same time cannot count twice"
            )


def interval(draws: Floats) -> Floats:
    """The value and the ends of its 68% interval, from an estimate and its draws along axis 0.

    Where the value is zero, nothing is known of the upper end.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        factor = np.exp(np.sqrt(np.mean(np.log(draws[1:] / draws[0]) ** 2, axis=0)))
    return np.array([draws[0], np.nan_to_num(draws[0] / factor), draws[0] * factor])


class Survey:
    """What the searches of these `sets` surveyed together.

    Masses are in solar masses and in either order. They broadcast to the shape of the result.

    Attributes:
        banks: Each search's ranges of chirp mass. <VT> has a step at their ends.
        chirp_mass, primary_mass, spin: The bounds of all their planes.
    """

    def __init__(self, sets: Sequence[InjectionSet]) -> None:
        require_apart([(f"search {n}", own.searched) for n, own in enumerate(sets, start=1)])
        self.sets = sets
        self.banks = [(low, high) for own in sets for low, high in own.plane.ranges.tolist()]
        self.chirp_mass = float(np.min(self.banks)), float(np.max(self.banks))
        self.primary_mass = max(own.plane.primary_mass for own in sets)
        self.spin = max(own.plane.spin for own in sets)
        self._shares: dict[tuple[InjectionSet, ...], Any] = {}

    @classmethod
    def of(cls, limits: Any) -> "Survey":
        """From the `Limits` of one search."""
        return cls([InjectionSet(limits.injections, Searched(limits.record))])

    @property
    def live_seconds(self) -> float:
        """The time in which any of the searches had data."""
        return total_time(union(*(own.searched.live(own.observer) for own in self.sets)))

    @cached_property
    def sources(self) -> pd.DataFrame:
        """A row for each source that was drawn, with the outcome at its drawn distance."""
        return pd.concat([own.sources for own in self.sets], ignore_index=True)

    @cached_property
    def detections(self) -> pd.DataFrame:
        """A row for each, with the chirp masses that it could have."""
        return distinct([detections_of(own.searched, own.observer) for own in self.sets])

    def covers(self, m1: ArrayLike, m2: ArrayLike) -> NDArray[np.bool_]:
        """Where any of the searches has a limit."""
        return np.any([own.plane.covers(*ordered(m1, m2)) for own in self.sets], axis=0)

    def vt(self, m1: ArrayLike, m2: ArrayLike, spin: float = 0.0) -> Floats:
        """<VT> [Gpc^3 yr] with shape [1 + DRAWS, ...]; zero where no search `covers`.

        First comes the estimate, and then draws of its error, which is correlated over the plane.
        So an integral over the masses may be taken of each, and be given to `interval`.
        """
        return self._summed(m1, m2, lambda own, *at: own.vt(*at, spin), DRAWS + 1)

    def halo_boost(self, m1: ArrayLike, m2: ArrayLike) -> Floats:
        """The mean rate within <VT> over the cosmological rate."""

        def both(own: InjectionSet, *at: Floats) -> Floats:
            return own.vt(*at)[0] * np.array([own.halo_boost(*at), np.ones(len(at[0]))])

        boosted, plain = self._summed(m1, m2, both, 2)
        return np.divide(boosted, plain, out=np.ones(np.shape(plain)), where=plain > 0)

    def neighbours(self, m1: ArrayLike, m2: ArrayLike, kind: str = "optimal_snr > 0") -> NDArray:
        """How many sources of this `kind`, a query of `sources`, were drawn near these masses."""
        heavier, lighter = ordered(m1, m2)
        counts = [
            own.plane.covers(heavier, lighter)
            * (own.near(heavier, lighter) & own.sources.eval(kind).to_numpy()).sum(axis=-1)
            for own in self.sets
        ]
        return np.asarray(np.sum(counts, axis=0))

    def status(self, m1: ArrayLike, m2: ArrayLike) -> NDArray[np.str_]:
        """ "measured", or why <VT> is not."""
        value, _, high = interval(self.vt(m1, m2))
        count = self.neighbours(m1, m2)
        is_few = count < _FEWEST_SOURCES
        reasons = {
            "no sources": ~self.covers(m1, m2) | (not (self.sources.optimal_snr > 0).any()),
            "nothing found": ~is_few & (self.neighbours(m1, m2, "volume_kpc3 > 0") == 0),
            "not bracketed": self.neighbours(m1, m2, "open_ended") > 0,
            "too few sources": is_few | ~(high <= value * np.exp(_LARGEST_ERROR)),
        }
        return np.select(list(reasons.values()), list(reasons), "measured")

    def counted(self, density: Callable[[Floats, Floats], Floats]) -> Estimate:
        """The integral of `density`(m1, m2) <VT> over m1 >= m2, as a plain weighted count.

        It takes only whether each source was found at its drawn distance, and smooths nothing.
        Spins count as they were drawn.
        """
        terms = []
        for own in self.sets:
            sources = own.sources
            is_counted = sources.found.to_numpy(bool, copy=True)
            for n in np.flatnonzero(is_counted):
                m1, m2, gps = sources.loc[n, ["m1_msun", "m2_msun", "gps_coalescence"]]
                rivals = tuple(each for each in self._beside(own) if each.plane.covers(m1, m2))
                is_counted[n] = len(rivals) < 2 or rivals[_owner(rivals, m1, m2, gps)] is own
            weights = density(*own.masses) / sources.sampling_pdf.to_numpy() / len(sources)
            terms.append(np.where(is_counted, weights, 0))
        return summed_volume(np.concatenate(terms))

    def _summed(
        self, m1: ArrayLike, m2: ArrayLike, volumes: Callable[..., Floats], rows: int
    ) -> Floats:
        """The sum of the searches' `volumes` [row, point], each for the times that it owns."""
        heavier, lighter = ordered(m1, m2)
        total = np.zeros((rows, heavier.size))
        for own in self.sets:
            for rivals, points in self._by_rivals(own, heavier.ravel(), lighter.ravel()):
                at = heavier.ravel()[points], lighter.ravel()[points]
                total[:, points] += self._share(own, rivals, *at) * volumes(own, *at)
        return total.reshape(rows, *heavier.shape)

    def _beside(self, own: InjectionSet) -> list[InjectionSet]:
        """The sets whose data a track through these could also meet, and `own` itself."""
        longest = own.searched.statistic.longest_track

        def is_beside(other: InjectionSet) -> bool:
            margin = max(longest, other.searched.statistic.longest_track) * np.array([-1, 1])
            reach = own.searched.live(own.observer) + margin
            return other is own or len(intersection(reach, other.searched.live(other.observer))) > 0

        return [own] if len(self.sets) == 1 else list(filter(is_beside, self.sets))

    def _by_rivals(
        self, own: InjectionSet, m1: Floats, m2: Floats
    ) -> Iterator[tuple[tuple[InjectionSet, ...], NDArray[np.intp]]]:
        """The points that `own` covers, grouped by the sets beside it that cover them too."""
        beside = self._beside(own)
        points = np.flatnonzero(own.plane.covers(m1, m2))
        covered = np.array([each.plane.covers(m1[points], m2[points]) for each in beside])
        patterns, groups = np.unique(covered, axis=1, return_inverse=True)
        for number, pattern in enumerate(patterns.T):
            yield (
                tuple(beside[n] for n in np.flatnonzero(pattern)),
                points[groups.ravel() == number],
            )

    def _share(
        self, own: InjectionSet, rivals: tuple[InjectionSet, ...], m1: Floats, m2: Floats
    ) -> Floats | float:
        """The fraction of its <VT> that comes from the times at which it beats its `rivals`."""
        if len(rivals) == 1:
            return 1.0

        def share(m1: float, m2: float) -> float:
            times, horizon, seconds = own.exposure(m1, m2).lattice()
            is_own = _owner(rivals, m1, m2, times) == rivals.index(own)
            return float(np.average(is_own, weights=seconds * horizon**3))

        if (own, *rivals) not in self._shares:
            self._shares[own, *rivals] = own.on_grid(share)
        return self._shares[own, *rivals](own.plane.place(m1, m2))


def _owner(rivals: Sequence[InjectionSet], m1: float, m2: float, gps: Floats | float) -> Any:
    """Which of the `rivals` sees farthest, for each coalescence."""
    reaches = [own.reach_kpc(m1, m2, own.exposure(m1, m2).horizon(gps)) for own in rivals]
    return np.argmax(reaches, axis=0)
