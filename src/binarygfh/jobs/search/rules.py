"""The input functions of the search's rules. Every run imports this, so it is light."""

import json
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from snakemake.exceptions import WorkflowError

from binarygfh.errors import InputError, one_line
from binarygfh.jobs.execution import one_line_errors
from binarygfh.jobs.folder import ORDERS


@cache
def order_of(job: str) -> dict[str, Any]:
    """What `cluster.write_orders` wrote for a job."""
    return json.loads((ORDERS / f"{job}.json").read_text())


def after_its_rounds(target: str, plan: Any, checkpoints: Any) -> Callable[[Any], Any]:
    """The input of a `target`. It has Snakemake run one round after another, until none is left."""

    def marker(wildcards: Any) -> Any:
        with one_line_errors():
            search = _configured_search(plan)
            try:
                needed = search.needs(target)
            except (InputError, OSError) as error:
                if not search.has_begun:
                    raise
                # Once jobs have run, Snakemake would take an exit for Ctrl-C, and drop its line.
                print(f"binarygfh: {one_line(error)}", file=sys.stderr)
                raise WorkflowError(one_line(error)) from None
        if isinstance(needed, Path):
            return str(needed)
        return checkpoints.search_round.get(round=needed.ticket.stem).output

    return marker


def round_inputs(wildcards: Any) -> list[str]:
    """A round's products, and their list. That is new, so the round runs even if outputs exist."""
    ticket = ORDERS / f"{wildcards.round}.txt"
    return [str(ticket), *ticket.read_text().splitlines()]


@cache
def _configured_search(plan: Any) -> Any:
    from binarygfh.jobs.search.workflow import ConfiguredSearch

    return ConfiguredSearch(plan)
