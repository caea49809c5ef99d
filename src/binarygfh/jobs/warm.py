"""Starts local jobs from a Python that has already imported their libraries.

A fresh Python spends about a second on imports, which is more than most jobs' own work. So each
core has a worker, which imports what a job's script imports and then forks. The job is still a
process of its own, and leaves nothing behind in the worker.
"""

import ast
import atexit
import gc
import os
import runpy
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from binarygfh.cores import ONE_THREAD
from binarygfh.jobs.folder import PYTHON
from binarygfh.jobs.internals import SPECIAL_NEEDS, START_SCRIPT


class Worker:
    """A process that runs one script at a time. It ends when its pipe is closed."""

    def __init__(self) -> None:
        replies, reply_end = os.pipe()
        self._process = subprocess.Popen(
            [PYTHON, "-P", "-m", "binarygfh.jobs.warm", str(reply_end)],
            stdin=subprocess.PIPE,
            bufsize=0,
            pass_fds=[reply_end],
            env=os.environ | ONE_THREAD,
        )
        os.close(reply_end)
        self._replies = os.fdopen(replies)

    @property
    def is_alive(self) -> bool:
        """Whether it can take another script."""
        return self._process.poll() is None

    def run(self, script: str) -> int:
        """Run a script, and return its exit status: minus the signal's number if it was killed."""
        assert self._process.stdin is not None
        with suppress(BrokenPipeError):
            self._process.stdin.write(os.fsencode(os.path.relpath(script)) + b"\n")
        reply = self._replies.readline()
        return int(reply) if reply else self._process.wait() or 1

    def close(self) -> None:
        """End the worker. Waiting for it adds its jobs' CPU time to this process's account."""
        self._process.communicate()
        self._replies.close()


def start_scripts_warm() -> None:
    """From now on, Snakemake's ordinary Python jobs start from workers.

    Outside Linux, where system libraries do not survive a fork, jobs start afresh.
    """
    if (start_afresh := START_SCRIPT.found()) is None:
        return
    idle: SimpleQueue[Worker] = SimpleQueue()

    def start(job: Any, fname: str, edit: bool = False) -> None:
        if not _is_ordinary(job):
            start_afresh(job, fname, edit)
            return
        try:
            worker = idle.get_nowait()
        except Empty:
            worker = Worker()
        status = worker.run(fname)
        if worker.is_alive:
            idle.put(worker)
        else:
            worker.close()
        if status:
            raise subprocess.CalledProcessError(status, [PYTHON, fname])

    @atexit.register
    def close() -> None:
        while not idle.empty():
            idle.get().close()

    START_SCRIPT.replace(start)


def _is_ordinary(job: Any) -> bool:
    return (
        sys.platform == "linux"
        and job.threads == 1
        and job.resources.get("tmpdir") in (None, tempfile.gettempdir())
        and all(getattr(job, name, True) is None for name in SPECIAL_NEEDS)
    )


def _import_for(script: str) -> None:
    """Run a script's imports. One that fails will fail again in the job, which reports it."""
    with suppress(Exception):
        for statement in ast.parse(Path(script).read_bytes()).body:
            if isinstance(statement, ast.Import | ast.ImportFrom):
                exec(ast.unparse(statement), {})
        if "numba" in sys.modules:
            _start_compiler()
    gc.freeze()  # Else a job's first collection touches, and so copies, all that is imported.


@cache
def _start_compiler() -> None:
    """numba imports most of itself on first use, even if that only loads a cached kernel."""
    import numba

    numba.njit(lambda: 0)()


def _serve(replies: int) -> str | None:
    """Fork for each script that is asked for. Returns it in the job, and None in the worker."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The job gets it too, and is reported on.
    for line in sys.stdin.buffer:
        script = os.fsdecode(line.rstrip(b"\n"))
        _import_for(script)
        sys.stdout.flush()
        if (job := os.fork()) == 0:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            os.close(replies)
            os.dup2(os.open(os.devnull, os.O_RDONLY), sys.stdin.fileno())
            return script
        status = os.waitstatus_to_exitcode(os.waitpid(job, 0)[1])
        with suppress(BrokenPipeError):  # The run was killed.
            os.write(replies, f"{status}\n".encode())
    return None


def _skip_teardown(succeeded: list[bool]) -> None:
    """The last thing at exit. To free a forked job's objects would first copy all their pages."""
    if succeeded:
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(0)


if __name__ == "__main__":
    job_succeeded: list[bool] = []
    atexit.register(_skip_teardown, job_succeeded)
    if job_script := _serve(int(sys.argv[1])):
        sys.argv = [job_script]
        runpy.run_path(job_script, run_name="__main__")
        job_succeeded.append(True)
