"""What every workflow script does around its work."""

import gc
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from binarygfh.cores import memory_failure
from binarygfh.errors import InputError, one_line
from binarygfh.jobs.campaign.receipts import flat_paths, write_receipt
from binarygfh.jobs.folder import end_with_the_run
from binarygfh.jobs.links import users_name


@contextmanager
def job(snakemake: Any) -> Iterator[Any]:
    """Yield the rule's params. A mistake, or a lack of disk or memory, ends it with one line.

    A rule that has the log `receipt` gets one written once it has succeeded.
    """
    end_with_the_run()
    gc.freeze()  # Searching the imported libraries for garbage, also at exit, is wasted time.
    receipt = snakemake.log.get("receipt")
    if receipt:  # Its script reads only the inputs that have names, and those come first.
        del snakemake.input[len(flat_paths(dict(snakemake.input.items()))) :]
    _restore_users_names(snakemake.input)
    report = "finished"
    try:
        yield snakemake.params
        if receipt:
            write_receipt(
                receipt, dict(snakemake.params.items()), snakemake.input, snakemake.output
            )
    except BaseException as error:
        report = traceback.format_exc()
        if memory_failure(error) or isinstance(error, InputError | OSError):
            line = f"binarygfh: {memory_failure(error) or one_line(error)}"
            report += line
            sys.exit(line)
        raise
    finally:
        _write_log(snakemake, report)
        gc.freeze()


def _restore_users_names(inputs: Any) -> None:
    """Replace the links among a job's inputs, so that records and messages name the real files."""
    if all(users_name(name) == name for name in inputs):
        return
    for key, named in list(inputs.items()):
        restored = users_name(named) if isinstance(named, str) else list(map(users_name, named))
        setattr(inputs, key, restored)
    inputs[:] = map(users_name, inputs)


def _write_log(snakemake: Any, report: str) -> None:
    lines = [f"rule {snakemake.rule}", *snakemake.output, report]
    lines += [f"CPU time: {time.process_time():.1f} s", *_peak_memory()]
    with suppress(OSError):
        Path(snakemake.log[0]).write_text("\n".join(lines) + "\n", "utf-8", "backslashreplace")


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
