"""Every constant that shapes the deep statistic's results, with its reason. record.json stores it.

"Tuned" marks a value that has no derivation, and whose cost was not measured by itself. A change to
any field needs a higher `events.ranking.RANKING_VERSION`. docs/deep.md describes the method; the
coherent fit's own constants, and the longest track, are in `coherent.design`. Margins that
only guard numerical accuracy stay beside their code.

A mismatch m is the fraction of a signal's excess power that is lost. A grid with steps of s in
sqrt(m) loses s^2 / 12 on average along each axis. The bandwidth of a sub-band is that at 50 Hz.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class StepCosts:
    """What each step takes [s] for two detectors, fitted on the machine of docs/performance.md.

    The bank is designed from these numbers and not from a clock, so it is the same on any machine.
    """

    channel_sample: float = 13e-9
    power_sample: float = 2.5e-9
    power_term: float = 0.21e-9
    partial_term: float = 0.04e-9
    template_sample: float = 0.14e-9
    template: float = 0.55e-6  # To link it into its tree.
    tree: float = 3e-3
    candidate_channel: float = 19e-9  # Of one candidate in stage 2, for each of its channels,
    candidate_point: float = 0.45e-9  # and for each sub-band of stage 1 and point of a grid.
    sharing: tuple[float, float] = (0.255, 0.6)  # No time: see `costs.Sizes.work`.
    fan: float = 3.0  # No time: how much a tree's stays differ along its chains' length.


@dataclass(frozen=True)
class Design:
    """The one instance is `DESIGN`."""

    # The data

    band: tuple[float, float] = (35.0, 400.0)
    """In Hz. It holds 92% of the SNR^2 that O4a has from 25 to 490 Hz."""
    below_nyquist: float = 12.0
    """The band ends this far [Hz] below Nyquist. Anti-aliasing and the heterodyne take the rest."""
    chunk_seconds: int = 2**14
    """Each chunk has a bank that suits its noise and gaps. A shorter one spends more of its time on
    the data before it, and a longer one loses more if it is killed."""
    least_seconds: float = 64.0
    """Of data in a chunk that is searched. Tuned."""
    seconds_after: float = 16.0
    """Of data beyond a chunk's end: the bank's margins merge no later than that."""
    block_seconds: int = 512
    """Of each Fourier transform. Its edges cost 0.45 / (block sqrt(df/dt)) of a signal's power:
    4% at 50 Hz for a chirp mass of 0.01, and under 1% for most of the bank."""
    weight_step: float = 1 / 16
    """The resolution [Hz] of the noise weights, and so the narrowest channel."""
    noise_samples: tuple[int, int] = (4, 16)
    """Times in a block for its spectrum's shape, and frequencies for each second's level. Tuned."""

    # Regions of chirp time and coalescence time, each with its own metric

    duration_allowance: float = 1.2
    """A bound on the time to merger over the leading-order one, for all that the bank holds."""
    chirp_time_ratio: float = 1.8
    """The most that chirp times differ in a region. Tuned: the default masses make seven."""
    zone_ratio: float = 4.0
    """After the data end, each region lasts this much longer than the last. Tuned."""
    first_zone: float = 2.0
    """Tracks that are below this multiple of the band's foot when the data end get regions of their
    own. Else their narrow band would set the design for the whole tracks."""
    last_zone: float = 1.5
    """The last may be this much longer again, so that no sliver needs a bank of its own."""
    shortest_zone: float = 128.0
    """In s. No region is shorter, and no shorter gap ends one. Tuned."""
    probe_times: int = 12
    """Tracks that sample a region's noise and gaps, for each of its two extreme masses. Tuned."""
    probe_step: float = 0.01
    """Of their samples, in the logarithm of the frequency. Tuned."""
    least_probe: tuple[float, float] = (0.2, 0.3)
    """A probe with the first share of the best one's SNR^2 loses at most the second at either end
    of the band. Tuned."""
    left_out: tuple[float, float] = (0.09, 0.06)
    """The shares of the mean excess power that stages 1 and 2 give up at the foot and the top of
    the band. Tuned: the time that is saved buys wider sub-bands, which gain more."""
    least_sweep: float = 1.2
    """The foot stays this factor below where any track is when the data end, so that a track which
    merges later is still seen. Tuned."""

    # The budget of CPU time

    budget: float = 2.9e-3
    """The most that a sub-bank may take for each second of data. A choice of cost."""
    budget_templates: float = 3e6
    """A sub-bank gets all of it if it needs so many templates with sub-bands of 1 Hz."""
    budget_power: float = 0.22
    """A smaller one gets less, as this power of its templates. Tuned, for a reach that is as even
    over the masses as is worth its cost."""
    least_budget: tuple[float, float] = (1.5, 0.2)
    """Any sub-bank may take this multiple of its cheapest design, and so many seconds more. Tuned:
    with heavy masses or little data, `budget` would not pay for cutting the data into channels."""
    equal_mass_gain: float = 1.03
    """Equal masses get their own sub-bank if the whole one needs this much more SNR. Tuned."""
    window_effort: float = 0.03
    """The campaign's share of the budget and of the candidates: it has thousands of windows."""
    costs: StepCosts = StepCosts()

    # The model of the reach, by which designs are compared

    kept_power: tuple[float, float] = (0.82, 0.9)
    """Of a signal's excess, by stage 1 with the finest `band_steps`, and by stage 2."""
    coherent_snr: float = 10.0
    """At which the coherent stages find half of the signals that reach them."""
    joint_norm: float = 9.0
    """The SNR^2 that passes all the stages is this norm of those that pass each. Two equally hard
    ones then need 8% more than one, as do normal deviates that are correlated by 0.8."""

    # The template bank

    bandwidth_exponent: float = 0.4
    """Sub-bands widen as this power of the frequency, since templates differ less there. Tuned."""
    widest_bandwidth: float = 8.0
    """In Hz, of the last sub-bands. A narrower band cannot be searched."""
    channels_per_band: tuple[int, int] = (2, 20)
    """The fewest and the most. A channel is `weight_step` times a power of two, up to 2 Hz."""
    template_step: float = 0.75
    """Between the templates of a chain, and between chains, in sqrt(m). It loses 4.7% along each of
    up to three axes: a finer one would cost more than the same gain from wider sub-bands."""
    trial_chains: tuple[int, int] = (4, 8)
    """Among which the chains are chosen: so many primary masses for each step of the family's
    length, and spins for each step of its mean thickness. Tuned."""
    least_axis: float = 0.01
    """An axis along which no template lies this far, in sqrt(m) at 1 Hz, is left out. That loses
    under 1% in the widest sub-bands."""

    # Stage 1: sums of power

    time_phases: int = 4
    """Samples of a channel in the time that it resolves. Loss: pi^2 / (36 * 4^2) = 1.7%."""
    time_step: float = 0.55
    """Between the times that are searched, in sqrt(m). It loses 2.5% in each of three roundings."""
    dwell_step: float = 1.5
    """Between a channel's trial dt/df, times its width squared. Loss: (1.5 pi)^2 / 2160 = 1%."""
    band_steps: tuple[float, ...] = (0.5, 0.85)
    """The choices between a sub-band's trial chirps, in sqrt(m). They lose 2% and 6%. The coarser
    suits a sub-bank of few chains, in which these chirps cost more than the sums."""
    groups: int = 5
    """Of sub-bands. A template costs one addition for each. Tuned for speed."""
    group_step: float = 0.45
    """Between a group's partial sums, in sqrt(m). It loses 1.7% along each of their axes."""
    tree_size: tuple[int, float] = (256, 300.0)
    """The most chains in a tree, and its length along them in sqrt(m). Tuned for the cache."""
    tile: int = 2048
    """Times that a tree sums at once; at most 4096. Tuned for the cache."""
    cell: tuple[int, float] = (1024, 1.6e6)
    """The most samples that are searched at once, of one channel and of all. It bounds memory."""
    patch_delay: float = 0.6
    """Templates that share channels differ in delay by this fraction of a cell at most. Tuned."""
    knee: float = 3.0
    """In units of a sub-band's mean. Excess power counts in full up to twice this, and then by its
    logarithm, so that one artefact cannot carry a track. Noise gets there once in e^7 or less."""
    counts_per_sigma: float = 64.0
    """The sums are 16-bit integers, which then hold 2^15 / 64 = 512 standard deviations."""
    least_variance: float = 0.01
    """Of a track's sum, over the region's best. Below it, rounding to counts would matter."""
    shared_threshold: int = 128
    """Neighbours whose tracks are within so many steps of time share their thresholds. Tuned."""
    largest_probability: float = 0.003
    """With which a trial of noise may pass stage 1, however small the bank. Tuned."""
    most_loud_sums: tuple[int, int, float] = (3, 4096, 16.0)
    """Kept of one template in a vector of times; and of a tile, so many and this multiple of what
    Gaussian noise gives. Only loud things give more."""

    # Stage 2: local searches with ever wider sub-bands

    neighbourhood: float = 2.0
    """Candidates of stage 1 in a cell this wide, in sqrt(m), count as one. Tuned."""
    distinct_peaks: float = 0.85
    """The share of the sums of noise above a threshold that then count. Fitted in noise."""
    most_refined: tuple[int, float] = (32, 4.0)
    """So many of a tree's pass any stage at most, and this multiple of what Gaussian noise gives.
    It bounds the cost of bad data, in which the threshold rises instead."""
    last_bandwidths: tuple[float, ...] = (5.0, 6.0, 7.0, 8.0)
    """The choices [Hz] at which stage 2 ends. Stage 1 has one of them over a power of two."""
    grid_radii: tuple[float, float] = (1.2, 0.8)
    """Of the first ball of trial tracks, and of later ones [rad rms]. Tuned."""
    most_grids: int = 4
    """For one candidate and bandwidth. Each is centred on the best point of the last. Tuned."""
    same_weights: float = 0.1
    """A track uses the last one's grids if their sub-bands' weights differ by less than this share.
    Making a grid costs as much as using it four times."""
    grid_points: tuple[int, int, int] = (64, 64, 128)
    """In a ball of two, three and four dimensions: whole vectors of pairs."""
    retry_margins: tuple[float, float] = (0.0, 0.6)
    """How far [sigma] a candidate may fall short and still get another grid: in the earlier
    doublings, and in the last, which few come near to passing. Tuned."""
    least_bins: tuple[int, int] = (4, 48)
    """In a sub-band and in a track. A trial's phase is taken as constant within a bin. Tuned."""
    later_knee: tuple[float, float, float] = (7.0, 4.0, 1 / 16)
    """A sub-band's power counts in full up to the first multiple of its mean, plus the second of
    its share of the excess that passes. Beyond that it counts by the third, as `knee` explains."""
    thinning: float = 10.0
    """The most by which a doubling but the last thins noise. More would save little. Tuned."""
    doubled_noise: tuple[float, float, float] = (0.76, 0.96, 0.55)
    """After a threshold s, a doubling gives noise a normal deviate of mean a s + b and spread c."""
    refined_noise: tuple[float, float] = (0.13, 0.2)
    """What further grids add to b: those of the doubling before, for each dimension beyond two; and
    those within the last doubling's margin. All five are fitted in noise."""
    candidates_per_second: float = 0.07
    """Of noise in a range of chirp time that are meant to reach stage 3. A choice of cost."""
    fewest_candidates: int = 400
    """In a search of little data, since its background needs many."""

    # Significance and limits

    tail_slope: float = 0.7
    """See `Statistic.tail_slope`. Measured in Gaussian noise, at probabilities of 0.3 to 0.003.
    It is below 1 since louder noise passes more of the early stages."""
    loud_sigma: float = 20.0
    """See `Statistic.loud_sigma`. Tuned. A fainter signal's side lobes are clustered away."""
    near_chirp_time: float = 5e-4
    """The relative reach of a search near a source. The Earth's orbit alone shifts it by 1.7e-4."""
    near_seconds: float = 4.0
    """The same in coalescence time, beside the bank's own margin. Tuned."""


DESIGN = Design()
