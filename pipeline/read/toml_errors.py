"""Validation errors in the settings as findings, each with its line and its remedy."""

from collections.abc import Iterator, Mapping
from typing import Any, get_args

import pandas as pd
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from tagledger.pipeline.common.findings import remark
from tagledger.pipeline.common.text import suggestion
from tagledger.pipeline.read import limits
from tagledger.pipeline.read.toml_files import Keys, Merged

_MOST_SHOWN = 200


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


def _keys_at(model: type[BaseModel], path: Keys) -> list[str]:
    models = [model]
    for key in path:
        fields = [
            m.model_fields[key] for m in models if isinstance(key, str) and key in m.model_fields
        ]
        models = [m for field in fields for m in _models_in(field.annotation)] or models
    return list(dict.fromkeys(key for m in models for key in m.model_fields))


def _explain(error: ErrorDetails, model: type[BaseModel], path: Keys) -> str:
    key = next((part for part in reversed(path) if isinstance(part, str)), None)
    if error["type"] == "extra_forbidden":
        return f"'{key}' is not an option here. {suggestion(str(key), _keys_at(model, path[:-1]))}"
    if error["type"] == "missing":
        return f"'{key}' is missing. Add it."
    reason = error["msg"].removeprefix("Value error, ").replace("Input should", "It should")
    reason += "" if reason.endswith("?") else "."
    if key is None or isinstance(error["input"], dict) or error["loc"][-1] == "[key]":
        return reason
    given = repr(error["input"])
    shown = given[:_MOST_SHOWN] + "..." * (len(given) > _MOST_SHOWN)
    return f"{key} = {shown} cannot be used. {reason}"


def _path(error: ErrorDetails) -> list[str | int]:
    """Union tags and "[key]" are pydantic's own steps, not keys of the file."""
    return [part for part in error["loc"] if not str(part).startswith(("<", "[key]"))]


def explanations(failure: ValidationError, model: type[BaseModel]) -> list[str]:
    """The errors in words, for values that are in no file."""
    return [_explain(error, model, _path(error)) for error in failure.errors()]


def settings_finding(
    toml: Merged, path: Keys, message: str, value: object = None, rule: str = "bad_settings"
) -> pd.DataFrame:
    key = next((part for part in reversed(path) if isinstance(part, str)), None)
    shown = None if value is None or isinstance(value, dict) else str(value)
    file, there = toml.origin(path)
    return remark(rule, file.name, message, line=file.line_of(there), column=key, value=shown)


def validation_findings(
    failure: ValidationError,
    model: type[BaseModel],
    toml: Merged,
    prefix: Keys = (),
    lead: str = "",
    as_written: Mapping[Any, str] | None = None,
) -> Iterator[pd.DataFrame]:
    """One finding for each error. `prefix` is where in the file the model's table stands.

    `as_written` has the older names under which some of its keys were given.
    """
    for error in failure.errors()[: limits.SETTINGS_ERRORS]:
        path = _path(error)
        path[:1] = [(as_written or {}).get(key, key) for key in path[:1]]
        if "://" in str(error["input"]):
            error["input"] = {}  # A URL may hold a password, so it is not repeated.
        message = lead + _explain(error, model, path)
        yield settings_finding(toml, [*prefix, *path], message, error["input"])
