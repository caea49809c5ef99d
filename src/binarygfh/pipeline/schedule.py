"""Cutting a search into chunks. They lie on a lattice of GPS time, so files cannot shift them."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from binarygfh.data.heterodyne import require_rate
from binarygfh.data.loading import StrainLike
from binarygfh.data.segments import as_segments, total_time
from binarygfh.errors import InputError
from binarygfh.statistics.interface import Network, Statistic

Strains = Mapping[str, StrainLike]


class Chunk(NamedTuple):
    """What one job searches: the detectors of a `network`, and the GPS time that it owns."""

    network: Network
    start: int
    end: int

    @property
    def name(self) -> str:
        """Such as "H1-1238106112"."""
        return f"{network_name(self.network)}-{self.start}"

    def data_span(self, statistic: Statistic) -> tuple[float, float]:
        """The GPS times of the conditioned data that its search depends on."""
        return self.start - statistic.reach.before, self.end + statistic.reach.after

    def own(self, strains: Strains) -> dict[str, StrainLike]:
        """Those of `strains` that belong to its network."""
        return {name: strains[name] for name in self.network if name in strains}


def network_name(network: Iterable[str]) -> str:
    """Such as "H1", or "H1L1"."""
    return "".join(network)


def network_of(name: str) -> Network:
    """Inverse of `network_name`."""
    return tuple(re.findall(r"[A-Z]\d|[a-z]+", name))


def chunks(strains: Strains, statistic: Statistic) -> list[Chunk]:
    """Every chunk whose search may meet the strain: by network, then in order of time."""
    length = statistic.chunk_seconds
    before, after = statistic.reach
    found = []
    for network in statistic.networks(strains):
        numbers: set[int] = set()
        for name in network:
            for start, end in strains[name].spans:
                first = math.floor((start - after) / length)
                stop = math.ceil((end + before) / length)
                numbers.update(range(first, stop))
        found += [Chunk(network, n * length, (n + 1) * length) for n in sorted(numbers)]
    return found


def check_strain(strains: Strains, statistic: Statistic) -> None:
    """Refuse, from its headers, strain that cannot be searched."""
    for strain in strains.values():
        for file in strain.files:
            require_rate(str(file.path), file.sample_rate, statistic.band)
    spans = {name: as_segments(strain.spans) for name, strain in strains.items()}
    searched = set()
    for chunk in chunks(strains, statistic):
        if chunk.network not in searched:
            own = {name: spans[name] for name in chunk.network}
            if any(statistic.windows(own, chunk.start, chunk.end).values()):
                searched.add(chunk.network)
    for network in statistic.networks(strains):
        if network not in searched:
            seconds = max(total_time(spans[name]) for name in network)
            raise too_little_data([strains[name] for name in network], seconds, statistic)


def too_little_data(
    strains: Sequence[StrainLike], seconds: float, statistic: Statistic
) -> InputError:
    """The complaint that so many `seconds` of usable data are too few for a search."""
    paths = [str(file.path) for strain in strains for file in strain.files]
    if len(paths) > 3:
        paths = [*paths[:2], f"and {len(paths) - 2} more"]
    message = f"too little data ({seconds:.0f} s usable): {statistic.least_data()}"
    for strain in strains:
        for reason, spans in getattr(strain, "excluded", {}).items():
            if excluded := total_time(as_segments(spans)):
                message += f"; {excluded:.0f} s: {reason}"
    return InputError(f"{', '.join(paths)}: {message}")


def background_size(strains: Strains, statistic: Statistic) -> int:
    """How many noise realisations to search: as set, or as the statistic suggests."""
    if statistic.settings.background is not None:
        return statistic.settings.background
    seconds = max(total_time(as_segments(strain.spans)) for strain in strains.values())
    return statistic.default_background(seconds)
