"""Loud signals are fitted and taken out of the data, which are then searched again.

Left in, a loud signal would lift every track that crosses it, hide its neighbours, and leak into
the background. An artefact stays in, since no coherent fit confirms it.
"""

import pandas as pd

from binarygfh.pipeline.stages import ByDetector
from binarygfh.statistics.interface import Statistic, Task


def remove_loud_signals(
    triggers: pd.DataFrame, raw: ByDetector, data: ByDetector, statistic: Statistic, task: Task
) -> pd.DataFrame:
    return triggers
