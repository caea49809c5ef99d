"""Refuses a key that the user changed, where other settings leave it without effect.

A key that has its default is never refused, so a copy of the whole default config always works.
The section `search` has checks of its own.
"""

from collections.abc import Collection, Iterator

from binarygfh.errors import InputError
from binarygfh.paper.plan.config import Config, CurveChoice
from binarygfh.paper.plan.sources import is_under


def _curve_sections(config: Config) -> dict[str, CurveChoice]:
    runs = {f"projections.runs.{name}": run for name, run in config.projections.runs.items()}
    return {"design": config.design, "noise": config.noise, **runs}


def _without_effect(
    config: Config, default: Config, runs: Collection[str]
) -> Iterator[tuple[str, str]]:
    """Each such key, and the setting that would give it an effect."""
    derived = config.design.source == "derived"
    if not derived and config.design.chirp_mass_msun != default.design.chirp_mass_msun:
        yield "design.chirp_mass_msun", "design.source: derived"

    for name, row in config.table.items():
        if row == default.table.get(name):
            continue
        if derived:
            yield f"table.{name}", "design.source: table"
        elif name not in (*(config.configurations or [name]), config.example.configuration):
            yield f"table.{name}", f"{name} among configurations"

    if config.noise.curve != "flat" and config.noise.flat_asd != default.noise.flat_asd:
        yield "noise.flat_asd", "noise.curve: flat"

    if config.noise.strain:
        for key in ("curve", "flat_asd"):
            if getattr(config.noise, key) != getattr(default.noise, key):
                yield f"noise.{key}", "no noise.strain, whose own spectrum is measured"

    for name, run in config.projections.runs.items():
        if name not in runs and run != default.projections.runs.get(name):
            yield f"projections.runs.{name}", f"{name} among projections.detectors"

    for key, choice in _curve_sections(config).items():
        if choice.kind != "asd" and not choice.is_file:
            yield f"{key}.kind", f"a file as {key}.curve"

    if config.injections.waveform != "3.5pn" and config.injections.mass_ratio != 1:
        yield "injections.mass_ratio", "waveform: 3.5pn"

    if "gfh-v2" not in config.methods and config.gfh_v2.selection != default.gfh_v2.selection:
        yield "gfh_v2.selection", "gfh-v2 among methods"


def refuse_switched_off(
    config: Config, default: Config, runs: Collection[str], own_keys: Collection[str] | None
) -> None:
    """Raise an InputError for the first key of `config` that differs from `default` in vain.

    `runs` are the names of the active runs. A variant answers only for its `own_keys`, and may
    switch off what it inherits.
    """
    for key, remedy in _without_effect(config, default, runs):
        if own_keys is None or any(is_under(own, [key]) for own in own_keys):
            raise InputError(f"config: {key}: has no effect here; it applies only with {remedy}")
