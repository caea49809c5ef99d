"""Times one chunk of `deep`, and prints a line of JSON. It also runs with the release's library.

python benchmarks/chunk.py START LIGHTEST HEAVIEST whole|search FILE...

With `search` the background is not run, but counted as one more search for each realisation.
"""

import json
import resource
import sys
import time
from typing import Any

from binarygfh import SearchSettings, open_strain
from binarygfh.pipeline.scan import scan_chunk
from binarygfh.pipeline.schedule import Chunk
from binarygfh.statistics.interface import statistic_for

YEAR = 3e7  # s of data, for the default background of a long run.


def main(start: int, masses: tuple[float, float], is_whole: bool, paths: list[str]) -> None:
    strains = open_strain(paths)
    network = tuple(strains)
    # A small search first, which compiles or loads the kernels.
    small = statistic_for(SearchSettings(statistic="deep", chirp_mass=(0.29, 0.3)))
    scan_chunk(strains, Chunk(network, start, start + 256), small, int(is_whole))

    deep: Any = statistic_for(SearchSettings(statistic="deep", chirp_mass=masses))
    search, searches = deep.search, []

    def timed(*arguments: Any) -> Any:
        before = time.process_time()
        triggers = search(*arguments)
        searches.append(time.process_time() - before)
        return triggers

    deep.search = timed
    realisations = deep.default_background(YEAR)
    chunk = Chunk(network, start, start + deep.chunk_seconds)
    before = time.process_time()
    scan_chunk(strains, chunk, deep, realisations * is_whole)
    rest = time.process_time() - before - sum(searches)
    background = sum(searches[1:]) if is_whole else realisations * searches[0]
    row = {
        "data [s]": rest,
        "search [s]": searches[0],
        "background [s]": background,
        "times real time": deep.chunk_seconds / (rest + searches[0] + background),
        "peak [MB]": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1.024e-3,
    }
    print(json.dumps(row))


if __name__ == "__main__":
    first, lightest, heaviest, mode, *files = sys.argv[1:]
    main(int(first), (float(lightest), float(heaviest)), mode == "whole", files)
