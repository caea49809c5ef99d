"""Progress is drawn on any terminal and in files, and says when kernels are being compiled."""

import os
import termios
import threading

import pytest
from tqdm import tqdm

from binarygfh import progress
from binarygfh.compiled import kernel
from binarygfh.cores import Process
from binarygfh.io.notes import collected, note
from binarygfh.jobs.progress import bar_size


class Screen:
    """Standard error, on which a test can wait for a text."""

    def __init__(self, is_terminal):
        self.isatty = lambda: is_terminal
        self.text = ""
        self._changed = threading.Condition()

    def write(self, text):
        with self._changed:
            self.text += text
            self._changed.notify_all()

    def flush(self):
        pass

    def fileno(self):
        raise OSError

    def shows(self, text):
        with self._changed:
            return self._changed.wait_for(lambda: text in self.text, timeout=60)


@pytest.fixture
def screen(monkeypatch):
    def make(is_terminal=False):
        monkeypatch.setattr(progress, "QUIET_SECONDS", 0.01)
        monkeypatch.setattr("sys.stderr", made := Screen(is_terminal))
        return made

    return make


@pytest.mark.parametrize("is_terminal", [False, True])
def test_the_innermost_step_is_shown_and_a_terminal_is_left_clean(screen, is_terminal):
    shown = screen(is_terminal)
    with progress.shown(), progress.step("Outer"):
        with progress.step("Inner", 8) as advance:
            advance(2)
            assert shown.shows("Inner: 25%")
        shown.text = ""
        assert shown.shows("Outer: 0:00")
    assert shown.text.endswith(" \r" if is_terminal else "\n")


def test_a_compilation_in_a_forked_job_is_announced(screen, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    shown = screen()

    @kernel
    def double(value):
        return 2 * value

    with progress.shown(), progress.step("Searching"):
        assert Process(lambda: double(2), "job").result() == 4
        assert "compiling" in shown.text
        shown.text = ""
        assert shown.shows("gone\n")


def test_notes_are_collected_once_and_remarks_on_the_run_are_not(caplog):
    with collected(["old"]) as notes:
        for text in ("old", "100% new", "100% new"):
            note(text)
        note("retrying", recorded=False)
        with collected([], shown=False) as inner:
            note("of a job")
    assert (notes, inner) == (["old", "100% new"], ["of a job"])
    assert caplog.messages == ["note: 100% new", "note: retrying"]


@pytest.mark.parametrize("size", [(0, 0), (30, 100)])
def test_the_campaigns_bar_is_drawn_whether_or_not_the_terminal_states_its_size(size):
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
