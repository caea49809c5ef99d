"""The files that a search and its limits write."""

import json
import os
import re
import shutil
import tempfile
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from binarygfh.errors import InputError
from binarygfh.events.record import FORMAT_VERSION
from binarygfh.events.result import Findings
from binarygfh.events.tables import SKY_MAPS, Row
from binarygfh.followup.result import write_fits
from binarygfh.io.atomic import atomic_path, write_text, write_texts
from binarygfh.io.strain.array import as_strains
from binarygfh.io.tables.results import table_text
from binarygfh.physics.gps_time import utc_of_gps
from binarygfh.progress import step
from binarygfh.report import limits as shown
from binarygfh.report.page import candidates_page, images_of
from binarygfh.sensitivity.injection_set import SET_FILE, write_set
from binarygfh.sensitivity.limits import Limits

_TABLES = ("events", "candidates", "coincidences")
_LIMITS_TABLES = ("injections", "efficiency", "limits")
FITS = "follow_ups.h5"
FIGURES = "figures"
SEARCH_FILES = (*(f"{name}.csv" for name in _TABLES), "record.json", "candidates.html", FITS)
LIMITS_FILES = (
    *(f"{name}.csv" for name in _LIMITS_TABLES),
    "record.json",
    SET_FILE,
    *shown.SEARCH_FIGURE_FILES,
    "candidates.html",
)

# By subfolder, the files that are named after an event.
_OF_EVENTS = {
    SKY_MAPS: re.compile(r"\d{6}_\d{6}(_\d+)?\.fits"),
    FIGURES: re.compile(r"\d{6}_\d{6}(_\d+)?_([A-Z]\d|unknown|shifts|sky)\.png"),
}
_LEAST_FREE_MB = 10  # A page with ten figures takes 4 MB, and is written beside the old one.


def require_writable(folder: Path, limits: bool = False) -> None:
    """Refuse, before the work, a folder that could not take the results. It creates nothing."""
    require_room(folder, SEARCH_FILES)
    require_room(folder / SKY_MAPS, ())
    require_room(folder / FIGURES, ())
    if limits:
        require_room(folder / "limits", LIMITS_FILES)


def require_room(folder: Path, names: tuple[str, ...]) -> None:
    """`require_writable` for one folder, which is to hold files of these `names`."""
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if _is_there(path))
        if not nearest.exists():
            raise InputError(f"{folder}: cannot be written: {nearest} is a link to nothing")
        with tempfile.TemporaryFile(dir=nearest, buffering=0) as trial:
            trial.write(bytes(2**16))  # A quota shows only when something is written.
            os.fsync(trial.fileno())
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {str(error.strerror).lower()}") from error
    if shutil.disk_usage(nearest).free < _LEAST_FREE_MB * 1e6:
        raise InputError(f"{folder}: cannot be written: under {_LEAST_FREE_MB} MB of space is left")
    for name in names:
        if (folder / name).is_dir():
            raise InputError(f"{folder / name}: cannot be written: it is a folder")


def _is_there(path: Path) -> bool:
    """Like `os.path.lexists`, but a name that is too long is an error."""
    try:
        path.lstat()
    except (FileNotFoundError, NotADirectoryError):
        return False
    return True


def record_text(record: Mapping[str, Any]) -> str:
    """The content of record.json."""
    return json.dumps(record, indent=1) + "\n"


def write_search(folder: str | Path, strains: Any, result: Findings) -> None:
    """Write the three tables, record.json, the follow-ups, the page, its figures and the sky maps.

    They replace those of any earlier search in `folder`, whose limits are removed with them.
    """
    if result.record["format_version"] < FORMAT_VERSION:
        raise InputError("result: an earlier release made it; copy its folder, or search again")
    with step("Writing the tables and the page"), ExitStack() as written:
        page = candidates_page(as_strains(strains), result)
        files = {Path(folder, row["skymap"]): _sky_map(row, result) for row in _mapped(result)}
        files |= {Path(folder, FIGURES, name): image for name, image in images_of(page).items()}
        for path, content in files.items():
            written.enter_context(atomic_path(path)).write_bytes(content)
        firsts = zip(result.events.event, result.events.candidates, strict=True)
        fits = {int(event): result.follow_ups.get(int(own.split()[0])) for event, own in firsts}
        write_fits(written.enter_context(atomic_path(Path(folder, FITS))), fits, {})
        write_texts(folder, _texts(result) | {"candidates.html": page})
    for subfolder, names in _OF_EVENTS.items():
        for path in Path(folder, subfolder).glob("*"):
            if path not in files and names.fullmatch(path.name):
                path.unlink()
        with suppress(OSError):  # It stays unless it is empty.
            Path(folder, subfolder).rmdir()
    _remove_other_limits(Path(folder, "limits"), result.record)


def _mapped(result: Findings) -> list[Row]:
    """The events that have a sky map."""
    return [row for row in result.events.to_dict("records") if row.get("skymap")]


def _sky_map(event: Row, result: Findings) -> bytes:
    fit = result.follow_ups[int(event["candidates"].split()[0])]
    assert fit.sky is not None
    header: dict[str, str | float] = {
        "OBJECT": event["name"],
        "INSTRUME": ",".join(name for name, snr in fit.detector_snrs if snr),
        "DATE-OBS": f"{utc_of_gps(fit.gps_coalescence):%Y-%m-%dT%H:%M:%S.%f}",
        "CREATOR": "binarygfh",
        "FOLLOWUP": fit.verdict,
        "CONSIST": fit.consistency,
    }
    return fit.sky.fits(header)


def _texts(results: Findings | Limits) -> dict[str, str]:
    names = _LIMITS_TABLES if isinstance(results, Limits) else _TABLES
    tables = {f"{name}.csv": table_text(getattr(results, name)) for name in names}
    return tables | {"record.json": record_text(results.record)}


def is_written(folder: Path, results: Findings | Limits) -> bool:
    """Whether a search's `folder` holds these tables and this record, whoever wrote them."""
    folder = folder / "limits" if isinstance(results, Limits) else folder
    texts = _texts(results)
    del texts["record.json"]
    others = (
        []
        if isinstance(results, Limits)
        else [FITS, *(event["skymap"] for event in _mapped(results))]
    )
    if not all((folder / name).is_file() for name in others):
        return False
    with suppress(OSError, ValueError):
        is_same = all((folder / name).read_text("utf-8") == text for name, text in texts.items())
        return is_same and _holds_record(folder, results.record, but=("notes", "command"))
    return False


def _holds_record(folder: Path, record: Mapping[str, Any], but: tuple[str, ...]) -> bool:
    ignored = dict.fromkeys(but)
    with suppress(OSError, ValueError, TypeError):
        stored = json.loads((folder / "record.json").read_text("utf-8")) | ignored
        return json.dumps(stored, sort_keys=True) == json.dumps(
            {**record, **ignored}, sort_keys=True
        )
    return False


def _remove_other_limits(folder: Path, record: Mapping[str, Any]) -> None:
    """Remove our own files from `folder`, unless they belong to the search with this record."""
    if _holds_record(folder, record, but=("notes",)):
        return
    if folder.is_dir():
        for name in LIMITS_FILES:
            (folder / name).unlink(missing_ok=True)
        with suppress(OSError):  # It stays if it holds files of the user's.
            folder.rmdir()


def write_limits(folder: str | Path, limits: Limits) -> None:
    """Write injections.csv, efficiency.csv, limits.csv, their figures, and the search's record."""
    write_texts(folder, _texts(limits))
    shown.write_figures(folder, limits)
    if "sampling_pdf" in limits.injections:  # An earlier release's limits have no set.
        write_set(Path(folder, SET_FILE), limits.injections, limits.record)


def add_limits(folder: Path, limits: Limits, page: Path) -> None:
    """Write `limits` beside the search in `folder`, and that search's page with them to `page`."""
    with step("Writing the limits"):
        limits = shown.Limits.of(limits)  # So that its f_PBH is computed once.
        write_limits(folder / "limits", limits)
        write_text(page, shown.with_limits((folder / "candidates.html").read_text("utf-8"), limits))
