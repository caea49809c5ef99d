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
from binarygfh.statistics.interface import Network
from binarygfh.statistics.trigger import Trigger

_CHUNK_SECONDS_V1 = 2**16


def chunk_from(values: Mapping[str, Any]) -> Chunk:
    """Inverse of `Chunk._asdict`, after a trip through JSON."""
    return Chunk(tuple(values["network"]), values["start"], values["end"])


def write_chunk(path: str | Path, result: ChunkResult, params: Mapping[str, Any]) -> None:
    """Store one chunk's triggers, background and data. docs/outputs.md has the layout."""
    live = result.live
    network = result.chunk.network
    arrays = _arrays(result.triggers, "", network)
    arrays["background"] = result.background.local_sigma.to_numpy(float)
    arrays |= _arrays(result.background, "background_", network)
    arrays["gps_segments"] = as_segments(pair for own in live.values() for pair in own.segments)
    arrays["segment_detector"] = np.array([name for name in live for _ in live[name].segments], str)
    for name, own in live.items():
        arrays[f"spectrum_{name}"] = own.spectrum
        arrays[f"history_{name}"] = own.history
    metadata = {
        "detector": network_name(network),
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
    """Store the searches for one chunk's sources."""
    write_product(path, "strain_injections", columns_of(rows), params)


def read_chunk(path: str | Path) -> ChunkResult:
    """Inverse of `write_chunk`. It also reads format versions 1 and 2."""
    product = read_product(path, "search_chunk")
    if "live" not in product.metadata:
        product = _from_version_1(product)
    arrays = product.arrays
    metadata = product.metadata
    network = network_of(metadata["detector"])
    background = _table(arrays, "background_", network)
    return ChunkResult(
        chunk=Chunk(network, metadata["chunk"], metadata["chunk_end"]),
        triggers=_table(arrays, "", network),
        background=background.assign(realisation=arrays["background_realisation"]),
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


def _arrays(triggers: pd.DataFrame, prefix: str, network: Network) -> dict[str, Any]:
    """A dataset for each column, and one for each detector's complex SNR: NaN where it has none."""
    arrays = {prefix + name: column.tolist() for name, column in triggers.items()}
    snrs = [dict(own) for own in arrays.pop(f"{prefix}detector_snrs")]
    for name in network:
        arrays[f"{prefix}snr_{name}"] = np.array([own.get(name, np.nan) for own in snrs], complex)
    return arrays


def _table(arrays: Mapping[str, Any], prefix: str, network: Network) -> pd.DataFrame:
    """Inverse of `_arrays`. A field that an earlier format lacks has its default, or is NaN."""
    count = len(arrays[f"{prefix}local_sigma"])
    columns = {
        name: arrays.get(prefix + name, [Trigger._field_defaults.get(name, np.nan)] * count)
        for name in Trigger._fields
    }
    snrs = {name: arrays[key] for name in network if (key := f"{prefix}snr_{name}") in arrays}
    columns["detector_snrs"] = [
        tuple((name, complex(own[row])) for name, own in snrs.items() if not np.isnan(own[row]))
        for row in range(count)
    ]
    return pd.DataFrame(columns)


def _from_version_1(product: Product) -> Product:
    """Version 1 is of one detector. It has only its background's `local_sigma`, and one ASD."""
    old = product.metadata
    detector = old["detector"]
    loudest = product.arrays["background"]
    arrays: dict[str, Any] = {"background_local_sigma": loudest}
    arrays["background_realisation"] = np.full(len(loudest), np.nan)
    arrays["segment_detector"] = np.full(len(product.arrays["gps_segments"]), detector)
    arrays[f"spectrum_{detector}"] = np.full(SPECTRUM_POINTS * np.isfinite(old["asd"]), old["asd"])
    arrays[f"history_{detector}"] = np.empty((0, 2))
    metadata = {
        "removed_signals": [],
        "chunk_end": old["chunk"] + _CHUNK_SECONDS_V1,
        "live": {detector: {"gated_seconds": old["gated_seconds"], "gaps": []}},
    }
    return Product(product.kind, arrays | product.arrays, old | metadata)
