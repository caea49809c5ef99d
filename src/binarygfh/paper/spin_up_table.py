"""The table of the scan of spin-ups, and the limit that it sets for each method."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from binarygfh.paper.outcome import Criteria, Outcome
from binarygfh.paper.setup import PAPER_AMPLITUDES, Setup
from binarygfh.paper.spin_up import PAPER_NOISE
from binarygfh.paper.tables import outcomes_of
from binarygfh.physics.chirp import spin_up
from binarygfh.physics.detector import AVERAGE_RESPONSE
from binarygfh.sensitivity.columns import with_errors
from binarygfh.sensitivity.efficiency import Floats
from binarygfh.sensitivity.theory import distance_reach

LOUDEST = max(PAPER_AMPLITUDES)

PAPER_LIMITS = {"binarygfh": 4.0, "gfh-v2": 1.0}
"""The spin-up [Hz/s] up to which the paper says that each method works (Sec. VII)."""


def _row(outcome: Outcome) -> dict[str, object]:
    setup = outcome.setup
    _, f_max = setup.configuration.band
    confidence = outcome.criteria.confidence
    isotropic = outcome.fit.averaged_amplitude(confidence, outcome.responses)
    average = outcome.fit.averaged_amplitude(confidence, np.array([AVERAGE_RESPONSE]))
    (at_loudest,) = outcome.fit.averaged(np.array([LOUDEST]), outcome.responses)
    reach = distance_reach(outcome.scale, outcome.criteria.critical_ratio, confidence)
    return {
        "spin_up_hz_per_s": float(f"{spin_up(setup.chirp_mass, f_max):.9g}"),
        "method": outcome.method,
        "chirp_mass_msun": setup.chirp_mass,
        "t_fft_s": setup.configuration.t_fft,
        "duration_s": setup.configuration.duration,
        "injections": len(outcome.rows),
        **with_errors("h0_95_averaged", "", isotropic),
        **with_errors("h0_95_average_source", "", average),
        "h0_95_theory": setup.amplitude_at_kpc / reach,
        "efficiency_at_loudest": at_loudest,
    }


def spin_up_table(
    injections: pd.DataFrame, setups: Sequence[Setup], criteria: Criteria
) -> pd.DataFrame:
    """One row for each spin-up and method, from the injections into each `scan_setup`."""
    outcomes = outcomes_of(injections, setups, PAPER_NOISE, criteria)
    table = pd.DataFrame(map(_row, outcomes))
    return table.sort_values(["method", "spin_up_hz_per_s"], ignore_index=True)


def spin_up_limit(spin_ups: Floats, amplitudes: Floats) -> tuple[float, float]:
    """Bounds on the spin-up [Hz/s] at which one method's `amplitudes` first exceed LOUDEST.

    Within the scan the two bounds are equal: the crossing is interpolated in the logarithms.
    Otherwise they are the scanned `spin_ups` on either side, or 0 or infinity. An undetermined
    amplitude counts as too large: 95% were never found.
    """
    (failed,) = np.nonzero(~(amplitudes <= LOUDEST))
    if len(failed) == 0:
        return spin_ups[-1], np.inf
    first = failed[0]
    if first == 0:
        return 0.0, spin_ups[0]
    if not (amplitudes[first - 1] > 0 and np.isfinite(amplitudes[first])):
        return spin_ups[first - 1], spin_ups[first]
    bracket = slice(first - 1, first + 1)
    log_limit = np.interp(np.log(LOUDEST), np.log(amplitudes[bracket]), np.log(spin_ups[bracket]))
    return float(np.exp(log_limit)), float(np.exp(log_limit))
