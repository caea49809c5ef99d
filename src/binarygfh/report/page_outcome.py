"""What the page and the terminal say of a search's outcome, and of an event's significance."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from binarygfh.events.background import SECONDS_PER_YEAR, least_measured
from binarygfh.events.ranking import DETECTION_FALSE_ALARM
from binarygfh.events.result import Findings
from binarygfh.events.tables import Row, is_detection
from binarygfh.report.page_text import number_text, rounded_up
from binarygfh.statistics.vetoes import FADES, INCONSISTENT

# No figure is printed for a probability that is extrapolated further. The background is then
# thousands of times too small to have shown an artefact so rare.
_LEAST_EXTRAPOLATED = 1e-6

# What is said of one event, and of several.
_VERDICTS = {
    "grows": ("grows", "grow"),
    "outside model": ("lies outside the model", "lie outside the model"),
    "inconclusive": ("is inconclusive", "are inconclusive"),
}
_UNFITTED = "has no fit", "have no fit"
_LABELS = {
    "consistent": ("is consistent between the detectors", "are consistent between the detectors"),
    "one detector": ("has data in one detector only", "have data in one detector only"),
}
_UNCOMPARED = "was not tested for consistency", "were not tested for consistency"
_VETOES = {
    FADES: ("fades in the follow-up", "fade in the follow-up"),
    INCONSISTENT: (
        "is inconsistent between the detectors",
        "are inconsistent between the detectors",
    ),
}


class Stated(NamedTuple):
    """A measured value and its 90% interval; or a measured bound, and then the extrapolation."""

    first: str
    second: str


def headline(result: Findings) -> list[str]:
    """The outcome in one sentence, and then what a reader must know to trust it."""
    if result.record["format_version"] < 3:
        count = _so_many(is_detection(result.events).sum(), "detection", "detections", none="no")
        return [
            f"An earlier release made this search, and lists {count}.",
            "It counted events that fade in the follow-up, and did not test their consistency.",
        ]
    network = result.record["network"]
    count = network["detections"]
    unproven = network["extrapolated_detections"]
    subject = _so_many(count, "unvetoed event has", "unvetoed events have", none="No")
    text = f"{subject} a false-alarm probability below {DETECTION_FALSE_ALARM:g}"
    if 0 < unproven < count:
        text += f": {count - unproven} as measured, and {unproven} only by extrapolation"
    elif count:
        text += ", but only by extrapolation" if unproven else ", as measured"
    sentences = [f"{text}.", threshold_caveat(result.record), *_follow_ups(network["detected"])]
    sentences.append(_rejected(network["rejected"], "more " if count else ""))
    if injected := network["hardware_injections"]:
        found = _so_many(injected, "hardware injection was", "hardware injections were")
        sentences.append(f"{found} found, and not counted.")
    return list(filter(None, sentences))


def threshold_caveat(record: Mapping[str, Any]) -> str:
    """What to say if the threshold of a detection is extrapolated; else nothing."""
    copies = record["background"]["copies"]
    network = record.get("network", {})  # Earlier formats lack some keys, and have no weights.
    least = network.get("extrapolated_below", least_measured(copies))
    if not network.get("extrapolated_at_1_percent", least > DETECTION_FALSE_ALARM):
        return ""
    text = f"The threshold is extrapolated: --background {copies} measures"
    if not DETECTION_FALSE_ALARM < least < 1:
        return f"{text} too little of the tail. Raise it."
    # The least count that is measured falls in proportion to the realisations.
    needed = math.ceil(copies * math.log1p(-least) / math.log1p(-DETECTION_FALSE_ALARM))
    would = "would" if network.get("background_worth", copies) == copies else "should"
    return (
        f"{text} probabilities down to {least:.3g}, and --background {rounded_up(needed):g} "
        f"{would} measure {DETECTION_FALSE_ALARM:g}."
    )


def _follow_ups(detected: list[Row]) -> list[str]:
    """How the detections fared in the follow-up, and between the detectors."""
    verdicts = Counter(_VERDICTS.get(own["follow_up"], _UNFITTED) for own in detected)
    labels = Counter(_LABELS.get(own["consistency"], _UNCOMPARED) for own in detected)
    if len(detected) == 1:
        return [f"In the follow-up it {next(iter(verdicts))[0]}, and {next(iter(labels))[0]}."]
    return [f"In the follow-up {_listed(verdicts)}.", f"{_listed(labels)}."] if detected else []


def _rejected(counts: Mapping[str, int], more: str) -> str:
    """Of the events that are loud enough to be detections."""
    reasons = {_VETOES[veto]: count for veto, count in counts.items() if count}
    total = sum(reasons.values())
    loud = _so_many(total, f"{more}event is", f"{more}events are") + " loud enough, but"
    if len(reasons) == 1:
        return f"{loud} {next(iter(reasons))[total > 1]}."
    return f"{loud} are no detections: {_listed(reasons)}." if reasons else ""


def _listed(counts: Mapping[tuple[str, str], int]) -> str:
    *first, last = [_so_many(count, *words) for words, count in counts.items()]
    return f"{', '.join(first)}, and {last}" if first else last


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
    if math.isnan(high):  # An earlier release gave no interval.
        first = write(value, 2) if value >= least else f"< {write(rounded_up(least, 1), 1)}"
        return Stated(first, "extrapolated" if is_extrapolated else "no interval")
    if math.isinf(high):
        return Stated(f"> {write(low, 2)}", "below the background that was kept")
    bound = write(rounded_up(high), 2)
    if not is_extrapolated:
        return Stated(write(value, 2), f"{write(low, 2)} to {bound}")
    guess = write(value, 1) if value >= least else f"< {write(rounded_up(least, 1), 1)}"
    return Stated(f"< {bound}", f"extrapolated: {guess}")
