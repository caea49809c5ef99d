"""What made each product of a campaign.

A job ends by writing a receipt: its settings, and a digest of each product that it read or wrote.
A product is trusted only while its receipt holds. Dates play no part, as a copy loses them.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from binarygfh import __version__
from binarygfh.io.atomic import write_text

_FORMAT_VERSION = 1
_DIGITS = 12  # Of a key. Among 10,000 settings, two share one with a probability of 2e-7.


def content_digest(path: str | Path) -> str | None:
    """The SHA-256 of a file, or None if it cannot be read."""
    try:
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def settings_key(params: Mapping[str, Any]) -> str:
    """A digest of a job's settings and code, which is the same wherever the user's files lie."""
    text = json.dumps(_without_paths(params))
    return hashlib.sha256(text.encode()).hexdigest()[:_DIGITS]


def write_receipt(
    path: str, params: Mapping[str, Any], inputs: Iterable[str], outputs: Iterable[str]
) -> None:
    """Record that `params` made `outputs` from `inputs`, as those files are now."""
    receipt = {
        "format_version": _FORMAT_VERSION,
        "binarygfh_version": __version__,
        "key": settings_key(params),
        "outputs": {name: content_digest(name) for name in outputs},
        "inputs": {name: content_digest(name) for name in inputs},
        "settings": dict(params),
    }
    write_text(path, json.dumps(receipt, indent=1) + "\n")


def read_receipt(path: str) -> dict[str, Any] | None:
    """What `write_receipt` wrote, or None if that is absent, damaged or of another format."""
    try:
        receipt = json.loads(Path(path).read_bytes())
    except (OSError, ValueError):
        return None
    is_ours = isinstance(receipt, dict) and receipt.get("format_version") == _FORMAT_VERSION
    return receipt if is_ours and {"key", "inputs", "outputs"} <= receipt.keys() else None


def flat_paths(named: Mapping[str, str | list[str]]) -> list[str]:
    """All the paths of named inputs."""
    return [path for each in named.values() for path in ([each] if isinstance(each, str) else each)]


def _without_paths(value: Any) -> Any:
    """A mapping with a "digest" stands for files of the user's, which count by their content."""
    if isinstance(value, Mapping):
        return {
            key: _without_paths(each)
            for key, each in value.items()
            if "digest" not in value or not _names_files(key)
        }
    return list(map(_without_paths, value)) if isinstance(value, list | tuple) else value


def _names_files(key: str) -> bool:
    return key in ("curve", "strain", "files") or key.endswith("_file")
