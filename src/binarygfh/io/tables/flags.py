"""Data-quality flags, which are named segment lists, from JSON and LIGO_LW."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from igwn_segments import segment

from binarygfh.errors import InputError
from binarygfh.io.detectors import as_detector
from binarygfh.io.tables.documents import load_json, load_ligo_lw

# Where the times are: in GWOSC's timelines, in its API's pages, and in gwpy's and DQSegDB's flags.
_JSON_KEYS = ("segments", "results", "active")
_TIMELINE = re.compile(r"([A-Za-z]\d)[_:](.*)")


@dataclass(frozen=True)
class Flag:
    """GPS `times`, and what their file says of them: a `detector` and a `name` such as DATA."""

    detector: str | None
    name: str
    times: list[segment]

    @classmethod
    def named(cls, detector: Any, name: Any, times: Iterable[segment]) -> "Flag":
        """A flag from what a file states. The detector may also start the name, as in L1_DATA."""
        name = str(name or "")
        if timeline := _TIMELINE.fullmatch(name):
            detector, name = timeline.groups()
        prefix = as_detector(str(detector or ""))
        # A flag of several detectors, such as H1L1, keeps them in its name.
        if detector and not prefix:
            name = f"{detector}:{name}".rstrip(":")
        return cls(prefix, name, list(times))

    @property
    def label(self) -> str:
        """Such as H1:DATA."""
        return ":".join(part for part in (self.detector, self.name) if part)

    def is_called(self, word: str) -> bool:
        """Whether a user's word is this flag's detector, name or label, with or without version."""
        names = (self.detector or "", self.name, self.label)
        unversioned = (re.sub(r":\d+$", "", name) for name in names)
        return word.upper() in {name.upper() for name in (*names, *unversioned) if name}


def read_json_flags(path: str) -> list[Flag]:
    """The flags of a reply of GWOSC's, of gwpy's JSON, of a list of pairs, or of lists by name."""
    document = load_json(path)
    if isinstance(document, dict) and not any(key in document for key in _JSON_KEYS):
        flags = [
            _json_flag(path, value, name)
            for name, value in document.items()
            if isinstance(value, list | dict)
        ]
        if not flags:
            raise InputError(f"{path}: has no list under {', '.join(map(repr, _JSON_KEYS))}")
        return flags
    return [_json_flag(path, document, "")]


def read_xml_flags(path: str) -> list[Flag]:
    """The active segments of each flag that a LIGO_LW file defines."""
    from igwn_ligolw import ligolw

    document = load_ligo_lw(path)
    tables: dict[str, list[Any]] = {"segment": [], "segment_definer": []}
    for table in document.getElementsByTagName(ligolw.Table.tagName):
        tables.get(str(table.Name), []).extend(table)
    if not any(tables.values()):
        raise InputError(f"{path}: this LIGO_LW document has no table of segments")
    try:
        definers = {row.segment_def_id: row for row in tables["segment_definer"]}
        times: dict[Any, list[segment]] = {key: [] for key in definers}
        for row in tables["segment"]:
            pair = (_xml_time(row, "start_time"), _xml_time(row, "end_time"))
            key = getattr(row, "segment_def_id", None)
            times.setdefault(key, []).append(_segment(path, pair))
    except (AttributeError, TypeError) as error:
        raise InputError(f"{path}: its tables of segments lack a column ({error})") from error
    return [_xml_flag(definers.get(key), own) for key, own in times.items()]


def _json_flag(path: str, value: Any, name: str) -> Flag:
    detector = as_detector(name)
    if detector:
        name = ""
    if isinstance(value, dict):
        if value.get("next") or value.get("previous"):
            raise InputError(f"{path}: is one page of a longer reply; join the pages' results")
        metadata = value.get("metadata")
        if isinstance(metadata, dict) and metadata.get("active_indicates_ifo_badness"):
            raise InputError(
                f"{path}: is a veto flag, which lists the bad times; give the times to search"
            )
        detector = value.get("ifo") or value.get("detector") or detector
        name = value.get("name") or value.get("id") or name
        value = next((value[key] for key in _JSON_KEYS if key in value), None)
    if not isinstance(value, list):
        raise InputError(f"{path}: has no list under {', '.join(map(repr, _JSON_KEYS))}")
    return Flag.named(detector, name, (_segment(path, item) for item in value))


def _segment(path: str, item: Any) -> segment:
    """From [start, end], or from {"start": ..., "stop": ...}."""
    pair = item
    if isinstance(item, dict):
        pair = (item.get("start"), item.get("stop", item.get("end")))
    try:
        start, end = (float(time) for time in (pair if isinstance(pair, list | tuple) else ()))
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{path}: {item!r:.60} is not a GPS start and end") from error
    if not -math.inf < start <= end < math.inf:
        raise InputError(f"{path}: the segment {item!r:.60} does not end after it starts")
    return segment(start, end)


def _xml_time(row: Any, column: str) -> float:
    return float(getattr(row, column) + (getattr(row, f"{column}_ns", 0) or 0) / 1e9)


def _xml_flag(definer: Any, times: list[segment]) -> Flag:
    name = getattr(definer, "name", None) or ""
    version = getattr(definer, "version", None)
    return Flag.named(
        getattr(definer, "ifos", None), f"{name}:{version}" if version else name, times
    )
