"""The register of warnings: each one's stable code, its severity and its advice.

A method gives only the code and the facts of the case. The framework's warnings stand here, and
those of a family of methods in that family's `warnings` module.
"""

import importlib
import math
from dataclasses import dataclass, replace
from functools import cache
from typing import Literal

from tagledger.pipeline.analyses.method import method_packages
from tagledger.pipeline.results.result import Result
from tagledger.schema.results import STATUSES

BY_SIZE = "by size"
_ERROR_IF_UNKNOWN = 0.05


@dataclass(frozen=True, slots=True)
class Entry:
    """What a code means and what to do about it. No result's version depends on these words.

    A warning `by size` makes the result unreliable where its method calls it serious, or where
    the bias that it could cause exceeds the standard error.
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
    "species_unknown": Entry(
        "by size",
        "Rows that name no species count, in a study that has several.",
        "Give those rows their species.",
    ),
    "returns_shared_out": Entry(
        "by size",
        "Returns that lack a factory, date or attribute are shared out as the others are.",
        "Fill in the blanks of those returns.",
    ),
    "rows_set_aside": Entry(
        "by size",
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


def _too_biased(result: Result, headline: str) -> set[str]:
    """The messages to blame, if all the possible biases together exceed the standard error.

    That is the relative error of the method's first quantity, at its most precise.
    """
    errors = [
        abs(figure.standard_error / figure.value)
        for figure in result.figures
        if figure.quantity == headline and figure.value and figure.standard_error
    ]
    error, biases = min(errors, default=_ERROR_IF_UNKNOWN), result.biases
    has_value = any(f.quantity == headline and f.value is not None for f in result.figures)
    if not has_value or math.hypot(*biases.values()) <= error:
        return set()
    return {message for message, bias in biases.items() if bias >= min(error, max(biases.values()))}


def grade(result: Result, headline: str) -> None:
    """Give each warning its severity and advice, and the result the status of the gravest."""
    too_biased = _too_biased(result, headline)
    for position, caution in enumerate(result.warnings):
        if (entry := register().get(caution.code)) is None:
            raise ValueError(f"the method's warning {caution.code} is not in the register")
        by_size = "unreliable" if caution.message in too_biased else caution.severity
        severity = by_size if entry.severity == BY_SIZE else entry.severity
        result.warnings[position] = replace(caution, severity=severity, advice=entry.advice)
    result.status = max(
        (caution.severity for caution in result.warnings), key=STATUSES.index, default="ok"
    )
