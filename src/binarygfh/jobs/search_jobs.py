"""The jobs of a search of the user's strain.

Only the process that the user started reads the strain's headers. It keeps what it learnt in an
index, for its next run and for the cluster's jobs, which have just their own files.
"""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

from binarygfh.errors import InputError
from binarygfh.io.atomic import write_text
from binarygfh.io.tables.choice import files_of
from binarygfh.jobs import resources
from binarygfh.jobs.condor import local_path
from binarygfh.jobs.fingerprint import fingerprint
from binarygfh.jobs.folder import STATE
from binarygfh.jobs.plan import Plan
from binarygfh.jobs.sources import map_paths, matching
from binarygfh.statistics.registry import statistic_module


class SearchJobs:
    """What each chunk's job must read and needs, under a name such as "H1-1238106112"."""

    def __init__(self, plan: Plan, may_read: bool) -> None:
        self.plan, self.config = plan, plan.config.search
        self.state_files: list[str] = []
        self.index: dict[str, Any] = {"files": {}, "jobs": {}, "settings": {}, "realisations": 0}
        if not self.config.files:
            return
        # By base name, since a cluster node finds the same files under other paths.
        asked = [map_paths(self.config.model_dump(), os.path.basename), plan.setup_dicts()]
        asked.append(fingerprint(Path(__file__), self.statistic_module))
        path = STATE / f"search-{hashlib.sha256(json.dumps(asked).encode()).hexdigest()[:12]}.json"
        self.state_files.append(str(path))
        if path.exists():
            self.index = json.loads(path.read_text())
        if may_read or not path.exists():
            files, tables = _expanded(self.config.files), self._tables()
            stamps = {str(Path(file)): _stamp(file) for file in (*files, *tables)}
            if self.index.get("stamps") != stamps:
                from binarygfh.jobs.search_index import make_index

                write_text(path, json.dumps(make_index(plan, files, stamps) | {"stamps": stamps}))
                self.index = json.loads(path.read_text())

    def _tables(self) -> list[str]:
        return files_of(self.config.segments_file) + files_of(self.config.lines_file)

    @property
    def files(self) -> list[str]:
        """Every strain file that is used."""
        return [local_path(path) for path in self.index["files"]]

    def chunk_names(self, kind: str) -> list[str]:
        """The names of the jobs that make "triggers" or "injections". None is a mistake."""
        if not self.index["jobs"]:
            raise InputError("config: search.files: name the strain files to search")
        return list(self.index["jobs"][kind])

    def chunk_files(self, kind: str, name: str) -> list[str]:
        """The files that one job reads."""
        return [local_path(path) for path in self.index["jobs"][kind][name]["files"]]

    def reading(self, kind: str | None = None, name: str = "") -> dict[str, Any]:
        """What to read of the files of one job, or of all. It changes when one of them does."""
        own = self.index.get("whole", {}) if kind is None else self.index["jobs"][kind][name]
        stamps = [self.index["files"][path] for path in own.get("files", ())]
        shared = {"channel": self.config.channel, "quality": self.config.quality, "stamps": stamps}
        return shared | {key: value for key, value in own.items() if key != "files"}

    @property
    def scan_settings(self) -> dict[str, Any]:
        """The settings without those that only rank, so that changing these repeats no chunk."""
        ranking = ("max_false_alarm", "follow_ups")
        return {key: value for key, value in self.index["settings"].items() if key not in ranking}

    def cost(self, kind: str, name: str) -> resources.Cost:
        """What one job needs."""
        return resources.Cost(**self.index["costs"][kind][name])

    @property
    def statistic_module(self) -> str:
        """The module whose code the results also depend on."""
        return statistic_module(self.config.statistic)


def _expanded(patterns: list[str]) -> list[str]:
    from binarygfh.io.strain.paths import expand_paths

    for pattern in patterns:
        if not matching(pattern):
            raise InputError(f"config: search.files: {pattern}: no such file")
    return [str(path) for path in expand_paths(patterns)]


def _stamp(path: str) -> list[int]:
    status = os.stat(path)
    return [status.st_size, status.st_mtime_ns]
