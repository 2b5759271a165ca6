"""The register of warnings: each one's stable code, its severity and its advice.

A method gives only the code and the facts of the case. The framework's warnings stand here, and
those of a family of methods in that family's `warnings` module.
"""

import importlib
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal

from tagledger.pipeline.analyses.method import method_packages
from tagledger.pipeline.result import Result
from tagledger.schema.results import STATUSES

BY_SIZE = "by size"


@dataclass(frozen=True, slots=True)
class Entry:
    """What a code means and what to do about it. No result's version depends on these words.

    A warning `by size` makes the result unreliable only where its method calls it serious.
    """

    severity: Literal["warning", "unreliable", "by size", "not estimable", "failed"]
    meaning: str
    advice: str


WARNINGS: dict[str, Entry] = {}


@cache
def sections() -> dict[str, dict[str, Entry]]:
    """The entries by where they stand: the framework, the shared helpers, or a family."""
    modules = {n: f"{package.__name__}.warnings" for n, package in method_packages().items()}
    found = {name: importlib.import_module(module).WARNINGS for name, module in modules.items()}
    return {"framework": WARNINGS} | found


@cache
def register() -> dict[str, Entry]:
    return {code: entry for entries in sections().values() for code, entry in entries.items()}


def grade(result: Result) -> None:
    """Give each warning its severity and advice, and the result the status of the gravest."""
    for position, caution in enumerate(result.warnings):
        entry = register()[caution.code]
        severity = caution.severity if entry.severity == BY_SIZE else entry.severity
        result.warnings[position] = replace(caution, severity=severity, advice=entry.advice)
    result.status = max(
        (caution.severity for caution in result.warnings), key=STATUSES.index, default="ok"
    )
