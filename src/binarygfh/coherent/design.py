"""The numbers that shape what a coherent fit, a follow-up and the removal of a signal give.

record.json stores `FIT` and `LOUD`. "Tuned" marks a value that has no derivation: it was chosen on
simulated signals, such as those of studies/follow_up.py. A "ranking" is sqrt(2 ln L) for the
likelihood ratio L, a little below the SNR, and a "power" is SNR^2 / 2. Constants that only set a
numerical accuracy stay beside their code.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Loud:
    """What changes as a signal gets louder, in ascending order of network SNR.

    Which triggers are fitted at all is `Statistic.loud_sigma`, in each statistic's own unit.
    """

    suspect_snr: float = 10.0
    """A trigger this loud is fitted if its ranking is below `suspect_ranking` of its SNR."""
    suspect_ranking: float = 0.8
    """A signal outside the model matches part of a template, and fails the chi-square. Tuned."""
    clustering_snr: float = 11.0
    """Candidates on the track of a louder fit are its side lobes, and lose the data there.
    Noise reaches about 10.5 in a year, so a false alarm seldom hides a signal."""
    beyond_gaussian: float = 12.0
    """A louder background event is an artefact: a century of Gaussian noise reaches about 11."""
    removal_snr: float = 13.0
    """A confirmed signal this loud is subtracted, at the cost of searching its chunk again.
    It is well above what noise reaches."""
    disturbing_snr: float = 25.0
    """An event this loud is subtracted before a fainter one is followed up. Tuned."""
    trusted_snr: float = 30.0
    """A fit's errors, in planning the next fit, are no smaller than at this SNR. Tuned."""
    reconditioning_snr: float = 40.0
    """A louder signal may raise the measured noise or be gated. Both are found again without it,
    at the cost of another fit. Tuned."""
    calibrated_snr: float = 40.0
    """A louder source is located, and tested for consistency, as if it had this SNR. Both compare
    detectors, whose calibrations differ by about 1 / SNR = 2.5% in amplitude and in radians."""
    systematic_snr: float = 100.0
    """A louder signal's likelihood is tempered to this SNR, so its intervals stop shrinking.
    Errors of 1 / SNR = 0.01 rad, in calibration and waveform, would decide them."""
    leaking_snr: float = 300.0
    """A louder signal, if it sweeps slowly, raises even a median spectrum. Its subtraction takes
    a second pass. Tuned."""


@dataclass(frozen=True)
class Effort:
    """How thoroughly each stage of a beam search looks. All three values are tuned."""

    beam: int
    """The number of tracks that go on to the next stage. The cost is proportional to it."""
    radius: float
    """How far around each of them the next stage looks [rad rms, in the stage before]."""
    spacing: float
    """The step s of its lattice [rad rms]. In d dimensions that loses d s^2 / 12 of the power on
    average, and the cost goes as s^-d."""


@dataclass(frozen=True)
class FitDesign:
    """The design of the fit and the follow-up."""

    # What is fitted.
    band: tuple[float, float] = (35.0, 400.0)
    """The follow-up's band [Hz], unless the user gives one. It holds 85% of O4a's SNR^2."""
    longest_track: float = 49_152.0
    """Searches and fits start at most this long before the merger [s], which bounds their memory.
    It cuts off only chirp masses under 0.016: below 47 Hz at 0.01, or 8% of the SNR in O4a."""
    heaviest_primary: float = 3.0
    """The heaviest body [solar masses]. The paper's unequal binaries have 2.5."""
    largest_spin: float = 0.1
    """The largest aligned spin. Primordial black holes are expected to be born with little."""
    free_form: tuple[float, float, float] = (15.0, -0.9, 0.15)
    """A free-form phase allows each term the size that it has for this heavier body, spin and
    eccentricity: an arbitrary binary far outside the model."""

    # The region around a seed.
    candidate_mismatch: float = 0.3
    """The fraction of its power that a search's candidate may have lost. Tuned."""
    track_error: float = 1.5
    """The rms error of a leading-order track's frequency, in FFT bins. Tuned."""
    closer_look: float = 0.3
    """If that fit fades, a second one searches this fraction of the error more deeply. Tuned."""
    template_error: float = 0.25
    """The rms error [s] of a fitted template's track. Tuned."""
    partial_error: float = 2.0
    """The same in its loudest quarter, if the signal is outside the model. Tuned."""
    free_range: float = 3.0
    """A unit of the coordinates of time and chirp mass is this many of the seed's errors, so that
    their prior hardly constrains them."""
    corner_radius: float = 1.4
    """Coordinates between -1 and 1 are searched in a sphere of this radius, which reaches the
    corners of any two."""
    negligible_phase: float = 0.02
    """A direction that cannot change the phase by more [rad rms] is left out: 0.04% of power."""

    # The beam search.
    design_snr: float = 12.0
    """Sub-bands are weighted for a signal of this SNR, near the threshold. It is also the least
    scale of the prior on the response."""
    effort: Effort = Effort(beam=16, radius=0.6, spacing=0.6)
    free_effort: Effort = Effort(beam=8, radius=0.5, spacing=0.75)
    """For a free-form phase, which has more dimensions and is tried on louder signals."""
    out_of_bounds: float = 8.0
    """The power that a track loses in the beam, per square of a coordinate beyond 1. Tuned."""
    first_stage_templates: tuple[int, int] = (30_000, 3000)
    """The most templates in the first stage of a follow-up's first fit, and of a later one.
    More allow a greater coherence bandwidth, and so find fainter signals."""
    first_stage_cost: float = 2e8
    """The most products of a bin and a template there, which bounds a long track's CPU time."""
    beam_cost: float = 2e6
    widest_beam: int = 128
    """A follow-up widens its beam to `beam_cost` / bins, as far as this."""

    # The likelihood.
    least_rotation: float = 0.15
    """If the Earth turns more along a track [rad rms], further peaks are sought. Tuned."""
    much_rotation: float = 1.0
    """If it turns more than this, as in a day, fits and rankings try more starts. Tuned."""
    converged: float = 0.05
    """A step that gains less ln L is the last. At a ranking of 8 that is 0.08% of it."""
    rival_depth: float = 4.5
    """Peaks whose ln L is within this of the best, three standard deviations, are kept."""
    response_drift: float = 1.5
    """The prior's rms rate of the response's phase, and of that rate, per radian of the Earth's
    rotation. The five components turn at rates 0, 1, 1, 2 and 2, whose rms is 1.4."""
    chi_square_bands: int = 16
    """Pieces of equal expected SNR^2 in the chi-square test, as is usual in matched filtering."""
    tolerated_mismatch: float = 0.1
    """The test lets a signal leave this fraction of its SNR^2 unfitted. Tuned."""

    # Widening a follow-up's band.
    widening: tuple[float, float] = (1.4, 2.0)
    """Each fit divides the lower end by the first, and multiplies the upper by the second. Smaller
    steps cost more fits, and larger ones extrapolate the phase further. Tuned."""
    error_sigmas: float = 4.5
    """How far around a fit the next one looks, in standard deviations."""
    hopeless_ranking: float = 6.0
    """A lower fit is not carried into more band: noise gives as much."""
    as_good: float = 0.95
    """A wider band is preferred down to this fraction of the best ranking. Tuned."""
    lost: float = 0.85
    """At this fraction the widening stops. Tuned."""
    settled: float = 1.0
    """If a fit moves its track by more [s], the data are cut again. The shortest cut holds as much
    on either side."""
    reconditioning_gain: tuple[float, float] = (0.7, 1.3)
    """If measuring the noise without a loud signal multiplies its SNR by less than the first, that
    is undone; by more than the second, it is repeated. Tuned."""

    # The verdict.
    least_ranking: float = 8.0
    """The least ranking at which a candidate grows. Noise around one track gives 5 to 7.5."""
    most_chi_square: float = 2.5
    """A signal's greatest reduced chi-square: a quarter of a loud one's SNR^2 is not fitted."""
    suspect_sigma: float = 6.0
    """A free-form phase is tried if something this significant is unexplained. Tuned."""
    suspect_chi_square: float = 1.6
    """A strict reduced chi-square above this is unexplained. It is, for 2% of signals in noise."""
    noise_gain: float = 15.0
    """A signal is outside the model if a free form gains this much power, plus `systematic_gain`
    of the power, and ranks above `sure_sigma`. Tuned. Noise alone sometimes passes both."""
    systematic_gain: float = 0.01
    sure_sigma: float = 9.0
    """It is also if semi-coherent power this significant lies along the track, with an evenness of
    `least_evenness`, and no binary keeps `kept_power` of it. All three are tuned."""
    least_evenness: float = 0.4
    kept_power: float = 0.6
    least_sweep: float = 1.2
    """Either way its frequency must rise by this factor. Over less, a drifting line fits. Tuned."""
    most_unfitted: float = 0.05
    most_gated: float = 0.1
    """An SNR is marked as a lower bound if more of its square was not fitted, or was gated."""

    # The intervals. A weak signal's likelihood has wings, and peaks that no start has reached.
    weak_snr: float = 10.0
    """The rise of -2 ln L that bounds one is multiplied by 1 + (this / SNR)^2. Tuned to cover."""
    peak_scatter: float = 0.5
    """A lower peak's handicap counts for this fraction. Tuned to cover."""

    # The physical source.
    faintest_source: float = 4.0
    """Its prior ends at the distance where it has this SNR. An endless volume would hold endless
    sources that leave no trace."""
    least_odds: float = 0.03
    """With lower odds for one source, an event is inconsistent. It is also the most that can be
    lost of true sources, and far fewer are."""
    unrelated_chirp: float = 1e-3
    """The prior odds that a detector holds a like chirp of another origin, against none. Such a
    chirp then counts from an SNR of about 6, which noise seldom reaches."""

    # Subtracting a loud signal.
    least_removed_band: float = 2.0
    """It must sweep this far [Hz]. Over less, a drifting line is the same waveform."""
    knots: tuple[int, int] = (24, 6000)
    """Its envelope has as many knots as its SNR, within these, and more for the Earth's motion.
    Each takes one sample's worth of any other signal that crosses."""
    approximate_knots: int = 600
    """The fewest for a track that is only approximate. Tuned."""
    strong_line: float = 25.0
    """If the track crosses a line this far above the noise, in ASD, the envelope is fitted to data
    without it. A line of 100 can leave an SNR of 15 on the track, so one of 25 is lost in noise."""
    most_signals: int = 64
    most_failures: int = 6
    """A chunk stops after so many signals, or fits that confirm nothing. That bounds its cost."""


FIT = FitDesign()
LOUD = Loud()
