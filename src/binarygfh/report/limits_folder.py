"""The files that `binarygfh limits` writes."""

import json
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from binarygfh.errors import InputError
from binarygfh.events.record import versions
from binarygfh.io.atomic import atomic_path, write_texts
from binarygfh.io.notes import note
from binarygfh.io.tables.results import table_text
from binarygfh.plots import style
from binarygfh.report.folder import record_text, require_room
from binarygfh.report.limits import FIGURES, Report, figure_files
from binarygfh.report.page import render
from binarygfh.report.page_outcome import threshold_caveat
from binarygfh.sensitivity.constraints import CASES
from binarygfh.sensitivity.injection_set import InjectionSet

FORMAT_VERSION = 1
"""Of its record.json. Each version holds every key of the one before."""

PAGE = "limits.html"

_KIND = "binarygfh limits"
_FILES = (
    *("vt.csv", "f_pbh.csv", "injections.csv", PAGE, "record.json"),
    *(f"f_pbh_{case}.txt" for case in CASES),
    *figure_files(FIGURES),
)


def require_free(out: Path, searches: Sequence[Path], inputs: Sequence[str]) -> None:
    """Refuse, before the work, an `out` in which we would replace anything but our own results."""
    require_room(out, _FILES)
    for folder in searches:
        if out.resolve() in (folder.resolve(), (folder / "limits").resolve()):
            raise InputError(f"{out}: belongs to the search in {folder}; give --out another folder")
    present = [out / name for name in _FILES if (out / name).exists()]
    for path in present:
        if any(Path(each).exists() and path.samefile(each) for each in inputs):
            raise InputError(
                f"{path}: is an input, and would be replaced; give --out another folder"
            )
    record = {}
    with suppress(OSError, ValueError, TypeError):
        record = dict(json.loads((out / "record.json").read_bytes()))
    if present and record.get("kind") != _KIND:
        raise InputError(f"{present[-1]}: is no result of {_KIND}; give --out another folder")
    if record.get("format_version", FORMAT_VERSION) not in range(FORMAT_VERSION + 1):
        raise InputError(f"{out}: a newer binarygfh wrote it; give --out another folder")


def limits_record(
    report: Report, folders: Sequence[Path], given: Mapping[str, Any]
) -> dict[str, Any]:
    """record.json, with the keys that the command has `given`."""
    survey = report.constraints.survey
    detections = survey.detections.replace(np.inf, np.nan)
    return {
        "format_version": FORMAT_VERSION,
        "kind": _KIND,
        "versions": versions(),
        **given,
        "live_time_s": survey.live_seconds,
        "searches": [_search_entry(*each) for each in zip(folders, survey.sets, strict=True)],
        "detections": json.loads(detections.to_json(orient="records")),
        "dismissed": report.dismissed,
        "warnings": report.warnings(),
    }


def _search_entry(folder: Path, injected: InjectionSet) -> dict[str, Any]:
    searched = injected.searched
    live = searched.live(searched.detectors)
    return {
        "folder": str(folder),
        "statistic": searched.record["settings"]["statistic"],
        "ranking_version": searched.record["ranking_version"],
        "detectors": list(searched.detectors),
        "gps_start": float(live[0, 0]),
        "gps_end": float(live[-1, 1]),
        "live_time_s": searched.record["network"]["live_time_s"],
        "chirp_mass_msun": injected.plane.ranges.tolist(),
        "primary_mass_msun": injected.plane.primary_mass,
        "threshold_is_extrapolated": bool(threshold_caveat(searched.record)),
        "sources": len(injected.sources),
        "notes": searched.record.get("notes", []),
    }


@style.styled()
def write_report(
    out: Path, report: Report, record: Mapping[str, Any], injections: pd.DataFrame | None
) -> None:
    """Replace all of our files in `out`, but none of them until every new one is whole."""
    figures = report.figures()
    constraints = report.constraints
    texts = {
        "vt.csv": table_text(constraints.vt),
        "f_pbh.csv": table_text(constraints.f_pbh),
        **{f"f_pbh_{case}.txt": _as_bound(report, case) for case in CASES},
        **({} if injections is None else {"injections.csv": table_text(injections)}),
        PAGE: render("limits_page.html", report=report, record=record, figures=figures),
        "record.json": record_text(record),  # Renamed first, as it marks the folder as ours.
    }
    with ExitStack() as written:
        for name in figure_files(FIGURES):
            style.save(figures[Path(name).stem], written.enter_context(atomic_path(out / name)))
        write_texts(out, texts)
    if injections is None and (stale := out / "injections.csv").exists():
        stale.unlink()
        note(f"{stale}: removed with the earlier results, as this run has no --injections")


def _as_bound(report: Report, case: str) -> str:
    """The narrowest mass functions' limits in PBHbounds' format, whose curves are for one mass."""
    table = report.constraints.f_pbh
    rows = table[table.width == table.width.min()]
    width = rows.width.iloc[0]
    population = f"a mass function of width {width:.3g}, at its centre" if width else "one mass"
    flags = sorted({*rows.status, *rows.caveats.str.split("; ").explode()} - {"measured", ""})
    comments = [
        f"90% upper limit on f_PBH from binarygfh, for {population}",
        f"Early binaries, {case} (arXiv:2012.02786). 1 or more is no constraint.",
        report.title,
        *([f"Some or all rows are marked in f_pbh.csv: {'; '.join(flags)}"] if flags else []),
        "mass [Msun], f_PBH",
    ]
    values = rows[f"f_pbh_{case}"].replace(np.inf, 1)
    lines = [f"{mass:.6e} {f:.6e}" for mass, f in zip(rows.centre_msun, values, strict=True)]
    return "\n".join([*(f"# {comment}" for comment in comments), *lines, ""])
