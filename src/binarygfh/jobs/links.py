"""Plain names for the user's files whose own names Snakemake or a cluster would misread.

Snakemake takes `{v2}` in a rule's input for a wildcard. HTCondor expands `$(Process)` and splits at
commas, and SLURM's commands pass through a shell. None of them can escape all of these, so a rule
is given a symbolic link with a plain name, and its job turns that back into the user's name.
"""

import hashlib
import os
import re
from contextlib import suppress
from pathlib import Path

from binarygfh.jobs.folder import STATE

_LINKS = STATE / "inputs"
_MISREAD = re.compile(r"[^\w./+ -]|^ | $")


def plain_name(path: str) -> str:
    """`path` itself if that is plain, or else the name of its link.

    The link's base name stays close to the file's, which may tell its detector, start and format.
    """
    if not _MISREAD.search(path):
        return path
    digest = hashlib.sha256(os.fsencode(path)).hexdigest()[:12]
    return str(_LINKS / digest / _MISREAD.sub("_", os.path.basename(path)))


def linked(path: str) -> str:
    """`plain_name(path)`, after making the link if one is needed."""
    link = Path(plain_name(path))
    target = os.path.abspath(path)
    if link != Path(path) and not (link.is_symlink() and os.readlink(link) == target):
        link.parent.mkdir(parents=True, exist_ok=True)
        link.unlink(missing_ok=True)
        with suppress(FileExistsError):  # Another process of the run has just made it.
            link.symlink_to(target)
        # Snakemake goes by the link's own date, and a new link must not look like a new file.
        date = os.stat(target).st_mtime_ns
        os.utime(link, ns=(date, date), follow_symlinks=False)
    return plain_name(path)


def users_name(name: str) -> str:
    """Inverse of `linked`. On an HTCondor node the link has become a copy, and keeps its name."""
    if not (Path(name).is_relative_to(_LINKS) and os.path.islink(name)):
        return name
    target = Path(os.readlink(name))
    return str(target.relative_to(Path.cwd()) if target.is_relative_to(Path.cwd()) else target)
