"""The paper's statements on Hough maps and on the critical ratio in noise."""

from collections.abc import Iterator, Mapping
from statistics import NormalDist

import numpy as np
import pandas as pd

from binarygfh.paper.summary.examples import LOCAL_SHARE, CaseMap, two_modes
from binarygfh.paper.summary.statement import CLOSE, Statement, graded, span, within

_NORMAL_TAIL = NormalDist().cdf(-4)


def noise_statements(noise: pd.DataFrame, design: pd.DataFrame) -> Iterator[Statement]:
    """How normal BinaryGFH-v2's CR is, from the tables `noise` and `design`."""
    source, offset = "Sec. III D, Fig. 5", noise["mean"].abs()
    yield Statement(
        "cr_mean",
        source,
        "In Gaussian noise, CR has mean 0.",
        f"Mean {span(noise['mean'], '.4f')}.",
        graded(offset.max() <= 0.03, offset.max() <= 0.1, offset),
        "Agrees within 0.03 in every configuration, partly within 0.1.",
    )
    excess = (noise.standard_deviation - 1).abs()
    yield Statement(
        "cr_width",
        source,
        "In Gaussian noise, CR has standard deviation 1.",
        f"Standard deviation {span(noise.standard_deviation, '.3f')}.",
        graded(excess.max() <= 0.03, excess.max() <= 0.1, excess),
        "Agrees within 3% in every configuration, partly within 10%.",
        "The paper's σ takes overlapping FFTs as independent. We do not rescale.",
    )
    ratio = noise.share_above_4 / _NORMAL_TAIL
    tail = Statement(
        "cr_tail",
        source,
        "In Gaussian noise, CR is normally distributed.",
        f"CR exceeds 4 at {span(ratio, '.1f')} times the normal rate.",
        graded(within(ratio).all(), within(ratio, 3).all(), ratio),
        f"Agrees if that rate is within a factor {CLOSE} of the normal one in every "
        "configuration, partly within 3.",
    )
    enough = noise.pixels.min() * _NORMAL_TAIL >= 30
    yield tail if enough else tail.untested("Too few pixels of noise to measure the tail.")

    table = noise.merge(design, on="configuration")
    table = table.assign(ffts=2 * table.duration_s / table.t_fft_s).sort_values("ffts")
    few, many = table.iloc[0], table.iloc[-1]
    rise, error = few.skewness - many.skewness, np.sqrt(6 / few.pixels + 6 / many.pixels)
    trend = Statement(
        "cr_short_maps",
        "Sec. III D",
        "CR departs further from normal in shorter peakmaps.",
        f"Skewness {many.skewness:.3f} with {many.ffts:.0f} FFTs, "
        f"{few.skewness:.3f} with {few.ffts:.0f}.",
        graded(rise > 3 * error, rise > 0, rise),
        "Agrees if the skewness rises by three standard errors of independent pixels, "
        "partly if it rises by less.",
    )
    yield trend if few.ffts < many.ffts else trend.untested("Needs two configurations.")


def example_statements(
    noise: Mapping[str, CaseMap], signal: Mapping[str, CaseMap]
) -> Iterator[Statement]:
    """The uniform grid's two limitations, from the worked examples' maps by method."""
    modes = two_modes(noise["gfh-v2"].arrays["counts"])
    depth = modes[2] if modes else 0
    yield Statement(
        "uniform_bimodal",
        "Sec. III D, Fig. 2",
        "On the uniform grid, the counts in noise have two modes.",
        "Modes at {} and {} counts; the valley is {:.0%} below the lower one.".format(*modes)
        if modes
        else "One mode.",
        graded(depth >= 0.2, depth >= 0.05),
        "Agrees if the smoothed histogram dips 20% between two modes, partly if 5%.",
    )
    uniform, binary = signal["gfh-v2"], signal["binarygfh"]
    counts = uniform.counts_at_injection()
    strength = "The paper gives no amplitude for its example; ours follows example.critical_ratio."
    yield Statement(
        "uniform_smeared",
        "Sec. III D, Fig. 3",
        "On the uniform grid, an injection's pixels hold under 100 of 4633 possible counts.",
        f"At most {span(counts, '.0f')} of {uniform.most_counts:.0f} in the detection radius. "
        f"BinaryGFH-v2 collects {span(binary.counts_at_injection(), '.0f')}, noise included.",
        graded(counts < 100, counts < 100 * CLOSE, counts),
        "Agrees below 100 counts within the detection radius, partly below 150.",
        f"4633 follows from 9266 s, where the paper's table has 9226 s. {strength}",
    )
    ours, whole = (case.metadata["injection_critical_ratio"] for case in (binary, uniform))
    local = uniform.local_critical_ratio()
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = np.array([whole, local]) / ours
    close = within(shares / (8 / 15))
    yield Statement(
        "uniform_critical_ratio",
        "Fig. 6",
        "An injection that reaches a CR of about 15 has only about 8 on the uniform grid.",
        f"BinaryGFH-v2 gives {span(ours, '.1f')}. The uniform grid gives {span(whole, '.1f')} "
        f"against the whole map (highest anywhere: {uniform.arrays['critical_ratio'].max():.1f}), "
        f"and {span(local, '.1f')} against the nearest {LOCAL_SHARE:.0%} of its columns.",
        graded(close[0], close[1], shares),
        f"Agrees if the ratio of the two CRs is within a factor {CLOSE} of 8/15, partly if only "
        "the local CR's is.",
        f"The paper allows the whole map or a local region. {strength}",
    )
