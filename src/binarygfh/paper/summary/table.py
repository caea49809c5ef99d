"""Each quantitative statement of the paper beside what this run measured.

A statement gets a verdict only from a run that has the settings it was made for.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from binarygfh.paper import notes
from binarygfh.paper.setup import PAPER_AMPLITUDES, PAPER_ASD, PAPER_CRITICAL_RATIO, Setup
from binarygfh.paper.summary import campaign, methods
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
_PAPER_PEAK_THRESHOLD = 2.5
_PAPER_PRIMARY_MASS = 2.5
_FEWEST_INJECTIONS = 20  # With fewer at each amplitude, a count cannot tell 95% from 100%.
_FEWEST_AMPLITUDES = 10
_FEWEST_IN_SCAN = 200  # At each spin-up. Fewer leave the limit uncertain by a factor 1.5 or more.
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
    spin_up: pd.DataFrame
    noise_maps: Mapping[str, CaseMap]
    signal_maps: Mapping[str, CaseMap]
    design_curve: NoiseCurve
    design_curve_choice: str
    noise_choice: Mapping[str, Any]
    runs: Mapping[str, Mapping[str, Any]]
    critical_ratio: float
    differences: Sequence[str] = ()

    @property
    def setup(self) -> Setup:
        """The worked example's. Every configuration is searched in the same way."""
        return Setup.from_dict(self.signal_maps["binarygfh"].metadata["setup"])


def _has_paper_table(design: pd.DataFrame) -> bool:
    configurations = [
        Configuration(
            name=row.configuration,
            t_fft=row.t_fft_s,
            duration=row.duration_s,
            chirp_mass=(row.chirp_mass_min_msun, row.chirp_mass_max_msun),
            band=(row.f_min_hz, row.f_max_hz),
        )
        for row in design.itertuples()
    ]
    return len(design) == len(PAPER_CONFIGURATIONS) and all(rows_matched(configurations))


def _counts_as_in_paper(run: Evidence) -> dict[str, object]:
    """For each setting that a counted efficiency depends on, whether it is like the paper's."""
    flat = run.noise_choice["curve"] == "flat" and not run.noise_choice.get("strain")
    return {
        "noise": flat and run.noise_choice["flat_asd"] == PAPER_ASD,
        "loudest amplitude": math.isclose(
            run.efficiency.h0.max(), max(PAPER_AMPLITUDES), rel_tol=1e-6
        ),
        "number of injections": run.efficiency.total.min() >= _FEWEST_INJECTIONS,
        "number of amplitudes": run.efficiency.h0.nunique() >= _FEWEST_AMPLITUDES,
    }


def _if_as_in_paper(statement: Statement, same: Mapping[str, object]) -> Statement:
    """`statement`, without its verdict unless every setting in `same` is as in the paper."""
    others = [setting for setting, equal in same.items() if not equal]
    reason = f"This run differs from the paper in: {', '.join(others)}."
    return statement.untested(reason) if others else statement


def _statements(run: Evidence) -> Iterator[Statement]:
    setup = run.setup
    peaks = {"peak threshold": setup.peak_threshold == _PAPER_PEAK_THRESHOLD}
    thresholds = peaks | {"CR threshold": run.critical_ratio == PAPER_CRITICAL_RATIO}
    search = thresholds | {"configurations": _has_paper_table(run.design)}
    gaussian = {"noise": run.sensitivity.stretches.isna().all()}

    yield from formula_statements()
    band = band_statement(run.design_curve)
    yield _if_as_in_paper(band, {"design curve": run.design_curve_choice == "o4a"})
    example = {"example configuration": matches_table(setup.configuration, PAPER_CONFIGURATIONS[0])}
    for statement in example_statements(run.noise_maps, run.signal_maps):
        yield _if_as_in_paper(statement, example | peaks | gaussian)
    for statement in noise_statements(run.noise, run.design):
        yield _if_as_in_paper(statement, gaussian)

    for statement in (
        *campaign.efficiency_statements(run.efficiency, run.sensitivity),
        campaign.reach_statement(run.sensitivity),
        *methods.gfh_v2_statements(run.sensitivity, setup),
    ):
        counts = _counts_as_in_paper(run) if statement.key in _BY_COUNT else {}
        yield _if_as_in_paper(statement, {**search, **gaussian, **counts})
    for statement in (
        *campaign.theory_statements(run.sensitivity),
        *campaign.volume_statements(run.rates),
    ):
        yield _if_as_in_paper(statement, gaussian)

    primaries = run.constraints.m1_msun[run.constraints.masses == "asymmetric"]
    for claim, statement in constraint_statements(run.constraints):
        ours = run.runs.get(claim.detector, {})
        same = {"observing run": _PAPER_RUNS[claim.detector].items() <= ours.items()}
        if "asymmetric" in claim.populations:
            same["primary mass"] = np.allclose(primaries, _PAPER_PRIMARY_MASS)
        yield _if_as_in_paper(statement, search | same)

    for statement in methods.spin_up_statements(run.spin_up, setup):
        if run.spin_up.injections.min() < _FEWEST_IN_SCAN:
            statement = statement.untested("The scan has too few injections.")
        yield _if_as_in_paper(statement, thresholds)
    yield methods.cost_statement()


def summary_table(evidence: Evidence) -> pd.DataFrame:
    """One row for each statement, with the columns of `Statement`."""
    return pd.DataFrame([asdict(statement.settled()) for statement in _statements(evidence)])


def describe_run(run: Evidence) -> list[str]:
    """Paragraphs on the settings and size of the run, and on what it cannot measure."""
    injections = run.efficiency.total.min()
    size = f"{len(run.design)} × {run.efficiency.h0.nunique()} × {injections}"
    too_small = " This run is too small to publish from." if injections < _FEWEST_INJECTIONS else ""
    return [
        *(f"WARNING: {warning}" for warning in notes.grid_warnings(run.sensitivity)),
        notes.search_settings(run.noise_choice, run.critical_ratio),
        *notes.changed_settings(run.differences),
        *notes.stretches(run.sensitivity),
        f"Configurations × amplitudes × injections: {size} here, 5 × 35 × 50 in the paper."
        + too_small,
    ]
