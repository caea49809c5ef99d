"""The constants of stages 3 and 4 and of the background. See `design` for the conventions."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CoherentDesign:
    """The one instance is `COHERENT`."""

    # Stage 3: the ladder

    power: float = 45.0
    """The SNR^2 / 2 of the signal that its likelihood assumes: one near the threshold."""
    same_candidate: float = 1.0
    """Candidates of one sub-bank within this mismatch count as one. They would climb one peak, and
    the background would count it twice."""
    bins: int = 4
    """In each sub-band of the hand-over. A track's moves lose about 2% of its power within them."""
    outer_width: float = 3.5
    """Of the sub-bands outside stage 2's band, at 50 Hz [Hz]. The track is only extrapolated there,
    so they start at half the width of the others. At 7 Hz a tenth more unequal binaries are lost,
    and narrower ones gain nothing."""
    components: int = 5
    """Of a sub-bank's phases, beside time and chirp time. The next is far below a radian."""
    nearby_primaries: tuple[float, float] = (0.2, 0.05)
    """A candidate's prior reaches this fraction of the bank's range of m1^(2/3) from its template,
    for unequal and for equal masses. A change of spin across the bank makes up for the first."""
    least_freedom: float = 0.05
    """Added to that prior in every component [rad rms], for the turning of the antenna pattern.
    At 0.2, tracks stray from all binaries, and rank 0.2 lower."""
    trials: int = 256
    """Points that are tried at each level, in whole vectors. Tuned."""
    trial_spread: tuple[float, float] = (1.0, 2.0)
    """Their distances, in units of the last level's errors. A faint signal's errors have wings."""
    first_searches: tuple[float, ...] = (2.0, 1.0)
    """Stage 2 can end on a side lobe. So its sub-bands try them at these further factors first."""
    beyond_the_sphere: float = 50.0
    """A direction n loses this times (|n| - 1)^2 in ln L. That is a delay 1 ms beyond what H1 and
    L1 allow, at one sigma."""
    newton_steps: int = 3
    """From the best of them."""
    plain_density: float = 1e7
    """`Candidates.density` of heavy, equal masses. It only sets the zero of the trials factor."""

    # Stage 4: the fit of a physical source

    fewest_fits: tuple[float, float] = (3.0, 0.5)
    """So many tracks are fitted, and this multiple of the root of the number of candidates."""
    sure_promise: float = 26.0
    """Any track above this is fitted too. Noise gives about 20 in a chunk of all masses, and a
    track's z^2 / 2 seldom exceeds its promise by 15."""
    most_fits: int = 200
    """It bounds the cost of bad data."""
    examined_per_fit: int = 8
    """Tracks that may be looked at for each of those, as side lobes are skipped. Tuned."""
    unfitted: int = 16
    """Of each sub-bank's candidates are triggers, where the campaign has no coherent fit."""
    fit_bandwidths: tuple[float, float] = (25.0, 4.0)
    """A first fit starts as if the track were known with sub-bands this wide [Hz], and a second."""
    partial_fit: tuple[float, float] = (9.0, 0.7)
    """The SNR and the chi-square above which there is a second. The ladder ends on a side lobe for
    a third of faint, unequal binaries, and four in five of those fail this test. Few others do."""
    ranking_offset: float = 17.0
    """Added to the log of the Bayes factor, so that z is near the SNR at the threshold."""
    fit_bins: tuple[float, int] = (0.5, 32)
    """The widest bins [Hz], in which the Earth's spin is not yet felt; the fewest in a track."""
    side_lobes: tuple[float, float] = (0.3, 0.01)
    """A fit owns the data within this time [s] of its track, and this much more for each unit of
    SNR, since its side lobes fall as 1 / delay. Tuned."""
    same_track: float = 0.5
    """A candidate is a duplicate if earlier fits own more than this of its SNR^2."""
    own_power: tuple[float, float] = (12.0, 4.5)
    """Without the data that loud fits own, a track must keep this many sigma (second) in sub-bands
    of this width [Hz] (first). Tuned: a side lobe keeps about 3, and a faint signal 6."""
    veto_share: float = 0.05
    """A piece with this share of a signal's SNR^2 has 0.22 of its SNR, so one that is louder than
    the whole fit is an artefact."""
    veto_snr: float = 6.0
    """Such a piece must exceed this too. Noise does in about one candidate in a million."""

    # The background

    tilts: tuple[float, ...] = (0.4, 0.55, 0.7)
    """Equal parts of the copies go to the tracks by these powers of exp(promise). Tuned."""
    correlated_share: float = 0.55
    """Of the correlated responses in `Ladder.fit_promise`. It is about the slope of the ranking's
    ln B against their gain in noise: a real source can do what Gaussian responses hardly allow."""
    background_share: tuple[int, float] = (1000, 0.25)
    """Of stages 1 and 2, a realisation takes what gives so many candidates, and at least this."""
    background_fits: tuple[float, int] = (0.35, 1200)
    """Its weighted fits, for each candidate of a whole search; and the most."""
    fits_without_data: float = 0.2
    """This share of those is made in a chunk that owns no live time. Its tracks end early, and give
    a small part of a search's loud events."""
    background_candidates: int = 3600
    """By default there are as many realisations as hold so many candidates. With the fits above,
    a count of 0.01 is then as precise as one of about 15 equal events."""
    copies_per_fit: int = 7
    """At each level of the ladder. A copy and a fit add about equally to a count's precision, and a
    fit costs as much as 20 to 50 copies. The root of that ratio gives most for the CPU time."""
    largest_family: float = 0.03
    """Of the copies, that may descend from one candidate."""


COHERENT = CoherentDesign()
