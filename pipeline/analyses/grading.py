"""Giving each warning its severity, and a result its status."""

import math
from collections.abc import Mapping
from dataclasses import replace

from tagledger.pipeline.kit.warnings import BY_SIZE, WarningCode
from tagledger.pipeline.results.result import Result, status_of

_ERROR_IF_UNKNOWN = 0.05


def _too_biased(result: Result, headline: str, biases: Mapping[str, float]) -> set[str]:
    """The messages to blame, if all the possible biases together exceed the standard error.

    That is the relative error of the method's first quantity, at its most precise.
    """
    errors = [
        abs(figure.standard_error / figure.value)
        for figure in result.figures
        if figure.quantity == headline and figure.value and figure.standard_error
    ]
    error = min(errors, default=_ERROR_IF_UNKNOWN)
    has_value = any(f.quantity == headline and f.value is not None for f in result.figures)
    if not has_value or math.hypot(*biases.values()) <= error:
        return set()
    return {message for message, bias in biases.items() if bias >= min(error, max(biases.values()))}


def grade(result: Result, headline: str, register: Mapping[str, WarningCode]) -> None:
    """Give each warning its severity and advice, and the result the status of the gravest."""
    result.note_widened_intervals()
    for caution in result.warnings:
        if caution.code not in register:
            raise ValueError(f"the method's warning {caution.code} is not in the register")
    by_size = {each.message for each in result.warnings if register[each.code].severity == BY_SIZE}
    biases = {message: bias for message, bias in result.biases.items() if message in by_size}
    too_biased = _too_biased(result, headline, biases)
    for position, caution in enumerate(result.warnings):
        entry = register[caution.code]
        as_large = "unreliable" if caution.message in too_biased else caution.severity
        severity = as_large if entry.severity == BY_SIZE else entry.severity
        result.warnings[position] = replace(caution, severity=severity, advice=entry.advice)
    result.status = status_of(result.warnings)
