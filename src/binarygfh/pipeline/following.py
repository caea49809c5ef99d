"""From a trigger or a candidate to its coherent follow-up, and the rule by which that rejects it.

The rule is applied to the conditioned data of the search's own band, which the injections have too.
The fit in the whole band then refines what passed, and changes no verdict.
"""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from binarygfh.coherent.design import FIT, LOUD
from binarygfh.coherent.fit import Fit, FitError, fitting
from binarygfh.coherent.heterodyned import Band
from binarygfh.coherent.template import SearchSpace, Template
from binarygfh.data.baseband import Baseband
from binarygfh.data.condition import without_lines
from binarygfh.followup.candidate import data_needed, follow, vet, with_source
from binarygfh.followup.removal import without
from binarygfh.followup.result import FollowUp
from binarygfh.io.notes import note
from binarygfh.io.strain.source import UNKNOWN_DETECTOR
from binarygfh.physics.chirp import k_of_chirp_mass
from binarygfh.physics.track import Track
from binarygfh.pipeline import stages
from binarygfh.pipeline.kernels import NEAR_BINS
from binarygfh.pipeline.schedule import Strains, network_of
from binarygfh.settings import SearchSettings
from binarygfh.statistics.interface import Statistic
from binarygfh.statistics.vetoes import FADES, INCONSISTENT

Row = Mapping[str, Any]

_NYQUIST_MARGIN = 12.0  # Hz. Anti-aliasing filters leave no noise beyond.
_ALL_TIME = (-np.inf, np.inf)


def track_of(trigger: Row, band: Band) -> Track:
    """The leading-order track of one row of a table of triggers."""
    return Track.through(
        trigger["gps_reference"],
        trigger["frequency_hz"],
        trigger["k"],
        t_fft=trigger["t_fft"],
        band=band,
        span=(trigger["data_start"], trigger["data_end"]),
    )


def trigger_of(candidate: Row, statistic: Statistic) -> dict[str, Any]:
    """As much of a trigger as a follow-up needs, from a row of the candidates table."""
    configuration = statistic.configuration(candidate["configuration"])
    start = candidate["gps_window_start"]
    # The templates of the releases that lacked this column ended at 3.5PN.
    is_old = "candidate" in candidate and np.isnan(candidate.get("waveform_doubt", np.nan))
    return {
        "detector": candidate["detector"],
        "gps_reference": candidate["gps_reference"],
        "frequency_hz": candidate["frequency_hz"],
        "k": k_of_chirp_mass(candidate["search_chirp_mass_msun"]),
        "t_fft": configuration.t_fft,
        "data_start": start,
        "data_end": max(start + configuration.duration, candidate["gps_reference"]),
        "chirp_mass_msun": candidate["search_chirp_mass_msun"],
        "gps_coalescence": candidate["search_gps_coalescence"],
        "mass_ratio": candidate.get("search_mass_ratio", np.nan),
        "spin": candidate.get("search_spin", np.nan),
        "order": "3.5PN" if is_old else "test mass",
    }


def rejection(data: Mapping[str, Baseband], leader: Row, statistic: Statistic) -> str:
    """The veto of an event that a coherent fit rejects, `FADES` or `INCONSISTENT`; else "".

    Args:
        data: The search's conditioned data around its track, of all the detectors.
        leader: Its loudest cluster. If that has a `consistency`, its statistic has judged it.
    """
    return "" if leader["consistency"] else veto_of(_vetted(data, leader, statistic)[0])


def veto_of(fit: FollowUp | None) -> str:
    """The rule itself. A test that could not be made rejects nothing."""
    if fit is None:
        return ""
    if fit.verdict == FADES:
        return FADES
    return INCONSISTENT if fit.consistency == INCONSISTENT else ""


def follow_in_whole_band(
    strains: Strains,
    leader: Row,
    statistic: Statistic,
    removed: Sequence[FollowUp] = (),
    band: Band | None = None,
) -> FollowUp | None:
    """The follow-up of a search's event, in `band`, which is `whole_band` by default.

    Unless the statistic has judged the event, `veto_of` the result is its `rejection`.
    """
    if leader["consistency"]:
        settled = leader["consistency"], leader["consistency_reason"]
        return described(strains, leader, statistic, removed, band, settled)

    raw, _ = _raw_along(_network(strains, leader), leader, statistic, statistic.band, removed)
    white = stages.condition_all(raw, statistic)
    del raw
    found, fit = _vetted(white, leader, statistic)
    if found is None or fit is None:
        return _noted(found)
    # An impostor's figures show the fit that rejected it, unless that is too rough to subtract.
    if found.consistency and (not veto_of(found) or found.snr > LOUD.reconditioning_snr):
        reason = found.consistency_reason
        if len(found.detector_snrs) > 1:
            reason = f"in {found.band[0]:.0f}-{found.band[1]:.0f} Hz, {reason}"
        whole = described(strains, leader, statistic, removed, band, (found.consistency, reason))
        if whole and whole.grows:
            return whole
    return _noted(with_source(found, fit, white))


def described(
    strains: Strains,
    trigger: Row,
    statistic: Statistic,
    removed: Sequence[FollowUp] = (),
    band: Band | None = None,
    consistency: tuple[str, str] | None = None,
) -> FollowUp | None:
    """A fit in all the detectors with its sky map, its traces and, unless given, `consistency`."""
    band = band or whole_band(strains, trigger, statistic)
    network = _network(strains, trigger)
    return follow_trigger(
        network, trigger, statistic, band, removed, describe=True, consistency=consistency
    )


def follow_trigger(
    strains: Strains,
    trigger: Row,
    statistic: Statistic,
    band: Band,
    removed: Sequence[FollowUp] = (),
    span: tuple[float, float] = _ALL_TIME,
    **options: Any,
) -> FollowUp | None:
    """Fit a trigger coherently; None if the strain holds too little of its track.

    Args:
        strains: The detectors to fit.
        band: The frequencies to fit [Hz].
        removed: Louder signals, which are taken out of the data first.
        span: Only data between these GPS times are used.
        options: Those of `follow`.
    """
    raw, band = _raw_along(strains, trigger, statistic, band, removed, span)
    seed = _seed(trigger, statistic.band)
    lines = {name: statistic.settings.lines_of(name) for name in raw}
    return _noted(follow(raw, seed, band, lines, _space(statistic), **options)) if raw else None


def _vetted(
    data: Mapping[str, Baseband], leader: Row, statistic: Statistic
) -> tuple[FollowUp | None, Fit | None]:
    seed = _seed(leader, statistic.band)
    band = data_needed(seed, statistic.band).band
    return vet(data, seed, band, _space(statistic)) if data else (None, None)


def _raw_along(
    strains: Strains,
    trigger: Row,
    statistic: Statistic,
    band: Band,
    removed: Sequence[FollowUp],
    span: tuple[float, float] = _ALL_TIME,
) -> tuple[dict[str, Baseband], Band]:
    """The raw data around a trigger's track, and as much of `band` as they hold of it."""
    needed = data_needed(_seed(trigger, statistic.band), band)
    start, end = max(needed.start, span[0]), min(needed.end, span[1])
    raw = stages.load_raw(strains, start, end, needed.band)
    return without_signals(raw, removed, statistic.settings), needed.band


def _space(statistic: Statistic) -> SearchSpace:
    return SearchSpace(statistic.settings.primary_mass, statistic.settings.spin)


def _noted(fit: FollowUp | None) -> FollowUp | None:
    """`fit`, after a note on what broke down in it."""
    if fit and fit.failure:
        note(f"the fit of {_named(fit)} failed, so it keeps the search's values ({fit.failure})")
    elif fit and "broke down" in fit.consistency_reason:
        note(f"{_named(fit)}: {fit.consistency_reason}")
    return fit


def fitted_span(trigger: Row, statistic: Statistic, band: Band) -> tuple[float, float]:
    """The GPS times of the data that `follow_trigger` fits."""
    needed = data_needed(_seed(trigger, statistic.band), band)
    return needed.start, needed.end


def whole_band(strains: Strains, trigger: Row, statistic: Statistic) -> Band:
    """The band [Hz] that the user set, or else all of `FIT.band` that the detectors hold."""
    network = _network(strains, trigger).values()
    slowest = min(file.sample_rate for strain in network for file in strain.files)
    top = min(FIT.band[1], slowest / 2 - _NYQUIST_MARGIN)
    whole = min(FIT.band[0], statistic.band[0]), max(top, statistic.band[1])
    return statistic.settings.band or whole


def without_signals(
    raw: Mapping[str, Baseband], fits: Sequence[FollowUp], settings: SearchSettings
) -> dict[str, Baseband]:
    """`raw` data by detector, with the fitted signals taken out.

    The listed lines are set aside meanwhile. A fit would take them for noise, and leave a track
    that stands out once conditioning has removed them. If a subtraction breaks down, that signal
    stays in, with a note.
    """
    if not fits:
        return dict(raw)
    plain = {name: without_lines(data, settings.lines_of(name)) for name, data in raw.items()}
    cleaned = plain
    for fit in fits:
        try:
            with fitting():
                cleaned = without(cleaned, fit)
        except FitError as error:
            note(f"{_named(fit)} could not be subtracted, and may lift other events ({error})")
    if cleaned is plain:
        return dict(raw)
    for name, data in raw.items():
        if plain[name] is not data:
            cleaned[name].samples[:] += data.samples - plain[name].samples
    return cleaned


def signal_entry(fit: FollowUp, network: Sequence[str]) -> dict[str, Any]:
    """What a record keeps of a signal that was taken out of the data of a `network`."""
    assert fit.template is not None
    return {
        "detectors": list(network),
        "template": json.loads(json.dumps(fit.template._asdict(), default=float)),
        "snr": float(fit.snr),
        "snr_is_lower_bound": bool(fit.snr_is_lower_bound),
    }


def fit_of(entry: Row) -> FollowUp:
    """As much of a follow-up as a `signal_entry` keeps, which is enough to take the signal out."""
    template = Template.from_stored(entry["template"])
    return FollowUp.without_fit(
        template.chirp_mass,
        template.coalescence,
        grows=True,
        snr=entry["snr"],
        snr_is_lower_bound=entry["snr_is_lower_bound"],
        template=template,
    )


def without_recorded(raw: Mapping[str, Baseband], record: Row) -> dict[str, Baseband]:
    """`raw` data by detector, without the signals that the search of this `record` took out."""
    fits: dict[str, list[FollowUp]] = {name: [] for name in raw}
    for entry in record.get("removed_signals", ()):
        for name in fits.keys() & entry["detectors"]:
            fits[name].append(fit_of(entry))
    if not any(fits.values()):
        return dict(raw)
    settings = SearchSettings.from_dict(record["settings"])
    return {name: without_signals({name: raw[name]}, fits[name], settings)[name] for name in raw}


def lies_on(trigger: Row, fit: FollowUp, band: Band) -> bool:
    """Whether half or more of a trigger's track lies on a fitted signal's."""
    assert fit.template is not None
    track = track_of(trigger, band)
    times = np.linspace(track.start, min(track.end, track.time_at(band[1])), 32)
    frequencies = np.clip(track.frequency(times), *band)
    spin_up = track.k * frequencies ** (11 / 3)  # Eq. 1
    offsets = (fit.template.time(frequencies) - times) * spin_up
    return bool(np.mean(np.abs(offsets) <= NEAR_BINS / track.t_fft) >= 0.5)


def _network(strains: Strains, trigger: Row) -> Strains:
    """The detectors that can be added to the trigger's. That takes knowing where they stand."""
    is_unknown = UNKNOWN_DETECTOR in network_of(trigger["detector"])
    return {name: own for name, own in strains.items() if (name == UNKNOWN_DETECTOR) == is_unknown}


def _named(fit: FollowUp) -> str:
    return f"the event of chirp mass {fit.chirp_mass:.4g} at GPS {fit.gps_coalescence:.1f}"


def _seed(trigger: Row, band: Band) -> Track | Template:
    """The trigger's own template if its statistic has post-Newtonian ones, else its track."""
    if np.isnan(trigger["mass_ratio"]):
        return track_of(trigger, band)
    return Template(
        chirp_mass=trigger["chirp_mass_msun"],
        mass_ratio=trigger["mass_ratio"],
        coalescence=trigger["gps_coalescence"],
        spin=float(np.nan_to_num(trigger["spin"])),
        order=trigger.get("order", "test mass"),
    )
