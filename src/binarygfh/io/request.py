"""Which strain to search: files or an observing run, and what to read of them."""

# The calls in the dataclass make fields, not shared defaults.
# ruff: noqa: RUF009

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from binarygfh.errors import InputError
from binarygfh.io.tables.choice import Tables
from binarygfh.options import check_options, option
from binarygfh.physics.gps_time import parse_time

DISK_GB = 20.0
"""The default bound on the downloads that are kept at any one time."""


def _words(help: str, metavar: str, **details: Any) -> Any:
    return option(None, help, kind=str, repeats=True, metavar=metavar, **details)


def _tables(help: str, key: str) -> Any:
    return _words(help, "[H1=]FILE", by_detector=True, key=key)


def _time(help: str, unset: str) -> Any:
    return option(None, help, convert=parse_time, metavar="TIME", unset=unset)


@dataclass(frozen=True, kw_only=True)
class StrainRequest:
    """The options of `binarygfh search` that choose its data. Each says what it does."""

    files: list[str] | None = _words("Paths, folders or patterns.", "FILE", has_flag=False)
    run: str | None = option(
        None, "Download this observing run from GWOSC, such as O4a.", kind=str, metavar="NAME"
    )
    start: float | None = _time(
        "Use the data from this GPS time or UTC date on.", "the data's start"
    )
    end: float | None = _time("Use the data before this GPS time or UTC date.", "the data's end")
    detector: list[str] | None = _words(
        "Use only this one, and assume it where a file names none; may be repeated.", "NAME"
    )
    channel: list[str] | None = _words(
        "The channel to read where a file holds several; repeat it for each detector.", "NAME"
    )
    quality: list[str] | None = _words(
        "A quality flag that data must pass; may be repeated.", "FLAG", unset="DATA, CBC_CAT1"
    )
    segments: Tables = _tables(
        "Use only these GPS segments, in all detectors or in one. Files add up.", "segments_file"
    )
    vetoes: Tables = _tables(
        "Leave out these GPS segments, in all detectors or in one. Files add up.", "vetoes_file"
    )
    lines: Tables = _tables(
        "Remove these lines, from all detectors or from one; with FILE:START..END, between two "
        "times only. Files add up.",
        "lines_file",
    )
    host: str | None = option(
        None, "A mirror of GWOSC to use in its place.", kind=str, metavar="URL"
    )
    disk_gb: float | None = option(
        None,
        "The most disk that downloads may take.",
        positive=True,
        most=1e6,
        unset=f"{DISK_GB:g}",
    )

    def __post_init__(self) -> None:
        check_options(self)

    @property
    def names_strain(self) -> bool:
        """Whether there is anything to search."""
        return bool(self.files) or self.run is not None

    @property
    def disk_bytes(self) -> int:
        """The bound on the downloads."""
        return round(1e9 * (self.disk_gb or DISK_GB))

    def check(self, called: Callable[[str], str]) -> None:
        """Refuse options that contradict each other. `called` gives the user's name for one."""
        if self.files and self.run is not None:
            raise InputError(f"{called('run')}: give either this or strain files, not both")
        if self.run is None:
            for name in ("host", "disk_gb"):
                if getattr(self, name) is not None:
                    raise InputError(f"{called(name)}: has an effect only with {called('run')}")
        elif self.channel:
            raise InputError(f"{called('channel')}: has no effect; GWOSC's files hold one channel")
        if self.start is not None and self.end is not None and self.end <= self.start:
            raise InputError(f"{called('end')}: must be later than {called('start')}")
