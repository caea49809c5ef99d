"""The constants of stages 3 and 4 and of the background. See `design` for the conventions."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CoherentDesign:
    """The one instance is `COHERENT`."""

    most_fits: tuple[int, float] = (64, 3.0)
    """So many for signals, and this multiple of what noise needs. It bounds bad data's cost."""
    examined_per_fit: int = 8
    """Candidates that may be looked at for each of those, as side lobes are skipped. Tuned."""
    fit_bins: tuple[float, int] = (0.5, 32)
    """The widest bins [Hz], in which the Earth's spin is not yet felt; the fewest in a track."""
    wider_fit: tuple[float, float] = (7.3, 4.0)
    """From this ranking on, which one candidate of noise in twenty has, the fit is repeated over a
    range so many times as wide: stage 2 can end on a side lobe. Repeating all gained nothing."""
    plain_threshold: float = 5.5
    """A sub-bank whose last threshold s is higher pays a trials factor, s^2 - 5.5^2, in z^2. Tuned:
    else the large banks of light, unequal masses would set the threshold for all."""
    side_lobes: tuple[float, float] = (0.3, 0.01)
    """A fit owns the data within this time [s] of its track, and this much more for each unit of
    SNR, since its side lobes fall as 1 / delay. Tuned."""
    same_track: float = 0.5
    """A candidate is a duplicate if earlier fits own more than this of its SNR^2."""
    threshold_allowance: float = 1.0
    """Without the data that loud fits own, it may miss its threshold by so many sigma. Tuned."""
    veto_share: float = 0.05
    """A piece with this share of a signal's SNR^2 has 0.22 of its SNR, so one that is louder than
    the whole fit is an artefact."""
    veto_snr: float = 6.0
    """Such a piece must exceed this too. Noise does in about one candidate in a million."""


COHERENT = CoherentDesign()
