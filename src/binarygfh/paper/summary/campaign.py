"""The paper's statements on efficiency, sensitivity and volumes."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import bdtr

from binarygfh.paper.setup import PAPER_AMPLITUDES
from binarygfh.paper.summary.statement import (
    MAJORITY,
    NO_VERDICT,
    SLIGHTLY,
    UNCLEAR,
    Measured,
    Statement,
    by_majority,
    span,
    tally,
)
from binarygfh.sensitivity.efficiency import Floats

DIM_SOURCES = (
    "The worst-oriented 5% of isotropic sources give at most a fifth of the average response. "
    "The authors' package pyhough does not dim inclined sources, and applies no CR threshold."
)

# A sigmoid starts below the first efficiency and ends above the second. Among the 175 counts of
# the paper's campaign, a binomial tail as small as the third comes by chance in 1 run in 30.
_FOOT = 0.2
_SHOULDER = 0.8
_LEAST_TAIL = 1e-4


def of_method(sensitivity: pd.DataFrame, method: str) -> pd.DataFrame:
    """One method's rows of the table `sensitivity`, by configuration, from light to heavy."""
    rows = sensitivity[sensitivity.method == method]
    return rows.sort_values("chirp_mass_msun").set_index("configuration")


def _is_sigmoid(curve: pd.DataFrame) -> float:
    found = curve.found.to_numpy()
    total = curve.total.to_numpy()
    chance = curve.efficiency_averaged.clip(1e-3, 1 - 1e-3).to_numpy()
    if np.isnan(chance).any():
        return np.nan
    tails = np.minimum(bdtr(found, total, chance), bdtr(total - found, total, 1 - chance))
    counted = Measured.around(found / total, np.sqrt(chance * (1 - chance) / total))
    foot, shoulder = counted.between(high=_FOOT)[0], counted.between(low=_SHOULDER)[-1]
    return min(foot, shoulder, float(tails.min() > _LEAST_TAIL))


def reaches_95(rows: pd.DataFrame) -> Floats:
    """The condition that 95% are found at the paper's loudest amplitude, in each of `rows`.

    It is from the fit, since a count of 50 reaches 95% one time in nine where the truth is 90%.
    Where the fit gives no amplitude, only a count that falls short can decide.
    """
    fitted = Measured.of(rows, "h0_95_averaged").between(high=max(PAPER_AMPLITUDES))
    return np.where(np.isnan(fitted), UNCLEAR * (rows.direct_count != "not reached"), fitted)


def efficiency_statements(
    efficiency: pd.DataFrame, sensitivity: pd.DataFrame
) -> Iterator[Statement]:
    """The shape of BinaryGFH-v2's efficiency, and its trends with mass."""
    source = "Sec. V A, Fig. 8"
    curves = efficiency[efficiency.method == "binarygfh"].sort_values("h0")
    sigmoid = [_is_sigmoid(curve) for _, curve in curves.groupby("configuration")]
    yield Statement(
        key="sigmoid",
        source=source,
        paper="The efficiency is a sigmoid in amplitude.",
        ours=f"{tally(sigmoid)} curves follow our fitted sigmoid.",
        verdict=by_majority(sigmoid),
        criterion="A curve rises from at most 20% to at least 80%, and no count has a binomial "
        f"tail probability below 1e-4 under the fit. {MAJORITY}",
    )
    rows = of_method(sensitivity, "binarygfh")
    h0 = Measured.of(rows, "h0_95_averaged")
    distance = Measured.of(rows, "distance_95_averaged", "_kpc")
    for key, paper, name, values in (
        ("strain_trend", "Heavier binaries need a larger strain.", "h0", h0),
        ("distance_trend", "Heavier binaries are seen farther.", "distance in kpc", distance),
    ):
        rises = values[1:].over(values[:-1]).between(low=1)
        yield Statement(
            key=key,
            source=source,
            paper=paper,
            ours=f"The orientation-averaged {name} at 95% spans {span(values.value, '.3g')}, and "
            f"rises in {tally(rises)} steps of mass.",
            verdict=by_majority(rises),
            criterion=f"It rises from one mass to the next. {MAJORITY}",
        )
    loss = h0.value[-1] / h0.value[0]
    predicted = rows.h0_95_theory.iloc[-1] / rows.h0_95_theory.iloc[0]
    yield Statement(
        key="strain_loss",
        source=source,
        paper="Heavier binaries need only slightly more strain.",
        ours=f"From the lightest to the heaviest, h0 at 95% changes by a factor "
        f"{span(loss, '.1f')}; the paper's own theory gives {predicted:.1f}.",
        verdict=NO_VERDICT,
        criterion=SLIGHTLY,
        note="h0 is taken at the band's low edge.",
    )


def theory_statements(sensitivity: pd.DataFrame) -> Iterator[Statement]:
    """BinaryGFH-v2 against the paper's theory."""
    source = "Sec. V A, Fig. 9"
    rows = of_method(sensitivity, "binarygfh")
    half = Measured.of(rows, "h0_50_seen").over(rows.h0_50_theory)
    error = (rows.h0_50_seen_high - rows.h0_50_seen_low) / 2 / rows.h0_50_theory
    yield Statement(
        key="theory_average_source",
        source=source,
        paper="BinaryGFH-v2's sensitivity matches the theory: for a source of average response.",
        ours=f"The 50% point in h0 Q/0.4 is {span(half.value)} times the theory's, with a 68% "
        f"error of {span(error)}.",
        verdict=by_majority(half.between(0.8, 1.15)),
        criterion=f"A configuration's ratio lies between 0.80 and 1.15. {MAJORITY}",
        cause="The theory takes the signal as weak in every FFT. In a short peakmap, or where the "
        "noise falls steeply along the track, it is not, and an FFT gives one peak at most.",
    )
    h0 = rows.h0_95_averaged
    sigma = rows.h0_95_paper_high - rows.h0_95_paper
    sigmas = (h0 - rows.h0_95_paper) / sigma
    bar = (rows.h0_95_paper - sigma).to_numpy(), rows.h0_95_paper_high.to_numpy()
    yield Statement(
        key="theory_population",
        source=source,
        paper="BinaryGFH-v2's sensitivity matches the theory: for 95% of randomly oriented "
        "sources, by the paper's recipe.",
        ours=f"The orientation-averaged h0 at 95% is {span(h0 / rows.h0_95_paper, '.1f')} times "
        f"the theory's, which is {span(sigmas, '.1f')} σ from it. σ is "
        f"{span(rows.source_factor_sigma / rows.source_factor, '.1f')} times the theory's value.",
        verdict=by_majority(Measured.of(rows, "h0_95_averaged").between(*bar)),
        criterion="It lies within 1 σ of Eq. 23, at the last frequency, times the mean source "
        f"factor 0.4/Q. {MAJORITY}",
        note="σ is that of the source factor. A few sources near a blind spot make it wide, and "
        "make it change from one seed to another.",
        cause="The worst-oriented 5% of sources set this amplitude; the recipe takes a mean.",
    )
    inside = h0.between(rows.h0_95_corrected_low, rows.h0_95_corrected_high)
    yield Statement(
        key="theory_population_strict",
        source=source,
        paper="The same, by our stricter recipe: both amplitudes at the band's low edge, and a "
        "bar from the 16th to the 84th percentile of the source factor.",
        ours=f"The orientation-averaged h0 at 95% is {span(h0 / rows.h0_95_theory, '.1f')} times "
        f"the plain theory and {span(h0 / rows.h0_95_corrected, '.1f')} times the corrected one; "
        f"{tally(inside)} lie within its bar. By count: "
        f"{span(rows.h0_95 / rows.h0_95_corrected, '.1f')} times the corrected one.",
        verdict=NO_VERDICT,
        criterion="None: the paper makes no claim for this recipe.",
        note="The worst-oriented 5% of sources set this amplitude; the correction is a mean.",
    )


def reach_statement(sensitivity: pd.DataFrame) -> Statement:
    """Whether BinaryGFH-v2 reaches 95% within the paper's amplitudes."""
    rows = of_method(sensitivity, "binarygfh")
    reached = reaches_95(rows)
    return Statement(
        key="binarygfh_reaches_95",
        source="Sec. V A, Fig. 9",
        paper="BinaryGFH-v2 reaches 95% at every mass, with amplitudes up to 1e-22.",
        ours=f"Reached at {tally(reached)} masses by the orientation-averaged fit, and at "
        f"{tally(rows.direct_count.isin(['reached', 'at most']))} by count.",
        verdict=by_majority(reached),
        criterion=f"The fitted efficiency reaches 95%. {MAJORITY}",
        cause=DIM_SOURCES,
    )


def volume_statements(rates: pd.DataFrame) -> Iterator[Statement]:
    """Laplace's approximation (Eq. 26) against the full integral (Eq. 24)."""
    source = "Sec. V B, Fig. 10"
    fitted = Measured.of(rates, "vt_full", "_kpc3_yr")
    full = rates.vt_full_kpc3_yr / rates.vt_laplace_kpc3_yr
    counted = rates.vt_counted_kpc3_yr / rates.vt_laplace_kpc3_yr
    theory = rates.vt_theory_kpc3_yr / rates.vt_laplace_kpc3_yr
    yield Statement(
        key="laplace_conservative",
        source=source,
        paper="Laplace's method gives a smaller ⟨VT⟩ than the full integral, so a safer rate "
        "limit.",
        ours=f"The full ⟨VT⟩ is {span(full)} times Laplace's from the fit, {span(counted)} by "
        "count.",
        verdict=by_majority(fitted.between(low=rates.vt_laplace_kpc3_yr.to_numpy())),
        criterion=f"The fitted ratio exceeds 1. {MAJORITY}",
        cause="Laplace's volume is the theory's, which the search falls short of in this run.",
    )
    yield Statement(
        key="laplace_close",
        source=source,
        paper="Laplace's ⟨VT⟩ differs only slightly from the full integral.",
        ours=f"The full integral is {span(full)} times Laplace's. With the theory's efficiency "
        f"(Eq. 25) in place of ours it is {span(theory)} times.",
        verdict=NO_VERDICT,
        criterion=SLIGHTLY,
        note="Well-oriented sources add volume that the theory's average source does not have: "
        "a factor 1.34 for a fixed antenna pattern.",
    )
