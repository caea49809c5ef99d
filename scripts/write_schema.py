"""Writes the config's JSON schema, for editors. The checks are in paper/plan/config.py."""

import json
from pathlib import Path
from typing import Any

from binarygfh.paper.plan.config import Config

PATH = Path(__file__).parents[1] / "workflow" / "schemas" / "config.schema.json"
_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum"}


def _as_typed(schema: Any) -> Any:
    """A user's file may leave out any key, and YAML reads some numbers and words as text."""
    if isinstance(schema, list):
        return [_as_typed(part) for part in schema]
    if not isinstance(schema, dict):
        return schema
    keys = [key for key in schema if key not in ("required", "title")]
    kept = {_BOUNDS.get(key, key): _as_typed(schema[key]) for key in keys}
    if kept.get("type") in ("number", "integer", "array"):
        kept["type"] = [kept["type"], "string"]
    return kept


def schema_text() -> str:
    """One line for each section."""
    schema = _as_typed(Config.model_json_schema())
    sections = ",\n".join(f'"{name}": {json.dumps(s)}' for name, s in schema.pop("$defs").items())
    return f'{{"$defs": {{\n{sections}\n}},\n{json.dumps(schema)[1:]}\n'


if __name__ == "__main__":
    PATH.write_text(schema_text())
