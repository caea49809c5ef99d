"""The special case of the paper's campaign: one detector, one window, one configuration."""

import numpy as np

from binarygfh.data.baseband import Baseband
from binarygfh.physics.design import Configuration
from binarygfh.statistics.deep.bank import BINARIES, Family
from binarygfh.statistics.deep.design import DESIGN
from binarygfh.statistics.deep.plan import Scope, require_searchable
from binarygfh.statistics.deep.spectra import block_spectra
from binarygfh.statistics.deep.triggers import fitted_triggers, semi_coherent_triggers
from binarygfh.statistics.trigger import Trigger


def window_triggers(
    white: Baseband, detector: str, configuration: Configuration, leading_order: bool = False
) -> list[Trigger]:
    """The triggers of every track that crosses the configuration's band in conditioned data.

    The templates are 3.5PN, as the campaign's signals are. With `leading_order` they are those of
    Eq. 1, and the last stage is semi-coherent.
    """
    require_searchable(configuration.band, configuration.chirp_mass)
    spectra = block_spectra({detector: white}, configuration.band)
    scope = Scope(
        band=configuration.band,
        chirp_mass=configuration.chirp_mass,
        times=(0.0, np.inf),
        family=Family(0.0, 0.0, "0PN") if leading_order else Family(*BINARIES[:2], "3.5PN"),
        effort=DESIGN.window_effort,
    )
    if leading_order:
        return semi_coherent_triggers(spectra, scope, configuration)
    return fitted_triggers(spectra, [scope], [configuration])
