"""What the workflow's rules ask about the jobs of a search.

Only the process that the user started reads the strain's headers, or asks the archive. It keeps
what it learnt in an index, for its next run and for the cluster's jobs, which have just their own
files.
"""

import hashlib
import json
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from binarygfh.cost import Cost
from binarygfh.errors import InputError
from binarygfh.io.atomic import write_text
from binarygfh.io.tables.choice import files_of
from binarygfh.jobs.condor import local_path
from binarygfh.jobs.fingerprint import fingerprint
from binarygfh.jobs.folder import STATE
from binarygfh.paper.plan.plan import Plan
from binarygfh.paper.plan.search_section import request_of
from binarygfh.paper.plan.sources import map_paths, matching, stamp
from binarygfh.statistics.registry import statistic_module

_NO_SEARCH = {
    "whole": {"reading": {"files": []}, "cost": {}},
    **dict.fromkeys(("origin", "settings", "scan_settings", "realisations"), 0),
}


class SearchJobs:
    """What each job must read and needs.

    A job has a kind, "triggers" or "injections", and its chunk's name, such as "H1-1238106112".
    The kind "whole" stands for the step that gathers them.
    """

    def __init__(self, plan: Plan, may_read: bool) -> None:
        self.request = request_of(plan.config.search)
        self.statistic_module = statistic_module(plan.config.search.statistic)
        self.state_files: list[str] = []
        self.index: dict[str, Any] = _NO_SEARCH
        if not self.request.names_strain:
            return
        path = self._index_path(plan)
        self.state_files.append(str(path))
        if path.exists():
            self.index = json.loads(path.read_text())
        if may_read or not path.exists():
            request = replace(self.request, files=_expanded(self.request.files or []))
            tables = files_of(request.segments) + files_of(request.lines)
            stamps = {file: stamp(file) for file in (*(request.files or ()), *tables)}
            if self.index.get("stamps") != stamps:
                from binarygfh.jobs.search.index import make_index

                write_text(path, json.dumps(make_index(plan, request) | {"stamps": stamps}))
                self.index = json.loads(path.read_text())

    def _index_path(self, plan: Plan) -> Path:
        config = plan.config
        asked = [
            # By base name, since a cluster node finds the same files under other paths.
            map_paths(config.search.model_dump(), os.path.basename),
            plan.setup_dicts(),
            [config.seed, config.peakmap.model_dump(), config.memory_limit_mb],
            fingerprint(Path(__file__), self.statistic_module),
        ]
        return STATE / f"search-{hashlib.sha256(json.dumps(asked).encode()).hexdigest()[:12]}.json"

    def chunk_names(self, kind: str) -> list[str]:
        """The names of the jobs of one kind. None is a mistake."""
        if kind not in self.index:
            raise InputError("config: search.files: name the strain files to search, or search.run")
        return list(self.index[kind])

    def files(self, kind: str = "whole", name: str = "") -> list[str]:
        """The strain files that a job reads. One that downloads its strain has none."""
        return [local_path(path) for path in self._job(kind, name)["reading"]["files"]]

    def reading(self, kind: str = "whole", name: str = "") -> dict[str, Any]:
        """What else `reopened` needs. It changes when one of the job's files does."""
        reading = self._job(kind, name)["reading"]
        return {key: value for key, value in reading.items() if key != "files"}

    @property
    def download_mb(self) -> int:
        """The bound on a job's downloads. As a resource, it can change without any job's rerun."""
        return self.request.disk_bytes // 10**6

    def cost(self, kind: str = "whole", name: str = "") -> Cost:
        """What a job needs."""
        return Cost(**self._job(kind, name)["cost"])

    def _job(self, kind: str, name: str) -> dict[str, Any]:
        return self.index[kind][name] if name else self.index[kind]


def _expanded(patterns: list[str]) -> list[str]:
    from binarygfh.io.strain.paths import expand_paths

    for pattern in patterns:
        if not matching(pattern):
            raise InputError(f"config: search.files: {pattern}: no such file")
    return [str(path) for path in expand_paths(patterns)] if patterns else []
