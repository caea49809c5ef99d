"""What a user chooses in a search of strain. Each option is declared here, and only here."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from binarygfh.data.baseband import TIME_STEP
from binarygfh.data.lines import MOST_LINES, Line
from binarygfh.errors import InputError
from binarygfh.options import Option, check_options, option
from binarygfh.physics.design import PAPER_CONFIGURATIONS, Configuration
from binarygfh.physics.gps_time import LATEST_GPS
from binarygfh.statistics.registry import statistic_class, statistic_names

PER_AMPLITUDE = Option(
    20,
    "For the limits: it sets the number of sources, 9 times this in a decade of chirp mass.",
    kind=int,
    least=1,
    most=10_000,
)


@dataclass(frozen=True, kw_only=True)
class SearchSettings:
    """The settings of `search_strain`.

    Attributes:
        configurations: The ranges of chirp mass to search, each with its FFTs and windows: as
            `Configuration`s, or as names from the paper's Table 1.
        lines: What to remove from every detector's data: (low, high) in Hz, or (low, high, start,
            end) for a line that holds between two GPS times only.
        detector_lines: Further such lines, by detector.

    The other fields are the options of `binarygfh search`, and their declarations say what they do.
    """

    configurations: Sequence[Configuration] = PAPER_CONFIGURATIONS
    statistic: str = option(
        "hough",
        "The detection statistic. hough is the paper's; deep sees farther and costs more.",
        kind=str,
        choices=statistic_names,
    )
    chirp_mass: tuple[float, float] | None = option(
        None,
        "The chirp masses to search, in solar masses.",
        is_range=True,
        least=1e-3,
        most=1,
        unset="0.01 0.1",
    )
    primary_mass: float = option(
        3.0,  # The paper's unequal binaries have 2.5.
        "For deep: the heaviest body in the template bank, in solar masses.",
        positive=True,
        most=10,
        metavar="MAX",
    )
    spin: float = option(
        0.1,  # Primordial black holes are expected to be born with little.
        "For deep: the largest spin in the template bank, along the orbit's axis or against it.",
        least=0,
        most=0.5,
        metavar="MAX",
    )
    effort: float = option(
        1.0,
        "For deep: the CPU time to spend, over the default's. More sees farther.",
        least=0.1,
        most=100,
        metavar="X",
    )
    band: tuple[float, float] | None = option(
        None,
        "The band to search, in Hz.",
        is_range=True,
        least=10,
        most=2000,
        unset="the statistic's own",
    )
    lines: Sequence[Line] = ()
    detector_lines: Mapping[str, Sequence[Line]] = field(default_factory=dict, hash=False)
    min_coverage: float = option(
        0.25, "The least fraction of a window that must hold data.", least=0.05, most=1
    )
    stride: float = option(
        0.125, "The step between windows, as a fraction of their duration.", least=0.01, most=1
    )
    max_false_alarm: float = option(
        0.5, "List events up to this false-alarm probability.", positive=True, most=1
    )
    background: int | None = option(
        None,
        "Realisations of the background, made from the data. Each costs up to one more search.",
        kind=int,
        least=1,
        most=100_000,
        unset="more for less data",
    )
    follow_ups: int = option(
        10,
        "Follow up at least this many of the leading events, and every significant one.",
        kind=int,
        least=0,
        most=10_000,
    )
    seed: int = option(0, "Of the background and the injections.", kind=int, least=0, has_key=False)
    window: Literal["tukey", "hann", "none"] = option(
        "tukey",
        "The window of the short FFTs.",
        kind=str,
        choices=lambda: ("tukey", "hann", "none"),
        has_flag=False,
        has_key=False,
    )
    peak_threshold: float = option(
        2.5, "The peakmap's threshold on power.", positive=True, has_flag=False, has_key=False
    )

    def __post_init__(self) -> None:
        check_options(self)
        object.__setattr__(self, "configurations", _configurations(self.configurations))
        object.__setattr__(self, "lines", _lines(self.lines))
        by_detector = {name.upper(): _lines(own) for name, own in self.detector_lines.items()}
        object.__setattr__(self, "detector_lines", by_detector)
        statistic_class(self.statistic)(self).check_settings()

    def lines_of(self, detector: str) -> tuple[Line, ...]:
        """All the lines to remove from one detector's data, at any time."""
        return *self.lines, *self.detector_lines.get(detector, ())

    def to_dict(self) -> dict[str, Any]:
        """Plain values, for a record or a rule's parameters."""
        return asdict(self)

    @classmethod
    def from_dict(cls, values: dict[str, Any]) -> "SearchSettings":
        """Inverse of `to_dict`, also after a trip through JSON."""
        configurations = [Configuration.from_dict(each) for each in values["configurations"]]
        return cls(**{**values, "configurations": configurations})


def _configurations(given: Any) -> tuple[Configuration, ...]:
    """Checked configurations, from one or several objects or names."""
    if isinstance(given, str) or not hasattr(given, "__iter__"):
        given = [given]
    chosen = tuple(map(_configuration, given))
    names = {configuration.name for configuration in chosen}
    bands = {tuple(configuration.band) for configuration in chosen}
    if len(names) != len(chosen) or len(bands) != 1:
        raise InputError("configurations: need distinct names, and one band")
    return chosen


def _configuration(given: Any) -> Configuration:
    if not isinstance(given, Configuration):
        known = {each.name: each for each in PAPER_CONFIGURATIONS}
        if not isinstance(given, str) or given.lower() not in known:
            raise InputError(f"configurations: {given!r} is not one of {', '.join(known)}")
        return known[given.lower()]
    steps = given.t_fft / TIME_STEP
    if abs(steps - round(steps)) > 1e-9:
        raise InputError(f"{given.name}: t_fft must be a multiple of {TIME_STEP} s")
    return given


def _lines(given: Any) -> tuple[Line, ...]:
    """Checked lines. An open end of a line's times becomes a finite one, which JSON can hold."""
    form = "(low, high) in Hz, or (low, high, start, end) with GPS times"
    try:
        lines = [tuple(map(float, line)) for line in given]
    except (TypeError, ValueError):
        lines = [()]
    if any(len(line) not in (2, 4) for line in lines):
        raise InputError(f"lines: must be pairs {form}, as read_lines gives")
    if len(lines) > MOST_LINES:
        raise InputError(f"lines: there are {len(lines):,}, and the limit is {MOST_LINES:,}")
    for number, (low, high, *times) in enumerate(lines):
        if times:
            times = [max(times[0], 0.0), min(times[1], float(LATEST_GPS))]
        if not low <= high or (times and not times[0] < times[1]):
            raise InputError(f"lines: {lines[number]} is not a range {form}")
        lines[number] = (low, high, *times)
    return tuple(lines)
