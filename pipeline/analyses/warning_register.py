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


WARNINGS = {
    "not_estimable": Entry(
        "not estimable",
        "The records or options allow no estimate.",
        "The message says what is lacking.",
    ),
    "failed": Entry(
        "failed",
        "A fault in tagledger stopped the analysis.",
        "Report the fault, with this message.",
    ),
    "season_not_loaded": Entry(
        "warning",
        "A season that the analysis names is not loaded.",
        "Load it, or take it out of seasons.",
    ),
    "simulated": Entry(
        "warning",
        "Some of the records are simulated.",
        "Do not quote the figures for a real stock.",
    ),
    "rows_set_aside": Entry(
        "warning",
        "Rows that may belong to the analysis are in quarantine.",
        "Correct those rows and run again.",
    ),
    "release_not_read": Entry(
        "warning",
        "Returns are left out, as their releases are not read.",
        "Name the season of release in seasons to count them.",
    ),
    "returns_unassigned": Entry(
        "by size",
        "Returns are left out, for want of a known cohort, period or attribute.",
        "Complete those records, or their dates, to count them.",
    ),
    "unreliable_input": Entry(
        "unreliable", "An input comes from an unreliable result.", "Mend that analysis first."
    ),
}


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
        if (entry := register().get(caution.code)) is None:
            raise ValueError(f"the method's warning {caution.code} is not in the register")
        severity = caution.severity if entry.severity == BY_SIZE else entry.severity
        result.warnings[position] = replace(caution, severity=severity, advice=entry.advice)
    result.status = max(
        (caution.severity for caution in result.warnings), key=STATUSES.index, default="ok"
    )
