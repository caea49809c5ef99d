"""Using several cores, with the results that one would give.

`run_jobs` keeps one process on each core. Once no job is left to start, cores fall idle, and the
jobs that still run may use them through `spread`. Processes are forked, so they see the caller's
data without a copy, and only their results are pickled. None outlives its parent.
"""

import ctypes
import errno
import gc
import math
import multiprocessing
import os
import re
import resource
import signal
import threading
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from multiprocessing.connection import Connection, wait
from typing import Any, Generic, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

ONE_THREAD = {
    f"{library}_THREADS": "1"
    for library in (
        "OMP_NUM",
        "GOTO_NUM",
        "OPENBLAS_NUM",
        "MKL_NUM",
        "VECLIB_MAXIMUM",
        "NUMEXPR_NUM",
    )
}
"""The environment that keeps numerical libraries to one core. They read it as they are imported."""

# How Python, the loader and C++ libraries say that an allocation failed, if not by MemoryError.
_NO_MEMORY = re.compile(
    "failed to map segment|can't start new thread|bad_alloc|allocat(e|ion) (memory|failed)", re.I
)

_TICK = 0.5  # s between the calls of `run_jobs`'s watcher.

# How many cores `spread` may use now. In a job of `run_jobs`, its parent writes to this memory.
_cores_of_job: Any = ctypes.c_int(1)


class Process(Generic[Result]):
    """A call that runs in a forked process, from the moment that this is made."""

    def __init__(self, call: Callable[[], Result], name: str) -> None:
        context = multiprocessing.get_context("fork")
        self.name = name
        self.connection, sender = context.Pipe(duplex=False)
        self._process = context.Process(target=_serve, args=(call, sender))
        self._process.start()
        sender.close()

    def result(self) -> Result:
        """Wait for the call, and return or raise what it did."""
        try:
            value, error = self.connection.recv()
        except (EOFError, OSError):
            self._process.join()
            raise ChildProcessError(f"{self.name}: {_death(self._process.exitcode)}") from None
        finally:
            self.stop()
        if error is not None:
            raise error
        return value

    def stop(self) -> None:
        """End the process, whatever it is doing."""
        self._process.kill()
        self._process.join()
        self.connection.close()


def _serve(call: Callable[[], Any], sender: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent gets it too, and stops this process.
    try:
        threading.Thread(target=_end_with_parent, daemon=True).start()
        sender.send((call(), None))
    except Exception as error:
        if memory_failure(error):  # An error's causes would not survive the pipe.
            error = MemoryError()
        else:
            error.add_note(traceback.format_exc())
        sender.send((None, error))


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


def _death(exit_code: int | None) -> str:
    if exit_code == -signal.SIGKILL:
        return "its process was killed, perhaps for lack of memory"
    # A library that is refused memory may abort, or exit, in place of raising an error.
    hint = f", perhaps for lack of memory{_limit()}" if _limit() else ""
    return f"its process ended with status {exit_code}{hint}"


def memory_failure(error: BaseException) -> str:
    """One line for the user if `error` comes of running out of memory; else ""."""
    cause: BaseException | None = error
    while cause is not None:
        is_refused = isinstance(cause, MemoryError) or getattr(cause, "errno", 0) == errno.ENOMEM
        if is_refused or _NO_MEMORY.search(str(cause)):
            return f"out of memory{_limit()}; finished jobs are kept, so run it again with more"
        cause = cause.__cause__ or cause.__context__
    return ""


def _limit() -> str:
    limit, _ = resource.getrlimit(resource.RLIMIT_AS)
    return "" if limit == resource.RLIM_INFINITY else f" (ulimit -v allows {limit / 1e6:.0f} MB)"


def keep_freed_memory() -> None:
    """Have glibc keep up to 128 MB that this process frees. Other C libraries are left alone.

    It would return the scratch space of each large FFT to the system, and the page faults that
    bring it back can take as long as the FFT.
    """
    trim_threshold, mmap_threshold = -1, -3  # Their numbers in malloc.h.
    with suppress(OSError, AttributeError):
        mallopt = ctypes.CDLL("libc.so.6").mallopt
        mallopt(mmap_threshold, 2**25)  # The most that it allows.
        mallopt(trim_threshold, 2**27)


@contextmanager
def uncollected() -> Iterator[None]:
    """Hide from Python's garbage collector all that exists after this block, such as modules.

    Its passes take a fifth of the time of importing, and copy their memory in each forked job.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def run_jobs(
    function: Callable[[Item], Result],
    jobs: Sequence[Item],
    cores: int,
    *,
    watch: Callable[[], object] = lambda: None,
) -> list[Result]:
    """`function(job)` for each of `jobs`, each in a process of its own. They start in order.

    Args:
        cores: How many may run at once.
        watch: Called twice a second or so, to show progress.

    The first error stops all the jobs, and is raised here.
    """
    share = multiprocessing.RawValue("i", 1)

    def in_job(job: Item) -> Result:
        global _cores_of_job
        _cores_of_job = share
        keep_freed_memory()
        return function(job)

    results: dict[int, Result] = {}
    running: dict[int, Process[Result]] = {}
    started = 0
    try:
        while len(results) < len(jobs):
            while started < len(jobs) and len(running) < cores:
                running[started] = Process(partial(in_job, jobs[started]), str(jobs[started]))
                started += 1
            share.value = math.ceil(cores / len(running))
            results |= _finished(running, _TICK)
            watch()
    finally:
        for process in running.values():
            process.stop()
    return [results[number] for number in range(len(jobs))]


@contextmanager
def spreading_over(cores: int) -> Iterator[None]:
    """Let `spread` use so many `cores` within this block."""
    global _cores_of_job
    before, _cores_of_job = _cores_of_job, ctypes.c_int(cores)
    try:
        yield
    finally:
        _cores_of_job = before


def spread(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Like `map`, but in a job of `run_jobs` it also uses the cores that are idle.

    What `function` changes may then be lost, so it must return all that matters. Each call sees
    the data as they were when its item was drawn, so a generator may change them in place. A call
    should take a tenth of a second or more, since a fork takes about a hundredth.
    """

    def alone(item: Item) -> Result:
        with spreading_over(1):
            return function(item)

    results: dict[int, Result] = {}
    running: dict[int, Process[Result]] = {}
    given = 0
    has_worked = False
    try:
        for number, item in enumerate(items):
            cores = _cores_of_job.value
            while len(running) >= cores:
                results |= _finished(running)
            if cores == 1 or (len(running) == cores - 1 and not has_worked):
                # One call here loads the kernels, which each later fork would else load again.
                results[number] = function(item) if cores == 1 else alone(item)
                has_worked = True
            else:
                running[number] = Process(partial(alone, item), "a part of a job")
            while given in results:
                yield results.pop(given)
                given += 1
        while running:
            results |= _finished(running)
        yield from (results[number] for number in sorted(results))
    finally:
        for process in running.values():
            process.stop()


def _finished(
    running: dict[int, Process[Result]], timeout: float | None = None
) -> dict[int, Result]:
    """Wait until some of the `running` have finished, take those out, and give their results."""
    ready = wait([process.connection for process in running.values()], timeout)
    numbers = [number for number, process in running.items() if process.connection in ready]
    return {number: running.pop(number).result() for number in numbers}
