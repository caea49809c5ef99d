"""The kinds of value that the config's keys take."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from binarygfh.data.baseband import TIME_STEP
from binarygfh.physics.design import LOWEST_BAND_EDGE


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


def word_as_none(word: str) -> BeforeValidator:
    """Lets `word` stand for None, also spelt as it is when it comes from `--config`."""
    return BeforeValidator(lambda value: None if value in (word, "null", "None") else value)


LOWER_CASE = BeforeValidator(lambda word: word.lower() if isinstance(word, str) else word)
UPPER_CASE = BeforeValidator(lambda word: word.upper() if isinstance(word, str) else word)
DISTINCT = AfterValidator(_distinct)

Number = Annotated[float, BeforeValidator(_not_boolean), Field(allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
Share = Annotated[Number, Field(gt=0, le=1)]
Whole = Annotated[int, BeforeValidator(_not_boolean), Field(ge=0)]
Count = Annotated[Whole, Field(ge=1)]
InjectionCount = Annotated[Count, Field(le=100_000)]
BatchSize = Annotated[Count, Field(le=10_000)]
Amplitude = Annotated[Number, Field(ge=1e-30, le=1e-16)]
Frequency = Annotated[Number, Field(ge=LOWEST_BAND_EDGE, le=4000)]
ChirpMass = Annotated[Number, Field(ge=1e-4, le=1)]
Band = Annotated[tuple[Frequency, Frequency], AfterValidator(_ascending)]
MassRange = Annotated[tuple[ChirpMass, ChirpMass], AfterValidator(_ascending)]
FftLength = Annotated[Positive, AfterValidator(_whole_steps)]
Name = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_.]*$")]
Names = Annotated[list[Name], Field(min_length=1), DISTINCT]
SpinUp = Annotated[Number, Field(ge=0.04, le=25)]  # Hz/s: from FFTs of 5 s to those of 0.2 s.
Method = Annotated[Literal["binarygfh", "gfh-v2", "deep"], LOWER_CASE]


class Section(BaseModel):
    """A mapping with no room for a mistyped key."""

    model_config = ConfigDict(extra="forbid", frozen=True)
