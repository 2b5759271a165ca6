"""Finding methods by name. The command line, the docs and the report know them only from here."""

import importlib
from functools import cache
from pathlib import Path
from typing import Any

from tagledger.pipeline import methods
from tagledger.pipeline.kit.method import Method
from tagledger.pipeline.kit.warnings import WARNINGS, WarningCode


@cache
def _modules() -> dict[str, str]:
    """A method of ours is a module with a page beside it."""
    pages = Path(methods.__file__).parent.glob("*/*.md")
    return {page.stem: f"{methods.__name__}.{page.parent.name}.{page.stem}" for page in pages}


def method_names() -> tuple[str, ...]:
    return tuple(sorted(_modules()))


@cache
def find_method(name: str) -> Method[Any]:
    """The method of this name. Its module is imported only now."""
    module = importlib.import_module(_modules()[name])
    if hasattr(module, "METHOD"):
        from tagledger.pipeline.analyses.method import on_kit

        return on_kit(module)
    method: Method[Any] = getattr(module, name)
    return method


def register() -> dict[str, WarningCode]:
    """The warnings of the kit and of every method."""
    own = (find_method(name).warnings for name in method_names())
    return {code: entry for entries in (*own, WARNINGS) for code, entry in entries.items()}
