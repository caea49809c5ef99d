"""The keys of the config's section `noise` that put the injections into the user's strain."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from binarygfh.paper.plan.values import Section


def _as_list(value: Any) -> Any:
    if value in (None, "null", "None"):
        return []
    return [value] if isinstance(value, str) else value


Words = Annotated[list[str], BeforeValidator(_as_list), Field(default_factory=list)]


class StrainKeys(Section):
    """Strain files, and what to read of them, as for the options of a search with these names.

    With `gaussian`, the injections go into Gaussian noise of the strain's spectrum.
    """

    strain: Words
    channel: Words
    segments_file: Words
    vetoes_file: Words
    lines_file: Words
    gaussian: bool = False

    @model_validator(mode="after")
    def _all_used(self) -> Self:
        given = [name for name in StrainKeys.model_fields if getattr(self, name)]
        if given and not self.strain:
            raise ValueError(f"{given[0]} has an effect only with strain")
        return self
