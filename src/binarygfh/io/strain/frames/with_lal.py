"""LALFrame reads what our own reader does not: older versions of the format, and rarer packings.

It decodes a frame's vector whole.
"""

import os
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from binarygfh.errors import InputError
from binarygfh.io.strain.frames.structures import Vector


class LalFrameFile:
    """What `FrameFile` offers, for a file that it cannot walk."""

    def __init__(self, path: Path, version: int) -> None:
        if version > 8:
            raise InputError(
                f"{path}: is a frame file of format version {version}, and only versions up to 8 "
                "are read; write its strain to HDF5 with gwpy and FrameCPP"
            )
        self._path = path

    @property
    def channel_names(self) -> list[str]:
        """Every channel in the table of contents."""
        with _lalframe(self._path) as (lalframe, name):
            file = lalframe.FrameUFrFileOpen(name, "r")
            contents = lalframe.FrameUFrTOCRead(file)
            return [
                getattr(lalframe, f"FrameUFrTOCQuery{kind}Name")(contents, position)
                for kind in ("Proc", "Adc", "Sim")
                for position in range(getattr(lalframe, f"FrameUFrTOCQuery{kind}N")(contents))
            ]

    def vectors(self, name: str, verify: bool = False) -> list[Vector]:
        """A channel's vector in each frame that has it."""
        vectors = []
        with _lalframe(self._path) as (lalframe, link):
            file = lalframe.FrFileOpenURL(link)
            for frame in range(lalframe.FrFileQueryNFrame(file)):
                try:
                    code = lalframe.FrFileQueryChanType(file, name, frame)
                except RuntimeError:  # The frame lacks the channel.
                    continue
                series = _series(lalframe, file, name, frame, code)
                samples = series.data.data
                start = float(series.epoch)
                vectors.append(Vector(frame, start, series.deltaT, len(samples), samples.dtype))
        return vectors


def read_samples(path: Path, channel: str, frames: Iterable[int]) -> list[NDArray]:
    """All the samples of a channel in each of some `frames`."""
    with _lalframe(path) as (lalframe, link):
        file = lalframe.FrFileOpenURL(link)
        samples = []
        for frame in frames:
            code = lalframe.FrFileQueryChanType(file, channel, frame)
            samples.append(np.asarray(_series(lalframe, file, channel, frame, code).data.data))
        return samples


def _series(lalframe: Any, file: Any, channel: str, frame: int, code: int) -> Any:
    import lal

    kinds = {
        lal.D_TYPE_CODE: "REAL8",
        lal.S_TYPE_CODE: "REAL4",
        lal.I2_TYPE_CODE: "INT2",
        lal.I8_TYPE_CODE: "INT8",
        lal.U2_TYPE_CODE: "UINT2",
        lal.U4_TYPE_CODE: "UINT4",
        lal.U8_TYPE_CODE: "UINT8",
    }
    return getattr(lalframe, f"FrFileRead{kinds.get(code, 'INT4')}TimeSeries")(file, channel, frame)


@contextmanager
def _lalframe(path: Path) -> Iterator[tuple[Any, str]]:
    """LALFrame, silenced, and a plain name for `path`. Its failures become one line.

    The C libraries take a name as UTF-8, as a URL, and as a list of patterns. So they get a link.
    """
    import lalframe

    sys.stderr.flush()
    stderr = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        with tempfile.TemporaryDirectory() as folder:
            link = Path(folder, "frames.gwf")
            link.symlink_to(path.absolute())
            yield lalframe, str(link)
    except RuntimeError as error:
        raise InputError(f"{path}: LALFrame cannot read this frame file ({error})") from error
    finally:
        os.dup2(stderr, 2)
        os.close(stderr)
