"""The bar is drawn on any terminal."""

import os
import termios

import pytest
from tqdm import tqdm

from binarygfh.pipeline.progress import bar_size


@pytest.mark.parametrize("size", [(0, 0), (30, 100)])
def test_a_bar_is_drawn_whether_or_not_the_terminal_states_its_size(size):
    screen, descriptor = os.openpty()
    termios.tcsetwinsize(descriptor, size)
    with open(descriptor, "w") as terminal:
        with tqdm(desc="Searching", total=1, file=terminal, **bar_size(terminal)) as bar:
            bar.update()
        print("end", file=terminal, flush=True)
        drawn = b""
        while b"end" not in drawn:
            drawn += os.read(screen, 4096)
    os.close(screen)
    assert b"Searching: 100%" in drawn
