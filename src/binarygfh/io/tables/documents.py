"""Tables that are not rows of text: which kind a file is, and loading JSON and LIGO_LW XML."""

import io
import json
from pathlib import Path
from typing import Any, Literal

from binarygfh.errors import InputError
from binarygfh.io.text_encoding import open_text, reading, require_path

_SIGNATURES: dict[bytes, Literal["hdf5", "npy"]] = {b"\x89HDF": "hdf5", b"\x93NUMPY": "npy"}


def document_kind(path: str | Path) -> Literal["hdf5", "npy", "xml", "json", "text"]:
    """What a file is, by its first bytes. XML, JSON and text may be gzipped."""
    require_path(path)
    with reading(path):
        # A pipe can be read only once, and only text is worth sending through one.
        if Path(path).exists() and not (Path(path).is_file() or Path(path).is_dir()):
            return "text"
        with open(path, "rb") as file:
            head = file.read(8)
        for signature, kind in _SIGNATURES.items():
            if head.startswith(signature):
                return kind
        with open_text(path) as stream:
            start = "".join(stream.read(256).split())
    if start.startswith(("<?xml", "<LIGO_LW", "<!DOCTYPELIGO_LW")):
        return "xml"
    return "json" if start.startswith(("{", "[[", "[{", "[]")) else "text"


def load_json(path: str | Path) -> Any:
    """The value in a JSON file."""
    with reading(path), open_text(path) as stream:
        try:
            return json.load(stream)
        except json.JSONDecodeError as error:
            raise InputError(
                f"{path}, line {error.lineno}: is not whole JSON: {error.msg}"
            ) from error
        except RecursionError as error:
            raise InputError(f"{path}: its JSON is nested too deeply") from error


def load_ligo_lw(path: str | Path) -> Any:
    """The document in a LIGO_LW file, as igwn-ligolw reads it."""
    from igwn_ligolw import ligolw, utils

    with reading(path), open(path, "rb") as file:
        content = io.BytesIO(file.read())
    try:
        return utils.load_fileobj(content, contenthandler=ligolw.LIGOLWContentHandler)
    except Exception as error:  # The parser passes on whatever a broken element provokes.
        detail = " ".join(str(error).split())[:120]
        raise InputError(f"{path}: is not a whole LIGO_LW document ({detail})") from error
