"""What a config asks for, resolved and cross-checked before any job starts."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from binarygfh.errors import InputError
from binarygfh.io.tables.choice import split_choice
from binarygfh.paper.plan import costs
from binarygfh.paper.plan.amplitudes import amplitude_grid, grid_warnings
from binarygfh.paper.plan.config import CurveChoice, Run, validate_config
from binarygfh.paper.plan.curves import curve_from
from binarygfh.paper.plan.search_section import unused_keys
from binarygfh.paper.plan.sources import read_config, workflow_root
from binarygfh.paper.plan.switched_off import refuse_switched_off
from binarygfh.paper.setup import Setup
from binarygfh.paper.spin_up import scan_setup
from binarygfh.physics.chirp import component_masses
from binarygfh.physics.design import PAPER_BAND, Configuration, best_band, derive_configurations
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.physics.post_newtonian import PostNewtonian

# For a noise level to be estimated from the data.
_FEWEST_FFTS = 32
_FEWEST_BINS = 16

_FEWEST_BINS_BELOW = 2  # Between 0 Hz and the band: a peak needs a neighbour below it.


def curve_files(*choices: CurveChoice) -> list[str]:
    """The files among these noise curves, for a rule to declare as its input."""
    return [split_choice(choice.curve).path for choice in choices if choice.is_file]


def _curve(key: str, choice: CurveChoice, band: tuple[float, float] | None) -> NoiseCurve:
    """The curve of the section `key`, which must cover `band`."""
    try:
        curve = curve_from(choice.model_dump())
        if band:
            curve.require_band(*band)
    except InputError as error:
        raise InputError(f"config: {key}.curve: {error}") from error
    return curve


class Plan:
    """The configurations, amplitudes and batches of a campaign.

    Args:
        values: The user's config, laid over the defaults.

    Attributes:
        config: The checked values.
        band: Of every configuration [Hz].
        runs: The observing runs to project for, by name.
        setups: Those of the active configurations, by name.
        example: The setup of the worked examples.
        amplitudes: The values of h0 to inject, ascending.
        warnings: What the user should hear before the jobs start.
    """

    def __init__(self, values: Mapping[str, Any]) -> None:
        self.config = config = validate_config(values)
        default = validate_config(read_config(workflow_root() / "config" / "config.yaml"))
        if "binarygfh" not in config.methods:
            raise InputError("config: methods: must include binarygfh")
        self.band = self._band()
        known = {setup.configuration.name: setup for setup in self._known_setups()}
        self.setups = _chosen("configurations", config.configurations or known, known)
        example = config.example.configuration or next(iter(self.setups))
        (self.example,) = _chosen("example.configuration", [example], known).values()
        self.runs: dict[str, Run] = _chosen(
            "projections.detectors", config.projections.detectors, config.projections.runs
        )
        refuse_switched_off(config, default)

        _curve("design", config.design, self.band)
        noise = _curve("noise", config.noise, self.band)
        for name, run in self.runs.items():
            _curve(f"projections.runs.{name}", run, self.band)
        for setup in (*self.setups.values(), self.example):
            self._check(setup)
        self.amplitudes = amplitude_grid(config.injections.amplitudes, known.values(), noise)
        self.warnings = grid_warnings(self.amplitudes, self.setups.values(), noise)
        if unused := unused_keys(config.search):
            self.warnings.append(
                f"{', '.join(unused)}: no effect without search.files or search.run"
            )

    @property
    def batches(self) -> list[str]:
        """The names of a configuration's batches of injections."""
        ranges = _ranges(self.config.injections.per_amplitude, self.config.injections.batch)
        kinds = ["hough", "deep"] if "deep" in self.config.methods else ["hough"]
        return [f"{kind}-{indices}" for kind in kinds for indices in ranges]

    @property
    def blind_trials(self) -> dict[str, int]:
        """The number of windows of each population in the blind comparison."""
        comparison = self.config.comparison
        return {
            "noise": comparison.noise_windows,
            "equal": comparison.equal_injections,
            "asymmetric": comparison.asymmetric_injections,
        }

    @property
    def blind_batches(self) -> list[str]:
        """The names of a configuration's batches of those windows."""
        return [
            f"{population}-{indices}"
            for population, count in self.blind_trials.items()
            for indices in _ranges(count, self.config.comparison.batch)
        ]

    @property
    def hough_methods(self) -> list[str]:
        """The methods that share a peakmap."""
        return sorted(set(self.config.methods) & {"binarygfh", "gfh-v2"})

    @property
    def spin_up_setups(self) -> list[Setup]:
        """The setups of the scan of spin-ups, from slow to fast."""
        return [scan_setup(rate, self.example) for rate in sorted(self.config.spin_up.hz_per_s)]

    def setup_dicts(self) -> list[dict[str, Any]]:
        """The setups of the active configurations, as parameters of a rule."""
        return [setup.to_dict() for setup in self.setups.values()]

    def setup(self, name: str) -> Setup:
        """The setup of an active configuration."""
        return _chosen("configurations", [name], self.setups)[name]

    def case(self, name: str) -> dict[str, Any]:
        """The parameters of "noise", "signal", or an injection named like "tfft4-a20-i3"."""
        if name == "noise":
            return {"setup": self.example.to_dict()}
        if name == "signal":
            strength = self.config.example.critical_ratio
            return {"setup": self.example.to_dict(), "mean_critical_ratio": strength}
        configuration, amplitude, injection = name.split("-")
        amplitude_index = int(amplitude.removeprefix("a"))
        if amplitude_index >= len(self.amplitudes):
            raise InputError(f"{name}: the amplitudes run from a0 to a{len(self.amplitudes) - 1}")
        return {
            "setup": self.setup(configuration).to_dict(),
            "h0": self.amplitudes[amplitude_index],
            "index": int(injection.removeprefix("i")),
        }

    def _band(self) -> tuple[float, float]:
        design = self.config.design
        if design.band_hz:
            return design.band_hz
        if design.source == "derived":
            return best_band(_curve("design", design, None))
        return PAPER_BAND

    def _known_setups(self) -> list[Setup]:
        """Every configuration of the design, active or not."""
        if self.config.design.source == "derived":
            try:
                derived = derive_configurations(self.band, self.config.design.chirp_mass_msun)
            except InputError as error:
                raise InputError(f"config: design.chirp_mass_msun: {error}") from error
            return [self._setup_of(configuration, None) for configuration in derived]
        return [
            self._setup_of(
                Configuration(name, row.t_fft_s, row.duration_s, row.chirp_mass_msun, self.band),
                row.injected_chirp_mass_msun,
            )
            for name, row in self.config.table.items()
        ]

    def _setup_of(self, configuration: Configuration, injected_mass: float | None) -> Setup:
        config = self.config
        injections = config.injections
        return Setup(
            configuration=configuration,
            chirp_mass=injected_mass or math.sqrt(math.prod(configuration.chirp_mass)),
            seed=config.seed,
            mass_ratio=injections.mass_ratio if injections.waveform == "3.5pn" else None,
            detector=injections.detector,
            gps_start=injections.gps_start,
            window=config.peakmap.window,
            peak_threshold=config.peakmap.threshold,
            radius_bins=config.detection.radius_bins,
            gfh_v2_rule=config.gfh_v2.critical_ratio,
            gfh_v2_selection=config.gfh_v2.selection,
        )

    def _check(self, setup: Setup) -> None:
        """Refuse a setup that cannot be run."""
        config = self.config
        configuration = setup.configuration
        name = configuration.name
        f_min, f_max = configuration.band
        _, heaviest = configuration.chirp_mass
        key = f"table.{name}" if config.design.source == "table" else f"design ({name})"
        if 2 * configuration.duration / configuration.t_fft < _FEWEST_FFTS:
            raise InputError(f"config: {key}: the duration holds fewer than {_FEWEST_FFTS} FFTs")
        if (f_max - f_min) * configuration.t_fft < _FEWEST_BINS:
            raise InputError(f"config: {key}: the band holds fewer than {_FEWEST_BINS} FFT bins")
        if f_min * configuration.t_fft < _FEWEST_BINS_BELOW:
            raise InputError(
                f"config: {key}: a band from {f_min:g} Hz needs FFTs of at least "
                f"{_FEWEST_BINS_BELOW / f_min:g} s"
            )
        equal_mass, _ = component_masses(heaviest, mass_ratio=1)
        if config.projections.primary_mass_msun < equal_mass:
            raise InputError(
                "config: projections.primary_mass_msun: too light to be the heavier body at a "
                f"chirp mass of {heaviest:g}"
            )
        signal = setup.signal
        if isinstance(signal, PostNewtonian) and signal.phasing.last_frequency < 2 * f_max:
            raise InputError(
                f"config: injections.mass_ratio: the binary of {name} would merge near the band"
            )
        needed = costs.peak_memory_mb(self, configuration)
        if needed > config.memory_limit_mb:
            raise InputError(
                f"config: memory_limit_mb: a job of {name} needs about {needed} MB, more than the "
                f"limit of {config.memory_limit_mb} MB{self._memory_advice(configuration)}"
            )

    def _memory_advice(self, configuration: Configuration) -> str:
        if costs.tables(self).requested_memory_mb > self.config.memory_limit_mb:
            return "; ask for fewer injections, or raise the limit"
        return (
            f"; its peakmap lasts {configuration.duration:.3g} s: take heavier masses, a shorter "
            "duration or a narrower band, or raise the limit"
        )


def _ranges(wanted: int, size: int) -> list[str]:
    """Ranges "first-last". The last is run whole, so that asking for more never redoes it."""
    return [f"{first}-{first + size - 1}" for first in range(0, wanted, size)]


def _chosen(key: str, names: Iterable[str], known: Mapping[str, Any]) -> dict[str, Any]:
    """The entries of `known` that the config's `key` names, in its order."""
    for name in names:
        if name not in known:
            raise InputError(f"config: {key}: {name!r} is not one of {', '.join(known)}")
    return {name: known[name] for name in names}
