"""The paper's statements on efficiency, sensitivity, volumes and cost."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import bdtr

from binarygfh.paper.summary.statement import (
    CLOSE,
    MAJORITY,
    NOT_TESTED,
    Statement,
    by_majority,
    graded,
    span,
    tally,
    within,
)
from binarygfh.physics.chirp import k_of_chirp_mass

_WHOLE_MAP = (
    "Our GFH-v2 takes the mean and standard deviation of the whole map, which the map's gradient "
    "dominates. The paper also allows a local region, which we do not use in the campaign."
)


def _of_method(sensitivity: pd.DataFrame, method: str) -> pd.DataFrame:
    rows = sensitivity[sensitivity.method == method]
    return rows.sort_values("chirp_mass_msun").set_index("configuration")


def _is_sigmoid(curve: pd.DataFrame) -> bool:
    found, total = curve.found.to_numpy(), curve.total.to_numpy()
    chance = curve.efficiency_averaged.clip(1e-3, 1 - 1e-3).to_numpy()
    tails = np.minimum(bdtr(found, total, chance), bdtr(total - found, total, 1 - chance))
    return bool(found[0] <= 0.2 * total[0] and found[-1] >= 0.8 * total[-1] and tails.min() > 1e-4)


def efficiency_statements(
    efficiency: pd.DataFrame, sensitivity: pd.DataFrame
) -> Iterator[Statement]:
    """The shape of BinaryGFH-v2's efficiency, and its trends with mass."""
    source, rows = "Sec. V A, Fig. 8", _of_method(sensitivity, "binarygfh")
    curves = efficiency[efficiency.method == "binarygfh"].sort_values("h0")
    sigmoid = [_is_sigmoid(curve) for _, curve in curves.groupby("configuration")]
    yield Statement(
        "sigmoid",
        source,
        "The efficiency is a sigmoid in amplitude.",
        f"{tally(sigmoid)} curves follow our fitted sigmoid.",
        by_majority(sigmoid, curves.efficiency_averaged),
        "A curve rises from at most 20% to at least 80%, and no count has a binomial tail "
        f"probability below 1e-4 under the fit. {MAJORITY}",
    )
    h0, distance = rows.h0_95_averaged.to_numpy(), rows.distance_95_averaged_kpc.to_numpy()
    for key, paper, name, values in (
        ("strain_trend", "Heavier binaries need a larger strain.", "h0", h0),
        ("distance_trend", "Heavier binaries are seen farther.", "distance in kpc", distance),
    ):
        rises = np.diff(values) > 0
        yield Statement(
            key,
            source,
            paper,
            f"The orientation-averaged {name} at 95% spans {span(values, '.3g')}, and rises in "
            f"{tally(rises)} steps of mass.",
            by_majority(rises, values),
            f"It rises from one mass to the next. {MAJORITY}",
        )
    loss, predicted = h0[-1] / h0[0], rows.h0_95_theory.iloc[-1] / rows.h0_95_theory.iloc[0]
    yield Statement(
        "strain_loss",
        source,
        "Heavier binaries need only slightly more strain.",
        f"From the lightest to the heaviest, h0 at 95% changes by a factor {span(loss, '.1f')}; "
        f"the paper's theory gives {predicted:.1f}.",
        graded(within(loss), within(loss, 3), loss, np.diff(h0)),
        f"Agrees within a factor {CLOSE}, partly within 3.",
        "h0 is taken at the band's low edge.",
    )


def theory_statements(sensitivity: pd.DataFrame) -> Iterator[Statement]:
    """BinaryGFH-v2 against the paper's theory."""
    source, rows = "Sec. V A, Fig. 9", _of_method(sensitivity, "binarygfh")
    half = rows.h0_50_seen / rows.h0_50_theory
    yield Statement(
        "theory_average_source",
        source,
        "BinaryGFH-v2's sensitivity matches the theory: for a source of average response.",
        f"The 50% point in h0 Q/0.4 is {span(half)} times the theory's.",
        by_majority(half.between(0.8, 1.15), half),
        f"A configuration's ratio lies between 0.80 and 1.15. {MAJORITY}",
    )
    h0 = rows.h0_95_averaged
    inside = h0.between(rows.h0_95_corrected_low, rows.h0_95_corrected_high)
    yield Statement(
        "theory_population",
        source,
        "BinaryGFH-v2's sensitivity matches the theory: for 95% of randomly oriented sources.",
        f"The orientation-averaged h0 at 95% is {span(h0 / rows.h0_95_theory, '.1f')} times the "
        f"plain theory and {span(h0 / rows.h0_95_corrected, '.1f')} times the corrected one; "
        f"{tally(inside)} lie within its bar. By count: "
        f"{span(rows.h0_95 / rows.h0_95_corrected, '.1f')} times the corrected one.",
        by_majority(inside, h0),
        f"It lies within the 16–84% range of the source-specific correction. {MAJORITY}",
        "The worst-oriented 5% of sources set this amplitude; the correction is a mean.",
    )


def method_statements(sensitivity: pd.DataFrame) -> Iterator[Statement]:
    """GFH-v2 against BinaryGFH-v2 and the theory, and where each reaches 95%."""
    source = "Sec. V A, Fig. 9"
    ours, uniform = _of_method(sensitivity, "binarygfh"), _of_method(sensitivity, "gfh-v2")
    reached = ours.direct_count != "not reached"
    yield Statement(
        "binarygfh_reaches_95",
        source,
        "BinaryGFH-v2 reaches 95% at every mass, with amplitudes up to 1e-22.",
        f"Reached by count at {tally(reached)} masses. The orientation-averaged fit needs at "
        f"most 1e-22 at {tally(ours.h0_95_averaged <= 1e-22)}.",
        by_majority(reached),
        f"The counted efficiency reaches 95%. {MAJORITY}",
    )
    ratio = uniform.h0_95_averaged / ours.h0_95_averaged
    to_theory = uniform.h0_95_averaged / uniform.h0_95_corrected
    missed = (uniform.direct_count == "not reached").to_numpy()
    statements = [
        (
            "gfh_v2_agrees",
            "GFH-v2 is about as sensitive as BinaryGFH-v2 and the theory.",
            f"Its orientation-averaged h0 at 95% is {span(ratio, '.1f')} times BinaryGFH-v2's, "
            f"and {span(to_theory, '.1f')} times the corrected theory.",
            by_majority(within(ratio.iloc[:-1]), ratio.iloc[:-1]),
            f"Below the top mass, it is within a factor {CLOSE} of BinaryGFH-v2. {MAJORITY}",
        ),
        (
            "gfh_v2_fails_at_top",
            "GFH-v2 does not reach 95% at the top mass.",
            "Not reached by count." if missed[-1:].all() else "Reached by count.",
            by_majority(missed[-1:]),
            "Agrees if the counted efficiency stays below 95% there.",
        ),
        (
            "gfh_v2_fails_only_at_top",
            "GFH-v2 reaches 95% at every mass below the top one.",
            f"Reached by count at {tally(~missed[:-1])} lower masses.",
            by_majority(~missed[:-1]),
            f"The counted efficiency reaches 95%. {MAJORITY}",
        ),
    ]
    for key, paper, result, verdict, criterion in statements:
        if uniform.empty:
            yield Statement(key, source, paper, "GFH-v2 was not run.", NOT_TESTED, criterion)
        else:
            yield Statement(key, source, paper, result, verdict, criterion, _WHOLE_MAP)


def volume_statements(rates: pd.DataFrame) -> Iterator[Statement]:
    """Laplace's approximation against the full integral."""
    source = "Sec. V B, Fig. 10"
    full, counted, theory = (
        rates[f"vt_{name}_kpc3_yr"] / rates.vt_laplace_kpc3_yr
        for name in ("full", "counted", "theory")
    )
    yield Statement(
        "laplace_conservative",
        source,
        "Laplace's method gives a smaller ⟨VT⟩ than the full integral, so a safer rate limit.",
        f"The full ⟨VT⟩ is {span(full)} times Laplace's from the fit, {span(counted)} by count.",
        by_majority(full > 1, full),
        f"The fitted ratio exceeds 1. {MAJORITY}",
    )
    yield Statement(
        "laplace_close",
        source,
        "Laplace's ⟨VT⟩ differs only slightly from the full integral.",
        f"{tally(within(full))} fitted ratios are within a factor {CLOSE}. Integrating the "
        f"theory's efficiency in place of ours gives {span(theory)} times Laplace's.",
        by_majority(within(full), full),
        f"The fitted ratio is within a factor {CLOSE}. {MAJORITY}",
        "Well-oriented sources add volume that the theory's average source does not have.",
    )


def unmeasured_statements(sensitivity: pd.DataFrame) -> Iterator[Statement]:
    """What the paper states and this campaign does not measure."""
    spin_up = k_of_chirp_mass(sensitivity.chirp_mass_msun) * sensitivity.last_frequency_hz ** (
        11 / 3
    )
    yield Statement(
        "spin_up_limit",
        "Sec. VII",
        "BinaryGFH-v2 copes with spin-ups to about 4 Hz/s, GFH-v2 to about 1 Hz/s.",
        f"Our injections reach {spin_up.max():.2g} Hz/s within the peakmap.",
        NOT_TESTED,
        "None: the campaign does not scan the spin-up.",
    )
    yield Statement(
        "cost",
        "Sec. III C and D",
        "GFH-v2 is about ten times faster than GFH-v1. "
        "BinaryGFH-v2 is up to 50% slower than GFH-v2.",
        "Not measured by the campaign.",
        NOT_TESTED,
        "None: these are timings of the authors' MATLAB code.",
    )
