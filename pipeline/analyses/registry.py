"""Finding methods by name: ours, and those that installed packages add."""

import importlib
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import ConfigDict, ValidationError

from tagledger.pipeline import methods
from tagledger.pipeline.common.provenance import method_packages
from tagledger.pipeline.estimators.common.quantity import Quantity
from tagledger.pipeline.kit.method import Method
from tagledger.pipeline.kit.options import Options
from tagledger.pipeline.kit.warnings import WARNINGS, WarningCode
from tagledger.pipeline.results.result import Upstream


class _AnyOptions(Options):
    model_config = ConfigDict(extra="allow")


def _never_run(*_: object) -> None:
    """Its method is not installed."""
    raise NotImplementedError


# Stands in for a method that cannot be had, so that its stored results still open.
MISSING = Method(run=_never_run, options=_AnyOptions, version=0, gives=[Quantity("estimate", "")])


@cache
def _modules() -> dict[str, str]:
    """A method of ours is a module with a page beside it."""
    pages = Path(methods.__file__).parent.glob("*/*.md")
    return {page.stem: f"{methods.__name__}.{page.parent.name}.{page.stem}" for page in pages}


def own_method_names() -> tuple[str, ...]:
    return tuple(sorted(_modules()))


def method_names() -> tuple[str, ...]:
    return tuple(sorted({*_modules(), *method_packages()}))


@cache
def _from_package(name: str) -> Method[Any] | str:
    """The method, or what is wrong with the package that offers it."""
    offers = method_packages()[name]
    if len(offers) > 1:
        return f"The packages {' and '.join(offers)} each have a method '{name}'. Uninstall one."
    ((package, entry_point),) = offers.items()
    lead = f"The method '{name}' of the package {package}"
    try:
        method = entry_point.load()
    except Exception as error:
        return f"{lead} cannot be imported: {type(error).__name__}: {error}. Mend or reinstall it."
    if not isinstance(method, Method):
        return f"{lead} is not declared with tagledger.kit.method. Correct its entry point."
    return method


def find_method(name: str) -> Method[Any]:
    """The method of this name, or `MISSING`. Its module is imported only now.

    A package cannot take the place of a method of ours.
    """
    if name in _modules():
        method: Method[Any] = getattr(importlib.import_module(_modules()[name]), name)
        return method
    found = _from_package(name) if name in method_packages() else None
    return found if isinstance(found, Method) else MISSING


def why_missing(name: str, package: str | None) -> str:
    """`package` is the one that had the method when the database last ran, if any."""
    if name in method_packages():
        return str(_from_package(name))
    source = f"the package {package}" if package else "a package"
    return f"The method '{name}' is from {source}, which is not installed. Install it."


def present_options(name: str, stored: dict[str, Any]) -> dict[str, Any]:
    """A result's options as this release names them, with the defaults of those added since."""
    try:
        return dict(find_method(name).options(**stored).model_dump(mode="json"))
    except ValidationError:
        return stored


def as_declared(upstream: Upstream) -> Upstream:
    """With what its method and options say of its figures."""
    method = find_method(upstream.method)
    try:
        options: Options = method.options(**upstream.options)
    except ValidationError:
        options = Options()
    return replace(
        upstream,
        gives={} if method is MISSING else method.quantities,
        bears_on={code: entry.bears_on for code, entry in method.register.items()},
        inherited=frozenset(code for code, entry in method.register.items() if entry.is_inherited),
        choice=options.choice,
        by=() if method.splits_itself else tuple(options.by),
    )


def register() -> dict[str, WarningCode]:
    """The warnings of the kit and of our methods."""
    own = (find_method(name).warnings for name in own_method_names())
    return {code: entry for entries in (*own, WARNINGS) for code, entry in entries.items()}
