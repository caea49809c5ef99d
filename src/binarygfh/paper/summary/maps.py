"""The paper's statements on Hough maps and on the critical ratio in noise."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from scipy.special import ndtr

from binarygfh.paper.summary.examples import CaseMap, two_modes
from binarygfh.paper.summary.statement import CLOSE, Measured, Statement, graded, span

_NORMAL_TAIL = ndtr(-4)

# Skewness goes as the root of the number of FFTs. Two peakmaps within this factor in that number
# differ more by the shapes of their maps.
_SHORTER = 2

_OVERLAP = "Eq. 15 takes the FFTs as independent, but they overlap by half."
_EXAMPLE = "The paper gives no amplitude for its example; ours follows example.critical_ratio."


def _moment_statements(noise: pd.DataFrame) -> Iterator[Statement]:
    source = "Sec. III D, Fig. 5"
    mean = Measured.around(noise["mean"], noise.mean_error)
    yield Statement(
        key="cr_mean",
        source=source,
        paper="In Gaussian noise, CR has mean 0.",
        ours=f"Mean {span(noise['mean'], '.4f')}.",
        verdict=graded(mean.between(-0.03, 0.03), mean.between(-0.1, 0.1)),
        criterion="Agrees within 0.03 in every configuration, partly within 0.1.",
    )
    width = Measured.around(noise.standard_deviation, noise.standard_deviation_error)
    yield Statement(
        key="cr_width",
        source=source,
        paper="In Gaussian noise, CR has standard deviation 1.",
        ours=f"Standard deviation {span(noise.standard_deviation, '.3f')}.",
        verdict=graded(width.between(0.97, 1.03), width.between(0.9, 1.1)),
        criterion="Agrees within 3% in every configuration, partly within 10%.",
        note="We do not rescale.",
        cause=_OVERLAP,
    )
    error = np.maximum(noise.share_above_4_error, 1 / noise.pixels)  # Also where none is above 4.
    ratio = Measured.around(noise.share_above_4 / _NORMAL_TAIL, error / _NORMAL_TAIL)
    by_width = ndtr(-4 / noise.standard_deviation) / _NORMAL_TAIL
    yield Statement(
        key="cr_tail",
        source=source,
        paper="In Gaussian noise, CR is normally distributed.",
        ours=f"CR exceeds 4 at {span(ratio.value, '.1f')} times the normal rate.",
        verdict=graded(ratio.within(), ratio.within(3)),
        criterion=f"Agrees if that rate is within a factor {CLOSE} of the normal one in every "
        "configuration, partly within 3.",
        cause=f"{_OVERLAP} The wider CR gives a factor {span(by_width, '.1f')}. Counts of rare "
        "peaks are also skewed upwards.",
    )


def noise_statements(noise: pd.DataFrame, design: pd.DataFrame) -> Iterator[Statement]:
    """How normal BinaryGFH-v2's CR is, from the tables `noise` and `design`."""
    yield from _moment_statements(noise)
    table = noise.merge(design, on="configuration")
    table = table.assign(ffts=2 * table.duration_s / table.t_fft_s).sort_values("ffts")
    shortest = table.iloc[0]
    longest = table.iloc[-1]
    error = np.hypot(shortest.skewness_error, longest.skewness_error)
    rise = Measured.around(shortest.skewness - longest.skewness, error)
    trend = Statement(
        key="cr_short_maps",
        source="Sec. III D",
        paper="CR departs further from normal in shorter peakmaps.",
        ours=f"Skewness {longest.skewness:.3f} with {longest.ffts:.0f} FFTs, "
        f"{shortest.skewness:.3f} with {shortest.ffts:.0f}.",
        verdict=graded(rise.between(low=0)),
        criterion="Agrees if the skewness is higher in the shortest peakmap than in the longest.",
    )
    if _SHORTER * shortest.ffts > longest.ffts:
        trend = trend.untested(f"Needs two peakmaps that differ by a factor {_SHORTER} in FFTs.")
    yield trend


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
    poisson = Measured.around(counts, np.sqrt(counts))
    yield Statement(
        key="uniform_smeared",
        source="Sec. III D, Fig. 3",
        paper="On the uniform grid, an injection's pixels hold under 100 of 4633 possible counts.",
        ours=f"At most {span(counts, '.0f')} of {uniform.most_counts:.0f} in the detection radius. "
        f"BinaryGFH-v2 collects {span(binary.counts_at_injection(), '.0f')}, noise included.",
        verdict=graded(poisson.between(high=100), poisson.between(high=100 * CLOSE)),
        criterion="Agrees below 100 counts within the detection radius, partly below 150.",
        note=f"4633 follows from 9266 s, where the paper's table has 9226 s. {_EXAMPLE}",
        cause="The count grows with the example's amplitude, which may exceed the paper's.",
    )
    ours = binary.metadata["injection_critical_ratio"]
    by_rule = uniform.metadata["injection_critical_ratio_by_rule"]
    ratio = Measured.around(by_rule["per-pixel"], 1).over(Measured.around(ours, 1)).over(8 / 15)
    yield Statement(
        key="uniform_critical_ratio",
        source="Fig. 6",
        paper="An injection that reaches a CR of about 15 has only about 8 on the uniform grid.",
        ours=f"BinaryGFH-v2 gives {span(ours, '.1f')}. The uniform grid gives "
        f"{span(by_rule['per-pixel'], '.1f')} with the same per-pixel μ and σ, "
        f"{span(by_rule['local'], '.1f')} against a local median and dispersion, and "
        f"{span(by_rule['whole-map'], '.1f')} against the whole map.",
        verdict=graded(ratio.within(), ratio.within(2)),
        criterion=f"Agrees if the ratio of the two per-pixel CRs is within a factor {CLOSE} of "
        "8/15, partly within 2.",
        note=f"This is one injection, and noise moves each CR by about 1. {_EXAMPLE}",
    )
