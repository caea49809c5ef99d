"""The observing runs that the config describes."""

from collections.abc import Mapping
from typing import Any

from binarygfh.paper.plan.curves import curve_from
from binarygfh.paper.projections import ObservingRun


def observing_runs(runs: Mapping[str, Mapping[str, Any]]) -> list[ObservingRun]:
    """From entries of `projections.runs`."""
    return [
        ObservingRun(name, curve_from(run), run["observing_days"], run["halo"])
        for name, run in runs.items()
    ]
