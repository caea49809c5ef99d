"""Each quantitative statement of the paper beside what this run measured.

A statement gets a verdict only from a run that has the settings it was made for.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from binarygfh.paper.summary import campaign
from binarygfh.paper.summary.constraints import EXPLORER, O4A, constraint_statements
from binarygfh.paper.summary.design import (
    band_statement,
    formula_statements,
    matches_table,
    rows_matched,
)
from binarygfh.paper.summary.examples import CaseMap
from binarygfh.paper.summary.maps import example_statements, noise_statements
from binarygfh.paper.summary.statement import Statement
from binarygfh.physics.design import PAPER_CONFIGURATIONS, Configuration
from binarygfh.physics.noise_curve import NoiseCurve

_PAPER_RUNS = {
    O4A: {"curve": "o4a", "observing_days": 237, "halo": True},
    EXPLORER: {"curve": "cosmic-explorer", "observing_days": 1461, "halo": False},
}
_FEWEST_INJECTIONS = 20  # With fewer at each amplitude, a count cannot tell 95% from 100%.
_BY_COUNT = {"sigmoid", "binarygfh_reaches_95", "gfh_v2_fails_at_top", "gfh_v2_fails_only_at_top"}


@dataclass(frozen=True, eq=False)
class Evidence:
    """A run's tables and worked examples, and the settings that they do not record."""

    design: pd.DataFrame
    noise: pd.DataFrame
    efficiency: pd.DataFrame
    sensitivity: pd.DataFrame
    rates: pd.DataFrame
    constraints: pd.DataFrame
    noise_maps: Mapping[str, CaseMap]
    signal_maps: Mapping[str, CaseMap]
    design_curve: NoiseCurve
    design_curve_choice: str
    noise_choice: Mapping[str, Any]
    runs: Mapping[str, Mapping[str, Any]]
    critical_ratio: float


def _has_paper_table(design: pd.DataFrame) -> bool:
    configurations = [
        Configuration(
            row.configuration,
            row.t_fft_s,
            row.duration_s,
            (row.chirp_mass_min_msun, row.chirp_mass_max_msun),
            (row.f_min_hz, row.f_max_hz),
        )
        for row in design.itertuples()
    ]
    return len(design) == len(PAPER_CONFIGURATIONS) and all(rows_matched(configurations))


def _if_as_in_paper(statement: Statement, same: Mapping[str, object]) -> Statement:
    others = [setting for setting, equal in same.items() if not equal]
    reason = f"This run differs from the paper in: {', '.join(others)}."
    return statement.untested(reason) if others else statement


def _statements(e: Evidence) -> Iterator[Statement]:
    example = e.signal_maps["binarygfh"]
    peaks = {"peak threshold": example.metadata["setup"]["peak_threshold"] == 2.5}
    search = {
        **peaks,
        "configurations": _has_paper_table(e.design),
        "CR threshold": e.critical_ratio == 7,
    }
    yield from formula_statements()
    band = band_statement(e.design_curve)
    yield _if_as_in_paper(band, {"design curve": e.design_curve_choice == "o4a"})
    same = {"example configuration": matches_table(example.configuration, PAPER_CONFIGURATIONS[0])}
    for statement in example_statements(e.noise_maps, e.signal_maps):
        yield _if_as_in_paper(statement, same | peaks)
    yield from noise_statements(e.noise, e.design)

    counting = {
        "noise": (e.noise_choice["curve"], e.noise_choice["flat_asd"]) == ("flat", 7.94e-24),
        "loudest amplitude": math.isclose(e.efficiency.h0.max(), 1e-22, rel_tol=1e-6),
        "number of injections": e.efficiency.total.min() >= _FEWEST_INJECTIONS,
        "number of amplitudes": e.efficiency.h0.nunique() >= 10,
    }
    for statement in (
        *campaign.efficiency_statements(e.efficiency, e.sensitivity),
        *campaign.method_statements(e.sensitivity),
    ):
        yield _if_as_in_paper(statement, search | (counting if statement.key in _BY_COUNT else {}))
    yield from campaign.theory_statements(e.sensitivity)
    yield from campaign.volume_statements(e.rates)

    primary = np.allclose(e.constraints.m1_msun[e.constraints.masses == "asymmetric"], 2.5)
    for detector, statement in constraint_statements(e.constraints):
        run = e.runs.get(detector, {})
        same = {"observing run": _PAPER_RUNS[detector].items() <= run.items()}
        if "f_tilde_equal" not in statement.key:
            same["primary mass"] = primary
        yield _if_as_in_paper(statement, search | same)
    yield from campaign.unmeasured_statements(e.sensitivity)


def summary_table(evidence: Evidence) -> pd.DataFrame:
    """One row for each statement, with the columns of `Statement`."""
    return pd.DataFrame([asdict(statement) for statement in _statements(evidence)])


def describe_run(evidence: Evidence) -> str:
    """The size of the run behind the verdicts, beside the paper's."""
    e = evidence.efficiency
    size = len(evidence.design), e.h0.nunique(), e.total.min()
    text = "Configurations × amplitudes × injections: {} × {} × {} here, 5 × 35 × 50 in the paper."
    small = " This run is too small to publish from." if size[2] < _FEWEST_INJECTIONS else ""
    return text.format(*size) + small
