"""What every workflow script does around its work."""

import gc
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from binarygfh.errors import InputError, one_line
from binarygfh.jobs.folder import end_with_the_run


@contextmanager
def job(snakemake: Any) -> Iterator[Any]:
    """Yield the rule's params. A user's mistake or a full disk ends the job with one line."""
    end_with_the_run()
    gc.freeze()  # Searching the imported libraries for garbage, also at exit, is wasted time.
    report = "finished"
    try:
        yield snakemake.params
    except BaseException as error:
        report = traceback.format_exc()
        if isinstance(error, InputError | OSError):
            sys.exit(f"binarygfh: {one_line(error)}")
        raise
    finally:
        with suppress(OSError), open(snakemake.log[0], "w", encoding="utf-8") as log:
            print(f"rule {snakemake.rule}", *snakemake.output, report, sep="\n", file=log)
            print(f"CPU time: {time.process_time():.1f} s", *_peak_memory(), sep="\n", file=log)
        gc.freeze()


def _peak_memory() -> Iterator[str]:
    """Known on Linux only: `getrusage` would report the process that started this one."""
    with suppress(OSError):
        for line in Path("/proc/self/status").read_text().splitlines():
            if line.startswith("VmHWM:"):
                yield f"peak memory: {int(line.split()[1]) * 1024 / 1e6:.0f} MB"


def batch_indices(batch: str) -> range:
    """The indices in a batch named "first-last"."""
    first, last = map(int, batch.split("-"))
    return range(first, last + 1)
