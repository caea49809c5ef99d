"""What the page and the terminal say of a search's outcome, and of an event's significance."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from binarygfh.events.background import (
    SECONDS_PER_YEAR,
    least_measured,
    realisations_to_measure,
)
from binarygfh.events.ranking import DETECTION_FALSE_ALARM
from binarygfh.events.result import SearchResult
from binarygfh.events.tables import Row
from binarygfh.report.page_text import number_text, rounded_up

# No figure is printed for a probability that is extrapolated further. The background is then
# thousands of times too small to have shown an artefact so rare.
_LEAST_EXTRAPOLATED = 1e-6


class Stated(NamedTuple):
    """A measured value and its 90% interval; or a measured bound, and then the extrapolation."""

    first: str
    second: str


def headline(result: SearchResult) -> list[str]:
    """The outcome in one sentence, and then what a reader must know to trust it."""
    network = result.record["network"]
    count = network["detections"]
    unproven = network["extrapolated_detections"]
    subject = _so_many(count, "unvetoed event has", "unvetoed events have", none="No")
    text = f"{subject} a false-alarm probability below {DETECTION_FALSE_ALARM:g}"
    if 0 < unproven < count:
        text += f": {count - unproven} as measured, and {unproven} only by extrapolation"
    elif count:
        text += ", but only by extrapolation" if unproven else ", as measured"
    sentences = [f"{text}.", threshold_caveat(result.record), _follow_ups(result)]
    if injected := network["hardware_injections"]:
        found = _so_many(injected, "hardware injection was", "hardware injections were")
        sentences.append(f"{found} found, and not counted.")
    return list(filter(None, sentences))


def threshold_caveat(record: Mapping[str, Any]) -> str:
    """What to say if the threshold of a detection is extrapolated; else nothing."""
    realisations = record["background"]["copies"]
    needed = realisations_to_measure(DETECTION_FALSE_ALARM)
    if realisations >= needed:
        return ""
    return (
        f"The threshold is extrapolated: --background {realisations} measures probabilities down "
        f"to {least_measured(realisations):.3g}, and --background {rounded_up(needed):g} "
        f"would measure {DETECTION_FALSE_ALARM:g}."
    )


def _follow_ups(result: SearchResult) -> str:
    """How the detections fared in the follow-up."""
    count = result.record["network"]["detections"]
    events = result.events
    fitted = events[
        (events.veto == "")
        & (events.false_alarm_probability <= DETECTION_FALSE_ALARM)
        & events.follow_up.isin(["grows", "outside model", "fades"])
    ]
    if fitted.empty:
        return f"{'It has no' if count == 1 else 'None has a'} follow-up." if count else ""
    compared = fitted.consistency[fitted.consistency.isin(["consistent", "inconsistent"])]
    if count == 1:
        verdict = fitted.follow_up.iloc[0].replace("outside model", "lies outside the model")
        text = f"In the follow-up it {verdict}"
        second = f"is {''.join(compared)}"
    else:
        text = f"Of the {len(fitted)} with a follow-up, "
        text += _so_many(sum(fitted.follow_up == "fades"), "fades", "fade")
        second = _so_many(sum(compared == "inconsistent"), "is", "are") + " inconsistent"
    return f"{text}, and {second} between the detectors." if len(compared) else f"{text}."


def _so_many(count: int, singular: str, plural: str, none: str = "none") -> str:
    return f"{count} {plural}" if count > 1 else f"{count or none} {singular}"


def stated_probability(
    event: Row, live_seconds: float, write: Callable[[float, int], str] = number_text
) -> Stated:
    """The false-alarm probability of a row of the events table. `write` sets so many digits."""
    years = live_seconds / SECONDS_PER_YEAR
    low, high = (-math.expm1(-event[f"far_{end}_per_year"] * years) for end in ("low", "high"))
    value = event["false_alarm_probability"]
    return _stated(value, low, high, event["extrapolated"], _LEAST_EXTRAPOLATED, write)


def stated_rate(event: Row, live_seconds: float) -> Stated:
    """Its false-alarm rate [1/yr]."""
    value, low, high = (event[f"far{end}_per_year"] for end in ("", "_low", "_high"))
    least = _LEAST_EXTRAPOLATED * SECONDS_PER_YEAR / live_seconds
    return _stated(value, low, high, event["extrapolated"], least, number_text)


def _stated(
    value: float,
    low: float,
    high: float,
    is_extrapolated: bool,
    least: float,
    write: Callable[[float, int], str],
) -> Stated:
    if math.isinf(high):
        return Stated(f"> {write(low, 2)}", "below the background that was kept")
    bound = write(rounded_up(high), 2)
    if not is_extrapolated:
        return Stated(write(value, 2), f"{write(low, 2)} to {bound}")
    guess = write(value, 1) if value >= least else f"< {write(rounded_up(least, 1), 1)}"
    return Stated(f"< {bound}", f"extrapolated: {guess}")
