"""Real strain as the readers deliver it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Stretch:
    """Contiguous, finite strain: `samples[i]` was taken at GPS `start + i / sample_rate`."""

    start: float
    sample_rate: float
    samples: NDArray[np.float64]

    @property
    def end(self) -> float:
        """GPS time one sample after the last."""
        return self.start + len(self.samples) / self.sample_rate
