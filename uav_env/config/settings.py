"""Settings by dotted name: listing, nesting and checking them, with errors that a user can act on."""

from collections.abc import Mapping
from os import PathLike, fspath
from typing import Any, Literal, TypeVar, get_args, get_origin

import numpy as np
from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo

from uav_env.config.errors import InputError, unknown

Model = TypeVar("Model", bound=BaseModel)


def fields(model: type[BaseModel], prefix: str = "") -> dict[str, FieldInfo]:
    """Every setting of `model`, by dotted name."""
    found = {}
    for name, field in model.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel):
            found.update(fields(field.annotation, f"{prefix}{name}."))
        else:
            found[prefix + name] = field
    return found


def allowed(field: FieldInfo) -> str:
    """The values that a setting takes, in words."""
    if get_origin(field.annotation) is Literal:
        return ", ".join(get_args(field.annotation))
    limits = {
        key: getattr(rule, key) for rule in field.metadata for key in ("ge", "gt", "le") if hasattr(rule, key)
    }
    if "le" not in limits:
        return "true, false" if field.annotation is bool else "text"
    low = f"above {limits['gt']:g} up" if "gt" in limits else f"{limits['ge']:g}"
    return f"{low} to {limits['le']:g}"


def flatten(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat = {}
    for key, value in values.items():
        if isinstance(value, BaseModel):
            value = value.model_dump()
        if isinstance(value, Mapping):
            flat.update(flatten(value, f"{prefix}{key}."))
        elif isinstance(value, PathLike):
            flat[f"{prefix}{key}"] = fspath(value)
        else:
            flat[f"{prefix}{key}"] = value.item() if isinstance(value, np.generic) else value
    return flat


def nest(values: Mapping[str, Any]) -> dict[str, Any]:
    nested: dict[str, Any] = {}
    for key, value in values.items():
        *groups, name = key.split(".")
        table = nested
        for group in groups:
            table = table.setdefault(group, {})
        table[name] = value
    return nested


def build(model: type[Model], values: Mapping[str, Any], kind: str = "setting") -> Model:
    """Check dotted `values` against `model`. Text is converted, as a command line needs."""
    known = fields(model)
    for key in values:
        if key not in known:
            raise unknown(kind, key, known)
    try:
        return model.model_validate(
            nest({key: _from_text(value, known[key]) for key, value in values.items()})
        )
    except ValidationError as error:
        problem = error.errors()[0]
        key = ".".join(map(str, problem["loc"]))
        reason = problem["msg"].removeprefix("Value error, ").removeprefix("Input ")
        if key not in known:
            raise InputError(reason) from None
        if problem["type"] == "literal_error":
            raise unknown(key, values[key], get_args(known[key].annotation)) from None
        raise InputError(f"{key} is {values[key]!r}, but {reason} (allowed: {allowed(known[key])})") from None


def _from_text(value: Any, field: FieldInfo) -> Any:
    kinds = get_args(field.annotation) or (field.annotation,)
    if isinstance(value, str):
        if type(None) in kinds and value.lower() in ("none", "null"):
            return None
        if int in kinds and "e" in value.lower():  # 2e7 is a natural way to write a buffer size
            try:
                return float(value)
            except ValueError:
                return value
    return value
