"""A campaign's settings in words: all of them as YAML, or those that differ from the paper's."""

import os
from collections.abc import Sequence
from typing import Any

import yaml

from binarygfh.errors import InputError
from binarygfh.paper.plan.config import Config
from binarygfh.paper.plan.config_text import read_config
from binarygfh.paper.plan.plan import (
    Plan,
    default_config,
)
from binarygfh.paper.plan.sources import flattened, is_under, map_paths

_WORDS = {
    "configurations": "all",
    "example": {"configuration": "first"},
    "design": {"band_hz": "auto"},
    "projections": {"observing_days": "auto", "detectors": "auto"},
    "remnant": {"t_fft_s": "auto"},
}
"""What the user writes where a checked config holds None."""

_CHANGE_NO_RESULT = ("injections.batch", "comparison.batch", "memory_limit_mb", "search")


def config_text(plan: Plan) -> str:
    """Every key as YAML that `--configfile` takes, after what the words such as `auto` came to."""
    runs = (f"{name} for {run.observing_days:g} days" for name, run in plan.runs.items())
    first, *_, last = plan.amplitudes
    resolved = [
        f"Configurations: {', '.join(plan.setups)}, in {_text(plan.band)} Hz",
        f"Amplitudes: {len(plan.amplitudes)} from {first:g} to {last:g}",
        f"<VT>: for {plan.observing_days:g} days",
        f"Projections: {', '.join(runs)}",
    ]
    values = _as_written(plan.config)
    del values["search"]  # A search keeps a record of its own.
    text = yaml.safe_dump(values, sort_keys=False, default_flow_style=None, allow_unicode=True)
    return "".join(comment(line) for line in resolved) + text


def comment(line: str) -> str:
    """A line of YAML that is a comment, whatever the user's names in it hold."""
    return "# " + "".join(letter if letter.isprintable() else "?" for letter in line) + "\n"


def is_stated_in(path: str, config: Config) -> bool:
    """Whether a file has the `config_text` of settings that give the same results as `config`."""
    try:
        stated = flattened(read_config(path))
    except (InputError, OSError):
        return False
    own = flattened(_as_written(config))
    keys = (key for key in stated | own if not is_under(key, _CHANGE_NO_RESULT))
    return all(stated.get(key) == own.get(key) for key in keys)


def differences(
    config: Config, sections: Sequence[str] = (), other: Config | None = None
) -> list[str]:
    """Lines such as "detection.critical_ratio = 4", for the settings that differ from `other`'s.

    By default `other` is the paper's. Files go by their base names.

    Args:
        sections: Only the keys under these count, if there are any.
    """
    own = _stated(config)
    usual = _stated(other or default_config())
    return [
        f"{key} = {_text(value)}"
        for key, value in own.items()
        if value != usual.get(key) and (not sections or is_under(key, sections))
    ]


def _as_written(config: Config) -> dict[str, Any]:
    return _worded(config.model_dump(mode="json"), _WORDS)


def _worded(values: dict[str, Any], words: dict[str, Any]) -> dict[str, Any]:
    for key, word in words.items():
        if isinstance(word, dict):
            _worded(values[key], word)
        elif values[key] is None:
            values[key] = word
    return values


def _stated(config: Config) -> dict[str, Any]:
    """The values that bear on results by their dotted keys."""
    values = _as_written(config)
    if config.design.source == "table" and (config.design.curve, config.noise.curve) == (
        "o4a",
        "flat",
    ):
        values["design"]["curve"] = "auto"  # That is the paper's, spelt out.
    flat = flattened(map_paths(values, os.path.basename))
    return {
        key: value
        for key, value in flat.items()
        if not is_under(key, [*_CHANGE_NO_RESULT, "variants"])
    }


def _text(value: Any) -> str:
    if isinstance(value, list | tuple):
        shown = [_text(item) for item in value[:8]]
        more = [f"and {len(value) - 8} more"] if len(value) > 8 else []
        return f"[{', '.join(shown + more)}]"
    if isinstance(value, bool) or value is None:
        return {True: "true", False: "false", None: "null"}[value]
    return f"{value:.12g}" if isinstance(value, float) else str(value)
