"""What the jobs of a search read and store."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from binarygfh.data.segments import as_segments
from binarygfh.io.products import Product, read_product, write_product
from binarygfh.io.strain.opening import Strain, open_strain
from binarygfh.pipeline.scan import ChunkResult, LiveData
from binarygfh.pipeline.schedule import Chunk, network_name, network_of
from binarygfh.statistics.trigger import Trigger

_CHUNK_SECONDS_V1 = 2**16


def reopened(files: Iterable[str], reading: Mapping[str, Any]) -> dict[str, Strain]:
    """The strain that `SearchJobs.reading` describes."""
    keys = "detector", "channel", "segments", "quality"
    strains = open_strain(files, **{key: reading[key] for key in keys})
    return {name: strains[name] for name in reading["segments"]}


def chunk_from(values: Mapping[str, Any]) -> Chunk:
    """Inverse of `Chunk._asdict`, after a trip through JSON."""
    return Chunk(tuple(values["network"]), values["start"], values["end"])


def write_chunk(path: str, result: ChunkResult, params: Mapping[str, Any]) -> None:
    """Store one chunk's triggers, background and live time."""
    live = result.live
    arrays: dict[str, Any] = {name: column.tolist() for name, column in result.triggers.items()}
    arrays["background"] = result.background
    arrays["gps_segments"] = as_segments(pair for own in live.values() for pair in own.segments)
    arrays["segment_detector"] = np.array([name for name in live for _ in live[name].segments], str)
    metadata = {
        "detector": network_name(result.chunk.network),
        "chunk": result.chunk.start,
        "chunk_end": result.chunk.end,
        "windows": result.windows,
        "live": {
            name: {"gated_seconds": own.gated_seconds, "asd": own.asd} for name, own in live.items()
        },
    }
    write_product(path, "search_chunk", arrays, {**params, **metadata})


def read_chunk(path: str) -> ChunkResult:
    """Inverse of `write_chunk`. It also reads format version 1."""
    product = read_product(path, "search_chunk")
    if "live" not in product.metadata:
        product = _from_version_1(product)
    arrays = product.arrays
    metadata = product.metadata
    return ChunkResult(
        chunk=Chunk(network_of(metadata["detector"]), metadata["chunk"], metadata["chunk_end"]),
        triggers=pd.DataFrame({name: arrays[name] for name in Trigger._fields}),
        background=arrays["background"],
        windows=metadata["windows"],
        live={
            name: LiveData(arrays["gps_segments"][arrays["segment_detector"] == name], **own)
            for name, own in metadata["live"].items()
        },
    )


def _from_version_1(product: Product) -> Product:
    """A chunk of version 1 is of one detector, and its triggers lack the later fields."""
    old = product.metadata
    count = len(product.arrays["local_sigma"])
    arrays = {name: np.full(count, value) for name, value in Trigger._field_defaults.items()}
    arrays["segment_detector"] = np.full(len(product.arrays["gps_segments"]), old["detector"])
    metadata = {
        "chunk_end": old["chunk"] + _CHUNK_SECONDS_V1,
        "live": {old["detector"]: {"gated_seconds": old["gated_seconds"], "asd": old["asd"]}},
    }
    return Product(product.kind, arrays | product.arrays, old | metadata)
