"""The files that a search and its limits write."""

import json
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from binarygfh.errors import InputError
from binarygfh.io.atomic import write_texts
from binarygfh.io.strain.opening import Strain
from binarygfh.io.tables.results import table_text
from binarygfh.pipeline.result import SearchResult
from binarygfh.report.page import candidates_page
from binarygfh.sensitivity.limits import Limits


def require_writable(folder: Path) -> None:
    """Refuse, before the work, a folder that could not take the results. It creates nothing."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    try:
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {str(error.strerror).lower()}") from error


def _record_text(record: Mapping[str, Any]) -> str:
    return json.dumps(record, indent=1) + "\n"


def write_search(folder: str | Path, strains: Mapping[str, Strain], result: SearchResult) -> None:
    """Write candidates.csv, coincidences.csv, record.json and candidates.html."""
    texts = {
        "candidates.csv": table_text(result.candidates),
        "coincidences.csv": table_text(result.coincidences),
        "record.json": _record_text(result.record),
        "candidates.html": candidates_page(strains, result),
    }
    write_texts(folder, texts)


def write_limits(folder: str | Path, limits: Limits) -> None:
    """Write injections.csv, efficiency.csv, limits.csv, and the record of their search."""
    names = "injections", "efficiency", "limits"
    texts = {f"{name}.csv": table_text(getattr(limits, name)) for name in names}
    write_texts(folder, texts | {"record.json": _record_text(limits.record)})
