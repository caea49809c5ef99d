"""What a sub-bank costs, and how far it reaches, before it is laid out."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from binarygfh.physics.chirp import Floats
from binarygfh.statistics.deep.bank import Geometry, Widths
from binarygfh.statistics.deep.channels import SPARE_SAMPLES
from binarygfh.statistics.deep.design import DESIGN
from binarygfh.statistics.deep.kernels.sums import gamma_quantile
from binarygfh.statistics.deep.regions import relative_width

_OTHER_MB = 100.0  # For a tree's links and partial sums, its candidates, and the transforms.


class Cuts(NamedTuple):
    """How a sub-bank is cut into pieces that fit the memory and the cache.

    Attributes:
        patches: Ranges of chirp time, each with its own channels.
        trees: Such ranges within a patch.
        cell: The most samples of a channel that are searched at once.
    """

    patches: int
    trees: int
    cell: int


class Work(NamedTuple):
    """How often stage 1 takes each step. `StepCosts` has their times."""

    channel_sample: float
    power_sample: float
    power_term: float
    partial_term: float
    template_sample: float
    template: float
    tree: float

    @property
    def seconds(self) -> float:
        """Of CPU time."""
        return sum(count * getattr(DESIGN.costs, step) for step, count in self._asdict().items())


class Sizes:
    """A family's counts for any widths. What they share is worked out once."""

    def __init__(self, geometry: Geometry) -> None:
        self.geometry = geometry
        self.region = region = geometry.region
        shortest, _, longest = geometry.outline.mean(axis=1)
        self.length = float(longest[0] - shortest[0])
        self.delay_range = np.abs((longest - shortest) @ geometry.axes.delay(region.frequencies))
        dwells = geometry.axes.dwell(region.frequencies)
        self.dwells = (longest + shortest) / 2 @ dwells
        self.steps = np.diff(region.edges)
        self.stay_range = (longest - shortest) @ dwells * self.steps
        self.lag_range = float((longest - shortest) @ geometry.axes.directions @ geometry.axes.lag)
        self.relative_widths = relative_width(region.frequencies)
        # The sums of the squares and cubes of a track's terms' means, over its SNR^2, for 1 Hz.
        density = region.share * region.weights / region.weights.sum(axis=1)[:, None] / self.steps
        each = density * self.relative_widths / region.detectors
        # The mean over tracks is geometric, or one that is seen for a few Hz would decide it.
        moments = np.array([density * each, density * each**2]) @ self.steps
        self.second, self.third = np.exp(np.log(moments) @ region.importance).tolist()

    def cuts(self, widths: Widths) -> Cuts:
        """For these widths."""
        most, in_all = DESIGN.cell
        cell = round(min(most, in_all * widths.channel / self.region.bandwidth))
        patches = math.ceil(self.delay_range.max() * widths.channel / (DESIGN.patch_delay * cell))
        trees = math.ceil(self.length * widths.band / DESIGN.tree_size[1] / patches)
        return Cuts(patches, trees, cell)

    def trials(self, widths: Widths) -> float:
        """About how many templates there are, times their coalescence times."""
        geometry = self.geometry
        templates = geometry.chains(widths.band) * geometry.along(widths.band)
        return templates * geometry.phases(widths) * widths.channel * self.region.duration

    def work(self, widths: Widths) -> Work:
        """About what stage 1 does."""
        geometry, region = self.geometry, self.region
        channel, width, step = widths
        patches, trees, cell = self.cuts(widths)
        lanes = (region.duration + abs(self.lag_range) / patches) * channel
        cells = math.ceil(lanes / cell)
        live_fraction = min((region.live_span * channel + 2 * cell) / lanes, 1.0)
        margins = (self.delay_range / patches + self.dwells * channel) * channel + 2 * SPARE_SAMPLES
        # Each channel has two transforms, and each of its trials one for each time phase.
        transforms = (2 + DESIGN.time_phases) * patches * self.steps / channel
        transforms += DESIGN.time_phases * self.stay_range * channel / DESIGN.dwell_step

        chains = geometry.chains(width)
        templates = chains * geometry.along(width)
        blocks = math.ceil(chains / DESIGN.tree_size[0])
        trees *= patches * blocks
        band = width * self.relative_widths
        bands = self.steps / band
        # A tree's chains differ in their stays too, and the more so the longer its block of them.
        fan = 1 + DESIGN.costs.fan * geometry.extents[0] * width * trees / blocks**2 / (
            self.length * width + 1
        )
        stays = fan * blocks * self.stay_range * band * (np.pi / math.sqrt(180) / step)
        powers = np.minimum(bands * trees + stays, bands * templates)
        phases = geometry.phases(widths)
        samples = region.duration * channel * phases * live_fraction
        # For each sub-band, a template needs fewer partial sums the more chains share them.
        alone, power = DESIGN.costs.sharing
        partial = templates * alone * (chains / blocks) ** -power
        in_detectors = region.detector_count / 2
        return Work(
            channel_sample=in_detectors * live_fraction * transforms @ (lanes + cells * margins),
            power_sample=samples * powers.sum(),
            power_term=in_detectors * samples * powers @ band / channel,
            partial_term=samples * partial * bands.sum(),
            template_sample=samples * templates,
            template=templates * cells,
            tree=trees * cells,
        )

    def memory_mb(self, widths: Widths) -> float:
        """About what the channels and the rows of power take, and `_OTHER_MB`."""
        channel, width, step = widths
        patches, _, cell = self.cuts(widths)
        lanes = min(cell, self.region.duration * channel)
        trials = self.steps / channel + self.stay_range * channel / DESIGN.dwell_step / patches
        samples = trials @ (lanes + self.delay_range * channel / patches + 2 * SPARE_SAMPLES)
        rows = self.region.bandwidth / width + 2 * DESIGN.tree_size[1] / step
        in_bytes = 8 * DESIGN.time_phases * self.region.detector_count * samples
        return float(in_bytes + 2 * rows * lanes * self.geometry.phases(widths)) / 1e6 + _OTHER_MB

    def candidate_seconds(self, widths: Widths) -> float:
        """Of stage 2, for each candidate of stage 1."""
        costs = DESIGN.costs
        region = self.region
        points = DESIGN.grid_points[self.geometry.dimensions(2 * widths.band) - 2]
        return (
            costs.candidate_channel * region.bandwidth / widths.channel
            + costs.candidate_point * points * region.live_bandwidth / widths.band
        )

    def thresholds(
        self, widths: Widths, last_width: float, first: float, last: float
    ) -> tuple[Floats, Floats]:
        """Of stage 1 and each doubling, such that at most `first` tracks of noise thin to `last`.

        Returns them, and how many pass each.
        """
        trials = self.trials(widths) * DESIGN.distinct_peaks
        passing = [min(first, DESIGN.largest_probability * trials)]
        sigmas = [-ndtri(passing[0] / trials)]
        correlation, rise, spread = DESIGN.doubled_noise
        per_dimension, retried = DESIGN.refined_noise
        for left in range(round(math.log2(last_width / widths.band)), 0, -1):
            chance = min(last / passing[-1], 0.9**left) ** (1 / left)
            chance = chance if left == 1 else max(chance, 1 / DESIGN.thinning)
            mean = correlation * sigmas[-1] + rise + retried * (left == 1)
            if len(sigmas) > 1:
                mean += per_dimension * (self.geometry.dimensions(last_width / 2**left) - 2)
            sigmas.append(mean - spread * ndtri(chance))
            passing.append(passing[-1] * chance)
        return np.array(sigmas), np.array(passing)

    def needed_snr(self, widths: Widths, thresholds: Floats) -> float:
        """The SNR with which half of the signals pass all the stages, and are then significant."""
        needed = [DESIGN.coherent_snr**2]
        widest = self.region.share**2 / self.region.detectors / self.second  # One term a detector.
        first, later = DESIGN.kept_power
        first *= 1 - (widths.step**2 - DESIGN.band_steps[0] ** 2) / 12
        for number, sigma in enumerate(thresholds.tolist()):
            own = min(widths.band * 2**number, widest)
            second, third = self.second * own, self.third * own**2
            kept = later if number else first
            needed.append(2 * max(gamma_quantile(sigma, second, third), 0) / (second * kept))
        return math.sqrt(np.linalg.norm(needed, DESIGN.joint_norm))
