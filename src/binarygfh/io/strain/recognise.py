"""Matches a file to its format by content, and names the formats that are not read."""

import gzip
import struct
from pathlib import Path

from binarygfh.errors import InputError

# Importing a format's module registers it.
from binarygfh.io.strain.formats import gwf, hdf5, npy, sfdb, text  # noqa: F401
from binarygfh.io.strain.registry import HEAD_BYTES, StrainFormat, known_formats
from binarygfh.io.text_encoding import GZIP_MAGIC, reading

# An SFT starts with its version as a double, in either byte order (LIGO-T040164).
_SFT_VERSIONS = tuple(struct.pack(order + "d", version) for order in "<>" for version in (2, 3))
_UNPACK = "unpack it first"
# What a file is, by the bytes that it starts with.
_FOREIGN = {
    _SFT_VERSIONS: "an SFT file, which is not read; give the strain that it was made from",
    (b"RIFF", b"fLaC", b"OggS", b"ID3"): "an audio file (WAV or the like), which has no GPS time",
    (b"MATLAB",): "a MATLAB file, which is not read; save time and strain as text",
    (b"SIMPLE  =",): "a FITS file, which is not read",
    (b"root\0",): "a ROOT file, which is not read",
    (b"CDF\x01", b"CDF\x02"): "a NetCDF file, which is not read",
    (b"PAR1", b"ARROW1"): "a Parquet or Arrow table, which is not read",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): "a Python pickle, which is not read",
    (b"PK\x03\x04",): f"a zip archive (or .npz, or a spreadsheet); {_UNPACK}",
    (b"BZh",): f"compressed with bzip2; {_UNPACK}",
    (b"\xfd7zXZ",): f"compressed with xz; {_UNPACK}",
    (b"\x28\xb5\x2f\xfd",): f"compressed with zstd; {_UNPACK}",
    (b"%PDF", b"\x89PNG", b"\xff\xd8\xff"): "a document or an image, not strain",
    (b"version https://git-lfs",): "a Git LFS pointer; fetch the file with git lfs pull",
    (b"<!DOCTYPE html", b"<!doctype html", b"<html"): "a web page, as a failed download leaves",
    (b"<?xml", b"<LIGO_LW"): "XML (LIGO_LW), which is read for segments and PSDs, not for strain",
    (b"{",): "JSON, which is read for segments, not for strain",
}
_TAR_SIGNATURE = slice(257, 262)


def read_head(path: Path) -> bytes:
    """The first `HEAD_BYTES` of a regular file."""
    with reading(path):
        if path.exists() and not (path.is_file() or path.is_dir()):
            raise InputError(f"{path}: is a pipe or a device, but strain needs a regular file")
        with path.open("rb") as file:
            return file.read(HEAD_BYTES)


def format_of(path: Path) -> StrainFormat:
    """The format that recognises a file. If none does, the error says what the file is."""
    head = read_head(path)
    if not head:
        raise InputError(f"{path}: is empty")
    with reading(path):
        for strain_format in known_formats():
            if strain_format.recognises(path, head):
                return strain_format
        foreign = _foreign_format(path, head)
    if foreign:
        raise InputError(f"{path}: is {foreign}")
    names = ", ".join(each.name for each in known_formats())
    raise InputError(f"{path}: is not strain in a known format ({names})")


def _foreign_format(path: Path, head: bytes) -> str | None:
    if head.startswith(GZIP_MAGIC):
        with gzip.open(path) as unpacked:
            head = unpacked.read(HEAD_BYTES)
        if head.startswith((hdf5.SIGNATURE, gwf.SIGNATURE, npy.SIGNATURE)):
            return f"compressed with gzip, which is read only for text; {_UNPACK}"
    if head[_TAR_SIGNATURE] == b"ustar":
        return f"a tar archive; {_UNPACK}"
    return next((what for starts, what in _FOREIGN.items() if head.startswith(starts)), None)
