"""Every veto: the reasons for which a loud track is taken for something other than a source.

A signal spreads its power along its track, and a line or a glitch does not. A statistic tests that
while it holds the data: `concentration_veto` for counts or powers, and `coherent_veto` for a
matched filter. The last stage, `events.ranking.judge`, asks `is_hardware_injection`.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from binarygfh.data.segments import Segments, time_before
from binarygfh.physics.track import Track
from binarygfh.statistics.kernels import loudest_piece
from binarygfh.statistics.trigger import tracks_of

HARDWARE_INJECTION = "hardware injection"
"""The veto of a test signal that the observatory put into its detector."""

FIT_FAILED = "fit failed"
"""The veto of a track whose coherent fit degenerated, so that it has no ranking of its kind."""

INCONSISTENT = "inconsistent"
"""The veto of a chirp that no one source can have given in all the detectors."""

FADES = "fades"
"""The veto of a track that does not grow as its coherence does."""

_LONGEST_GLITCH = 10.0  # s. A longer piece is called a line. Only the veto's name depends on it.
_TRACK_SAMPLES = 256  # At which a track is compared with the times of hardware injections.


class Suspect(NamedTuple):
    """A kind of piece that condemns a track.

    The two below were tuned on simulated lines and glitches. Together they cost about 3% of the
    Hough's signals near its threshold.

    Attributes:
        length: The largest fraction of the track that it takes up.
        surplus: The least fraction of the track's excess that it holds, beyond its fair part.
        sigmas: How significant that surplus must be.
    """

    length: float
    surplus: float
    sigmas: float = 4.5


DOMINANT = Suspect(length=0.25, surplus=0.5)
"""An artefact that makes most of the trigger."""
CROSSING = Suspect(length=0.05, surplus=0.15)
"""A passing line that lifts a track of noise where they cross."""


def concentration_veto(
    excess: NDArray[np.float64],
    variance: NDArray[np.float64],
    hop: float,
    claimed: float,
    suspects: tuple[Suspect, ...],
) -> str:
    """Whether a short piece of a track holds too much of its excess.

    Args:
        excess, variance: What each FFT adds to the track's statistic, and its variance [FFT].
        hop: The time between FFTs [s].
        claimed: The excess of the trigger.
        suspects: The kinds of piece to look for.

    Returns:
        "glitch" if a brief piece does, "line" if a longer one does, and else "".
    """
    on_track = variance > 0
    excess = excess[on_track]
    variance = variance[on_track]
    if len(excess) == 0:
        return ""
    scatter = np.sqrt(1 + max(excess.sum(), 0) / variance.sum())  # A signal adds to the variance.
    for suspect in suspects:
        needed = suspect.surplus * claimed
        length = loudest_piece(excess, variance, suspect.length, needed, suspect.sigmas * scatter)
        if length:
            return _artefact(length * hop)
    return ""


def coherent_veto(
    values: NDArray[np.complexfloating],
    variance: NDArray[np.float64],
    times: NDArray[np.float64],
    largest_share: float,
    least_snr: float,
) -> str:
    """Whether a short piece of a track, in one detector, has a matched-filter SNR of its own.

    Args:
        values: The weighted data with the track's phase removed [detector, frequency bin].
        variance: Of each value in noise. It is also its share of a signal's SNR^2, and sums to 1.
        times: When the track enters and leaves each bin [s], with shape (2, bins).
        largest_share: Of a signal's SNR^2 that a piece may hold.
        least_snr: What a piece must exceed: as a rule, the SNR of the whole track.

    Returns:
        "glitch" if the loudest such piece is brief, "line" if it is longer, and else "".
    """
    sums = np.pad(np.cumsum(values.astype(complex), axis=1), [(0, 0), (1, 0)])
    means = np.pad(np.cumsum(variance, axis=1), [(0, 0), (1, 0)])
    shares = means.sum(axis=0)
    loudest = least_snr**2
    veto = ""
    size = 1
    while size < values.shape[1]:
        power = np.abs(sums[:, size:] - sums[:, :-size]) ** 2
        # A sliver at the edge of a gap has a variance that is known only roughly.
        mean = means[:, size:] - means[:, :-size] + 1e-4
        is_short = shares[size:] - shares[:-size] <= largest_share
        squared_snr = np.max(2 * power / mean, axis=0) * is_short
        first = int(np.argmax(squared_snr))
        if squared_snr[first] > loudest:
            loudest = squared_snr[first]
            veto = _artefact(times[1, first + size - 1] - times[0, first])
        size *= 2
    return veto


def _artefact(seconds: float) -> str:
    return "glitch" if seconds <= _LONGEST_GLITCH else "line"


class InjectedTime(NamedTuple):
    """When a detector's hardware injections were on, and what is needed to weigh a track there.

    Attributes:
        flagged, live: GPS segments. The first lie within the second.
        frequencies, asd: The detector's noise [Hz, Hz^-1/2].
    """

    flagged: Segments
    live: Segments
    frequencies: NDArray[np.float64]
    asd: NDArray[np.float64]

    def share(self, track: Track) -> float:
        """The fraction of a track's SNR^2, the integral of f^(-7/3) / S_n df, in flagged time."""
        ends = track.frequency(np.array([track.start, track.end]))
        low, high = np.clip(ends, 0, self.frequencies[-1]).tolist()
        edges = np.linspace(low, high, _TRACK_SAMPLES + 1)
        times = np.asarray(track.time_at(edges))
        middles = (edges[1:] + edges[:-1]) / 2
        weights = middles ** (-7 / 3) / np.interp(middles, self.frequencies, self.asd) ** 2
        per_second = weights / np.maximum(np.diff(times), 1e-9)
        flagged, live = (
            per_second @ np.diff(time_before(own, times)) for own in (self.flagged, self.live)
        )
        return float(flagged / live) if live else 0.0


def is_hardware_injection(
    triggers: pd.DataFrame,
    networks: Sequence[Sequence[str]],
    band: tuple[float, float],
    injected: Mapping[str, InjectedTime],
) -> NDArray[np.bool_]:
    """Which `triggers` gather half of their SNR^2, or more, while a hardware injection is on.

    So a brief injection does not condemn the long tracks that cross it. The detectors of a
    trigger's network count by their measured SNR^2; equally, if the statistic measures none.
    """
    tracks = tracks_of(triggers, band)
    meets = np.zeros(len(triggers), bool)
    for own in injected.values():
        meets |= time_before(own.flagged, tracks.end) > time_before(own.flagged, tracks.start)
    shares = np.zeros(len(triggers))
    for row in np.flatnonzero(meets).tolist():
        track = Track(*(np.asarray(field)[row] for field in tracks))
        snrs = dict(triggers.detector_snrs.iloc[row]) or dict.fromkeys(networks[row], 1.0)
        by_detector = [injected[name].share(track) if name in injected else 0.0 for name in snrs]
        shares[row] = np.average(by_detector, weights=np.abs(list(snrs.values())) ** 2 + 1e-300)
    return shares >= 0.5
