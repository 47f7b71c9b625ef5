"""Checking the options of a plugin against its annotations."""

import dataclasses
import math
import types
import typing
from collections.abc import Mapping
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar

from pydantic import BeforeValidator, TypeAdapter, ValidationError
from pytimeparse2 import parse

from ._errors import InputError, at, unknown
from ._hookspec import KINDS
from ._plugins import Named, Plugin

if TYPE_CHECKING:
    from ._registry import Registry

T = TypeVar("T")


def _seconds(value: object) -> float:
    seconds = parse(value) if isinstance(value, str) else value
    if isinstance(seconds, bool) or not isinstance(seconds, int | float) or not 0 < seconds < math.inf:
        raise ValueError('should be a positive duration such as 30, "90s", "10m" or "1h 30m"')
    return float(seconds)


Seconds = Annotated[float, BeforeValidator(_seconds)]


def annotations(cls: Any) -> dict[str, Any]:
    """The type of each option."""
    return _annotations(cls)


@cache
def _annotations(cls: Any) -> dict[str, Any]:
    hints = typing.get_type_hints(cls, include_extras=True)
    return {field.name: hints[field.name] for field in dataclasses.fields(cls) if field.init}


@cache
def _adapter(annotation: Any) -> TypeAdapter[Any]:
    return TypeAdapter(annotation)


def _members(annotation: Any) -> tuple[Any, ...]:
    union = typing.get_origin(annotation) in (typing.Union, types.UnionType)
    return typing.get_args(annotation) if union else (annotation,)


def checked(annotation: Any, value: Any) -> Any:
    """The value, if it has this type. Nothing is converted, except that 1e6 counts as an integer."""
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(f"should be a finite number, not {value}")
    try:
        return _adapter(annotation).validate_python(value, strict=True)
    except ValidationError as error:
        first = error.errors()[0]
    if first["type"] == "int_type" and isinstance(value, float) and value.is_integer():
        return checked(annotation, int(value))
    choices = [typing.get_args(member) for member in _members(annotation) if typing.get_origin(member) is Literal]
    if choices:
        raise unknown("value", value, map(str, choices[0]))
    cause = first["msg"].removeprefix("Value error, ").removeprefix("Input ")
    raise InputError(f"{cause}, not {value!r:.80}")


def _plugin(kind: type[Plugin], value: Any, registry: "Registry") -> Plugin:
    if isinstance(value, kind):
        return value
    if isinstance(value, str | Named):
        return registry.get(kind, value if isinstance(value, str) else value.name)
    if isinstance(value, dict) and isinstance(value.get("name"), str):
        return registry.get(kind, value["name"], **{key: item for key, item in value.items() if key != "name"})
    raise InputError(f"should be the name of a plugin, or a table of `name` and its options, not {value!r:.80}")


def configure(cls: type[T], given: Mapping[str, Any], registry: "Registry") -> T:
    """An instance of a plugin or other dataclass, with plugin names among its options replaced by the plugins."""
    hints = annotations(cls)
    for key in given:
        if key not in hints:
            raise unknown("key", key, hints)
    values = {}
    for field in dataclasses.fields(cls):  # type: ignore[arg-type]
        if field.name in given or isinstance(field.default, Named):
            value = given.get(field.name, field.default)
            kind = next((member for member in _members(hints[field.name]) if member in KINDS), None)
            with at(field.name):
                if kind and not (value is None and field.default is None):
                    values[field.name] = _plugin(kind, value, registry)
                else:
                    values[field.name] = checked(hints[field.name], value)
        elif field.init and field.default is dataclasses.MISSING and field.default_factory is dataclasses.MISSING:
            raise InputError(f"the key {field.name!r} is missing")
    return cls(**values)
