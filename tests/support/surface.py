"""Everything that a user's program can depend on, one name to a line."""

import dataclasses
import inspect
import re
import typing

import typer
from pydantic import BaseModel

import tagledger
from tagledger import estimators, kit
from tagledger.cli.main import app
from tagledger.method_pages import input_type
from tagledger.pipeline.analyses.registry import find_method, method_names, register
from tagledger.pipeline.common.findings import RULES
from tagledger.pipeline.kit.choice import _standard
from tagledger.pipeline.kit.options import Options
from tagledger.pipeline.read.settings import Settings
from tagledger.schema.kinds import FILE_KINDS
from tagledger.schema.views import VIEWS


def commands(command, path="tagledger"):
    yield f"command {path}"
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    for position, argument in enumerate(arguments):
        yield f"command {path}: argument {position}"
        if not argument.required:
            yield f"command {path}: argument {position} may be left out"
    for option in command.params:
        if option not in arguments:
            for flag in (*option.opts, *option.secondary_opts):
                yield f"command {path}: {flag}"
                yield from _words(option.type_descriptor.annotation, f"command {path}: {flag}")
    for name, below in getattr(command, "commands", {}).items():
        yield from commands(below, f"{path} {name}")


def _inner_types(annotation):
    yield annotation
    if typing.get_origin(annotation) is not typing.Literal:
        for argument in typing.get_args(annotation):
            yield from _inner_types(argument)


def _words(annotation, path):
    for inner in _inner_types(annotation):
        if typing.get_origin(inner) is typing.Literal:
            yield from (f"{path} = {word}" for word in typing.get_args(inner))


def keys(model, path):
    """The keys of a table of season.toml, and the words that each may take."""
    model.model_rebuild()
    aliases = model.aliases() if issubclass(model, Options) else {}
    for name, field in [
        *model.model_fields.items(),
        *((old, model.model_fields[new]) for old, new in aliases.items()),
    ]:
        key = f"{path}{field.alias or name}"
        yield key
        if not field.is_required():
            yield f"{key} may be left out"
        yield from _words(input_type(field), key)
        for inner in _inner_types(field.annotation):
            if inspect.isclass(inner) and issubclass(inner, BaseModel):
                yield from keys(inner, f"{key}.")


def parameters(function, path):
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            yield f"{path}({parameter.kind.description})"
            continue
        yield f"{path}({parameter.name})"
        if parameter.kind is not parameter.KEYWORD_ONLY:
            yield f"{path}({parameter.name} at {position})"
        if parameter.default is not parameter.empty:
            default = parameter.default
            plain = isinstance(default, int | float | str | tuple | None)
            yield f"{path}({parameter.name} = {repr(default) if plain else '...'})"


def _is_ours(thing):
    return inspect.isclass(thing) and thing.__module__.startswith("tagledger")


def attributes(annotation, path, within=()):
    """What can be read from a returned object, whatever its class is called."""
    for kind in filter(_is_ours, _inner_types(annotation)):
        fields = typing.get_type_hints(kind) if dataclasses.is_dataclass(kind) else {}
        for name in {*fields, *getattr(kind, "_fields", ()), *vars(kind)}:
            if not name.startswith("_"):
                yield f"{path}.{name}"
                if fields.get(name) is not estimators.Estimate and kind not in within:
                    yield from attributes(fields.get(name), f"{path}.{name}", (*within, kind))


def python_names(module):
    for name in module.__all__:
        thing, path = getattr(module, name), f"python {module.__name__}.{name}"
        yield path
        if inspect.isfunction(thing):
            yield from parameters(thing, path)
            yield from attributes(typing.get_type_hints(thing).get("return"), f"{path}()")
        elif inspect.isclass(thing):
            yield from (f"{path} is a {base.__name__}" for base in thing.__mro__[1:-1])
            yield from attributes(thing, path)
            for member, function in vars(thing).items():
                if inspect.isfunction(function) and (member == "__init__" or member[0] != "_"):
                    yield from parameters(function, f"{path}.{member}")


def flows():
    from prefect import Flow

    from tagledger.flows import inbox, season

    for module in (season, inbox):
        for flow in vars(module).values():
            if isinstance(flow, Flow):
                yield f"flow {flow.name}"
                yield from parameters(flow.fn, f"flow {flow.name}")


def records():
    for kind in FILE_KINDS.values():
        for field in kind.fields:
            yield f"file {kind.name}: {field.name}"
            if not field.required:
                yield f"file {kind.name}: {field.name} may be left out"
            yield from (f"file {kind.name}: {field.name} = {word}" for word in field.choices)
    for view in VIEWS.values():
        # By position too, for those who read SELECT * into fixed places.
        yield from (f"view {view.name}: {i:02} {c.name}" for i, c in enumerate(view.columns))


def methods():
    for name in method_names():
        method = find_method(name)
        yield from keys(method.options, f"method {name}: option ")
        yield from (f"method {name}: quantity {quantity}" for quantity in method.quantities)


def takes_word(line):
    """Whether a word is still valid, where its option takes any column or formula."""
    if found := re.fullmatch(r"method (\w+): option (survival|capture|recovery) = (\w+)", line):
        needed = {"estimator": "popan"} if found[1] == "jolly_seber" else {}
        return found[2] in find_method(found[1]).options(**{found[2]: found[3]}, **needed).formulas
    if not (found := re.fullmatch(r"method (\w+): option by = (\w+)", line)):
        return False
    method = find_method(found[1])
    method.options(by=found[2])
    return _standard(found[2], method.reads) is not None


def surface():
    return {
        *commands(typer.main.get_command(app)),
        *keys(Settings, "season.toml "),
        *(f"rule {name}" for name in RULES),
        *(f"warning {code}" for code in register()),
        *records(),
        *methods(),
        *python_names(tagledger),
        *python_names(estimators),
        *(f"python tagledger.kit.{name}" for name in kit.__all__),
        *(f"quantity {name}" for name in vars(kit.quantities) if name.isupper()),
        *flows(),
    }
