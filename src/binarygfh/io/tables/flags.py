"""Data-quality flags, which are named segment lists, from JSON, LIGO_LW and gwpy's HDF5."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from igwn_segments import segment

from binarygfh.errors import InputError
from binarygfh.io.detectors import as_detector
from binarygfh.io.tables.documents import load_json, load_ligo_lw

MAX_SEGMENTS = 500_000
"""The most in one file: one for each minute of a year."""

# Where the times are: in GWOSC's timelines, in its API's pages, and in gwpy's and DQSegDB's flags.
_JSON_KEYS = ("segments", "results", "active")
_TIMELINE = re.compile(r"([A-Za-z]\d)[_:](.*)")
# LIGO_LW does not say whether a flag marks good or bad time, but the LVK's tools name vetoes so.
_VETO_NAME = re.compile(r"VETO|CUMULATIVE_CAT", re.I)


@dataclass(frozen=True)
class Flag:
    """GPS `times`, and what their file says of them: a `detector` and a `name` such as DATA.

    `is_veto` is true if the file says that they are the bad times.
    """

    detector: str | None
    name: str
    times: list[segment]
    is_veto: bool = False

    @classmethod
    def named(
        cls, detector: Any, name: Any, times: Iterable[segment], is_veto: bool = False
    ) -> "Flag":
        """A flag from what a file states. The detector may also start the name, as in L1_DATA."""
        name = str(name or "")
        if timeline := _TIMELINE.fullmatch(name):
            detector, name = timeline.groups()
        prefix = as_detector(str(detector or ""))
        # A flag of several detectors, such as H1L1, keeps them in its name.
        if detector and not prefix:
            name = f"{detector}:{name}".rstrip(":")
        return cls(prefix, name, list(times), is_veto or bool(_VETO_NAME.match(name)))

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
    names = set()
    for table in document.getElementsByTagName(ligolw.Table.tagName):
        names.add(str(table.Name))
        tables.get(str(table.Name), []).extend(table)
    if "veto_definer" in names and not any(tables.values()):
        raise InputError(
            f"{path}: is a veto definer, which names flags and holds none of their times; "
            "query those, as with gwpy's DataQualityDict.populate, and give them to --vetoes"
        )
    if not names & tables.keys():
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
    return [_xml_flag(definers.get(key), own) for key, own in times.items()] or [Flag(None, "", [])]


def read_hdf5_flags(path: str) -> list[Flag]:
    """The flags and segment lists that gwpy wrote. A flag is a group of `active` and `known`."""
    import h5py

    from binarygfh.io.hdf5_files import attribute_text, hdf5_errors

    flags = []

    def collect(key: str, node: Any) -> None:
        group, _, leaf = key.rpartition("/")
        columns = getattr(getattr(node, "dtype", None), "names", None) or ()
        is_known = leaf == "known" and "active" in node.parent
        if is_known or not {"start_time", "end_time"} <= set(columns):
            return
        if node.size > MAX_SEGMENTS:
            raise too_many_segments(path)
        rows = node[()]
        edges = [
            rows[edge] + (rows[f"{edge}_ns"] / 1e9 if f"{edge}_ns" in columns else 0)
            for edge in ("start_time", "end_time")
        ]
        times = (_segment(path, pair) for pair in np.column_stack(edges).tolist())
        stated = node.parent.attrs if leaf == "active" else {}
        name = attribute_text(stated.get("name", group if leaf == "active" else leaf))
        detector = as_detector(name)
        is_veto = not stated.get("isgood", True)
        flags.append(Flag.named(detector, "" if detector else name, times, is_veto))

    with hdf5_errors(path), h5py.File(path, "r", locking=False) as file:
        file.visititems(collect)
    if not flags:
        raise InputError(f"{path}: this HDF5 file holds no flag or segment list of gwpy's")
    return flags


def too_many_segments(path: str) -> InputError:
    """The refusal of a file of more than `MAX_SEGMENTS`."""
    return InputError(
        f"{path}: has more rows than the limit of {MAX_SEGMENTS:,} segments; "
        "merge those that lie close together, or keep only those of the time to search"
    )


def _json_flag(path: str, value: Any, name: str) -> Flag:
    detector = as_detector(name)
    if detector:
        name = ""
    is_veto = False
    if isinstance(value, dict):
        if value.get("next") or value.get("previous"):
            raise InputError(f"{path}: is one page of a longer reply; join the pages' results")
        metadata = value.get("metadata")
        is_veto = isinstance(metadata, dict) and bool(metadata.get("active_indicates_ifo_badness"))
        detector = value.get("ifo") or value.get("detector") or detector
        name = value.get("name") or value.get("id") or name
        value = next((value[key] for key in _JSON_KEYS if key in value), None)
    if not isinstance(value, list):
        raise InputError(f"{path}: has no list under {', '.join(map(repr, _JSON_KEYS))}")
    return Flag.named(detector, name, (_segment(path, item) for item in value), is_veto)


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
