"""Where each number of a species file comes from."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple, Self

from pydantic import BaseModel, Field, model_validator

from gridpheno.common.errors import suggestion
from gridpheno.common.toml_files import Checked

Standing = Literal["published", "derived", "calibrated", "assumed"]
Grade = Literal["field", "source", "unchecked"]
GRADES = {
    "field": "tested on field data",
    "source": "agrees with its source or a peer",
    "unchecked": "unchecked",
}
_NOT_PARAMETERS = {"standing", "source", "provenance", "kind"}


class Origin(Checked):
    standing: Standing
    source: str = Field(min_length=1)


class Part(Origin):
    """A table of numbers. They share its origin, but for those named in `provenance`."""

    provenance: dict[str, Origin] = {}

    @model_validator(mode="after")
    def _provenance_names_own_keys(self) -> Self:
        keys = type(self).model_fields
        for key in self.provenance:
            if key not in keys:
                raise ValueError(
                    f"provenance names the unknown key '{key}'.{suggestion(key, keys)}"
                )
        return self


def derived(source: str) -> dict[str, Any]:
    return {"standing": "derived", "source": source}


def assumed(source: str) -> dict[str, Any]:
    return {"standing": "assumed", "source": source}


class Parameter(NamedTuple):
    path: str
    value: Any
    standing: Standing
    source: str


def parameters(table: Any, prefix: str = "") -> Iterator[Parameter]:
    """Every value that the file states in a part below `table`, with its dotted path."""
    if isinstance(table, dict):
        for key, value in table.items():
            yield from parameters(value, f"{prefix}{key}.")
    elif isinstance(table, BaseModel):
        for key, value in table:
            if key in _NOT_PARAMETERS or key not in table.model_fields_set or value is None:
                continue
            if isinstance(value, BaseModel | dict):
                yield from parameters(value, f"{prefix}{key}.")
            elif isinstance(table, Part):
                origin = table.provenance.get(key, table)
                yield Parameter(prefix + key, value, origin.standing, origin.source)


def value_at(table: Any, path: str) -> Any:
    """What a dotted path leads to in a species or in its tables, or None."""
    for step in path.split("."):
        table = dict(table).get(step) if isinstance(table, BaseModel | dict) else None
    return table
