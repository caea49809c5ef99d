"""The noise that a section of the config chooses: a curve, or the user's strain."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from functools import cache
from typing import TYPE_CHECKING, Any

from binarygfh.io.tables.named_curves import load_noise_curve
from binarygfh.paper.plan.strain_noise import StrainKeys
from binarygfh.physics.design import Configuration
from binarygfh.physics.noise_curve import NoiseCurve

if TYPE_CHECKING:
    from binarygfh.paper.strain_noise import StrainSurvey


def resolved_noise(
    noise: Mapping[str, Any], band: tuple[float, float], detector: str
) -> dict[str, Any]:
    """The section `noise`. If it names strain, the fields of its `StrainSurvey` are added."""
    if not noise.get("strain"):
        return dict(noise)
    keys = {name: noise.get(name) for name in StrainKeys.model_fields if name != "gaussian"}
    return {**noise, **json.loads(_survey_as_json(json.dumps(keys), band, detector))}


@cache
def _survey_as_json(keys: str, band: tuple[float, float], detector: str) -> str:
    from binarygfh.paper.strain_noise import survey_strain

    return json.dumps(asdict(survey_strain(json.loads(keys), band, detector)))


def _survey(noise: Mapping[str, Any]) -> "StrainSurvey":
    from binarygfh.paper.strain_noise import StrainSurvey

    return StrainSurvey(**{name: noise[name] for name in StrainSurvey.__dataclass_fields__})


def curve_from(choice: Mapping[str, Any]) -> NoiseCurve:
    """The curve for the keys `curve`, `kind` and `flat_asd`, or that of resolved strain."""
    if choice.get("strain"):
        return _survey(choice).curve
    if choice["curve"] == "flat" and "flat_asd" in choice:
        return NoiseCurve.flat(choice["flat_asd"])
    return load_noise_curve(choice["curve"], choice["kind"])


def noise_from(noise: Mapping[str, Any]) -> "NoiseCurve | StrainSurvey":
    """What an `Injector` takes, from `resolved_noise`."""
    is_real = noise.get("strain") and not noise.get("gaussian")
    return _survey(noise) if is_real else curve_from(noise)


def too_long(noise: Mapping[str, Any], configurations: Iterable[Configuration]) -> dict[str, str]:
    """The configurations that `resolved_noise` has no room for, by name, each with the reason."""
    if not noise.get("strain"):
        return {}
    survey = _survey(noise)
    return {
        each.name: survey.too_short(each.name, each.duration)
        for each in configurations
        if len(survey.starts(each.duration)) == 0
    }
