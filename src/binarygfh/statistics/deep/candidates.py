"""What the semi-coherent stages hand over to the coherent ones."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from binarygfh.coherent.template import Template
from binarygfh.physics.chirp import Floats
from binarygfh.statistics.deep.templates import chirp_mass_of, mass_ratio_of, template_of

TRACK = ("chirp_time", "primary", "spin", "time", "sigma")
"""The columns of `Candidates.tracks` before the phase's coefficients."""


class Candidates(NamedTuple):
    """The tracks of one sub-bank that passed stages 1 and 2.

    Attributes:
        tracks: [candidate, column]. The columns are the chirp time, primary mass and spin of the
            bank's template; then the best coalescence time [s after `origin`], its normal deviate,
            and its phase's coefficients, which need not be quite a binary's.
        origin: That of the spectra [GPS s].
        edges: Of the last sub-bands [Hz]. Turning the phase of a detector's data between two of
            them changes nothing in these stages.
        width: Of those sub-bands at 50 Hz [Hz].
        threshold: The normal deviate that passes with them.
        trials: The sub-bank's templates, times its coalescence times.
        density: About how many such trials a coherent search of it would need, for each second of
            data and each factor e in chirp time.
        weight: How many each stands for, if only a part of the sub-bank was searched.
    """

    tracks: Floats
    origin: float
    edges: Floats
    width: float
    threshold: float
    trials: float
    density: float
    weight: float = 1.0

    @property
    def chirp_times(self) -> Floats:
        """Of the bank's templates."""
        return self.tracks[:, TRACK.index("chirp_time")]

    @property
    def primaries(self) -> Floats:
        """Of the bank's templates [solar masses]. Anything too light means equal masses."""
        return self.tracks[:, TRACK.index("primary")]

    @property
    def times(self) -> Floats:
        """Of coalescence [s after `origin`]."""
        return self.tracks[:, TRACK.index("time")]

    @property
    def sigmas(self) -> Floats:
        """The normal deviate that is as rare as each one's excess power, in one trial."""
        return self.tracks[:, TRACK.index("sigma")]

    @property
    def terms(self) -> Floats:
        """The phase's coefficients [candidate, term], as `templates.coefficients` gives them."""
        return self.tracks[:, len(TRACK) :]

    def take(
        self, rows: NDArray[np.int64], later: Floats | float = 0.0, more: Floats | float = 0.0
    ) -> "Candidates":
        """Some of them, merging so many seconds `later`, and with `more` in their coefficients."""
        tracks = self.tracks[rows]
        tracks[:, TRACK.index("time")] += later
        tracks[:, len(TRACK) :] += more
        return self._replace(tracks=tracks)

    def template(self, row: int) -> Template:
        """Of one of them."""
        chirp_time, primary, spin, time, _ = self.tracks[row, : len(TRACK)].tolist()
        ratio = float(mass_ratio_of(chirp_time, np.array(primary)))
        binary = Template(float(chirp_mass_of(chirp_time)), ratio, self.origin + time, spin)
        return template_of(binary, self.terms[row])
