"""A method's manual page in Markdown, made from its declaration and its own page."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo
from pydantic_core import PydanticUndefined, to_jsonable_python

from tagledger.pipeline.analyses.registry import find_method
from tagledger.pipeline.kit.options import FishOptions, Options


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    escaped = ([cell.replace("|", r"\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in escaped)


def _choices(annotation: Any) -> Iterator[Any]:
    for argument in get_args(annotation):
        yield from [argument] if get_origin(annotation) is Literal else _choices(argument)


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "needed"
    if field.default_factory:
        return ""
    value = to_jsonable_python(field.default)
    return "" if value in (None, [], {}) else f"`{json.dumps(value)}`"


def options_table(fields: Mapping[str, FieldInfo], aliases: Mapping[str, str] | None = None) -> str:
    rows = []
    for name, field in fields.items():
        choices = ", ".join(f"`{choice}`" for choice in dict.fromkeys(_choices(input_type(field))))
        meaning = f"{field.description or ''}{f' Values: {choices}.' if choices else ''}"
        older = "".join(f" (or `{old}`)" for old, new in (aliases or {}).items() if new == name)
        rows.append((f"`{name}`{older}", _default(field), meaning.strip()))
    return markdown_table(("Option", "Default", "Meaning"), rows)


def input_type(field: FieldInfo) -> Any:
    """What an option may be written as, which can be more than it is kept as."""
    types = (getattr(mark, "json_schema_input_type", PydanticUndefined) for mark in field.metadata)
    return next((each for each in types if each is not PydanticUndefined), field.annotation)


def own_options(name: str) -> dict[str, FieldInfo]:
    """The options of a method, without those that it shares with most others."""
    model = find_method(name).options
    shared = (FishOptions if issubclass(model, FishOptions) else Options).model_fields
    return {key: field for key, field in model.model_fields.items() if key not in shared}


def _names(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def method_page(name: str) -> str:
    method, own = find_method(name), own_options(name)
    shared = [key for key in method.options.model_fields if key not in own]
    quantities = ((f"`{quantity.name}`", quantity.meaning) for quantity in method.gives)
    written = {heading: f"## {heading}\n\n{text}" for heading, text in method.sections.items()}
    last = [written.pop(heading, "") for heading in ("Example", "Source")]
    sections = [
        f"# {name}",
        method.question,
        f"Reads {_names(method.reads)}." if method.reads else "",
        *written.values(),
        "## Options",
        options_table(own, method.options.aliases()) if own else "",
        f"It also takes the [shared options](../methods.md#shared-options) {_names(shared)}.",
        "## Results",
        markdown_table(("Quantity", "Meaning"), quantities),
        f"Typed rows are in {_names(method.tables)}." if method.tables else "",
        *last,
    ]
    return "\n\n".join(filter(None, sections))
