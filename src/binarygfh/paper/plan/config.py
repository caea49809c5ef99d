"""The workflow's config, checked key by key. config/config.yaml holds the defaults."""

import os
import re
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from typing import Annotated, Any, Literal, NamedTuple, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    ValidationError,
    WrapValidator,
    model_validator,
)

from binarygfh.errors import InputError
from binarygfh.io.tables.named_curves import curve_name
from binarygfh.paper.plan.remnant import RemnantKeys
from binarygfh.paper.plan.search_section import Search
from binarygfh.paper.plan.sources import CURVE_WORDS
from binarygfh.paper.plan.strain_noise import StrainKeys
from binarygfh.paper.plan.values import (
    DISTINCT,
    LOWER_CASE,
    UPPER_CASE,
    Amplitude,
    Band,
    BatchSize,
    ChirpMass,
    Count,
    FftLength,
    InjectionCount,
    MassRange,
    Method,
    Name,
    Names,
    Number,
    Positive,
    Section,
    Share,
    SpinUp,
    Whole,
    word_as_none,
)

MOST_MEMORY_MB = 10**7
"""The highest `memory_limit_mb`."""


def _curve_word(value: str) -> str:
    """A named curve in its usual spelling, or else the path that was given."""
    if value.lower() in CURVE_WORDS and not os.path.isfile(value):
        return value.lower()
    return curve_name(value) or value


class CurveChoice(Section):
    """A named noise curve or a file, and whether the file holds an ASD or a PSD."""

    curve: Annotated[str, AfterValidator(_curve_word)]
    kind: Annotated[Literal["asd", "psd"], LOWER_CASE] = "asd"

    @property
    def is_file(self) -> bool:
        """Whether `curve` names a file."""
        return self.curve not in CURVE_WORDS and curve_name(self.curve) is None


class Noise(StrainKeys, CurveChoice):
    """The simulated noise, or the user's strain. `flat_asd` applies where `curve` is "flat"."""

    flat_asd: Amplitude


class Design(CurveChoice):
    """Whether the configurations come from `table` or are derived for `curve`."""

    source: Annotated[Literal["table", "derived"], LOWER_CASE]
    band_hz: Annotated[Band | None, word_as_none("auto")]
    chirp_mass_msun: MassRange


class TableRow(Section):
    """One configuration."""

    t_fft_s: FftLength
    duration_s: Positive
    chirp_mass_msun: MassRange
    injected_chirp_mass_msun: ChirpMass | None = None

    @model_validator(mode="after")
    def _consistent(self) -> "TableRow":
        low, high = self.chirp_mass_msun
        if not low <= (self.injected_chirp_mass_msun or low) <= high:
            raise ValueError("injected_chirp_mass_msun lies outside chirp_mass_msun")
        return self


class PeakmapSettings(Section):
    """The FFT window, and the threshold on equalised power."""

    window: Annotated[Literal["tukey", "hann", "none"], LOWER_CASE]
    threshold: Annotated[Positive, Field(le=8)]


class Auto(NamedTuple):
    """A multiple of the amplitude that follows the noise level: "auto", or as in "2 x auto"."""

    times: float


def _amplitude_or_auto(value: Any, as_amplitude: Callable[[Any], float]) -> float | Auto:
    if not (isinstance(value, str) and value.lower().endswith("auto")):
        return as_amplitude(value)
    multiple = re.fullmatch(r"(?:(\d+\.?\d*) *[x*] *)?auto", value.lower())
    times = float(multiple[1] or 1) if multiple else 0
    if not 1e-3 <= times <= 1e3:
        raise ValueError("must be a number, auto, or 0.001 to 1000 times it, as in '2 x auto'")
    return Auto(times)


GridEnd = Annotated[
    Amplitude,
    WrapValidator(_amplitude_or_auto),
    PlainSerializer(lambda end: f"{end.times:.15g} x auto" if isinstance(end, Auto) else end),
]
"""An amplitude, or an `Auto`."""


class Amplitudes(Section):
    """Values of h0, evenly spaced in the logarithm."""

    min: GridEnd
    max: GridEnd
    count: Annotated[Whole, Field(ge=2, le=1000)]


class Injections(Section):
    """What is injected, and how often."""

    amplitudes: Amplitudes
    per_amplitude: InjectionCount
    batch: BatchSize
    waveform: Annotated[Literal["leading-order", "3.5pn"], LOWER_CASE]
    mass_ratio: Annotated[Share, Field(ge=1e-6)]
    detector: Annotated[Literal["H1", "L1", "V1", "K1"], UPPER_CASE]
    gps_start: Annotated[Number, Field(ge=0, le=2e9)]


class Detection(Section):
    """When an injection counts as found."""

    critical_ratio: Positive
    radius_bins: Annotated[Number, Field(ge=1)]


class GfhV2(Section):
    """Where GFH-v2's mean and sigma come from, and which of its pixels are candidates."""

    critical_ratio: Annotated[Literal["local", "whole-map", "per-pixel"], LOWER_CASE]
    selection: Annotated[Literal["threshold", "loudest-in-box"], LOWER_CASE]


class SpinUpScan(Section):
    """The spin-ups to try, and the injections at each of a spin-up's amplitudes."""

    hz_per_s: Annotated[list[SpinUp], Field(min_length=1, max_length=50), DISTINCT]
    per_amplitude: Annotated[Count, Field(le=1000)]


class Example(Section):
    """The worked examples, and the noise-only check."""

    configuration: Annotated[Name | None, word_as_none("first")]
    critical_ratio: Positive
    noise_pixels: Annotated[Count, Field(le=10**10)]


Days = Annotated[Positive | None, word_as_none("auto")]


class Run(CurveChoice):
    """An observing run to project constraints for."""

    observing_days: Days = None
    halo: bool


class Projections(Section):
    """The observing time of <VT>, and the projected constraints."""

    observing_days: Days
    primary_mass_msun: Positive
    detectors: Annotated[
        Annotated[list[str], Field(min_length=1), DISTINCT] | None, word_as_none("auto")
    ]
    runs: dict[Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_. +-]*$")], Run]

    @model_validator(mode="before")
    @classmethod
    def _names_in_any_case(cls, values: Any) -> Any:
        """A run's name keeps its first spelling. Later spellings mean the same run."""
        if not (isinstance(values, dict) and isinstance(values.get("runs"), dict)):
            return values
        spellings: dict[str, Any] = {}
        runs: dict[Any, Any] = {}
        for name, run in values["runs"].items():
            first = spellings.setdefault(str(name).lower(), name)
            both = isinstance(runs.get(first), dict) and isinstance(run, dict)
            runs[first] = runs[first] | run if both else run
        detectors = values.get("detectors")
        if isinstance(detectors, list):
            detectors = [spellings.get(str(name).lower(), name) for name in detectors]
        return values | {"runs": runs, "detectors": detectors}


class Comparison(Section):
    """The size of the blind comparison of the three methods, for each configuration."""

    noise_windows: Annotated[Whole, Field(ge=100, le=100_000)]
    equal_injections: InjectionCount
    asymmetric_injections: InjectionCount
    batch: BatchSize


class Config(Section):
    """The whole config. A variant's keys are checked once they are laid over the others."""

    model_config = ConfigDict(coerce_numbers_to_str=True)  # YAML reads a variant's name 4 so.

    seed: Whole
    configurations: Annotated[Names | None, word_as_none("all")]
    methods: Annotated[list[Method], DISTINCT]
    design: Design
    table: dict[Name, TableRow]
    noise: Noise
    peakmap: PeakmapSettings
    injections: Injections
    detection: Detection
    gfh_v2: GfhV2
    spin_up: SpinUpScan
    example: Example
    projections: Projections
    comparison: Comparison
    remnant: RemnantKeys
    variants: dict[str, dict[str, Any]]
    search: Search
    memory_limit_mb: Annotated[Count, Field(le=MOST_MEMORY_MB)]


def _keys_beside(location: tuple[Any, ...]) -> list[str]:
    model: Any = Config
    for key in location[:-1]:
        is_section = isinstance(model, type) and issubclass(model, BaseModel)
        model = model.model_fields[key].annotation if is_section else get_args(model)[-1]
    return list(model.model_fields)


def validate_config(values: Mapping[str, Any]) -> Config:
    """The checked config, or one line on the first key that is wrong."""
    try:
        return Config.model_validate(values)
    except ValidationError as errors:
        error = min(errors.errors(), key=lambda e: e["type"] != "extra_forbidden")
    key = ".".join(str(part) for part in error["loc"] if part != "[key]")
    cause = error["msg"].removeprefix("Value error, ").replace("Input should", "must")
    if error["type"] == "extra_forbidden":
        similar = get_close_matches(str(error["loc"][-1]), _keys_beside(error["loc"]), n=1)
        cause = "unknown key" + "".join(f"; did you mean {name}?" for name in similar)
    elif error["type"] in ("model_type", "dict_type"):
        cause = f"must be a mapping of keys (got {error['input']!r})"
    elif not isinstance(error["input"], dict):
        cause += f" (got {error['input']!r})"
    raise InputError(f"config: {key}: {cause}")
