"""From what a user names (files, folders, patterns and frame caches) to strain files."""

import glob
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from igwn_segments import segment

from binarygfh.errors import InputError
from binarygfh.io.notes import listed, note
from binarygfh.io.strain.recognise import format_of
from binarygfh.io.tables.rows import MAX_LINE_LENGTH, line_error
from binarygfh.io.text_encoding import open_text, reading

Paths = str | os.PathLike | Iterable[str | os.PathLike]

# A file with such a suffix is meant as strain: if it is damaged, it is refused and not skipped.
_STRAIN_SUFFIXES = (".gwf", ".hdf5", ".hdf", ".h5", ".sfdb09", ".sfdb")
_UNFINISHED = re.compile(r"\.(part|partial|filepart|crdownload|download|te?mp)$")
_CACHE_SUFFIXES = (".lcf", ".ffl", ".cache")
_TIME = r"(?:\d+(?:\.\d*)?|-)"
_TIMES = rf"\s+(?P<start>{_TIME})\s+(?P<duration>{_TIME})"
# A name ends in its GPS start and duration (LIGO-T050017), and then in suffixes such as .gwf.part.
_NAMED_TIMES = re.compile(r"-(?P<start>\d{9,10}(?:\.\d+)?)-(?P<duration>\d+(?:\.\d+)?)(?:\.\D|$)")
# The forms of a cache's line: LAL's, Virgo's frame file list, and a bare path or URL.
_CACHE_LINES = (
    re.compile(rf"[A-Za-z-]\S*\s+\S+{_TIMES}\s+(?P<file>\D.*|.*\.\D\w*)"),
    re.compile(rf"(?P<file>.*?[^\d\s.,;eE+-].*?){_TIMES}(?:\s+{_TIME}){{2}}"),
    re.compile(
        rf"(?P<file>.*?\.(?:gwf|hdf5|hdf|h5|sfdb09|ffl|lcf))(?:{_TIMES})?(?:\s+{_TIME})*", re.I
    ),
)
_URL = re.compile(r"(?P<scheme>[a-z][a-z0-9+]*)://(?P<host>[^/]*)(?P<path>/.*)?")
# A cache's first entry is looked for in this many lines.
_LINES_SNIFFED = 100


class Found(NamedTuple):
    """A file that is meant as strain.

    Attributes:
        listed_span: The GPS times that a cache gives it.
        problem: Why it cannot be read, if that shows before it is opened.
    """

    path: Path
    listed_span: segment | None = None
    problem: InputError | None = None

    @property
    def span(self) -> segment | None:
        """The GPS times that its cache or its name states, which stand in for a broken header."""
        return self.listed_span or _span(_NAMED_TIMES.search(self.path.name))


def find_files(given: Paths) -> list[Found]:
    """The strain files that `given` stands for, in its order and once each. No samples are read.

    A name that exists is taken as it is, whatever characters it has. A folder gives the strain
    files in it and below it. A frame cache gives the files that it lists. Any other name is a
    pattern with `*`, `?`, `[...]` or `**`, whose matches are treated as a folder's files are.
    """
    files: dict[str, Found] = {}
    for word in _path_words(given):
        for file in _expand(word):
            files.setdefault(os.path.realpath(file.path), file)
    if not files:
        raise InputError("no strain files were given")
    return list(files.values())


def _path_words(given: Paths) -> list[str]:
    single = isinstance(given, str | bytes | os.PathLike) or not isinstance(given, Iterable)
    words = []
    for item in [given] if single else given:  # type: ignore[union-attr]
        if not isinstance(item, str | bytes | os.PathLike):
            raise InputError(f"paths: must be names of files, not {type(item).__name__}")
        word = os.fsdecode(item)
        if not word or "\0" in word:
            raise InputError(f"paths: {word!r} is not the name of a file")
        words.append(word)
    return words


def _expand(word: str) -> list[Found]:
    if not os.path.lexists(word):
        word = os.path.expanduser(word)
    path = Path(word)
    if os.path.isdir(word):
        return _strain_among(word, _walk(path))
    if os.path.lexists(word):
        return list(_cached_files(path)) if _is_cache(path) else [Found(path)]
    if _URL.fullmatch(word):
        return [Found(_local_path(word, word))]
    if matches := _matches(path):
        return _strain_among(word, (file for match in matches for file in _walk(match)))
    cause = "no file matches this pattern" if re.search(r"[*?]", word) else "no such file"
    return [Found(path, problem=InputError(f"{word}: {cause}"))]


def _matches(pattern: Path) -> list[Path]:
    """What a pattern matches. Brackets are first tried as plain characters, as in "run[2]/*"."""
    for text in (str(pattern).replace("[", "[[]"), _escape_existing_folder(pattern)):
        if found := glob.glob(text, recursive=True):
            return sorted(map(Path, found))
    return []


def _escape_existing_folder(pattern: Path) -> str:
    folder = next((parent for parent in pattern.parents if os.path.isdir(parent)), Path())
    return os.path.join(glob.escape(str(folder)), pattern.relative_to(folder))


def _walk(path: Path, above: frozenset[str] = frozenset()) -> Iterator[Path]:
    """A file, or the files in and below a folder, without the hidden ones."""
    if not path.is_dir():
        yield path
        return
    real = os.path.realpath(path)
    if real in above:  # A link leads back up.
        return
    with reading(path):
        entries = sorted(path.iterdir())
    for entry in entries:
        if not entry.name.startswith("."):
            yield from _walk(entry, above | {real})


def _strain_among(word: str, candidates: Iterable[Path]) -> list[Found]:
    """The strain among the files of a folder or a pattern. The others are noted."""
    files: list[Found] = []
    skipped: dict[Path, str] = {}
    for path in dict.fromkeys(candidates):
        if _is_cache(path):
            if os.path.isdir(word):
                skipped[path] = f"{path}: is a frame cache; name it to have it read"
            else:
                files += _cached_files(path)
            continue
        try:
            holds_strain = format_of(path).holds_strain(path)
        except InputError as error:
            name = _UNFINISHED.sub("", path.name.lower())
            if name.endswith(_STRAIN_SUFFIXES) or not os.access(path, os.R_OK):
                files.append(Found(path, problem=error))
            else:
                skipped[path] = str(error)
            continue
        if holds_strain:
            files.append(Found(path))
        else:
            skipped[path] = f"{path}: holds no time series"
    if not files:
        example = f" ({next(iter(skipped.values()))})" if skipped else ""
        raise InputError(f"{word}: holds no strain files{example}")
    if skipped:
        note(f"{word}: skipped what is not strain: {listed(path.name for path in skipped)}")
    return files


def _is_cache(path: Path) -> bool:
    suffix = path.suffix.lower()
    if suffix in _STRAIN_SUFFIXES or not path.is_file():
        return False
    if suffix in _CACHE_SUFFIXES:
        return True
    for number, line in _cache_lines(path):
        return number <= _LINES_SNIFFED and line.isprintable() and _entry(line) is not None
    return False


def _cache_lines(path: Path) -> Iterator[tuple[int, str]]:
    # A path in a cache is bytes, which need not be UTF-8.
    with reading(path), open_text(path, errors="surrogateescape") as stream:
        try:
            for number, raw in enumerate(iter(lambda: stream.readline(MAX_LINE_LENGTH), ""), 1):
                line = raw.replace("\t", " ").strip()
                if line and not line.startswith("#"):
                    yield number, line
        except UnicodeError:
            yield 1, "\0"


def _entry(line: str) -> re.Match[str] | None:
    """The `file` (a path or URL), `start` and `duration` in one line of a cache."""
    return next(filter(None, (form.fullmatch(line) for form in _CACHE_LINES)), None)


def _span(times: re.Match[str] | None) -> segment | None:
    if times is None or {times["start"], times["duration"]} & {None, "-"}:
        return None
    start, duration = float(times["start"]), float(times["duration"])
    # Lists that know no times fill their columns with zeros.
    return segment(start, start + duration) if start and duration else None


def _cached_files(cache: Path, above: frozenset[str] = frozenset()) -> Iterator[Found]:
    """The files that a cache lists. A relative path starts at the cache, or else where we are."""
    real = os.path.realpath(cache)
    if real in above:
        raise InputError(f"{cache}: this frame cache lists itself")
    lines = list(_cache_lines(cache))
    if not lines:
        raise InputError(f"{cache}: this frame cache is empty")
    for number, line in lines:
        entry = _entry(line)
        if entry is None or "\0" in line:
            raise line_error(cache, number, f"expected a frame cache's entry, found {line[:60]!r}")
        try:
            path = _listed_path(cache, number, entry["file"])
        except InputError as error:
            yield Found(Path(entry["file"]), _span(entry), error)
            continue
        if path.suffix.lower() in _CACHE_SUFFIXES:
            yield from _cached_files(path, above | {real})
        else:
            yield Found(path, _span(entry))


def _listed_path(cache: Path, number: int, entry: str) -> Path:
    path = _local_path(entry, f"{cache}, line {number}")
    for place in (cache.parent / path, path):
        if os.path.exists(place):
            return place
    raise line_error(cache, number, f"{path}: no such file")


def _local_path(entry: str, where: str) -> Path:
    url = _URL.fullmatch(entry)
    if url is None:
        return Path(entry)
    if url["scheme"] != "file" or not url["path"]:
        raise InputError(f"{where}: {url['scheme']}:// is not read; download the file first")
    path = url["path"]
    return Path(path if os.path.exists(path) else unquote(path, errors="surrogateescape"))
