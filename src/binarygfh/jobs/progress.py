"""Shows a run as a progress bar, and keeps all that Snakemake and its jobs print in a file."""

import logging
import os
import re
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TextIO

from tqdm import tqdm

from binarygfh.progress import QUIET_SECONDS

LOG = Path("results/logs/campaign.log")

_WARNINGS = ("binarygfh: warning: ", "note: ")
"""A line that starts so, printed by any process of the run, is also shown to the user."""

_MISTAKE = re.compile(r"^binarygfh: (?!warning: )(.+)$", re.MULTILINE)
_EXCEPTION = re.compile(r"^Traceback \(most recent call last\):\n(?: .*\n|\n)+(.+)$", re.MULTILINE)
_EXCEPTION_NAME = re.compile(r"\A\w+(Error|Exception):\n")
_KILLED = re.compile(r"died with <Signals\.(\w+)")
# What an executor says of a job, such as SLURM's status or HTCondor's reason for a hold; or else
# what Snakemake says of itself.
_VERDICTS = (
    re.compile(r"^ +message: (?!None$)(.+)$", re.MULTILINE),
    re.compile(r"^(?:\w+(?:Error|Exception).*:\n|Error: |.*: error: )(.+)$", re.MULTILINE),
)

_LAYOUT = "{desc}: {percentage:3.0f}%|{bar}| {n}/{total} jobs, {elapsed}{postfix}"
_REDRAW_SECONDS = 0.5
_STDERR = 2


class Progress(logging.Filter):
    """Follows the events in Snakemake's log.

    It is a filter that lets everything pass, because Snakemake removes all handlers but its own.
    """

    def __init__(self, terminal: TextIO, log: Path) -> None:
        super().__init__()
        self._terminal = terminal
        self._log = log
        self._start = log.stat().st_size
        self._read_to = self._start
        self._warnings: set[str] = set()
        self._bar: tqdm | None = None
        self._failed_logs: list[str] = []
        self._failed_rule: str | None = None
        self._errors: list[str] = []
        self.was_interrupted = False
        self.jobs_done = 0

    def filter(self, record: logging.LogRecord) -> bool:
        """Take note of one record."""
        facts = vars(record)
        event = str(facts.get("event"))
        if event == "run_info" and self._bar is None:
            self._show_new_warnings()
            self._bar = tqdm(
                desc="Running",
                total=facts.get("stats", {}).get("total", 1),
                file=self._terminal,
                bar_format=_LAYOUT,
                **bar_size(self._terminal),
            )
        elif event == "job_info" and self._bar is not None:
            self._bar.set_postfix_str(facts["rule_name"], refresh=False)
        elif event == "progress" and self._bar is not None:
            self._bar.total = facts["total"]
            self._bar.n = self.jobs_done = facts["done"]
        elif event in ("job_error", "group_error"):
            jobs = facts.get("job_error_info", [facts])
            self._failed_rule = facts.get("rule_name") or f"group {facts.get('groupid')}"
            self._failed_logs = [str(path) for job in jobs for path in job["log"]]
        elif record.levelno >= logging.ERROR:
            self._errors.append(str(record.msg))
        elif "on user request" in str(record.msg):
            self.was_interrupted = True
        return True

    def redraw(self) -> None:
        """Bring the terminal up to date."""
        self._show_new_warnings()
        if self._bar is not None:
            self._bar.refresh()

    def close(self) -> None:
        """Leave the bar as it stands."""
        self._show_new_warnings()
        if self._bar is not None:
            self._bar.set_postfix_str("", refresh=False)
            self._bar.close()

    def failure(self) -> str:
        """Why the run failed, in one line."""
        if self._failed_rule is None:
            if mistakes := _MISTAKE.findall(_text(self._log, self._start)):
                return str(mistakes[-1])
            said = self._errors[0] if self._errors else "Snakemake failed"
            return " ".join(_EXCEPTION_NAME.sub("", said).split())
        return cause_of_failure(self._failed_rule, self._failed_logs, self._log, self._start)

    def _show_new_warnings(self) -> None:
        with tqdm.get_lock(), suppress(OSError), self._log.open("rb") as log:
            log.seek(self._read_to)
            whole_lines, newline, _ = log.read().rpartition(b"\n")
            self._read_to += len(whole_lines + newline)
            for line in whole_lines.decode(errors="replace").splitlines():
                if line.startswith(_WARNINGS) and line not in self._warnings:
                    self._warnings.add(line)
                    if self._bar is not None:
                        self._bar.clear()
                    print(line, file=self._terminal, flush=True)


def cause_of_failure(job: str, job_logs: Iterable[str | Path], log: Path, start: int) -> str:
    """Why a `job` failed, in one line, from its own logs and Snakemake's `log` from `start` on."""
    printed = _text(log, start)
    # A cluster's job prints elsewhere, so its own log comes first.
    for text in (*map(_text, job_logs), printed):
        if mistakes := _MISTAKE.findall(text):
            return str(mistakes[-1])
        if exceptions := _EXCEPTION.findall(text):
            return f"{job} failed: {exceptions[-1]}"
    if killed := _KILLED.search(printed):
        hint = ", perhaps for want of memory" if killed[1] == "SIGKILL" else ""
        return f"{job} was ended by {killed[1]}{hint}"
    verdicts = [found[1] for pattern in _VERDICTS if (found := pattern.search(printed))]
    return ": ".join([f"{job} failed", *verdicts[:1]])


@contextmanager
def progress_shown(log: Path = LOG) -> Iterator[Progress]:
    """Within this block, standard error is added to `log`, and the terminal gets a bar."""
    from snakemake.logging import logger

    with _stderr_to(log) as terminal:
        progress = Progress(terminal, log)
        finished = threading.Event()
        pause = _REDRAW_SECONDS if terminal.isatty() else QUIET_SECONDS

        def keep_drawing() -> None:
            while not finished.wait(pause):
                progress.redraw()

        drawing = threading.Thread(target=keep_drawing, daemon=True)
        drawing.start()
        logger.addFilter(progress)
        try:
            yield progress
        finally:
            logger.removeFilter(progress)
            finished.set()
            drawing.join()
            progress.close()


@contextmanager
def _stderr_to(log: Path) -> Iterator[TextIO]:
    """Redirect the file descriptor, which jobs inherit. Yields where it led before."""
    log.parent.mkdir(parents=True, exist_ok=True)
    sys.stderr.flush()
    with open(os.dup(_STDERR), "w", errors="backslashreplace") as terminal, log.open("ab") as file:
        os.dup2(file.fileno(), _STDERR)
        try:
            yield terminal
        finally:
            with suppress(OSError):  # The disk may be full.
                sys.stderr.flush()
            os.dup2(terminal.fileno(), _STDERR)


def bar_size(stream: TextIO) -> dict[str, Any]:
    """tqdm's options for its size. Left alone, it draws nothing on a terminal that states none."""
    if not stream.isatty():
        return {}
    lines = os.get_terminal_size(stream.fileno()).lines
    return {"dynamic_ncols": True} if lines else {"ncols": 80, "nrows": 24}


def _text(path: str | Path, start: int = 0) -> str:
    with suppress(OSError), open(path, "rb") as file:
        file.seek(start)
        return file.read().decode(errors="replace")
    return ""
