"""The folder in which a search keeps its finished jobs, whichever machine ran them.

A product's name holds a digest of the job's arguments, of its strain's headers and of the code. The
product itself holds a digest of each file that the job read. It is trusted only while both agree.
Neither has a path, a date or a library's version in it, so the data and the folder may be moved.
"""

import hashlib
import json
import shutil
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

from binarygfh.data import condition
from binarygfh.data.block_store import storing_blocks
from binarygfh.errors import InputError
from binarygfh.events.record import versions
from binarygfh.events.result import Findings
from binarygfh.io.notes import collected, note
from binarygfh.io.products import read_product
from binarygfh.io.strain.opening import reopen_strain
from binarygfh.jobs.fingerprint import fingerprint
from binarygfh.jobs.search import products
from binarygfh.jobs.search.contents import Contents, changed, stamp
from binarygfh.jobs.search.jobs import KINDS, TRIGGERS, Batch, Job, Loader, Values, as_json
from binarygfh.jobs.search.work import Work, reopen
from binarygfh.progress import step
from binarygfh.statistics.interface import Progress
from binarygfh.statistics.registry import statistic_module

CHUNKS = "chunks"
CONDITIONED = "conditioned"
"""The folders in `out` for the products, and for whitened strain while the search lasts."""

_MEMO = Path(CHUNKS, ".contents")
_KEY_DIGITS = 12


class Entry(NamedTuple):
    """A job, the `path` of its product, and the `order` that tells `fulfil` what to do."""

    job: Job
    path: Path
    order: Values


Execute = Callable[[Batch, list[Entry]], None]
"""Has `fulfil` called for each of these entries of a batch."""


class Store:
    """The products of the jobs of `work`, which are in its `out`."""

    def __init__(self, work: Work, remembers: bool = True) -> None:
        self.work = work
        self._contents = Contents(work.out / _MEMO, remembers)
        self._trusted: dict[Path, Values] = {}  # The metadata of products that were read whole.
        self._asked: set[Path] = set()  # The workflow asks for a batch again after each round.

    def entries(self, batch: Batch) -> list[Entry]:
        """One for each job, done or not."""
        statistic = self.work.statistic.settings.statistic
        code = _code(batch.kind.name, statistic)
        common = digest(batch.common)
        order: Values = {"kind": batch.kind.name, "statistic": statistic, "code": code}
        order["disk_bytes"] = self.work.opened.request.disk_bytes
        entries = []
        for job in batch.jobs:
            reading, files = self.work.reading_of(job)
            key = digest([reading, job.arguments, common, code])
            path = self.work.out / CHUNKS / f"{batch.kind.name}-{job.name}-{key}.h5"
            own = {"reading": reading, "files": files, "arguments": job.arguments}
            entries.append(Entry(job, path, order | own))
        return entries

    def missing(self, entries: list[Entry]) -> list[Entry]:
        """Those whose product is absent or damaged, or was made of other strain."""
        missing = []
        with step("Checking the finished jobs", len(entries)) as advance:
            for entry in entries:
                missing += [entry] * (not self._holds(entry))
                advance(1)
        return missing

    def _holds(self, entry: Entry) -> bool:
        try:
            metadata = self._trusted.get(entry.path) or read_product(entry.path).metadata
        except InputError:
            return False
        if metadata.get("contents") != list(map(self._contents.of, entry.order["files"])):
            return False
        self._trusted[entry.path] = {
            key: metadata[key] for key in ("contents", "notes", "versions")
        }
        return True

    def run(self, execute: Execute, batch: Batch) -> list[Loader]:
        """`execute` the jobs that are missing, and repeat the notes of all."""
        entries = self.entries(batch)
        missing = self.missing(entries)
        is_new = self._asked.isdisjoint(entry.path for entry in entries)
        self._asked.update(entry.path for entry in entries)
        if is_new and (done := len(entries) - len(missing)):
            count = f"{done} of {len(entries)} jobs"
            note(f"{batch.title.lower()}: {self.work.out / CHUNKS} holds {count}", recorded=False)
        if missing:
            execute(batch, missing)
            for entry in self.missing(entries):
                raise self._fault_of(entry)
        ours = versions()
        for metadata in (self._trusted[entry.path] for entry in entries):
            for text in metadata["notes"]:
                note(text)
            if other := sorted(metadata["versions"].items() - ours.items()):
                note(f"some jobs ran with {', '.join(map(' '.join, other))}")
        return [partial(batch.kind.read, entry.path) for entry in entries]

    def _fault_of(self, entry: Entry) -> InputError:
        """Why the product of a job that has just run cannot be trusted."""
        stored = read_product(entry.path).metadata["contents"]
        pairs = zip(entry.order["files"], stored, strict=True)
        return changed(next(path for path, own in pairs if own != self._contents.of(path)))

    def require_searched_files(self, folder: Path) -> None:
        """Refuse strain files that the finished search in `folder` did not read, if it can tell."""
        read: set[str] = set()
        for path in (folder / CHUNKS).glob(f"{TRIGGERS.name}-*.h5"):
            with suppress(InputError):
                read.update(read_product(path).metadata.get("contents", ()))
        for entry in self.entries(self.work.first_batch) if read else ():
            for file in entry.order["files"]:
                if self._contents.of(file) not in read:
                    raise InputError(f"{file}: has changed since the search in {folder} read it")

    def search(self, execute: Execute, notes: list[str]) -> Findings:
        """The whole search, with what the record says of the strain's origin."""
        result = self.work.run(partial(self.run, execute), notes)
        result.record.update(self.work.opened.origin)
        return result


def fulfil(
    order: Values, common: Values, path: Path, progress: Progress, shares_disk: bool = True
) -> None:
    """Do a job and write its product to `path`, unless one of its files changes meanwhile."""
    kind = KINDS[order["kind"]]
    if _code(kind.name, order["statistic"]) != order["code"]:
        raise InputError(f"{path}: this node's binarygfh is not the version that sent the job")
    out = path.parents[1]
    path.parent.mkdir(parents=True, exist_ok=True)
    files = order["files"]
    stamps = list(map(stamp, files))
    contents = Contents(out / _MEMO)
    digests = list(map(contents.of, files))
    try:
        with collected([], shown=False):  # These notes were made when the search opened the files.
            strains = reopen(order["reading"], files, out, order["disk_bytes"])
        adds = kind is TRIGGERS and shares_disk
        blocks = storing_blocks(out / CONDITIONED, fingerprint(condition.__file__), adds)
        with collected([], shown=False) as notes, blocks:
            result = kind.do(strains, progress, **common, **order["arguments"])
    finally:  # A change also explains any error.
        for file, before in zip(files, stamps, strict=True):
            if stamp(file) != before:
                raise changed(file)
        for file in files:
            contents.of(file)  # For those that are too young for their stamps to tell.
    metadata = {key: value for key, value in common.items() if key != "record"}
    metadata |= {"reading": order["reading"], "contents": digests, "code": order["code"]}
    kind.write(path, result, metadata | {"notes": notes, "versions": versions()})


def remove_blocks(out: Path) -> None:
    """Once the search is over."""
    shutil.rmtree(out / CONDITIONED, ignore_errors=True)


def digest(values: Any) -> str:
    """A short name for plain `values`. It ignores the last digits, in which machines differ."""
    rounded = json.loads(as_json(values), parse_float=lambda text: f"{float(text):.13g}")
    return hashlib.sha256(json.dumps(rounded, sort_keys=True).encode()).hexdigest()[:_KEY_DIGITS]


@cache
def _code(kind: str, statistic: str) -> str:
    modules = KINDS[kind].module, statistic_module(statistic), reopen_strain.__module__
    return fingerprint(products.__file__, *modules)
