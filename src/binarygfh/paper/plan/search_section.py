"""The config's section `search`, made from the declarations of options."""

from typing import Annotated, Any

from pydantic import BeforeValidator, ConfigDict, Field, create_model

from binarygfh.io.request import StrainRequest
from binarygfh.options import Option, options_of
from binarygfh.settings import PER_AMPLITUDE, SearchSettings

SETTINGS_KEYS = {name: each for name, each in options_of(SearchSettings).items() if each.has_key}
"""The keys that are also fields of `SearchSettings`."""

_REQUEST = options_of(StrainRequest)


def _field(declared: Option) -> Any:
    """A field of a pydantic model, which leaves the checking to the option."""
    kind: Any = declared.kind
    if declared.is_range:
        kind = tuple[float, float]
    if declared.repeats:
        kind = list[str]
    if declared.by_detector:
        kind = kind | dict[str, str | list[str]]
    if declared.default is None:
        kind = kind | None
    bounds: dict[str, Any] = {"minimum": declared.least, "maximum": declared.most}
    stated = {name: bound for name, bound in bounds.items() if bound is not None}
    field = Field(
        declared.default,
        description=declared.help,
        json_schema_extra={} if declared.is_range else stated,
    )
    return Annotated[kind, BeforeValidator(declared.parse)], field


_OPTIONS = _REQUEST | SETTINGS_KEYS | {"per_amplitude": PER_AMPLITUDE}

Search: Any = create_model(
    "Search",
    __doc__="A search of the user's strain. The keys are the options of `binarygfh search`.",
    __config__=ConfigDict(extra="forbid", frozen=True),
    **{declared.key or name: _field(declared) for name, declared in _OPTIONS.items()},
)


def request_of(section: Any) -> StrainRequest:
    """The strain that a `Search` names."""
    values = {name: getattr(section, declared.key or name) for name, declared in _REQUEST.items()}
    request = StrainRequest(**values)
    request.check(lambda name: f"search.{name}")
    return request


def unused_keys(section: Any) -> list[str]:
    """The keys that were changed, although the section names no strain to search."""
    if request_of(section).names_strain:
        return []
    return [f"search.{key}" for key in section.model_dump(exclude_defaults=True) if key != "files"]
