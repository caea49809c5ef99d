"""What the jobs of a search store."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from binarygfh.data.baseband import Gap
from binarygfh.data.segments import as_segments
from binarygfh.io.products import Product, columns_of, read_product, write_product
from binarygfh.pipeline.live_data import SPECTRUM_POINTS, LiveData
from binarygfh.pipeline.scan import ChunkResult
from binarygfh.pipeline.schedule import Chunk, network_name, network_of
from binarygfh.statistics.trigger import Trigger

_CHUNK_SECONDS_V1 = 2**16


def chunk_from(values: Mapping[str, Any]) -> Chunk:
    """Inverse of `Chunk._asdict`, after a trip through JSON."""
    return Chunk(tuple(values["network"]), values["start"], values["end"])


def write_chunk(path: str | Path, result: ChunkResult, params: Mapping[str, Any]) -> None:
    """Store one chunk's triggers, background and data. docs/outputs.md has the layout."""
    live = result.live
    arrays: dict[str, Any] = {name: column.tolist() for name, column in result.triggers.items()}
    arrays["background"] = result.background.local_sigma.to_numpy(float)
    arrays |= {f"background_{name}": column.tolist() for name, column in result.background.items()}
    arrays["gps_segments"] = as_segments(pair for own in live.values() for pair in own.segments)
    arrays["segment_detector"] = np.array([name for name in live for _ in live[name].segments], str)
    for name, own in live.items():
        arrays[f"spectrum_{name}"] = own.spectrum
        arrays[f"history_{name}"] = own.history
    metadata = {
        "detector": network_name(result.chunk.network),
        "chunk": result.chunk.start,
        "chunk_end": result.chunk.end,
        "windows": result.windows,
        "removed_signals": result.removed,
        "live": {
            name: {"gated_seconds": own.gated_seconds, "gaps": own.gaps}
            for name, own in live.items()
        },
    }
    write_product(path, "search_chunk", arrays, {**params, **metadata})


def write_injections(
    path: str | Path, rows: list[dict[str, Any]], params: Mapping[str, Any]
) -> None:
    """Store one chunk's rows of injections.csv."""
    write_product(path, "strain_injections", columns_of(rows), params)


def read_chunk(path: str | Path) -> ChunkResult:
    """Inverse of `write_chunk`. It also reads format version 1."""
    product = read_product(path, "search_chunk")
    if "live" not in product.metadata:
        product = _from_version_1(product)
    arrays = product.arrays
    metadata = product.metadata
    noise_columns = *Trigger._fields, "realisation"
    return ChunkResult(
        chunk=Chunk(network_of(metadata["detector"]), metadata["chunk"], metadata["chunk_end"]),
        triggers=pd.DataFrame({name: arrays[name] for name in Trigger._fields}),
        background=pd.DataFrame({name: arrays[f"background_{name}"] for name in noise_columns}),
        windows=metadata["windows"],
        removed=metadata["removed_signals"],
        live={
            name: LiveData(
                segments=arrays["gps_segments"][arrays["segment_detector"] == name],
                gated_seconds=own["gated_seconds"],
                gaps=tuple(Gap(*gap) for gap in own["gaps"]),
                spectrum=arrays[f"spectrum_{name}"],
                history=arrays[f"history_{name}"],
            )
            for name, own in metadata["live"].items()
        },
    )


def _from_version_1(product: Product) -> Product:
    """Version 1 is of one detector. It has only its background's `local_sigma`, and one ASD."""
    old = product.metadata
    detector = old["detector"]
    loudest = product.arrays["background"]
    arrays: dict[str, Any] = {}
    for name in (*Trigger._fields, "realisation"):
        unknown = Trigger._field_defaults.get(name, np.nan)
        arrays[name] = np.full(len(product.arrays["local_sigma"]), unknown)
        arrays[f"background_{name}"] = np.full(len(loudest), unknown)
    arrays["background_local_sigma"] = loudest
    arrays["segment_detector"] = np.full(len(product.arrays["gps_segments"]), detector)
    arrays[f"spectrum_{detector}"] = np.full(SPECTRUM_POINTS * np.isfinite(old["asd"]), old["asd"])
    arrays[f"history_{detector}"] = np.empty((0, 2))
    metadata = {
        "removed_signals": [],
        "chunk_end": old["chunk"] + _CHUNK_SECONDS_V1,
        "live": {detector: {"gated_seconds": old["gated_seconds"], "gaps": []}},
    }
    return Product(product.kind, arrays | product.arrays, old | metadata)
