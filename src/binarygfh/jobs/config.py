"""The workflow's config, checked key by key. config/config.yaml holds the defaults."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Annotated, Any, Literal, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from binarygfh.data.baseband import TIME_STEP
from binarygfh.errors import InputError
from binarygfh.jobs.search_config import Search


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return value


def _ascending(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise ValueError("must be [low, high] with low < high")
    return pair


def _whole_steps(t_fft: float) -> float:
    if abs(t_fft / TIME_STEP - round(t_fft / TIME_STEP)) > 1e-9 or t_fft < TIME_STEP / 2:
        raise ValueError(f"must be a multiple of {TIME_STEP} s")
    return t_fft


def _distinct(values: list[Any]) -> list[Any]:
    if len(set(values)) < len(values):
        raise ValueError("lists an entry twice")
    return values


def _word_as_none(word: str) -> BeforeValidator:
    """Lets `word` stand for None, also spelt as it is when it comes from `--config`."""
    return BeforeValidator(lambda value: None if value in (word, "null", "None") else value)


Number = Annotated[float, BeforeValidator(_not_boolean), Field(allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
Share = Annotated[Number, Field(gt=0, le=1)]
Whole = Annotated[int, BeforeValidator(_not_boolean), Field(ge=0)]
Count = Annotated[Whole, Field(ge=1)]
Amplitude = Annotated[Number, Field(ge=1e-30, le=1e-16)]
Frequency = Annotated[Number, Field(ge=10, le=4000)]
ChirpMass = Annotated[Number, Field(ge=1e-4, le=1)]
Band = Annotated[tuple[Frequency, Frequency], AfterValidator(_ascending)]
MassRange = Annotated[tuple[ChirpMass, ChirpMass], AfterValidator(_ascending)]
Name = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_.]*$")]
Names = Annotated[list[Name], Field(min_length=1), AfterValidator(_distinct)]
Method = Literal["binarygfh", "gfh-v2", "deep"]


class Section(BaseModel):
    """A mapping with no room for a mistyped key."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class CurveChoice(Section):
    """A named noise curve or a file, and whether the file holds an ASD or a PSD."""

    curve: str
    kind: Literal["asd", "psd"] = "asd"


class Noise(CurveChoice):
    """The simulated noise. `flat_asd` applies where `curve` is "flat"."""

    flat_asd: Amplitude


class Design(CurveChoice):
    """Whether the configurations come from `table` or are derived for `curve`."""

    source: Literal["table", "derived"]
    band_hz: Annotated[Band | None, _word_as_none("auto")]
    chirp_mass_msun: MassRange


class TableRow(Section):
    """One configuration."""

    t_fft_s: Annotated[Positive, AfterValidator(_whole_steps)]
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

    window: Literal["tukey", "hann", "none"]
    threshold: Annotated[Positive, Field(le=8)]


class Amplitudes(Section):
    """Values of h0, evenly spaced in the logarithm."""

    min: Amplitude
    max: Amplitude
    count: Annotated[Whole, Field(ge=2)]

    @model_validator(mode="after")
    def _consistent(self) -> "Amplitudes":
        if self.min >= self.max:
            raise ValueError("min must be less than max")
        return self


class Injections(Section):
    """What is injected, and how often."""

    amplitudes: Amplitudes
    per_amplitude: Count
    batch: Count
    waveform: Literal["leading-order", "3.5pn"]
    mass_ratio: Annotated[Share, Field(ge=1e-6)]
    detector: Literal["H1", "L1", "V1", "K1"]
    gps_start: Annotated[Number, Field(ge=0, le=2e9)]

    @model_validator(mode="after")
    def _consistent(self) -> "Injections":
        if self.waveform == "leading-order" and self.mass_ratio != 1:
            raise ValueError("mass_ratio has an effect only with waveform: 3.5pn")
        return self


class Detection(Section):
    """When an injection counts as found."""

    critical_ratio: Positive
    radius_bins: Annotated[Number, Field(ge=1)]


class Example(Section):
    """The worked examples, and the noise-only check."""

    configuration: Annotated[Name | None, _word_as_none("first")]
    critical_ratio: Positive
    noise_pixels: Count


class Run(CurveChoice):
    """An observing run to project constraints for."""

    observing_days: Positive
    halo: bool


class Projections(Section):
    """The observing time of <VT>, and the projected constraints."""

    observing_days: Positive
    primary_mass_msun: Positive
    detectors: Annotated[list[str], Field(min_length=1), AfterValidator(_distinct)]
    runs: dict[Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_. -]*$")], Run]


class Comparison(Section):
    """The size of the blind comparison of the three methods, for each configuration."""

    noise_windows: Annotated[Whole, Field(ge=100)]
    equal_injections: Count
    asymmetric_injections: Count
    batch: Count


class Config(Section):
    """The whole config."""

    seed: Whole
    configurations: Annotated[Names | None, _word_as_none("all")]
    methods: Annotated[list[Method], AfterValidator(_distinct)]
    design: Design
    table: dict[Name, TableRow]
    noise: Noise
    peakmap: PeakmapSettings
    injections: Injections
    detection: Detection
    example: Example
    projections: Projections
    comparison: Comparison
    search: Search
    memory_limit_mb: Count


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
    elif error["type"] == "model_type":
        cause = f"must be a mapping of keys (got {error['input']!r})"
    elif not isinstance(error["input"], dict):
        cause += f" (got {error['input']!r})"
    raise InputError(f"config: {key}: {cause}")
