"""results/store, where the dear products lie under a digest of the settings that made them.

Campaigns with equal settings for a job share its product, and no other settings overwrite it. The
base campaign reads copies in results/batches, which have the same names without the digest.
"""

import glob
from collections.abc import Iterable, Iterator, Mapping
from functools import cache

from binarygfh.errors import InputError
from binarygfh.jobs.campaign.checks import Checks, Job, wildcards_in
from binarygfh.jobs.campaign.receipts import settings_key
from binarygfh.paper.plan.plan import Plan

_STORE = "results/store/"
_COPIES = "results/batches/"


def covering_ranges(wanted: int, size: int, made: Iterable[tuple[int, int]]) -> list[str]:
    """Ranges "first-last" that hold each index below `wanted` once, with those `made` already.

    A new range has `size` indices, unless a made one follows sooner. So the last one is run whole,
    and a job that looks again once the new ones are made finds the same ranges.
    """
    last_from = dict(sorted(pair for pair in made if pair[0] <= pair[1]))
    ranges = []
    first = 0
    while first < wanted:
        if first in last_from:
            last = last_from[first]
        else:
            last = next(
                (n for n in range(first, first + size) if n + 1 in last_from), first + size - 1
            )
        ranges.append(f"{first}-{last}")
        first = last + 1
    return ranges


class Store:
    """Names the products of the rules whose output is in results/store.

    Args:
        checks: Knows the rules.
        plans: Each campaign's plan by its folder. The base comes first.
        has_only_inputs: Whether this is a cluster's job, which may have been sent the copies and
            not the store.
    """

    def __init__(self, checks: Checks, plans: Mapping[str, Plan], has_only_inputs: bool) -> None:
        self._has_only_inputs = has_only_inputs
        self._checks = checks
        self._plans = plans
        self._folders = {plan: folder for folder, plan in plans.items()}
        self._key = cache(self._find_key)
        self._made = cache(_made_ranges)  # As they were at the start, so that the plan holds still.
        self._owners: dict[str, Plan] = {}

    def product(self, rule: str, plan: Plan, **wildcards: str) -> str:
        """The path from which a campaign reads the product of a rule's one job."""
        (pattern,) = self._checks.patterns(rule)
        key = self._key(rule, plan, wildcards.get("configuration"))
        is_base = plan is next(iter(self._plans.values()))
        return (_copy_pattern(pattern) if is_base else pattern).format(key=key, **wildcards)

    def batches(
        self, rule: str, plan: Plan, count: int, section: str = "injections", **wildcards: str
    ) -> list[str]:
        """The same for the batches that hold the first `count` indices.

        New batches have the size `batch` of the config's `section`; if shared, the largest.
        """
        (pattern,) = self._checks.patterns(rule)
        configuration = wildcards.get("configuration")
        key = self._key(rule, plan, configuration)
        sharing = (each for each in self._folders if self._has_key(rule, each, configuration, key))
        size = max(getattr(each.config, section).batch for each in sharing)
        stored = pattern.format(key=key, batch="{batch}", **wildcards)
        made = self._made(stored)
        if not made and self._has_only_inputs:
            made = self._made(self.product(rule, plan, batch="{batch}", **wildcards))
        ranges = covering_ranges(count, size, made)
        return [self.product(rule, plan, batch=batch, **wildcards) for batch in ranges]

    def source_of(self, path: str) -> str | None:
        """The product that a path in results/batches is a copy of. None for any other path."""
        if not path.startswith(_COPIES):
            return None
        base = next(iter(self._plans.values()))
        for rule, pattern in self._stored_rules():
            if (wildcards := wildcards_in(_copy_pattern(pattern), path)) is not None:
                key = self._key(rule, base, wildcards.get("configuration"))
                return pattern.format(key=key, **wildcards)
        raise InputError(f"{path}: no rule makes this file")

    def plan_with(self, key: str, configuration: str | None) -> Plan:
        """A campaign whose settings for some rule have this digest."""
        candidates = (
            plan
            for rule, pattern in self._stored_rules()
            if ("{configuration}" in pattern) == (configuration is not None)
            for plan in self._folders
            if self._has_key(rule, plan, configuration, key)
        )
        if plan := self._owners.get(key) or next(candidates, None):
            return plan
        raise InputError(f"{_STORE}: no campaign of this config has the settings {key}")

    def _stored_rules(self) -> Iterator[tuple[str, str]]:
        for rule in self._checks.inputs:
            pattern, *_ = self._checks.patterns(rule)
            if pattern.startswith(_STORE):
                yield rule, pattern

    def _find_key(self, rule: str, plan: Plan, configuration: str | None) -> str:
        """A stored rule's parameters may depend on the configuration, but on no other wildcard."""
        wildcards = {"results": self._folders[plan], "configuration": configuration or ""}
        key = settings_key(self._checks.params(Job(rule, frozenset(wildcards.items()))))
        self._owners.setdefault(key, plan)
        return key

    def _has_key(self, rule: str, plan: Plan, configuration: str | None, key: str) -> bool:
        try:
            return self._key(rule, plan, configuration) == key
        except InputError:  # The campaign has no such configuration.
            return False


def _copy_pattern(pattern: str) -> str:
    return pattern.replace(_STORE, _COPIES).replace("-{key}", "")


def _made_ranges(pattern: str) -> list[tuple[int, int]]:
    """The first and last index of each file that `pattern` matches with its wildcard {batch}."""
    found = (wildcards_in(pattern, path) for path in glob.glob(pattern.format(batch="*")))
    ends = (each["batch"].split("-") for each in found if each)
    return [(int(first), int(last)) for first, last in ends]
