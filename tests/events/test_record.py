import json
import zlib
from dataclasses import astuple

from binarygfh.coherent.design import FIT, LOUD
from binarygfh.events.ranking import RANKING_VERSION
from binarygfh.statistics.deep.coherent_design import COHERENT
from binarygfh.statistics.deep.design import DESIGN

CHECKSUMS = {3: 1134550383}
"""Of the designs' values, by ranking version. A change that can move a ranking needs a new one."""


def test_a_changed_design_has_a_new_ranking_version():
    values = json.dumps([astuple(design) for design in (DESIGN, COHERENT, FIT, LOUD)])
    assert zlib.crc32(values.encode()) == CHECKSUMS[RANKING_VERSION]
