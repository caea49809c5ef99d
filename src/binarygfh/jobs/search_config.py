"""The config's section `search`, made from the declarations of options."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, create_model

from binarygfh.options import Option, options_of
from binarygfh.settings import PER_AMPLITUDE, SearchSettings

SETTINGS_KEYS = {name: each for name, each in options_of(SearchSettings).items() if each.has_key}
"""The keys that are also fields of `SearchSettings`."""


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


_NULL = BeforeValidator(lambda value: None if value in ("null", "None") else value)
_Tables = Annotated[str | list[str] | dict[str, str | list[str]] | None, _NULL]


class _Reading(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    files: Annotated[list[str], BeforeValidator(_listed)] = []
    detector: Annotated[str | list[str] | None, _NULL] = None
    channel: Annotated[str | list[str] | None, _NULL] = None
    quality: Annotated[list[str], BeforeValidator(_listed)] = ["DATA", "CBC_CAT1"]
    segments_file: _Tables = None
    lines_file: _Tables = None


def _key(declared: Option) -> Any:
    """A field of a pydantic model, which leaves the checking to the option."""
    kind: Any = tuple[float, float] if declared.is_range else declared.kind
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


_KEYS = SETTINGS_KEYS | {"per_amplitude": PER_AMPLITUDE}

Search: Any = create_model(
    "Search",
    __doc__="A search of the user's strain. The keys are the options of `binarygfh search`.",
    __base__=_Reading,
    **{name: _key(declared) for name, declared in _KEYS.items()},
)
