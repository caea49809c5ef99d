"""Files that appear whole or not at all."""

import os
import uuid
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path


@contextmanager
def atomic_path(path: str | Path) -> Iterator[Path]:
    """Yield a temporary name beside `path`, and rename it to `path` once the block has succeeded.

    The temporary name keeps the suffix, so writers that choose a format by suffix still work.
    """
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".partial-{uuid.uuid4().hex[:12]}{path.suffix}")
    try:
        yield temporary
        with temporary.open("rb") as written:
            os.fsync(written.fileno())
        temporary.replace(path)
    except OSError as error:
        if error.errno is None or error.filename not in (None, str(temporary)):
            raise
        raise OSError(error.errno, os.strerror(error.errno), str(path)) from error
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: str | Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    write_texts(Path(path).parent, {Path(path).name: text})


def write_texts(folder: str | Path, texts: Mapping[str, str]) -> None:
    """Write UTF-8 files by name. None replaces an older one until all of them are written."""
    with ExitStack() as stack:
        for name, text in texts.items():
            temporary = stack.enter_context(atomic_path(Path(folder, name)))
            temporary.write_text(text, encoding="utf-8", errors="backslashreplace")
