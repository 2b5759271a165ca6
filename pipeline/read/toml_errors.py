"""Validation errors in season.toml as findings, each with its line and its remedy."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, get_args

import pandas as pd
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from tagledger.pipeline.findings import remark
from tagledger.pipeline.read import SEASON_TOML
from tagledger.pipeline.text import suggestion

Path = Sequence[str | int]


def line_of(text: str, path: Path) -> int | None:
    """The line on which a key stands, or that of the nearest table around it."""
    lines = text.splitlines()
    start, end, found = 0, len(lines), None
    if len(path) > 1 and isinstance(path[1], int):
        heads = [i for i, line in enumerate(lines) if re.match(rf"\s*\[\[\s*{path[0]}\s*]]", line)]
        if path[1] < len(heads):
            found = start = heads[path[1]]
            end = [*heads, end][path[1] + 1]
            path = path[2:]
    for key in (part for part in path if isinstance(part, str)):
        pattern = re.compile(rf"""^[^#]*?(?<![\w-])["']?{re.escape(key)}["']?\s*[=.\]]""")
        hit = next((i for i in range(start, end) if pattern.match(lines[i])), None)
        if hit is not None:
            found = start = hit
    return None if found is None else found + 1


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


def _keys_at(model: type[BaseModel], path: Path) -> list[str]:
    models = [model]
    for key in path:
        fields = [
            m.model_fields[key] for m in models if isinstance(key, str) and key in m.model_fields
        ]
        models = [m for field in fields for m in _models_in(field.annotation)] or models
    return list(dict.fromkeys(key for m in models for key in m.model_fields))


def _explain(error: ErrorDetails, model: type[BaseModel], path: Path) -> str:
    key = next((part for part in reversed(path) if isinstance(part, str)), None)
    if error["type"] == "extra_forbidden":
        return f"'{key}' is not an option here. {suggestion(str(key), _keys_at(model, path[:-1]))}"
    if error["type"] == "missing":
        return f"'{key}' is missing. Add it."
    reason = error["msg"].removeprefix("Value error, ").replace("Input should", "It should")
    reason += "" if reason.endswith("?") else "."
    if key is None or isinstance(error["input"], dict) or error["loc"][-1] == "[key]":
        return reason
    return f"{key} = {error['input']!r} cannot be used. {reason}"


def settings_finding(
    text: str, path: Path, message: str, value: object = None, rule: str = "bad_settings"
) -> pd.DataFrame:
    key = next((part for part in reversed(path) if isinstance(part, str)), None)
    shown = None if value is None or isinstance(value, dict) else str(value)
    return remark(rule, SEASON_TOML, message, line=line_of(text, path), column=key, value=shown)


def validation_findings(
    failure: ValidationError, model: type[BaseModel], text: str, prefix: Path = (), lead: str = ""
) -> Iterator[pd.DataFrame]:
    """One finding for each error. `prefix` is where in the file the model's table stands."""
    for error in failure.errors():
        # Union tags and "[key]" are pydantic's own steps, not keys of the file.
        path = [p for p in error["loc"] if not str(p).startswith(("<", "[key]"))]
        message = lead + _explain(error, model, path)
        yield settings_finding(text, [*prefix, *path], message, error["input"])
