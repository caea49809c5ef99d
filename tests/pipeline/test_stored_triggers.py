import numpy as np
import pandas as pd
import pytest

from binarygfh.jobs.search.products import read_chunk, write_chunk
from binarygfh.pipeline.scan import ChunkResult
from binarygfh.pipeline.schedule import Chunk
from binarygfh.statistics.trigger import Trigger, trigger_table

PLAIN = Trigger("tfft1", *np.arange(1.0, 15))
FITTED = PLAIN._replace(mass_ratio=0.5, spin=0.1, chi_square=0.9, detector_snrs=(("L1", 3 - 4j),))
BOTH = FITTED._replace(veto="line", detector_snrs=(("H1", 1j), ("L1", 2 + 0j)))


@pytest.mark.parametrize("triggers", [[], [PLAIN], [FITTED, PLAIN, BOTH]], ids=len)
def test_a_chunk_gives_back_every_field_of_its_triggers(tmp_path, triggers):
    table = trigger_table(triggers)
    background = table.assign(realisation=np.arange(len(table)))
    stored = ChunkResult(Chunk(("H1", "L1"), 0, 8), table, background, {}, {}, [])
    write_chunk(tmp_path / "chunk.h5", stored, {})
    read = read_chunk(tmp_path / "chunk.h5")
    pd.testing.assert_frame_equal(read.triggers, table, check_dtype=False)
    pd.testing.assert_frame_equal(read.background, background, check_dtype=False)
