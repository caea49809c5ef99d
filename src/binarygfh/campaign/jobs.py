"""What every workflow script does around its work."""

import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from binarygfh.errors import InputError, one_line


@contextmanager
def job(snakemake: Any) -> Iterator[Any]:
    """Yield the rule's params. A user's mistake or a full disk ends the job with one line."""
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


def batch_indices(batch: str) -> range:
    """The indices in a batch named "first-last"."""
    first, last = map(int, batch.split("-"))
    return range(first, last + 1)
