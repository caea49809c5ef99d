"""The paper's statements that compare its methods: in sensitivity, in spin-up and in cost."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from binarygfh.paper.setup import Setup
from binarygfh.paper.spin_up_table import PAPER_LIMITS, spin_up_limit
from binarygfh.paper.summary.campaign import DIM_SOURCES, of_method, reaches_95
from binarygfh.paper.summary.statement import (
    CLOSE,
    MAJORITY,
    METHODS,
    NOT_TESTED,
    Measured,
    Statement,
    by_majority,
    graded,
    span,
    tally,
)

_RULES = {
    "local": "a local median and dispersion",
    "whole-map": "the mean and standard deviation of the whole map",
    "per-pixel": "the mean and standard deviation of each pixel",
}
_SPIN_UP_KEYS = {"binarygfh": "spin_up_limit", "gfh-v2": "spin_up_limit_gfh_v2"}


def _gfh_v2_settings(setup: Setup) -> str:
    by_box = setup.gfh_v2_selection == "loudest-in-box"
    kept = "the loudest pixel in each box is kept" if by_box else "the CR threshold applies"
    return f"GFH-v2's CR is from {_RULES[setup.gfh_v2_rule]}, and {kept}."


def _gfh_v2_cause(setup: Setup) -> str:
    """Why GFH-v2 may do worse here than in the paper."""
    cause = "The uniform grid splits a signal's peaks among many pixels, which lowers its CR."
    if setup.gfh_v2_rule == "whole-map":
        cause += " The map's gradient swamps the whole map's standard deviation."
    if setup.gfh_v2_selection == "threshold":
        cause += (
            " We hold it to the same threshold as BinaryGFH-v2. The authors appear to keep the "
            "loudest pixel in each box instead (gfh_v2.selection: loudest-in-box)."
        )
    return cause


def gfh_v2_statements(sensitivity: pd.DataFrame, setup: Setup) -> Iterator[Statement]:
    """GFH-v2 against BinaryGFH-v2 and the theory. `setup` says how its CR was taken."""
    binary = of_method(sensitivity, "binarygfh")
    uniform = of_method(sensitivity, "gfh-v2")
    ratio = Measured.of(uniform, "h0_95_averaged").over(
        Measured.of(binary.reindex(uniform.index), "h0_95_averaged")
    )
    reached = reaches_95(uniform)
    counted = uniform.direct_count.to_numpy()
    by_mass = ", ".join(span(value, ".2f") for value in ratio.value)
    shared = {"source": "Sec. V A, Fig. 9", "note": _gfh_v2_settings(setup)}
    statements = [
        Statement(
            key="gfh_v2_agrees",
            paper="GFH-v2 is about as sensitive as BinaryGFH-v2 and the theory.",
            ours=f"From light to heavy, its orientation-averaged h0 at 95% is {by_mass} times "
            f"BinaryGFH-v2's. It is {span(uniform.h0_95_averaged / uniform.h0_95_paper, '.1f')} "
            "times the theory's, by the paper's recipe.",
            verdict=by_majority(ratio[:-1].within()),
            criterion=f"Below the top mass, it is within a factor {CLOSE} of BinaryGFH-v2. "
            f"{MAJORITY}",
            cause=_gfh_v2_cause(setup),
            **shared,
        ),
        Statement(
            key="gfh_v2_fails_at_top",
            paper="GFH-v2 does not reach 95% at the top mass.",
            ours=f"The fit gives 95% at h0 = {span(uniform.h0_95_averaged[-1:], '.2g')}. "
            f"By count: {''.join(counted[-1:])}.",
            verdict=graded(1 - reached[-1:]),
            criterion="Agrees if the fitted efficiency stays below 95% there, up to h0 = 1e-22.",
            **shared,
        ),
        Statement(
            key="gfh_v2_fails_only_at_top",
            paper="GFH-v2 reaches 95% at every mass below the top one.",
            ours=f"Reached at {tally(reached[:-1])} lower masses by the orientation-averaged fit, "
            f"and at {tally(np.isin(counted[:-1], ['reached', 'at most']))} by count.",
            verdict=by_majority(reached[:-1]),
            criterion=f"The fitted efficiency reaches 95% by h0 = 1e-22. {MAJORITY}",
            cause=f"{_gfh_v2_cause(setup)} {DIM_SOURCES}",
            **shared,
        ),
    ]
    for statement in statements:
        yield statement.not_measured("GFH-v2 was not run.") if uniform.empty else statement


def _limit_in_words(low: float, high: float) -> str:
    if low == high:
        return f"up to {low:.2g} Hz/s"
    if np.isinf(high):
        return f"at every spin-up scanned, up to {low:g} Hz/s"
    if low == 0:
        return f"not even at {high:g} Hz/s"
    return f"at {low:g} Hz/s, but not at {high:g} Hz/s"


def _beside_binary_gfh(scan: pd.DataFrame) -> str:
    h0 = scan.pivot(index="spin_up_hz_per_s", columns="method", values="h0_95_averaged")
    ratio = span(h0["gfh-v2"] / h0["binarygfh"], ".1f")
    return f" Over the scan, its h0 at 95% is {ratio} times BinaryGFH-v2's."


def _spin_up_statement(scan: pd.DataFrame, method: str, setup: Setup) -> Statement:
    rows = scan[scan.method == method]
    name = METHODS[method]
    claimed = PAPER_LIMITS[method]
    uniform = method == "gfh-v2"
    note = f"The paper does not define coping. Its limit is 1/T_FFT² for {claimed**-0.5:g} s."
    if uniform:
        note += f" {_gfh_v2_settings(setup)}"
    if uniform and setup.gfh_v2_rule == "local":
        note += " These signals lie on the map's ridge, above the local median, which favours it."
    statement = Statement(
        key=_SPIN_UP_KEYS[method],
        source="Sec. VII",
        paper=f"{name} copes with spin-ups to about {claimed:g} Hz/s.",
        ours=f"{name} was not run.",
        verdict=NOT_TESTED,
        criterion="It copes where, as in Fig. 9, it finds 95% of isotropic sources by h0 = 1e-22. "
        f"Agrees if the limit is within a factor {CLOSE} of the paper's, partly within 3.",
        note=note,
    )
    if rows.empty:
        return statement
    spin_ups = rows.spin_up_hz_per_s.to_numpy()
    h0 = Measured.of(rows, "h0_95_averaged")
    low, high = spin_up_limit(spin_ups, h0.value)
    average_source = spin_up_limit(spin_ups, rows.h0_95_average_source.to_numpy())
    ours = (
        f"By h0 = 1e-22 it finds 95% of isotropic sources {_limit_in_words(low, high)}, and 95% "
        f"of sources of average response {_limit_in_words(*average_source)}."
    )
    if uniform:
        ours += _beside_binary_gfh(scan)
    # The limit's range holds both the amplitudes' errors and the steps of the scan.
    slowest, _ = spin_up_limit(spin_ups, h0.high)
    _, fastest = spin_up_limit(spin_ups, np.where(np.isnan(h0.value), np.nan, h0.low))
    ratio = Measured(*np.array([[low], [slowest], [fastest]]) / claimed)
    verdict = graded(ratio.within(), ratio.within(3))
    if low > claimed:
        cause = "The scan shortens the FFTs as the spin-up grows; the paper stops at 0.5 s."
    else:
        cause = f"Faster signals are shorter, so they need more amplitude. {DIM_SOURCES}"
    return replace(statement, ours=ours, verdict=verdict, cause=cause)


def spin_up_statements(scan: pd.DataFrame, setup: Setup) -> Iterator[Statement]:
    """The fastest spin-up that each method copes with, from the table `spin_up`."""
    for method in METHODS:
        yield _spin_up_statement(scan, method, setup)


def cost_statement() -> Statement:
    """The paper's timings. A campaign's jobs share their machine, so they time nothing."""
    return Statement(
        key="cost",
        source="Sec. III C and D",
        paper="GFH-v2 is about ten times faster than GFH-v1. "
        "BinaryGFH-v2 is up to 50% slower than GFH-v2.",
        ours="The campaign times nothing. The benchmark (make bench) times all three, compiled; "
        "docs/performance.md has its results.",
        verdict=NOT_TESTED,
        criterion="None here. The paper's timings are of the authors' MATLAB code.",
    )
