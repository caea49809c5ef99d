"""What the jobs of a search read and store."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from binarygfh.io.products import read_product, write_product
from binarygfh.io.strain.opening import Strain, open_strain
from binarygfh.pipeline.scan import ChunkResult
from binarygfh.statistics.trigger import Trigger

_SCALARS = ("detector", "chunk", "windows", "gated_seconds", "asd")


def reopened(files: Iterable[str], reading: Mapping[str, Any]) -> dict[str, Strain]:
    """The strain that `Survey.reading` describes."""
    keys = "detector", "channel", "segments", "quality"
    strains = open_strain(files, **{key: reading[key] for key in keys})
    return {name: strains[name] for name in reading["segments"]}


def write_chunk(path: str, result: ChunkResult, params: Mapping[str, Any]) -> None:
    """Store one chunk's triggers, background and live time."""
    arrays = {name: column.tolist() for name, column in result.triggers.items()}
    arrays |= {"background": result.background, "gps_segments": result.segments}
    metadata = {name: getattr(result, name) for name in _SCALARS}
    write_product(path, "search_chunk", arrays, {**params, **metadata})


def read_chunk(path: str) -> ChunkResult:
    """Inverse of `write_chunk`."""
    product = read_product(path, "search_chunk")
    return ChunkResult(
        triggers=pd.DataFrame({name: product.arrays[name] for name in Trigger._fields}),
        background=product.arrays["background"],
        segments=product.arrays["gps_segments"],
        **{name: product.metadata[name] for name in _SCALARS},
    )
