"""The background's tail, by multilevel splitting: many weighted copies of the likeliest candidates.

Noise has a random phase in each sub-band of each detector. Stages 1 and 2, and each level of the
ladder, see only the moduli of sums within their sub-bands. So a track whose data are given new
phases there is as likely a noise as the first, has passed all that it passed, and has a future of
its own. Before each level a track is copied n times on average, and each copy has 1 / n of its
weight. Whatever n is, the weights above any ranking add up to an unbiased count of false alarms.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from binarygfh.physics.chirp import Floats
from binarygfh.statistics.deep.coherent_design import COHERENT
from binarygfh.statistics.deep.ladder import Ladder, Tracks


class Population:
    """The weighted tracks of all the `ladders`, at one `level`. It starts as their candidates."""

    def __init__(self, ladders: Sequence[Ladder]) -> None:
        self.ladders = ladders
        self.level = 0
        self.tracks = [ladder.start() for ladder in ladders]
        sizes = [len(own.rows) for own in self.tracks]
        self.weights = np.repeat([own.sheet.candidates.weight for own in ladders], sizes)

    @property
    def is_at_the_top(self) -> bool:
        """Whether every sub-band spans the band."""
        return self.level >= max(ladder.top for ladder in self.ladders)

    @property
    def promises(self) -> Floats:
        """`Ladder.promise` of every track."""
        pairs = zip(self.ladders, self.tracks, strict=True)
        return np.concatenate([ladder.promise(own, self.level) for ladder, own in pairs])

    def climb(self) -> None:
        """Double the sub-bands."""
        self.level += 1
        pairs = zip(self.ladders, self.tracks, strict=True)
        self.tracks = [ladder.climb(own, self.level) for ladder, own in pairs]

    @property
    def fit_promises(self) -> Floats:
        """`Ladder.fit_promise` of every track."""
        pairs = zip(self.ladders, self.tracks, strict=True)
        return np.concatenate([ladder.fit_promise(own) for ladder, own in pairs])

    def split(self, count: int, rng: np.random.Generator) -> None:
        """Replace the tracks by `count` copies with new phases, most of them of promising ones."""
        self.resample(count, self.promises, rng)
        pairs = zip(self.ladders, self.tracks, strict=True)
        self.tracks = [ladder.turned(own, self.level, rng) for ladder, own in pairs]

    def resample(self, count: int, promises: Floats, rng: np.random.Generator) -> None:
        """Replace the tracks by `count` plain copies, mostly of those with high `promises`."""
        sizes = np.cumsum([0, *(len(ladder.sheet.values) for ladder in self.ladders)])
        families = np.concatenate([own.rows + sizes[i] for i, own in enumerate(self.tracks)])
        copies = count * _shares(self.weights, promises, families)
        # Systematic resampling: each track gets its mean number of copies, rounded up or down.
        places = (np.arange(count) + rng.random()) * (copies.sum() / count)
        chosen = np.minimum(np.searchsorted(np.cumsum(copies), places), len(copies) - 1)
        self.weights = self.weights / np.maximum(copies, 1e-300)
        self.keep(chosen)

    def keep(self, chosen: NDArray[np.int64]) -> None:
        """Only the tracks with these indices into `weights`, which may repeat."""
        chosen = np.sort(chosen)
        firsts = self._firsts
        parts = np.split(chosen, np.searchsorted(chosen, firsts[1:-1]))
        self.weights = self.weights[chosen]
        self.tracks = [own.take(parts[i] - firsts[i]) for i, own in enumerate(self.tracks)]

    def leading(self, count: float, promise: float) -> NDArray[np.int64]:
        """Indices of the best tracks, in order: `count` by weight, and all above `promise`."""
        promises = self.promises
        order = np.argsort(-promises, kind="stable")
        before = np.cumsum(self.weights[order]) - self.weights[order]
        return order[(before < count) | (promises[order] > promise)]

    def ancestor(self, index: int) -> float:
        """What tells a track's candidate from all others: its GPS time of coalescence."""
        ladder, tracks, own = self.member(index)
        found = ladder.sheet.candidates
        return float(found.origin + found.times[tracks.rows[own]])

    def member(self, index: int) -> tuple[Ladder, Tracks, int]:
        """Where the track of `weights[index]` is: its ladder, that one's tracks, and its row."""
        firsts = self._firsts
        own = int(np.searchsorted(firsts, index, side="right")) - 1
        return self.ladders[own], self.tracks[own], index - int(firsts[own])

    @property
    def _firsts(self) -> NDArray[np.int64]:
        return np.cumsum([0, *(len(own.rows) for own in self.tracks)])


def _shares(weights: Floats, promises: Floats, families: NDArray[np.int64]) -> Floats:
    """Each track's share of the copies. `families` says which candidate it descends from.

    The chance that a track ends above a high ranking goes as a power of exp(promise), which is
    greater for a higher one. So the shares are a mixture of several powers.
    """
    mixture = np.zeros(len(weights))
    for tilt in COHERENT.tilts:
        logs = np.log(weights) + tilt * promises
        # An artefact would take all. So no family gets more than a set share, if that can be.
        for _ in range(8):
            held = np.bincount(families, softmax(logs))[families]
            logs -= np.log(np.maximum(held / COHERENT.largest_family, 1))
        mixture += softmax(logs)
    return mixture / mixture.sum()
