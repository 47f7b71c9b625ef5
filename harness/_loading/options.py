"""Checking the options of a plugin against its annotations."""

import dataclasses
import math
import types
import typing
from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from annotated_types import Ge, Le

from .._interface.hooks import KINDS
from .._interface.plugin import Named, Plugin
from .._support.errors import InputError, at, unknown

T = TypeVar("T")


def _seconds(value: object) -> float:
    from pytimeparse2 import parse

    seconds = parse(value) if isinstance(value, str) else value
    if isinstance(seconds, bool) or not isinstance(seconds, int | float) or not 0 < seconds < math.inf:
        raise ValueError('should be a positive duration such as 30, "90s", "10m" or "1h 30m"')
    return float(seconds)


class _Duration:
    """Has pydantic read a duration. Unlike its own `BeforeValidator`, this needs no import until then."""

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        from pydantic import BeforeValidator

        return BeforeValidator(_seconds).__get_pydantic_core_schema__(source, handler)


Seconds = Annotated[float, _Duration()]
Threads = Annotated[int, Ge(1), Le(1024)]


def annotations(cls: Any) -> dict[str, Any]:
    """The type of each option."""
    return _annotations(cls)


@cache
def _annotations(cls: Any) -> dict[str, Any]:
    hints = typing.get_type_hints(cls, include_extras=True)
    return {field.name: hints[field.name] for field in dataclasses.fields(cls) if field.init}


@cache
def _adapter(annotation: Any) -> Any:
    from pydantic import TypeAdapter

    return TypeAdapter(annotation)


def _members(annotation: Any) -> tuple[Any, ...]:
    union = typing.get_origin(annotation) in (typing.Union, types.UnionType)
    return typing.get_args(annotation) if union else (annotation,)


def plain(value: Any) -> Any:
    """With Python's own numbers, truth values and text in place of NumPy's, also within tables and lists."""
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and value.ndim == 0):
        return value.item()
    if type(value) is dict:
        return {plain(key): plain(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(plain, value))
    return value


def checked(annotation: Any, value: Any) -> Any:
    """The value, if it has this type. NumPy's values count as Python's, and 1e6 as an integer."""
    from pydantic import ValidationError

    value = plain(value)
    if isinstance(value, float) and not math.isfinite(value):
        raise InputError(f"should be a finite number, not {value}")
    try:
        return _adapter(annotation).validate_python(value, strict=True)
    except ValidationError as error:
        first = error.errors()[0]
    if isinstance(value, np.ndarray):
        return checked(annotation, value.tolist())
    if first["type"] == "int_type" and isinstance(value, float) and value.is_integer():
        return checked(annotation, int(value))
    for member in _members(annotation):
        if typing.get_origin(member) is Literal:
            raise unknown("value", value, map(str, typing.get_args(member)))
    cause = first["msg"].removeprefix("Value error, ").removeprefix("Input ")
    raise InputError(f"{cause}, not {value!r:.80}")


class PluginSource(typing.Protocol):
    """The part of a `Registry` that options need."""

    def get(self, kind: Any, name: str, /, **options: Any) -> Any: ...


def _plugin(kind: type[Plugin], value: Any, plugins: PluginSource) -> Any:
    if isinstance(value, kind):
        return value
    if isinstance(value, str):
        return plugins.get(kind, value)
    if isinstance(value, Named):
        return plugins.get(kind, value.name)
    if isinstance(value, dict) and isinstance(value.get("name"), str):
        others = {key: item for key, item in value.items() if key != "name"}
        return plugins.get(kind, value["name"], **others)
    raise InputError(f"should be the name of a plugin, or a table of `name` and its options, not {value!r:.80}")


def _option(option: dataclasses.Field[Any], annotation: Any, value: Any, plugins: PluginSource) -> Any:
    kinds = [member for member in _members(annotation) if member in KINDS]
    left_empty = value is None and option.default is None
    if kinds and not left_empty:
        return _plugin(kinds[0], value, plugins)
    return checked(annotation, value)


def configure(cls: type[T], given: Mapping[str, Any], plugins: PluginSource) -> T:
    """An instance of a plugin or other dataclass, with plugin names among its options replaced by the plugins."""
    hints = annotations(cls)
    for key in given:
        if key not in hints:
            raise unknown("key", key, hints)
    values = {}
    for option in dataclasses.fields(cls):  # type: ignore[arg-type]
        required = option.default is dataclasses.MISSING and option.default_factory is dataclasses.MISSING
        if option.name in given or isinstance(option.default, Named):
            with at(option.name):
                value = given.get(option.name, option.default)
                values[option.name] = _option(option, hints[option.name], value, plugins)
        elif option.init and required:
            raise InputError(f"the key {option.name!r} is missing")
    return cls(**values)
