"""The search's windows, transformed together."""

import numpy as np

from binarygfh import PAPER_CONFIGURATIONS
from binarygfh.data.baseband import Baseband
from binarygfh.simulation.baseband import random_stream, white_noise
from binarygfh.statistics.hough.triggers import hough_triggers, triggers_by_window
from binarygfh.statistics.windows import Span


def test_windows_together_give_the_triggers_of_each_alone():
    start = 1368973312.0
    live = np.ones(3000 * 120, bool)
    live[2000 * 120 : 2400 * 120] = False  # Longer than a window.
    samples = white_noise(random_stream(0), len(live)) * live
    span = Span(Baseband(samples, start, 120.0, 120.0, live), PAPER_CONFIGURATIONS[-1])
    starts = (start + 39.25 * np.arange(-3, 72)).tolist()
    alone = [hough_triggers(span, each) for each in starts]
    assert sum(map(len, alone)) > 20
    assert list(triggers_by_window(span, starts)) == alone
