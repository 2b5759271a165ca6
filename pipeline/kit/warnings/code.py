"""What is declared of a warning."""

from dataclasses import dataclass
from typing import Literal

BY_SIZE = "by size"


@dataclass(frozen=True, slots=True)
class WarningCode:
    """What a code means and what to do about it. No result's version depends on these words.

    A `note` holds for every fit of a model, or is no reason for doubt, and leaves the status `ok`.
    A warning `by size` makes the result unreliable where its method calls it serious, or where
    the bias that it could cause exceeds the standard error.

    A warning comes along to the analyses that take a figure of its result. If it `bears_on` only
    some quantities, or none, it comes along only with those. A note stays behind, unless it
    `is_inherited`, as an error that is left out is missing from all that is built on it.
    """

    severity: Literal["note", "warning", "unreliable", "by size", "not estimable", "failed"]
    meaning: str
    advice: str
    bears_on: tuple[str, ...] | None = None
    is_inherited: bool = False
