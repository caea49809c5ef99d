"""The detections that weaken a limit, and the masses at which they do."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from binarygfh.sensitivity.searched import Searched
from binarygfh.statistics.interface import Network

# A detection could have any chirp mass within this factor of its own. A coherent fit is far better,
# but a leading-order track through a few minutes of data is not. Its mass ratio is not held against
# it, since that trades against the spin.
_MASS_FACTOR = 1.15
_SAME_SECONDS = 10.0  # Fits to different parts of one track put its coalescence nearer than this.


def detections_of(searched: Searched, observer: Network) -> pd.DataFrame:
    """A row for each, with the chirp masses that it could have."""
    record = searched.record
    listed = [
        each
        for each in record["network"].get("detected", ())
        if any(name in each["detectors"] for name in observer)
    ]
    table = pd.DataFrame(listed, columns=["name", "gps_coalescence", "chirp_mass_msun"])
    mass = table.chirp_mass_msun.to_numpy(float)
    table = table.assign(
        chirp_mass_low_msun=mass / _MASS_FACTOR, chirp_mass_high_msun=mass * _MASS_FACTOR
    )
    # One detector's candidate may pass its own threshold, and yet be no event of the network's.
    own = record["network"] if observer == searched.detectors else record["detectors"][observer[0]]
    table = table.reindex(range(max(own["detections"], len(table))))
    return table.fillna({"name": "", "chirp_mass_low_msun": 0.0, "chirp_mass_high_msun": np.inf})


def distinct(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """The detections of several searches. A source that two of them saw is listed once."""
    kept = tables[0]
    for table in tables[1:]:
        gps, mass = (
            table[[name]].to_numpy(float) for name in ("gps_coalescence", "chirp_mass_msun")
        )
        is_same = (np.abs(gps - kept.gps_coalescence.to_numpy(float)) < _SAME_SECONDS) & _holds(
            kept, mass
        )
        if len(new := table[~is_same.any(axis=1)]):
            kept = pd.concat([kept, new], ignore_index=True) if len(kept) else new
    return kept.reset_index(drop=True)


def count_at(detections: pd.DataFrame, chirp_mass: ArrayLike) -> NDArray[np.int_]:
    """How many of the `detections` could have each `chirp_mass`."""
    return _holds(detections, np.asarray(chirp_mass)[..., None]).sum(axis=-1)


def _holds(detections: pd.DataFrame, chirp_mass: NDArray) -> NDArray[np.bool_]:
    low, high = detections[["chirp_mass_low_msun", "chirp_mass_high_msun"]].to_numpy(float).T
    return (low <= chirp_mass) & (chirp_mass <= high)
