"""The road from strain to clusters. The data, their background and the injections all take it.

    strain --load--> raw --condition--> conditioned --search--> triggers --sift--> clusters

An injection is added to the raw data, and a realisation of the background stands in for the
conditioned data. All three go on to `events.ranking.judge`.
"""

from collections.abc import Mapping

import pandas as pd

from binarygfh.data.baseband import Baseband
from binarygfh.data.condition import CONTEXT, condition
from binarygfh.data.loading import StrainLike, load
from binarygfh.pipeline.clustering import cluster
from binarygfh.statistics.interface import Statistic, Task
from binarygfh.statistics.trigger import trigger_table

ByDetector = dict[str, Baseband]


def load_raw(
    strains: Mapping[str, StrainLike], start: float, end: float, band: tuple[float, float]
) -> ByDetector:
    """The heterodyned strain that conditioned data between two GPS times depend on.

    A detector that has none is left out.
    """
    first = start - CONTEXT
    last = end + CONTEXT
    return {
        name: load(strain, first, last, band)
        for name, strain in strains.items()
        if any(span[1] > first and span[0] < last for span in strain.spans)
    }


def condition_all(raw: Mapping[str, Baseband], statistic: Statistic) -> ByDetector:
    """Each detector's data whitened, with its lines removed and its glitches gated."""
    lines_of = statistic.settings.lines_of
    return {name: condition(own, statistic.band, lines_of(name)) for name, own in raw.items()}


def search(data: Mapping[str, Baseband], statistic: Statistic, task: Task) -> pd.DataFrame:
    """The table of the triggers that `task` owns in conditioned `data`."""
    return trigger_table(statistic.search(data, task) if data else [])


def sift(triggers: pd.DataFrame, statistic: Statistic) -> pd.DataFrame:
    """One row for each cluster of `triggers`, loudest first."""
    return cluster(triggers, statistic.band)
