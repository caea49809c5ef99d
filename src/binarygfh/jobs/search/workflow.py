"""The workflow's targets `search` and `limits`, in rounds of jobs.

Which jobs a search needs depends on what the earlier ones found. So Snakemake's own process goes
through the search with the products that are stored, as far as the first batch that lacks some.
Those jobs are a round. After each round a checkpoint has Snakemake ask again.
"""

import uuid
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TypeVar

from binarygfh.errors import InputError
from binarygfh.events.result import Findings
from binarygfh.io.atomic import write_text
from binarygfh.io.notes import collected
from binarygfh.jobs.folder import ORDERS
from binarygfh.jobs.search.cluster import waves, write_orders
from binarygfh.jobs.search.jobs import TRIGGERS, Batch
from binarygfh.jobs.search.stages import run_limits
from binarygfh.jobs.search.store import Entry, Store, remove_blocks
from binarygfh.jobs.search.work import Work
from binarygfh.paper.plan.plan import Plan
from binarygfh.paper.plan.search_section import SETTINGS_KEYS, request_of
from binarygfh.paper.plan.sources import matching
from binarygfh.report.folder import add_limits, is_written, write_search
from binarygfh.sensitivity.limits import Limits

OUT = Path("results/search")

Results = TypeVar("Results", Findings, Limits)


class Round(Exception):
    """The search cannot go on without these products. `ticket` is a new file that lists them."""

    def __init__(self, products: list[Path]) -> None:
        self.products = products
        self.ticket = ORDERS / f"round-{uuid.uuid4().hex[:12]}.txt"
        write_text(self.ticket, "\n".join(map(str, products)))


class ConfiguredSearch:
    """The search that the config's section `search` asks for."""

    def __init__(self, plan: Plan) -> None:
        config = self._config = plan.config
        request = request_of(config.search)
        if not request.names_strain:
            raise InputError("config: search.files: name the strain files to search, or search.run")
        for pattern in request.files or ():
            if not matching(pattern):
                raise InputError(f"config: search.files: {pattern}: no such file")
        with collected([]) as self._notes:
            self._work = Work(
                request,
                OUT,
                configurations=plan.configurations,
                seed=config.seed,
                window=config.peakmap.window,
                peak_threshold=config.peakmap.threshold,
                **config.search.model_dump(include=set(SETTINGS_KEYS)),
            )
            if request.run is None:  # A dry run downloads nothing; `write_search` checks those.
                self._work.check_samples()
        self._store = Store(self._work)
        self.has_begun = False  # Whether a round has run.
        self._marked: set[str] = set()
        self._round: Round | None = None
        self._result: Findings | None = None
        self._limits: Limits | None = None

    def needs(self, target: str) -> Round | Path:
        """The next round of the `target` "search" or "limits"; after the last one, a marker file.

        That is renewed if the target's outputs do not hold its results, which has Snakemake remake
        them. Snakemake's own memory would not do: the command may have written there since.
        """
        if self._round and self._round.ticket.with_suffix(".done").exists():
            self.has_begun = True
        elif self._round and (target == "limits" or self._result is None):
            return self._round  # Snakemake asks many times while it makes one graph of jobs.
        try:
            results = self._searched() if target == "search" else self._measured()
        except Round as raised:
            self._round = raised
            return raised
        marker = ORDERS / f"{target}.txt"
        if target not in self._marked and not (marker.exists() and is_written(OUT, results)):
            write_text(marker, uuid.uuid4().hex)
        self._marked.add(target)
        return marker

    def write_search(self) -> None:
        """In the rule `search`."""
        with collected(self._notes):
            self._work.check_samples()
        write_search(OUT, self._work.strains, self._finished(self._searched))
        remove_blocks(OUT)

    def write_limits(self, page: Path) -> None:
        """In the rule `limits`."""
        with collected(self._notes):
            self._work.check_samples()
        add_limits(OUT, self._finished(self._measured), page)

    def _searched(self) -> Findings:
        if self._result is None:
            with collected(self._notes):
                self._result = self._store.search(self._order, self._notes)
        return self._result

    def _measured(self) -> Limits:
        if self._limits is None:
            run = partial(self._store.run, self._order)
            sources = self._config.search.per_amplitude
            self._limits = run_limits(self._work.strains, self._searched().record, sources, run)
        return self._limits

    def _order(self, batch: Batch, entries: list[Entry]) -> None:
        wave = next(waves(self._work, entries))
        products = [entry.path for entry in wave]
        if self._round and set(products) & set(self._round.products):
            raise _changed()  # Else a file that is still being written would never end the rounds.
        costs = write_orders(self._work, batch, wave, Path())
        memory = max(cost.requested_memory_mb for cost in costs)
        if batch.kind is TRIGGERS and memory > self._config.memory_limit_mb:
            raise InputError(
                f"config: memory_limit_mb: a job of the search needs about {memory} MB, more than "
                f"the limit of {self._config.memory_limit_mb} MB"
            )
        raise Round(products)

    @staticmethod
    def _finished(results: Callable[[], Results]) -> Results:
        try:
            return results()
        except Round:
            raise _changed() from None


def _changed() -> InputError:
    return InputError("search: its strain changed during the run; run it again")
