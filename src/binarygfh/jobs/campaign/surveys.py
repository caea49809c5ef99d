"""Remembers what was measured of the strain in `noise.strain`, until one of its files changes.

Only the process that the user started reads the strain for this. A cluster's jobs are sent the
answers, as they have no files but their own.
"""

import hashlib
import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from binarygfh.io.atomic import write_text
from binarygfh.io.notes import collected, note
from binarygfh.io.tables.choice import split_choice
from binarygfh.jobs.fingerprint import file_digest, fingerprint
from binarygfh.jobs.folder import STATE
from binarygfh.paper.plan import curves
from binarygfh.paper.plan.sources import map_paths, matching

SURVEYS = STATE / "surveys.json"
PARSED_CODE = STATE / "code.json"


def remembered_survey(
    campaign: str, may_read: bool, noise: dict[str, Any], band: tuple[float, float], detector: str
) -> dict[str, Any]:
    """`resolved_noise` for the campaign of this name, with a "digest" of the strain's content."""
    if not noise["strain"]:
        return curves.resolved_noise(noise, band, detector)
    name = f"{campaign} {band[0]:g}-{band[1]:g} Hz"
    known: dict[str, Any] = {}
    with suppress(OSError, ValueError):
        known = json.loads(SURVEYS.read_bytes())
    if not may_read and name in known:
        return dict(known[name]["noise"])

    code = fingerprint(curves.__file__, memo=PARSED_CODE)

    def state(files: list[str]) -> Any:
        asked = [noise, band, detector, code, _stamps(noise, files)]
        return json.loads(json.dumps(asked))

    entry = known.get(name)
    if entry and entry["state"] == state(entry["noise"]["files"]):
        for text in entry["notes"]:
            note(text)
        return dict(entry["noise"])
    with collected([]) as notes:
        resolved = curves.resolved_noise(noise, band, detector)
    entry = {"state": state(resolved["files"]), "notes": list(notes)}
    digests = " ".join(sorted(map(file_digest, resolved["files"])))
    entry["noise"] = resolved | {"digest": hashlib.sha256(digests.encode()).hexdigest()[:16]}
    text = json.dumps(known | {name: entry})
    write_text(SURVEYS, text)
    return dict(json.loads(text)[name]["noise"])


def _stamps(noise: dict[str, Any], files: list[str]) -> dict[str, Any]:
    """The size and dates of `files`, and of all that the section names, in any folder below."""
    paths = set(files)

    def add(word: str) -> str:
        for found in matching(split_choice(word).path):
            paths.update(map(str, Path(found).rglob("*")) if os.path.isdir(found) else [found])
        return word

    map_paths(noise, add)
    statuses = {path: os.stat(path) for path in sorted(paths) if os.path.isfile(path)}
    return {path: [s.st_size, s.st_mtime_ns, s.st_ctime_ns] for path, s in statuses.items()}
