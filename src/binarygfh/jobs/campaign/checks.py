"""Decides from receipts which jobs must run, and tells Snakemake through their inputs.

Snakemake goes by dates, and by what it keeps in .snakemake. Neither survives a copy, and neither
notices a damaged file. So a job that must run gets one more input, a marker that has just been
written, and a job that need not has its inputs flagged as ancient if their dates say otherwise.
"""

import itertools
import os
import re
import time
from collections.abc import Callable, Iterator, Mapping
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

from binarygfh.errors import InputError
from binarygfh.io.atomic import write_text
from binarygfh.jobs.campaign.receipts import content_digest, flat_paths, read_receipt, settings_key
from binarygfh.jobs.folder import STATE

WILDCARDS = {
    "results": r"results(?:/variants/[^/]+)?",
    "configuration": r"[A-Za-z][A-Za-z0-9_.]*",
    "key": r"[0-9a-f]{12}",
    "batch": r"\d+-\d+",
    "population": "noise|equal|asymmetric",
    "method": "binarygfh|gfh-v2",
    "case": r"noise|signal|[A-Za-z][A-Za-z0-9_.]*-a\d+-i\d+",
}
"""The pattern of each wildcard in the campaign's rules."""

EARLIER = Path("results/earlier")
"""Where a product without a receipt goes before it is remade: an earlier release wrote it."""


class Job(NamedTuple):
    """A rule's name, and the (name, value) of each of its wildcards."""

    rule: str
    wildcards: frozenset[tuple[str, str]]

    def path(self, pattern: str) -> str:
        """A pattern of the rule's, with the wildcards filled in."""
        return str(pattern).format(**dict(self.wildcards))

    def value(self, given: Any) -> Any:
        """An input or a parameter of the rule's, which may be a function of the wildcards."""
        return given(SimpleNamespace(**dict(self.wildcards))) if callable(given) else given


def wildcards_in(pattern: str, path: str) -> dict[str, str] | None:
    """The values with which `pattern` gives `path`, if there are any."""
    found = _expression(str(pattern)).fullmatch(path)
    return found.groupdict() if found else None


@cache
def _expression(pattern: str) -> re.Pattern[str]:
    def group(found: re.Match[str]) -> str:
        return f"(?P<{found[1]}>{WILDCARDS.get(found[1], '[^/]+')})"

    return re.compile(re.sub(r"\\{(\w+)\\}", group, re.escape(pattern)))


class Checks:
    """The state of the products of the rules that have been added.

    Args:
        rules: Snakemake's object of that name, for each rule's `output`, `log` and `params`.

    Attributes:
        inputs: For each rule, its inputs by name: a pattern, a list of them, or a function.
        source_of: Gives the product that a path is a plain copy of, or None if it is no copy.
    """

    def __init__(self, rules: Any) -> None:
        self._rules = rules
        self.inputs: dict[str, Mapping[str, Any]] = {}
        self.source_of: Callable[[str], str | None] = lambda path: None
        self.forget()

    def forget(self) -> None:
        """Look at the files afresh from now on."""
        self._digest = cache(content_digest)
        self._faults: dict[Job, str | None] = {}
        self._unknown: set[str] = set()

    def patterns(self, rule: str) -> list[str]:
        """Those of a rule's outputs."""
        return list(map(str, getattr(self._rules, rule).output))

    def params(self, job: Job) -> dict[str, Any]:
        """As the job's script will get them."""
        given = getattr(self._rules, job.rule).params
        return {name: job.value(value) for name, value in given.items()}

    def input_paths(self, job: Job) -> dict[str, str | list[str]]:
        """By name."""
        given = {name: job.value(value) for name, value in self.inputs[job.rule].items()}
        return {
            name: job.path(value) if isinstance(value, str) else list(map(job.path, value))
            for name, value in given.items()
        }

    def fault(self, job: Job) -> str | None:
        """Why a job must run, in words that can name a file. None if its products hold."""
        if job not in self._faults:
            self._faults[job] = self._fault(job)
        return self._faults[job]

    def fault_of(self, path: str) -> str | None:
        """`fault` of the job that makes `path`. A file that no rule makes has none."""
        if source := self.source_of(path):
            if not os.path.exists(copy_receipt(path)):
                self._unknown.add(path)
                return "no-receipt"
            is_equal = self._digest(path) == self._digest(source)
            return self.fault_of(source) or (None if is_equal else "copy-differs")
        for rule in self.inputs:
            for pattern in self.patterns(rule):
                if (wildcards := wildcards_in(pattern, path)) is not None:
                    return self.fault(Job(rule, frozenset(wildcards.items())))
        return None

    def stale_files(self, folder: Path) -> Iterator[str]:
        """The products in a campaign's folder that its present settings have not made."""
        for part in ("tables", "figures", "maps", "batches"):
            for path in sorted(map(str, filter(Path.is_file, (folder / part).rglob("*")))):
                try:
                    if self.fault_of(path):
                        yield path
                except InputError:  # Its configuration or amplitude is no longer in use.
                    yield path

    def set_aside(self) -> int:
        """Move the products that were found without a receipt to EARLIER. Returns their number."""
        paths = sorted(filter(os.path.isfile, self._unknown))
        folders = (Path(f"{EARLIER}-{n}") if n > 1 else EARLIER for n in itertools.count(1))
        names = [Path(path).relative_to(EARLIER.parent) for path in paths]
        free = next(each for each in folders if not any((each / name).exists() for name in names))
        for path, name in zip(paths, names, strict=True):
            (free / name).parent.mkdir(parents=True, exist_ok=True)
            os.rename(path, free / name)
        return len(paths)

    def _fault(self, job: Job) -> str | None:
        outputs = list(map(job.path, self.patterns(job.rule)))
        inputs = flat_paths(self.input_paths(job))
        receipt_path = job.path(getattr(self._rules, job.rule).log.receipt)
        if not os.path.exists(receipt_path):
            self._unknown.update(outputs)
        receipt = read_receipt(receipt_path)
        if receipt is None:
            return "no-receipt"
        if receipt["key"] != settings_key(self.params(job)):
            return "settings-or-code-changed"
        if receipt["outputs"] != {path: self._digest(path) for path in outputs}:
            return "output-missing-or-damaged"
        if receipt["inputs"] != {path: self._digest(path) for path in inputs}:
            return "input-changed"
        return "input-changed" if any(map(self.fault_of, inputs)) else None


def copy_receipt(path: str) -> str:
    """The file that names the source of the copy `path`."""
    return f"results/provenance/{path.removeprefix('results/')}.txt"


def looks_outdated(inputs: list[str], outputs: list[str]) -> bool:
    """Whether an input has a later date than an output, as can happen in a copied folder."""
    newest = max(map(os.path.getmtime, inputs), default=-1)
    return newest > min(map(os.path.getmtime, outputs))


def marker(fault: str, outputs: list[str]) -> str:
    """An input that is newer than `outputs`. Its name is the reason that Snakemake prints."""
    path = _written_marker(os.getcwd(), fault)
    date = os.stat(path).st_mtime_ns
    for output in filter(os.path.exists, outputs):
        if os.stat(output).st_mtime_ns >= date:  # By the clock of another machine.
            os.utime(output, ns=(date - 10**9, date - 10**9))
    return path


@cache
def _written_marker(folder: str, fault: str) -> str:
    """Snakemake overlooks a newer input that has its old content, so the content is the time."""
    path = STATE / "rerun" / fault
    write_text(Path(folder, path), f"{time.time_ns()}\n")
    return str(path)
