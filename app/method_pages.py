"""A method's manual page in Markdown, made from its declaration."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from tagledger.pipeline.analyses.options import Options, ReleaseOptions
from tagledger.pipeline.analyses.registry import find_method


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


def options_table(fields: Mapping[str, FieldInfo]) -> str:
    rows = []
    for name, field in fields.items():
        choices = ", ".join(f"`{choice}`" for choice in dict.fromkeys(_choices(field.annotation)))
        meaning = f"{field.description or ''}{f' Values: {choices}.' if choices else ''}"
        rows.append((f"`{name}`", _default(field), meaning.strip()))
    return markdown_table(("Option", "Default", "Meaning"), rows)


def own_options(name: str) -> dict[str, FieldInfo]:
    """The options of a method, without those that it shares with others."""
    model = find_method(name).options
    shared = (
        ReleaseOptions.model_fields if issubclass(model, ReleaseOptions) else Options.model_fields
    )
    return {key: field for key, field in model.model_fields.items() if key not in shared}


def _names(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def method_page(name: str) -> str:
    method = find_method(name)
    own = own_options(name)
    shared = [key for key in method.options.model_fields if key not in own]
    quantities = ((f"`{quantity}`", meaning) for quantity, meaning in method.quantities.items())
    sections = [
        f"# {name}",
        method.question,
        f"Reads {_names(method.reads)}." if method.reads else "",
        "## Formula",
        f"```text\n{method.formula.strip()}\n```",
        method.details.strip(),
        "## Assumptions",
        "\n".join(f"- {assumption}" for assumption in method.assumptions),
        "## Options",
        options_table(own) if own else "",
        f"It also takes the [shared options](../methods.md#shared-options) {_names(shared)}.",
        "## Results",
        markdown_table(("Quantity", "Meaning"), quantities),
        f"Typed rows are in {_names(method.tables)}." if method.tables else "",
        "## Example",
        f"```toml\n{method.example.strip()}\n```",
        "## Source",
        method.source,
    ]
    return "\n\n".join(filter(None, sections))
