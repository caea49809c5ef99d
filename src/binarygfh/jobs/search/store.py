"""The folder in which a search on one machine keeps its finished jobs, so that it can resume."""

import fcntl
import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from binarygfh.errors import InputError
from binarygfh.io.products import read_product
from binarygfh.jobs.fingerprint import fingerprint
from binarygfh.jobs.search import products
from binarygfh.jobs.search.work import Job, Work, scan_settings
from binarygfh.pipeline.record import versions
from binarygfh.statistics.registry import statistic_module

CHUNKS = "chunks"
DOWNLOADS = "downloads"
"""The folders in `--out`."""

_CODE_OF = {
    "triggers": "binarygfh.pipeline.scan",
    "injections": "binarygfh.sensitivity.strain_injections",
}
_KEY_DIGITS = 12


class Store:
    """The products of one kind of job.

    A product's name holds a digest of all that went into it: the strain near its chunk, the
    settings and the code. So a file of that name is the job's result, whichever search wrote it.

    Args:
        out: The folder of the search's results.
        inputs: What every job of this `kind` depends on, beside its strain and the code.
    """

    def __init__(self, out: Path, work: Work, kind: str, inputs: Mapping[str, Any]) -> None:
        self.folder = out / CHUNKS
        self.work = work
        self.kind = kind
        self.inputs = inputs

    @classmethod
    def of_triggers(cls, out: Path, work: Work) -> "Store":
        """The store of the search's own jobs."""
        settings = scan_settings(work.statistic.settings.to_dict())
        return cls(out, work, "triggers", {"settings": settings, "realisations": work.realisations})

    @cached_property
    def _code(self) -> dict[str, Any]:
        modules = _CODE_OF[self.kind], statistic_module(self.work.settings.statistic)
        return {"code": fingerprint(products.__file__, *modules), "versions": versions()}

    def params(self, job: Job) -> dict[str, Any]:
        """All that the job's result depends on. Its product keeps this."""
        reading = self.work.reading_of(job)
        reading["files"] = [os.path.realpath(path) for path in reading["files"]]
        return {"reading": reading, **self.inputs, **self._code}

    def path(self, job: Job) -> Path:
        """Where the job's product is, or will be."""
        return self.folder / f"{job}-{digest(self.params(job))}.h5"

    def holds(self, job: Job) -> bool:
        """Whether the job is done. A product that was damaged since does not count."""
        try:
            read_product(self.path(job))
        except InputError:
            return False
        return True


def digest(values: Any) -> str:
    """A short name for plain `values`."""
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()[:_KEY_DIGITS]


@contextmanager
def holding(out: Path) -> Iterator[None]:
    """Keep other searches out of `out`, and clear away what a killed one left half-written.

    The kernel holds the lock, so it ends with the process. Folders that were made here and stay
    empty are removed again.
    """
    folder = out / CHUNKS
    made = [path for path in (folder, *folder.absolute().parents) if not path.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    lock = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"{out}: another search is using this folder") from None
        except OSError:
            pass  # Some network file systems cannot lock a folder. Products still appear whole.
        for place in (out, folder, out / "limits"):
            for leftover in place.glob(".partial-*"):
                leftover.unlink(missing_ok=True)
        yield
    finally:
        os.close(lock)
        with suppress(OSError):
            for path in made:
                path.rmdir()
