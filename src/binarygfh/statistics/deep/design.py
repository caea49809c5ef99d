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

    channel_sample: float = 34e-9
    power_sample: float = 3.1e-9
    power_term: float = 0.45e-9
    partial_sum: float = 45e-6  # To link it into its tree.
    partial_sample: float = 0.9e-9
    partial_term: float = 0.036e-9
    template_sample: float = 0.6e-9
    refinement: float = 4e-6  # Of one candidate,
    refinement_channel: float = 175e-9  # and for each of its channels.
    sharing_chains: float = 12.0  # No time: about how many chains at most share a partial sum.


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
    """A bound on a 3.5PN time to merger over the leading-order one, for all that the bank holds."""
    chirp_time_ratio: float = 1.8
    """The most that chirp times differ in a region. Tuned: the default masses make seven."""
    zone_ratio: float = 4.0
    """After the data end, each region lasts this much longer than the last. Tuned."""
    last_zone: float = 1.5
    """The last may be this much longer again, so that no sliver needs a bank of its own."""
    shortest_zone: float = 128.0
    """In s. No region is shorter, and no shorter gap ends one. Tuned."""
    probe_times: int = 12
    """Tracks that sample a region's noise and gaps, for each of its two extreme masses. Tuned."""
    probe_step: float = 0.01
    """Of their samples, in the logarithm of the frequency. Tuned."""
    least_probe: float = 0.2
    """A probe with less than this of the best one's SNR^2 does not set the band. Tuned."""
    left_out: tuple[float, float] = (0.09, 0.06)
    """The shares of the mean excess power that stages 1 and 2 give up at the foot and the top of
    the band. Tuned: the time that is saved buys wider sub-bands, which gain more."""
    least_sweep: float = 1.2
    """The foot stays this factor below where any track is when the data end, so that a track which
    merges later is still seen. Tuned."""

    # The budget of CPU time

    budget: float = 4.2e-3
    """The most that a sub-bank may take for each second of data. A choice of cost: four times as
    much lowered the SNR needed by 8% at chirp masses of 0.045 and 0.085."""
    budget_delay: tuple[float, float] = (25_000.0, 45.0)
    """A sub-bank gets all of it if its times to merger span this [s] from this frequency [Hz]."""
    budget_power: float = 0.75
    """A smaller one gets less, as this power of its span. Tuned, for an even reach over masses."""
    least_budget: tuple[float, float] = (2.5, 0.2)
    """Any sub-bank may take this multiple of its cheapest design, and so many seconds more. Tuned:
    with heavy masses or little data, `budget` would not pay for cutting the data into channels."""
    least_refinement_share: float = 0.15
    """Of a budget, for stage 2. Tuned."""
    equal_mass_gain: float = 1.15
    """Equal masses get their own sub-bank if the whole one needs this much more SNR^2. Tuned."""
    effective_bandwidth: float = 200.0
    """In Hz. Over a sub-band's width, it is about the number of terms that count in a sum over two
    detectors. It only serves to compare bandwidths."""
    window_effort: float = 0.03
    """The campaign's share of the budget and of the candidates: it has thousands of windows."""
    costs: StepCosts = StepCosts()

    # The template bank

    bandwidth_exponent: float = 0.25
    """Sub-bands widen as this power of the frequency, since templates differ less there. Tuned."""
    widest_bandwidth: float = 8.0
    """In Hz. Beyond it, the coherent fit limits the search and not stage 1."""
    channels_per_band: tuple[int, ...] = (2, 3, 4, 5, 6, 7, 8, 10, 12)
    """The choices. A channel is `weight_step` times a power of two, up to 2 Hz."""
    chirp_time_step: float = 0.85
    """Between the templates of a chain, in sqrt(m). It loses 6%."""
    chain_radius: float = 0.42
    """The farthest that a binary is from a chain, in sqrt(m): about half a step. It loses 5%."""
    trial_spins: int = 5
    """At each primary mass, among which the chains are chosen. Tuned."""
    trial_primaries: tuple[int, int] = (8, 6)
    """So many, and more for each chain that is needed along the primary mass. Tuned."""
    spin_packing: float = 1.3
    """How much more densely chains lie across spin, in the cost model's count of them. Tuned."""

    # Stage 1: sums of power

    time_phases: int = 4
    """Samples of a channel in the time that it resolves. Loss: pi^2 / (36 * 4^2) = 1.7%."""
    samples_per_width: float = 3.0
    """The same for a sub-band's coalescence times. Loss: pi^2 / (36 * 3^2) = 3% a rounding."""
    dwell_step: float = 1.5
    """Between a channel's trial dt/df, times its width squared. Loss: (1.5 pi)^2 / 2160 = 1%."""
    stay_step: float = 2.5
    """The same for a sub-band. Loss: (2.5 pi)^2 / 2160 = 3%."""
    groups: int = 5
    """Of sub-bands. A template costs one addition for each. Tuned for speed."""
    group_step: float = 0.5
    """Between a group's partial sums, in sqrt(m). It loses 2% along each of up to two axes."""
    tree_size: tuple[int, int] = (64, 256)
    """The most chains in a tree, and templates along each. Tuned for the cache."""
    cell: int = 1280
    """The most samples of a channel that are searched at once. Tuned for the cache."""
    patch_delay: float = 0.6
    """Templates that share channels differ in delay by this fraction of a cell at most. Tuned."""
    knee: float = 3.0
    """In units of a sub-band's mean. Excess power counts in full up to twice this, and then by its
    logarithm, so that one artefact cannot carry a track. Noise gets there once in e^7 or less."""
    counts_per_sigma: float = 64.0
    """The sums are 16-bit integers, which then hold 2^15 / 64 = 512 standard deviations."""
    least_variance: float = 0.01
    """Of a track's sum, over the region's best. Below it, rounding to counts would matter."""
    shared_threshold: int = 8
    """Neighbours in a chain that share one threshold, as they meet nearly the same noise. Tuned."""
    largest_probability: float = 0.003
    """With which a trial of noise may pass any stage, however small the bank. Tuned."""
    most_loud_sums: tuple[int, int] = (3, 2**17)
    """Kept of one template in a vector of times, and of a tree. Only loud things give so many."""

    # Stage 2: local searches with ever wider sub-bands

    neighbourhood: float = 2.0
    """Candidates of stage 1 in a cell this wide, in sqrt(m), count as one. Tuned."""
    most_refined: tuple[int, float] = (32, 4.0)
    """So many of a tree's, and this multiple of what Gaussian noise gives. It bounds the cost of
    bad data, in which the threshold rises instead."""
    last_bandwidth: float = 4.0
    """In Hz; the last doubling ends below twice that. Wider sub-bands feel the sky position."""
    grid_step: float = 0.55
    """Between trial templates [rad rms]. It loses 0.55^2 / 12 = 2.5% along each axis."""
    grid_points: tuple[int, int, int] = (32, 64, 128)
    """In two, three and four dimensions: balls about 2.5 steps in radius, in whole vectors."""
    most_moves: int = 4
    """Of the grid in one doubling, since a peak may lie beyond its edge. Tuned."""
    retry_margins: tuple[float, ...] = (0.0, 0.4, 0.8, 1.2)
    """By doubling, how far [sigma] a candidate may fall short and still have its grid moved. Tuned:
    later doublings have few candidates, and can afford more for each."""
    least_bins: tuple[int, int] = (4, 48)
    """In a sub-band and in a track. A trial's phase is taken as constant within a bin. Tuned."""
    effective_trials: tuple[float, float] = (0.8, 0.4)
    """The share of the trials that count as independent, and the factor by which each doubling
    lowers it. Fitted in Gaussian noise; unequal masses then give a quarter of their candidates."""
    candidates_per_second: float = 0.5
    """Of noise that are meant to reach stage 3, at about 1 ms each. A choice of cost."""
    fewest_candidates: int = 400
    """In a search of little data, since its background needs many."""

    # Significance and limits

    tail_slope: float = 0.45
    """See `Statistic.tail_slope`. Fitted to small searches of Gaussian noise. It is below 1 since
    louder noise passes more of the early stages. docs/validation.md has its error."""
    loud_sigma: float = 20.0
    """See `Statistic.loud_sigma`. Tuned. A fainter signal's side lobes are clustered away."""
    near_chirp_time: float = 5e-4
    """The relative reach of a search near a source. The Earth's orbit alone shifts it by 1.7e-4."""
    near_seconds: float = 4.0
    """The same in coalescence time, beside the bank's own margin. Tuned."""


DESIGN = Design()
