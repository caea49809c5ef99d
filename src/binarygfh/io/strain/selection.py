"""The user's choice of detectors, channels and quality flags, applied to one file at a time."""

import difflib
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from binarygfh.errors import InputError
from binarygfh.io.detectors import (
    UNKNOWN_DETECTOR,
    channel_prefix,
    detector_label,
    detector_name,
    detector_of_path,
)
from binarygfh.io.notes import listed, note

# The bits of GWOSC's quality mask, lowest first: those since O1, and two more since O4.
GWOSC_FLAGS = ("DATA", "CBC_CAT1", "CBC_CAT2", "CBC_CAT3", "BURST_CAT1", "BURST_CAT2", "BURST_CAT3")
GWOSC_FLAGS_O4 = (*GWOSC_FLAGS, "STOCH_CAT1", "CW_CAT1")
# Those of its mask of hardware injections.
INJECTION_FLAGS = tuple(f"NO_{kind}_HW_INJ" for kind in ("CBC", "BURST", "DETCHAR", "CW", "STOCH"))
# Simulated pulsars and backgrounds are injected for weeks, and explain no inspiral.
TRANSIENT_INJECTIONS = INJECTION_FLAGS[:3]
# The bits that LIGO's and Virgo's state vectors share, as the LVK's alert pipeline reads them.
STATE_BITS = {
    "HOFT_OK": 0,
    "OBSERVATION_INTENT": 1,
    "NO_STOCH_HW_INJ": 5,
    "NO_CBC_HW_INJ": 6,
    "NO_BURST_HW_INJ": 7,
    "NO_DETCHAR_HW_INJ": 8,
}
_OBSERVING = {"HOFT_OK", "OBSERVATION_INTENT"}
_KNOWN_FLAGS = tuple(dict.fromkeys((*GWOSC_FLAGS_O4, *INJECTION_FLAGS, *STATE_BITS)))
DEFAULT_QUALITY = ("DATA", "CBC_CAT1")

Words = str | Iterable[str] | None
"""An argument that takes one word or several."""


@dataclass
class Selection:
    """What to read. It remembers what it met, so that a choice without effect can be refused.

    A format asks `detector_of` or `channels_of` whose data a file holds, and `required_flags` which
    flags of a mask must be set.
    """

    detectors: tuple[str, ...] = ()
    channels: tuple[str, ...] = ()
    quality: tuple[str, ...] = DEFAULT_QUALITY
    applied: dict[str, None] = field(default_factory=dict)  # The flags required so far, in order.
    _used_channels: set[str] = field(default_factory=set)
    _offered_channels: set[str] = field(default_factory=set)
    _other_detectors: set[str] = field(default_factory=set)
    _passed_over: set[str] = field(default_factory=set)
    _lacking_channel: list[Path] = field(default_factory=list)
    _with_mask: set[Path] = field(default_factory=set)
    _remarks: dict[str, list[Path]] = field(default_factory=dict)

    @classmethod
    def from_arguments(cls, detector: Words, channel: Words, quality: Words) -> "Selection":
        """The selection for the arguments of `open_strain`.

        Flags of injections say nothing of the data's quality, so alone they add to the default.
        """
        given = DEFAULT_QUALITY if quality is None else _words("quality", quality)
        flags = tuple(dict.fromkeys(flag.upper() for flag in given))
        if flags and set(flags) <= set(INJECTION_FLAGS):
            flags = (*DEFAULT_QUALITY, *flags)
        return cls(
            detectors=tuple(dict.fromkeys(map(detector_name, _words("detector", detector)))),
            channels=_words("channel", channel),
            quality=flags,
        )

    def detector_of(self, path: Path, stated: str | None) -> str | None:
        """Whose data a file holds, given what it states; None if that detector is not wanted."""
        detector = detector_label(stated, path) if stated else detector_of_path(path)
        if detector is None:
            if len(self.detectors) > 1:
                raise InputError(
                    f"{path}: names no detector, and could be from {' or '.join(self.detectors)}; "
                    "put the detector in the file's name"
                )
            return self.detectors[0] if self.detectors else UNKNOWN_DETECTOR
        if self.left_out(detector):
            self._other_detectors.add(detector)
            return None
        return detector

    def channels_of(
        self, path: Path, stated: Mapping[str, str | None], may_lack: bool = False
    ) -> dict[str, str]:
        """The channel to read for each wanted detector.

        Parameters
        ----------
        stated
            The file's channels, each with the detector that it states, if any.
        may_lack
            Whether a file without the chosen channel is a gap, as a frame is, and no mistake.
        """
        offered = defaultdict(list)
        for name, stated_detector in stated.items():
            if detector := self.detector_of(path, stated_detector):
                offered[detector].append(name)
                self._offered_channels.add(name)
        chosen = {
            detector: matches
            for detector, names in offered.items()
            if (matches := self.matching(names))
        }
        if chosen:
            self._passed_over |= offered.keys() - chosen.keys()
        else:
            chosen = self._unchosen(path, offered, may_lack)
        for names in chosen.values():
            if len(names) > 1:
                raise InputError(
                    f"{path}: choose one of its channels with --channel: {_channel_list(names)}"
                )
        return {detector: names[0] for detector, names in chosen.items()}

    def required_flags(self, path: Path, offered: Sequence[str]) -> set[str]:
        """The flags that must be set, given those that the masks of a file have.

        A default flag that a file lacks is not required: runs before O1 used other names. A state
        vector must say that the detector was observing, unless one of those two bits was chosen.
        """
        self._with_mask.add(path)
        if missing := [flag for flag in self._special_flags() if flag not in offered]:
            raise InputError(
                f"{path}: has no quality flag {missing[0]!r}; it has {listed(offered, 20)}"
            )
        chosen = set(self.quality)
        if chosen and not chosen & _OBSERVING:
            chosen |= _OBSERVING
        self.applied |= dict.fromkeys(flag for flag in offered if flag in chosen)
        return chosen

    def remark(self, path: Path, text: str) -> None:
        """Have `require_used` note something of a file: once, for all files that it is true of."""
        self._remarks.setdefault(text, []).append(path)

    def not_applied(self, path: Path, channels: Iterable[str]) -> None:
        """Remark on channels of state or quality whose meaning is not known."""
        self.remark(
            path,
            f"the state in {listed(channels)} is not read; give any bad times to --vetoes",
        )

    def left_out(self, detector: str) -> bool:
        """Whether the chosen detectors exclude this one."""
        return bool(self.detectors) and detector not in self.detectors

    def require_used(self, given: Sequence[Path], used: Mapping[str, Sequence[Path]]) -> None:
        """Refuse a choice that had no effect, and note what the choices left out.

        `given` are the files that were opened, and `used` those that serve each detector.
        """
        self._require_detectors(given, used)
        self._require_channels(given)
        files = list(dict.fromkeys(path for paths in used.values() for path in paths))
        self._require_masks(files)
        read = set(files)
        for text, paths in self._remarks.items():
            if concerned := [path for path in dict.fromkeys(paths) if path in read]:
                note(f"{listed(concerned)}: {text}")
        if lacking := self._lacking_channel:
            note(f"{listed(lacking)}: without the chosen channel, and so a gap")
        if passed_over := sorted(self._passed_over - used.keys()):
            note(f"{listed(passed_over)}: left out, since none of its channels was chosen")

    def matching(self, names: Sequence[str]) -> list[str]:
        """Those of a file's channels that were asked for, with or without their prefix."""
        matches = []
        for wanted in self.channels:
            found = [name for name in names if wanted in (name, name.partition(":")[2])]
            found = found or [
                name
                for name in names
                if wanted.upper() in (name.upper(), name.partition(":")[2].upper())
            ]
            if found:
                self._used_channels.add(wanted)
            matches += found
        return list(dict.fromkeys(matches))

    def _unchosen(
        self, path: Path, offered: Mapping[str, list[str]], may_lack: bool
    ) -> dict[str, list[str]]:
        """For a file that has no chosen channel: those of the detectors that no choice concerns."""
        free = {}
        for detector, names in offered.items():
            wanted = [each for each in self.channels if channel_prefix(each) in (None, detector)]
            if not wanted:
                free[detector] = names
            elif may_lack:
                self._lacking_channel.append(path)
            else:
                raise InputError(
                    f"{path}: has no channel {wanted[0]!r}; it has {_channel_list(names)}"
                )
        return free

    def _special_flags(self) -> list[str]:
        """The flags that a mask must have. DATA needs none: time without samples is a gap."""
        optional = DEFAULT_QUALITY if set(DEFAULT_QUALITY) <= set(self.quality) else ("DATA",)
        return [flag for flag in self.quality if flag not in optional]

    def _require_detectors(self, given: Sequence[Path], used: Mapping[str, Sequence[Path]]) -> None:
        absent = [detector for detector in self.detectors if detector not in used]
        if absent and not self._lacking_channel:
            present = ", ".join(sorted(self._other_detectors | self._passed_over | used.keys()))
            cause = f"the strain is not from detector {absent[0]}, but from {present}"
            if absent[0] in self._passed_over:
                cause = f"none of the chosen channels is of detector {absent[0]}"
            raise InputError(f"{listed(given)}: {cause}")
        if absent:
            raise InputError(
                f"{listed(given)}: no chosen channel of detector {absent[0]}; "
                f"there is {_channel_list(self._offered_channels)}"
            )

    def _require_channels(self, given: Sequence[Path]) -> None:
        for wanted in self.channels:
            if wanted in self._used_channels:
                continue
            prefix = channel_prefix(wanted)
            if prefix and self.left_out(prefix):
                raise InputError(f"channel {wanted!r}: its detector is not among those chosen")
            offered = _channel_list(self._offered_channels) or "no named channels"
            raise InputError(f"{listed(given)}: has no channel {wanted!r}; it has {offered}")

    def _require_masks(self, files: Sequence[Path]) -> None:
        flags = self._special_flags()
        without_mask = [path for path in files if path not in self._with_mask]
        if not (flags and without_mask):
            return
        if len(without_mask) < len(files):
            note(
                f"{listed(without_mask)}: no quality mask, so {listed(flags)} is not applied there"
            )
            return
        for flag in flags:
            if flag not in _KNOWN_FLAGS:
                near = difflib.get_close_matches(flag, _KNOWN_FLAGS, n=1)
                hint = f"did you mean {near[0]}?" if near else f"use {', '.join(_KNOWN_FLAGS)}"
                raise InputError(f"quality: {flag!r} is not a GWOSC flag; {hint}")
        raise InputError(
            f"{listed(files)}: has no quality mask, so the flag {flags[0]} would have no effect; "
            "give its times as segments"
        )


def _words(argument: str, value: Words) -> tuple[str, ...]:
    """The words of an argument, in order and once each. Commas also separate words."""
    if value is None:
        return ()
    items = [value] if isinstance(value, str) or not isinstance(value, Iterable) else list(value)
    if not all(isinstance(item, str) for item in items):
        raise InputError(f"{argument}: must be a name or a list of names, not {value!r:.60}")
    words = [word.strip() for item in items for word in item.split(",")]
    if not all(words):
        raise InputError(f"{argument}: a name is empty")
    return tuple(dict.fromkeys(words))


def _channel_list(names: Iterable[str]) -> str:
    """Channels for a message, those that look like strain first."""
    return listed(sorted(names, key=lambda name: ("STRAIN" not in name.upper(), name)), 20)
