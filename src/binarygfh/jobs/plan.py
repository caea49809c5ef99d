"""What a config asks for, resolved and cross-checked before any job starts."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from binarygfh.errors import InputError
from binarygfh.io.tables.named_curves import NAMED_CURVES
from binarygfh.jobs import resources
from binarygfh.jobs.config import CurveChoice, validate_config
from binarygfh.jobs.curves import curve_from
from binarygfh.paper.setup import Setup
from binarygfh.physics.chirp import component_masses
from binarygfh.physics.design import (
    PAPER_CONFIGURATIONS,
    Configuration,
    best_band,
    derive_configurations,
)
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.physics.post_newtonian import PostNewtonian

_FEWEST_FFTS, _FEWEST_BINS = 32, 16  # For a noise level to be estimated from the data.


def curve_files(*choices: CurveChoice) -> list[str]:
    """The files among these noise curves, for a rule to declare as its input."""
    return [c.curve for c in choices if c.curve not in (*NAMED_CURVES, "flat")]


def _curve(key: str, choice: CurveChoice, band: tuple[float, float] | None) -> NoiseCurve:
    try:
        curve = curve_from(choice.model_dump())
        if band:
            curve.require_band(*band)
    except InputError as error:
        raise InputError(f"config: {key}.curve: {error}") from error
    return curve


class Plan:
    """The configurations, amplitudes and batches of a campaign."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.config = config = validate_config(values)
        self.warnings: list[str] = []
        self.band = config.design.band_hz or PAPER_CONFIGURATIONS[0].band
        design_curve = _curve("design", config.design, None)
        if config.design.source == "derived":
            self.band = config.design.band_hz or best_band(design_curve)
        _curve("design", config.design, self.band)
        _curve("noise", config.noise, self.band)
        for name in _chosen("projections.detectors", config.projections.detectors, self.all_runs):
            _curve(f"projections.runs.{name}", self.all_runs[name], self.band)
        if "binarygfh" not in config.methods:
            raise InputError("config: methods: must include binarygfh")

        known = self._known_setups()
        names = _chosen("configurations", config.configurations or list(known), known)
        self.setups = {name: known[name] for name in names}
        example = config.example.configuration or names[0]
        self.example = known[_chosen("example.configuration", [example], known)[0]]
        for setup in (*self.setups.values(), self.example):
            self._check(setup)

    @property
    def all_runs(self) -> Mapping[str, Any]:
        """Every observing run that the config describes."""
        return self.config.projections.runs

    @property
    def runs(self) -> dict[str, Any]:
        """The observing runs to project for."""
        return {name: self.all_runs[name] for name in self.config.projections.detectors}

    @property
    def amplitudes(self) -> list[float]:
        """The values of h0, to nine digits so that they are the same on every machine."""
        a = self.config.injections.amplitudes
        return [float(f"{h0:.8e}") for h0 in np.geomspace(a.min, a.max, a.count)]

    @property
    def batches(self) -> list[str]:
        """The names of a configuration's batches of injections."""
        ranges = _ranges(self.config.injections.per_amplitude, self.config.injections.batch)
        kinds = ["hough", "deep"] if "deep" in self.config.methods else ["hough"]
        return [f"{kind}-{indices}" for kind in kinds for indices in ranges]

    @property
    def blind_trials(self) -> dict[str, int]:
        """The number of windows of each population in the blind comparison."""
        c = self.config.comparison
        sizes = c.noise_windows, c.equal_injections, c.asymmetric_injections
        return dict(zip(("noise", "equal", "asymmetric"), sizes, strict=True))

    @property
    def blind_batches(self) -> list[str]:
        """The names of a configuration's batches of those windows."""
        trials, size = self.blind_trials, self.config.comparison.batch
        return [f"{name}-{indices}" for name in trials for indices in _ranges(trials[name], size)]

    @property
    def hough_methods(self) -> list[str]:
        """The methods that share a peakmap."""
        return sorted(set(self.config.methods) & {"binarygfh", "gfh-v2"})

    def setup_dicts(self) -> list[dict[str, Any]]:
        """The setups of the active configurations, as parameters of a rule."""
        return [setup.to_dict() for setup in self.setups.values()]

    def setup(self, name: str) -> Setup:
        """The setup of an active configuration."""
        return self.setups[_chosen("configurations", [name], self.setups)[0]]

    def case(self, name: str) -> dict[str, Any]:
        """The parameters of "noise", "signal", or an injection named like "tfft4-a20-i3"."""
        if name == "noise":
            return {"setup": self.example.to_dict()}
        if name == "signal":
            strength = self.config.example.critical_ratio
            return {"setup": self.example.to_dict(), "mean_critical_ratio": strength}
        configuration, amplitude, index = name.split("-")
        if int(amplitude[1:]) >= len(self.amplitudes):
            raise InputError(f"{name}: the amplitudes run from a0 to a{len(self.amplitudes) - 1}")
        h0 = self.amplitudes[int(amplitude[1:])]
        return {"setup": self.setup(configuration).to_dict(), "h0": h0, "index": int(index[1:])}

    def _known_setups(self) -> dict[str, Setup]:
        config, injections = self.config, self.config.injections
        rows: list[tuple[Configuration, float | None]]
        if config.design.source == "derived":
            try:
                rows = [(c, None) for c in derive_configurations(self.band, self._mass_range)]
            except InputError as error:
                raise InputError(f"config: design.chirp_mass_msun: {error}") from error
        else:
            rows = [
                (
                    Configuration(name, r.t_fft_s, r.duration_s, r.chirp_mass_msun, self.band),
                    r.injected_chirp_mass_msun,
                )
                for name, r in config.table.items()
            ]
        return {
            c.name: Setup(
                c,
                injected or math.sqrt(math.prod(c.chirp_mass)),
                config.seed,
                injections.mass_ratio if injections.waveform == "3.5pn" else None,
                injections.detector,
                injections.gps_start,
                config.peakmap.window,
                config.peakmap.threshold,
                config.detection.radius_bins,
            )
            for c, injected in rows
        }

    @property
    def _mass_range(self) -> tuple[float, float]:
        return self.config.design.chirp_mass_msun

    def _check(self, setup: Setup) -> None:
        c, config = setup.configuration, self.config
        key = f"table.{c.name}" if config.design.source == "table" else f"design ({c.name})"
        if 2 * c.duration / c.t_fft < _FEWEST_FFTS:
            raise InputError(f"config: {key}: the duration holds fewer than {_FEWEST_FFTS} FFTs")
        if (c.band[1] - c.band[0]) * c.t_fft < _FEWEST_BINS:
            raise InputError(f"config: {key}: the band holds fewer than {_FEWEST_BINS} FFT bins")
        if config.projections.primary_mass_msun < component_masses(c.chirp_mass[1], 1)[0]:
            raise InputError(
                "config: projections.primary_mass_msun: too light to be the heavier body at a "
                f"chirp mass of {c.chirp_mass[1]:g}"
            )
        signal = setup.signal
        if isinstance(signal, PostNewtonian) and signal.phasing.last_frequency < 2 * c.band[1]:
            raise InputError(
                f"config: injections.mass_ratio: the binary of {c.name} would merge near the band"
            )
        needed = resources.peak_memory_mb(self, c)
        if needed > config.memory_limit_mb:
            raise InputError(
                f"config: memory_limit_mb: a job of {c.name} needs about {needed} MB, "
                f"more than the limit of {config.memory_limit_mb} MB"
            )


def _ranges(wanted: int, size: int) -> list[str]:
    """Ranges "first-last". The last is run whole, so that asking for more never redoes it."""
    return [f"{first}-{first + size - 1}" for first in range(0, wanted, size)]


def _chosen(key: str, names: list[str], known: Mapping[str, Any]) -> list[str]:
    for name in names:
        if name not in known:
            raise InputError(f"config: {key}: {name!r} is not one of {', '.join(known)}")
    return names
