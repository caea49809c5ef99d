"""From a file of the archive to its samples, checked to be whole and the ones asked for."""

import hashlib
import io

import h5py
import numpy as np
from numpy.typing import NDArray

from binarygfh.errors import InputError
from binarygfh.io.archive.api import ArchiveFile
from binarygfh.io.archive.connection import ArchiveSession, TransferError, with_retries
from binarygfh.io.archive.listing import ARCHIVE_SAMPLE_BYTES
from binarygfh.io.hdf5_files import attribute_number, attribute_text

_HEADER_BYTES = 2**24  # Ample for all that a file holds besides its samples.


def download_samples(host: str, file: ArchiveFile) -> NDArray[np.float32]:
    """The samples of a file, with NaN where the detector was off.

    Raises:
        InputError: If every attempt fails.
    """
    most_bytes = ARCHIVE_SAMPLE_BYTES * file.size + _HEADER_BYTES
    with ArchiveSession(host) as session:
        try:
            return with_retries(lambda: _unpacked(session.download(file.url, most_bytes), file))
        except TransferError as error:
            raise InputError(f"{file.url}: could not be downloaded: {error}") from error


def _unpacked(body: io.BytesIO, file: ArchiveFile) -> NDArray[np.float32]:
    """Without an MD5 sum, HDF5 still refuses a file that is cut short, and zlib a damaged block."""
    if file.md5 is not None:
        found = hashlib.md5(body.getbuffer(), usedforsecurity=False).hexdigest()
        _require_same("MD5 sum", found, file.md5)
    try:
        with h5py.File(body, "r") as content:
            strain = content["strain/Strain"]
            _require_same("detector", attribute_text(content["meta/Detector"][()]), file.detector)
            _require_same("GPS start", attribute_number(strain, "Xstart"), file.start)
            rate = round(1 / attribute_number(strain, "Xspacing"), 3)
            _require_same("sample rate", rate, file.sample_rate)
            _require_same("shape", strain.shape, (file.size,))
            return strain.astype(np.float32)[:]
    except (OSError, RuntimeError, KeyError, TypeError, ValueError, ArithmeticError) as error:
        detail = " ".join(str(error).split())
        cause = f"it is not a whole HDF5 file in GWOSC's layout: {detail}"
        raise TransferError(cause, lasting=True) from error


def _require_same(quantity: str, found: object, expected: object) -> None:
    if found != expected:
        raise TransferError(f"its {quantity} is {found}, not {expected}", lasting=True)
