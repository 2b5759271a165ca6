"""What a method is. The command line, the docs and the report find each from its module."""

import importlib
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from types import ModuleType
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from tagledger.pipeline.analyses.options import Options

if TYPE_CHECKING:
    from tagledger.pipeline.analyses.context import Context

# By name, since the methods import this framework and not the reverse.
_METHODS = "tagledger.pipeline.methods"
OptionsT = TypeVar("OptionsT", bound=Options)


@dataclass(frozen=True, kw_only=True)
class Method(Generic[OptionsT]):
    """A method and its manual page.

    `version` goes up whenever a change alters the figures, so that stored results get a new
    version. `quantities` gives the meaning of everything that `run` may add; the first is the
    headline, and the command line prints the first `n_shown`. `formula` is plain text, `example`
    is TOML, and the other texts are Markdown. `model_options` choose among models of the same
    observations: the report ranks by `aic` the results that differ in nothing else.
    """

    version: int
    options: type[OptionsT]
    run: Callable[["Context", OptionsT], None]
    question: str
    formula: str
    assumptions: tuple[str, ...]
    quantities: Mapping[str, str]
    example: str
    source: str
    reads: tuple[str, ...] = ()
    tables: tuple[str, ...] = ()
    details: str = ""
    n_shown: int = 1
    model_options: tuple[str, ...] = ()

    @property
    def headline(self) -> str:
        return next(iter(self.quantities))


@cache
def method_packages() -> dict[str, ModuleType]:
    """The package of each family, and `shared`. None of their methods is imported yet."""
    found = pkgutil.iter_modules(importlib.import_module(_METHODS).__path__)
    return {each.name: importlib.import_module(f"{_METHODS}.{each.name}") for each in found}


@cache
def _modules() -> dict[str, str]:
    packages = method_packages().values()
    return {n: f"{p.__name__}.{n}" for p in packages for n in getattr(p, "METHODS", ())}


def method_names() -> tuple[str, ...]:
    return tuple(sorted(_modules()))


def find_method(name: str) -> Method[Any]:
    """The method of this name. Its module is imported only now."""
    method: Method[Any] = importlib.import_module(_modules()[name]).METHOD
    return method
