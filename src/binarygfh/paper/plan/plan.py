"""What a config asks for, resolved and cross-checked before any job starts."""

import math
import os
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cache
from typing import Any

from binarygfh.errors import InputError
from binarygfh.paper.plan import costs
from binarygfh.paper.plan.amplitudes import amplitude_grid, grid_warnings
from binarygfh.paper.plan.config import MOST_MEMORY_MB, Config, CurveChoice, Run, validate_config
from binarygfh.paper.plan.curves import curve_from, resolved_noise, too_long
from binarygfh.paper.plan.search_section import unused_keys
from binarygfh.paper.plan.sources import defaults
from binarygfh.paper.plan.switched_off import refuse_switched_off
from binarygfh.paper.setup import Setup
from binarygfh.paper.spin_up import scan_setup
from binarygfh.physics.chirp import component_masses
from binarygfh.physics.design import PAPER_BAND, Configuration, best_band, derive_configurations
from binarygfh.physics.noise_curve import NoiseCurve
from binarygfh.physics.waveform import PostNewtonian

# For a noise level to be estimated from the data.
_FEWEST_FFTS = 32
_FEWEST_BINS = 16

_FEWEST_BINS_BELOW = 2  # Between 0 Hz and the band: a peak needs a neighbour below it.

_PAPER_RUNS = ("O4a", "Cosmic Explorer")
# The paper's observing times [days]: O4a's, and four years of Cosmic Explorer beside it.
_O4A_DAYS = 237.0
_COSMIC_EXPLORER_DAYS = 1461.0

Survey = Callable[[dict[str, Any], tuple[float, float], str], dict[str, Any]]
"""`resolved_noise`, or a function that remembers its answers."""


@cache
def default_config() -> Config:
    """The paper's settings."""
    return validate_config(defaults())


def _design_curve(config: Config) -> CurveChoice:
    """The curve of Fig. 7 and of a derived design: its own, or the noise's, or O4a's."""
    for choice in (config.design, config.noise):
        if choice.curve != "auto" and (choice is config.design or choice.curve != "flat"):
            return CurveChoice(curve=choice.curve, kind=choice.kind)
    return CurveChoice(curve="o4a")


def _active_runs(config: Config) -> dict[str, Run]:
    """The observing runs to project for, each with its days.

    Unless `projections.detectors` names them, they are the paper's two in flat noise or if the
    user has changed those, and else one with the noise's curve and the observing time of <VT>.
    """
    projections, noise = config.projections, config.noise
    usual = default_config().projections.runs
    is_chosen = projections.detectors or any(projections.runs[n] != usual[n] for n in _PAPER_RUNS)
    follows_noise = not is_chosen and noise.curve != "flat"
    if follows_noise:
        alike = {
            name: run
            for name, run in projections.runs.items()
            if (run.curve, run.kind) == (noise.curve, noise.kind)
        }
        own = os.path.basename(noise.curve), Run(curve=noise.curve, kind=noise.kind, halo=True)
        runs = dict([alike.popitem() if alike else own])  # The user's runs come last.
    else:
        names = projections.detectors or _PAPER_RUNS
        runs = _chosen("projections.detectors", names, projections.runs)

    def days(run: Run) -> float:
        is_papers = run.curve == "cosmic-explorer" and not follows_noise
        papers = _COSMIC_EXPLORER_DAYS if is_papers else _O4A_DAYS
        return run.observing_days or projections.observing_days or papers

    return {
        name: run.model_copy(update={"observing_days": days(run)}) for name, run in runs.items()
    }


def _curve(key: str, choice: Mapping[str, Any], band: tuple[float, float] | None) -> NoiseCurve:
    """The curve of the section `key`, which must cover `band`."""
    try:
        curve = curve_from(choice)
        if band:
            curve.require_band(*band)
    except InputError as error:
        raise InputError(f"config: {key}.curve: {error}") from error
    return curve


class Plan:
    """The configurations and amplitudes of one campaign.

    Args:
        values: The user's config, laid over the defaults.
        survey: Measures the user's strain.
        own_keys: For a variant, the dotted keys that it sets itself.

    Attributes:
        config: The checked values.
        band: Of every configuration [Hz].
        noise: `noise_in` that band.
        design_curve: The curve of Fig. 7.
        runs: The observing runs to project for, by name.
        observing_days: Those of <VT>.
        configurations: Those that the config asks for.
        setups: Those of the active configurations, by name: all that fit into any `noise.strain`.
        example: The setup of the worked examples.
        amplitudes: The values of h0 to inject, ascending.
        warnings: What the user should hear before the jobs start.
    """

    def __init__(
        self,
        values: Mapping[str, Any],
        survey: Survey = resolved_noise,
        own_keys: Collection[str] | None = None,
    ) -> None:
        self.config = config = validate_config(values)
        if "binarygfh" not in config.methods:
            raise InputError("config: methods: must include binarygfh")
        self.design_curve = _design_curve(config)
        self.runs = _active_runs(config)
        self.observing_days = config.projections.observing_days or _O4A_DAYS
        refuse_switched_off(config, default_config(), self.runs, own_keys)

        self.band = self._band()
        self._survey = survey
        self._noises: dict[tuple[float, float], dict[str, Any]] = {}
        self.noise = self.noise_in(self.band)
        noise = _curve("noise", self.noise, self.band)
        _curve("design", self.design_curve.model_dump(), self.band)
        for name, run in self.runs.items():
            _curve(f"projections.runs.{name}", run.model_dump(), self.band)

        known = {setup.configuration.name: setup for setup in self._known_setups()}
        asked = _chosen("configurations", config.configurations or known, known)
        notes = too_long(self.noise, [setup.configuration for setup in asked.values()])
        self.setups: dict[str, Setup] = {name: asked[name] for name in asked if name not in notes}
        self.configurations = [setup.configuration for setup in asked.values()]
        self._too_long = notes
        example = config.example.configuration or next(iter(self.setups or asked))
        (self.example,) = _chosen("example.configuration", [example], known).values()
        for setup in (*self.setups.values(), self.example):
            self._check(setup)
        self._check_memory()

        self.amplitudes = amplitude_grid(config.injections.amplitudes, known.values(), noise)
        self.warnings = [f"{note}; it is left out" for note in notes.values()]
        self.warnings += grid_warnings(self.amplitudes, self.setups.values(), noise)
        if unused := unused_keys(config.search):
            self.warnings.append(
                f"{', '.join(unused)}: no effect without search.files or search.run"
            )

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
    def hough_methods(self) -> list[str]:
        """The methods that share a peakmap."""
        return sorted(set(self.config.methods) & {"binarygfh", "gfh-v2"})

    @property
    def spin_up_setups(self) -> list[Setup]:
        """The setups of the scan of spin-ups, from slow to fast."""
        return [scan_setup(rate, self.example) for rate in sorted(self.config.spin_up.hz_per_s)]

    def noise_in(self, band: tuple[float, float]) -> dict[str, Any]:
        """The section `noise`, with what was measured of any strain in `band` [Hz]."""
        if band not in self._noises:
            noise, detector = self.config.noise.model_dump(), self.config.injections.detector
            self._noises[band] = self._survey(noise, band, detector)
        return self._noises[band]

    def setup_dicts(self) -> list[dict[str, Any]]:
        """The setups of the active configurations, as parameters of a rule.

        Only here is strain refused that is too short for all of them: a remnant may still fit.
        """
        if not self.setups:
            shortest = min(self.configurations, key=lambda each: each.duration)
            raise InputError(f"config: {self._too_long[shortest.name]}")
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
        # As `binarygfh design`, which keeps the paper's band unless it is given a curve.
        if design.source == "derived" and (design.curve, self.config.noise.curve) != (
            "auto",
            "flat",
        ):
            key = "noise" if design.curve == "auto" else "design"
            return best_band(_curve(key, self.design_curve.model_dump(), None))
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
            detector=self.noise.get("detector", injections.detector),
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

    def _check_memory(self) -> None:
        """Refuse jobs that need more than `memory_limit_mb`, and say what would fit."""
        limit = self.config.memory_limit_mb
        setups = self.setups | {self.example.configuration.name: self.example}
        needs = {name: costs.peak_memory_mb(self, setup) for name, setup in setups.items()}
        largest = max(needs, key=needs.__getitem__)
        if needs[largest] <= limit:
            return
        remedies = []
        if costs.tables(self).requested_memory_mb > limit:
            remedies.append("lower injections.per_amplitude")
        elif costs.stored_maps(self, setups[largest]).requested_memory_mb <= limit:
            remedies.append("lower injections.batch")
        elif fitting := [name for name in self.setups if needs[name] <= limit]:
            remedies.append(f"set configurations: [{', '.join(fitting)}]")
        else:
            duration = setups[largest].configuration.duration
            remedies.append(f"take heavier masses or a narrower band, as it lasts {duration:.3g} s")
        if needs[largest] <= MOST_MEMORY_MB:
            remedies.append(f"set memory_limit_mb: {needs[largest]}")
        raise InputError(
            f"config: memory_limit_mb: a job of {largest} needs about {needs[largest]} MB, more "
            f"than the limit of {limit} MB; {', or '.join(remedies)}"
        )


def _chosen(key: str, names: Iterable[str], known: Mapping[str, Any]) -> dict[str, Any]:
    """The entries of `known` that the config's `key` names, in its order."""
    for name in names:
        if name not in known:
            raise InputError(f"config: {key}: {name!r} is not one of {', '.join(known)}")
    return {name: known[name] for name in names}
