"""The paper's statements on Hough maps and on the critical ratio in noise."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from scipy.special import ndtr

from binarygfh.paper.summary.examples import CaseMap, two_modes
from binarygfh.paper.summary.statement import CLOSE, Statement, graded, span, within

_NORMAL_TAIL = ndtr(-4)
_FEWEST_IN_TAIL = 30  # Pixels expected above 4, for their number to be known to about 20%.

_OVERLAP = "Eq. 15 takes the FFTs as independent, but they overlap by half."
_EXAMPLE = "The paper gives no amplitude for its example; ours follows example.critical_ratio."


def _moment_statements(noise: pd.DataFrame) -> Iterator[Statement]:
    source = "Sec. III D, Fig. 5"
    offset = noise["mean"].abs()
    yield Statement(
        key="cr_mean",
        source=source,
        paper="In Gaussian noise, CR has mean 0.",
        ours=f"Mean {span(noise['mean'], '.4f')}.",
        verdict=graded(offset.max() <= 0.03, offset.max() <= 0.1, offset),
        criterion="Agrees within 0.03 in every configuration, partly within 0.1.",
    )
    excess = (noise.standard_deviation - 1).abs()
    yield Statement(
        key="cr_width",
        source=source,
        paper="In Gaussian noise, CR has standard deviation 1.",
        ours=f"Standard deviation {span(noise.standard_deviation, '.3f')}.",
        verdict=graded(excess.max() <= 0.03, excess.max() <= 0.1, excess),
        criterion="Agrees within 3% in every configuration, partly within 10%.",
        note="We do not rescale.",
        cause=_OVERLAP,
    )
    ratio = noise.share_above_4 / _NORMAL_TAIL
    by_width = ndtr(-4 / noise.standard_deviation) / _NORMAL_TAIL
    tail = Statement(
        key="cr_tail",
        source=source,
        paper="In Gaussian noise, CR is normally distributed.",
        ours=f"CR exceeds 4 at {span(ratio, '.1f')} times the normal rate.",
        verdict=graded(within(ratio).all(), within(ratio, 3).all(), ratio),
        criterion=f"Agrees if that rate is within a factor {CLOSE} of the normal one in every "
        "configuration, partly within 3.",
        cause=f"{_OVERLAP} The wider CR gives a factor {span(by_width, '.1f')}. Counts of rare "
        "peaks are also skewed upwards.",
    )
    enough = noise.pixels.min() * _NORMAL_TAIL >= _FEWEST_IN_TAIL
    yield tail if enough else tail.untested("Too few pixels of noise to measure the tail.")


def noise_statements(noise: pd.DataFrame, design: pd.DataFrame) -> Iterator[Statement]:
    """How normal BinaryGFH-v2's CR is, from the tables `noise` and `design`."""
    yield from _moment_statements(noise)
    table = noise.merge(design, on="configuration")
    table = table.assign(ffts=2 * table.duration_s / table.t_fft_s).sort_values("ffts")
    shortest = table.iloc[0]
    longest = table.iloc[-1]
    rise = shortest.skewness - longest.skewness
    error = np.sqrt(6 / shortest.pixels + 6 / longest.pixels)
    trend = Statement(
        key="cr_short_maps",
        source="Sec. III D",
        paper="CR departs further from normal in shorter peakmaps.",
        ours=f"Skewness {longest.skewness:.3f} with {longest.ffts:.0f} FFTs, "
        f"{shortest.skewness:.3f} with {shortest.ffts:.0f}.",
        verdict=graded(rise > 3 * error, rise > 0, rise),
        criterion="Agrees if the skewness rises by three standard errors of independent pixels, "
        "partly if it rises by less.",
        cause="A small rise needs many pixels of noise (example.noise_pixels).",
    )
    yield trend if shortest.ffts < longest.ffts else trend.untested("Needs two configurations.")


def example_statements(
    noise: Mapping[str, CaseMap], signal: Mapping[str, CaseMap]
) -> Iterator[Statement]:
    """The uniform grid's two limitations, from the worked examples' maps by method."""
    modes = two_modes(noise["gfh-v2"].arrays["counts"])
    depth = modes.depth if modes else 0
    yield Statement(
        key="uniform_bimodal",
        source="Sec. III D, Fig. 2",
        paper="On the uniform grid, the counts in noise have two modes.",
        ours="Modes at {} and {} counts; the valley is {:.0%} below the lower one.".format(*modes)
        if modes
        else "One mode.",
        verdict=graded(depth >= 0.2, depth >= 0.05),
        criterion="Agrees if the smoothed histogram dips 20% between two modes, partly if 5%.",
    )
    uniform = signal["gfh-v2"]
    binary = signal["binarygfh"]
    counts = uniform.counts_at_injection()
    yield Statement(
        key="uniform_smeared",
        source="Sec. III D, Fig. 3",
        paper="On the uniform grid, an injection's pixels hold under 100 of 4633 possible counts.",
        ours=f"At most {span(counts, '.0f')} of {uniform.most_counts:.0f} in the detection radius. "
        f"BinaryGFH-v2 collects {span(binary.counts_at_injection(), '.0f')}, noise included.",
        verdict=graded(counts < 100, counts < 100 * CLOSE, counts),
        criterion="Agrees below 100 counts within the detection radius, partly below 150.",
        note=f"4633 follows from 9266 s, where the paper's table has 9226 s. {_EXAMPLE}",
        cause="The count grows with the example's amplitude, which may exceed the paper's.",
    )
    ours = binary.metadata["injection_critical_ratio"]
    by_rule = uniform.metadata["injection_critical_ratio_by_rule"]
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.divide(by_rule["per-pixel"], ours) / (8 / 15)
    yield Statement(
        key="uniform_critical_ratio",
        source="Fig. 6",
        paper="An injection that reaches a CR of about 15 has only about 8 on the uniform grid.",
        ours=f"BinaryGFH-v2 gives {span(ours, '.1f')}. The uniform grid gives "
        f"{span(by_rule['per-pixel'], '.1f')} with the same per-pixel μ and σ, "
        f"{span(by_rule['local'], '.1f')} against a local median and dispersion, and "
        f"{span(by_rule['whole-map'], '.1f')} against the whole map.",
        verdict=graded(within(ratio), within(ratio, 2), ratio),
        criterion=f"Agrees if the ratio of the two per-pixel CRs is within a factor {CLOSE} of "
        "8/15, partly within 2.",
        note=_EXAMPLE,
        cause="This is one injection, and noise moves each CR by about 1.",
    )
