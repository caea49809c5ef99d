"""The base campaign and its variants, each of which is the base with a few keys changed."""

import math
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

from binarygfh.errors import InputError
from binarygfh.paper.plan.curves import resolved_noise
from binarygfh.paper.plan.plan import Plan, Survey
from binarygfh.paper.plan.sources import defaults, flattened, merged

BASE = "base"
"""The name of the campaign that the variants vary."""

MOST_VARIANTS = 24
"""More could not be told apart in one figure."""

MOST_BATCHES = 4000
"""Snakemake takes some 4 ms to plan a batch, before any starts and again on every later run."""

_LONGEST_NAME = 40


def campaign_plans(
    values: Mapping[str, Any], survey_for: Callable[[str], Survey] = lambda name: resolved_noise
) -> dict[str, Plan]:
    """The plan of each campaign by its name, from the whole config. The base comes first.

    Beside real noise there is always the variant "gaussian", in Gaussian noise of its spectrum.

    Args:
        values: The user's config, laid over the defaults.
        survey_for: Gives the `survey` of the `Plan` that has this name.
    """
    base = Plan(values, survey_for(BASE))
    variants = dict(base.config.variants)
    _check_names(variants)
    has_twin = any(
        name.lower() == "gaussian" or changes == {"noise": {"gaussian": True}}
        for name, changes in variants.items()
    )
    if base.config.noise.strain and not base.config.noise.gaussian and not has_twin:
        variants["gaussian"] = {"noise": {"gaussian": True}}

    plans = {BASE: base}
    for name, changes in variants.items():
        try:
            plans[name] = Plan(_laid_over(values, changes), survey_for(name), flattened(changes))
        except InputError as error:
            cause = str(error).removeprefix("config: ")
            raise InputError(f"config: variants.{name}: {cause}") from error
    _check_batches(plans.values())
    return plans


def folder_of(name: str) -> str:
    """Where a campaign's results go."""
    return "results" if name == BASE else "results/variants/" + re.sub(r"[^\w.+-]|^\.", "_", name)


def _check_names(names: Collection[str]) -> None:
    if len(names) > MOST_VARIANTS:
        raise InputError(
            f"config: variants: {len(names)} are more than the {MOST_VARIANTS} allowed"
        )
    taken: dict[str, str] = {}
    for name in names:
        if not (name.strip() and name.isprintable() and len(name) <= _LONGEST_NAME):
            raise InputError(
                f"config: variants: {name!r:.60}: must be 1 to {_LONGEST_NAME} printable characters"
            )
        if name.lower() == BASE:
            raise InputError(f"config: variants.{name}: that name stands for the base campaign")
        # Some file systems do not tell the cases apart.
        if (other := taken.setdefault(folder_of(name).lower(), name)) != name:
            raise InputError(f"config: variants: {other} and {name} would share a folder")


def _laid_over(values: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A variant's whole config. Its choice of a curve or of strain replaces the base's."""
    for key in ("variants", "search"):
        if key in changes:
            raise InputError(f"{key}: a variant cannot have this key")
    inherited = {**values, "variants": {}, "search": defaults()["search"]}
    own = flattened(changes)
    had_strain = bool(values["noise"].get("strain"))
    if had_strain:
        is_replaced = bool(own.keys() & {"noise.curve", "noise.flat_asd"})
        is_replaced |= not own.get("noise.strain", True)
    else:
        is_replaced = bool(own.get("noise.strain"))
    if is_replaced:
        inherited["noise"] = defaults()["noise"]
    return merged(inherited, changes)


def _check_batches(plans: Collection[Plan]) -> None:
    """Refuse more jobs than Snakemake can plan, and name the smallest batch that would do."""
    # The number of indices in each series of batches, and its batch size. Equal series are shared.
    series: dict[str, dict[str, tuple[int, int]]] = {"injections": {}, "comparison": {}}

    def add(section: str, settings: Any, count: int, batch: int) -> None:
        known_count, known_batch = series[section].get(key := repr(settings), (0, 0))
        series[section][key] = max(count, known_count), max(batch, known_batch)

    for plan in plans:
        asked = plan.config.injections
        for setup in plan.setups.values():
            for methods in (plan.hough_methods, *({"deep"} & set(plan.config.methods))):
                settings = setup, plan.noise, plan.amplitudes, methods
                add("injections", settings, asked.per_amplitude, asked.batch)
            for population, count in plan.blind_trials.items():
                add(
                    "comparison",
                    (setup, plan.noise, population),
                    count,
                    plan.config.comparison.batch,
                )

    for section, sizes in series.items():
        if (jobs := _jobs(sizes.values(), 1)) > MOST_BATCHES:
            most = max(count for count, _ in sizes.values())
            fitting = (n for n in range(1, most) if _jobs(sizes.values(), n) <= MOST_BATCHES)
            raise InputError(
                f"config: {section}.batch: makes {jobs} jobs, more than the limit of "
                f"{MOST_BATCHES}; set {section}.batch: {next(fitting, most)} or more"
            )


def _jobs(sizes: Collection[tuple[int, int]], least_batch: int) -> int:
    return sum(math.ceil(count / max(batch, least_batch)) for count, batch in sizes)
