"""What a user chooses in a search of strain."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal

from binarygfh.data.baseband import TIME_STEP, baseband_layout, frequency_bins
from binarygfh.errors import InputError
from binarygfh.physics.design import PAPER_CONFIGURATIONS, Configuration
from binarygfh.statistics.trigger import touching

STRIDE = 1 / 8
"""Step between windows, as a share of their duration. docs/search.md has the loss it causes."""


@dataclass(frozen=True, kw_only=True)
class SearchSettings:
    """The settings of `search_strain`. docs/search.md describes them."""

    configurations: Sequence[Configuration] = PAPER_CONFIGURATIONS
    statistic: Literal["hough", "deep"] = "hough"
    lines: Sequence[tuple[float, float]] = ()
    min_coverage: float = 0.25
    stride: float = STRIDE
    max_false_alarm: float = 0.5
    background: int | None = None
    follow_ups: int = 10
    seed: int = 0
    window: Literal["tukey", "hann", "none"] = "tukey"
    peak_threshold: float = 2.5

    def __post_init__(self) -> None:
        object.__setattr__(self, "configurations", tuple(self.configurations))
        object.__setattr__(self, "lines", tuple((float(a), float(b)) for a, b in self.lines))
        names = [c.name for c in self.configurations]
        rules = {
            "configurations: need distinct names, and one band": len(set(names)) == len(names)
            and len({c.band for c in self.configurations}) == 1,
            "statistic: must be hough or deep": self.statistic in ("hough", "deep"),
            "window: must be tukey, hann or none": self.window in ("tukey", "hann", "none"),
            "min_coverage: must be between 0.05 and 1": 0.05 <= self.min_coverage <= 1,
            "stride: must be between 0.01 and 1": 0.01 <= self.stride <= 1,
            "max_false_alarm: must be above 0 and at most 1": 0 < self.max_false_alarm <= 1,
            "background: must be 1 or more": self.background is None or self.background >= 1,
            "follow_ups: must not be negative": self.follow_ups >= 0,
            "seed: must not be negative": self.seed >= 0,
            "peak_threshold: must be positive": self.peak_threshold > 0,
        }
        for message, holds in rules.items():
            if not holds:
                raise InputError(message)
        centre = baseband_layout(self.band)[1]
        for c in self.configurations:
            if abs(c.t_fft / TIME_STEP - round(c.t_fft / TIME_STEP)) > 1e-9:
                raise InputError(f"{c.name}: t_fft must be a multiple of {TIME_STEP} s")
            bins = centre + frequency_bins(c.band, c.t_fft, centre)[1:-1] / c.t_fft
            if sum(~touching(bins, c.t_fft, tuple(self.lines))) < 8:
                raise InputError(f"lines: they leave {c.name} fewer than 8 frequency bins")

    @property
    def band(self) -> tuple[float, float]:
        """The band [Hz] that the configurations share."""
        return self.configurations[0].band

    def named(self, name: str) -> Configuration:
        """One of the configurations."""
        return next(c for c in self.configurations if c.name == name)

    def to_dict(self) -> dict[str, Any]:
        """Plain values, for a record or a rule's parameters."""
        return asdict(self)

    @classmethod
    def from_dict(cls, values: dict[str, Any]) -> "SearchSettings":
        """Inverse of `to_dict`, also after a trip through JSON."""
        configurations = [Configuration.from_dict(c) for c in values["configurations"]]
        return cls(**{**values, "configurations": configurations})
