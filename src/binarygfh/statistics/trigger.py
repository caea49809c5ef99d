"""A trigger: a loud track in conditioned data, whichever statistic found it."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import ndtri

from binarygfh.coherent.template import Template
from binarygfh.physics.track import Track


class Trigger(NamedTuple):
    """One loud track. The fields' names are also those of the stored datasets.

    Attributes:
        configuration: The name of the range of chirp mass that it lies in.
        t_fft: The track is known to about 1 / t_fft in frequency [s].
        window_start: The start of its window; without windows, the same as `data_start` [GPS s].
        data_start, data_end: The data in which it was found [GPS s].
        gps_reference, frequency_hz, k: The nearest leading-order track has this frequency at this
            time, and this spin-up [Hz^-5/3]. Clusters and events compare such tracks, so that they
            are the same for any statistic.
        chirp_mass_msun, gps_coalescence: Of the template that found it.
        excess: What the statistic gathered along the track, beyond the mean of noise.
        sigma: The standard deviation of `excess` in noise.
        critical_ratio: The paper's CR (Eq. 16), or what stands for it.
        local_sigma: The normal deviate that is as rare in one template. It ranks the triggers.
        templates: How many templates were tried together with it.
        veto: Why it is taken for an artefact, such as "line" or "glitch"; empty if it is not.
        snr: The matched-filter SNR over all the detectors searched, if the statistic measures it.
        mass_ratio, spin: Of the template, if the statistic's templates have them.
        fitted_chirp_mass, fitted_coalescence: Set by the pipeline, if a coherent fit confirmed the
            trigger as a signal and took it out of the data.
        chi_square: The reduced chi-square of the matched filter, if there is one.
        detector_snrs: Pairs of a detector's name and its complex SNR, if there is a matched filter.
        consistency, consistency_reason: Whether one source can have given it, and why, as
            `coherent.consistency` says. Empty if the statistic leaves that to the follow-up.
        weight, ancestor: In a background that is sampled (`Task.sample`), how many triggers of one
            search it stands for, and a number that it shares with those that depend on it.
    """

    configuration: str
    t_fft: float
    window_start: float
    data_start: float
    data_end: float
    gps_reference: float
    frequency_hz: float
    k: float
    chirp_mass_msun: float
    gps_coalescence: float
    excess: float
    sigma: float
    critical_ratio: float
    local_sigma: float
    templates: float
    veto: str = ""
    snr: float = math.nan
    mass_ratio: float = math.nan
    spin: float = math.nan
    fitted_chirp_mass: float = math.nan
    fitted_coalescence: float = math.nan
    chi_square: float = math.nan
    detector_snrs: tuple[tuple[str, complex], ...] = ()
    consistency: str = ""
    consistency_reason: str = ""
    weight: float = 1.0
    ancestor: float = math.nan

    @property
    def template(self) -> Template | None:
        """The post-Newtonian template that found it; None if the statistic has no such."""
        if math.isnan(self.mass_ratio):
            return None
        spin = 0.0 if math.isnan(self.spin) else self.spin
        return Template(self.chirp_mass_msun, self.mass_ratio, self.gps_coalescence, spin)


def trigger_table(triggers: Iterable[Trigger]) -> pd.DataFrame:
    """Triggers as a table, with its columns even if there are none."""
    return pd.DataFrame(list(triggers), columns=list(Trigger._fields))


def join_tables(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """One table of them all. Empty ones are left out, since their columns have no types."""
    filled = [table for table in tables if len(table)]
    return pd.concat(filled or tables[:1], ignore_index=True)


def tracks_of(triggers: pd.DataFrame, band: tuple[float, float]) -> Track:
    """The tracks of a table of triggers, as one `Track` of arrays."""

    def column(name: str) -> NDArray[np.float64]:
        return triggers[name].to_numpy(float)

    return Track.through(
        column("gps_reference"),
        column("frequency_hz"),
        column("k"),
        t_fft=column("t_fft"),
        band=band,
        span=(column("data_start"), column("data_end")),
    )


def sigma_threshold(expected: float, templates: float | NDArray) -> NDArray[np.float64]:
    """The `local_sigma` that noise exceeds in about `expected` of so many `templates`."""
    return -ndtri(np.minimum(expected / templates, 0.1))
