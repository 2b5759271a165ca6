"""The state in which a fish is at each capture, such as its area."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tagledger.pipeline.common.text import listing, name_key, plural
from tagledger.pipeline.estimators.common.estimate import Flags, Ints, NotEstimableError
from tagledger.pipeline.estimators.open_population.history_checks import UNKNOWN_STATE, UNSEEN
from tagledger.pipeline.kit.checks import require_few
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.results.result import Result
from tagledger.pipeline.store.columns import KEPT, KEPT_AT_RELEASE

_STANDARD = ("area", "fleet", "vessel")
_MOST_STATES = 12


@dataclass(frozen=True, slots=True)
class States:
    """`at` has a row for each history and a column for each occasion: a position in `names`.

    It is UNSEEN where the fish was not seen, and UNKNOWN_STATE where no one state is known.
    """

    names: list[str]
    at: Ints

    def part(self, rows: Ints | slice, occasions: Flags | slice = slice(None)) -> "States":
        return replace(self, at=self.at[rows][:, occasions])


@dataclass(frozen=True, slots=True)
class StateColumn:
    """Its stored names: in releases, in recaptures for their release, and for themselves."""

    name: str
    of_release: str
    at_release: str
    of_recapture: str

    @property
    def attribute(self) -> str:
        """What histories call the state of release."""
        return f"release_{self.name}"


def find_state_column(records: Records, name: str) -> StateColumn:
    """A column that releases and recaptures both have, each with its own value."""
    if name in _STANDARD:
        return StateColumn(name, f"release_{name}", f"release_{name}", name)
    for kind in ("releases", "recaptures"):
        if not records.peek(kind, [KEPT + name], any_fish=True).known(KEPT + name).any():
            raise NotEstimableError(
                f"states cannot be '{name}', since the {kind} keep no value under that name. Name "
                f"{listing(_STANDARD)}, or a column that is listed under keep for both releases "
                "and recaptures."
            )
    return StateColumn(name, KEPT + name, KEPT_AT_RELEASE + name, KEPT + name)


def _numbered(values: Sequence[str | None], column: str) -> tuple[list[str], Ints]:
    """The states in order, each as it is first spelt, and the position of each value."""
    spellings = sorted({value for value in values if value}, reverse=True)
    spelt = dict(sorted({name_key(value): value for value in spellings}.items()))
    advice = "Join them into fewer, or choose some with where."
    require_few(len(spelt), _MOST_STATES, f"The column {column} has {{}} states", advice)
    places = {value: list(spelt).index(name_key(value)) for value in spellings}
    numbers = [places.get(value or "", UNKNOWN_STATE) for value in values]
    return list(spelt.values()), np.array(numbers, np.int64)


def with_states(
    result: Result, column: str, seen: Flags, released: Sequence[str], marks: Rows
) -> States:
    """From the state in which each history was `released`, and the `marks` of its recaptures.

    Those have their history's `row`, their `occasion` and their `state`. A release's state holds
    for its whole occasion. Otherwise a blank, or two states at once, leave the state unknown.
    """
    names, numbers = _numbered([*released, *marks["state"]], column)
    at_release, state = np.split(numbers, [len(released)])
    place, is_known = (marks["row"], marks["occasion"]), state != UNKNOWN_STATE
    known = place[0][is_known], place[1][is_known]
    highest, lowest = np.full(seen.shape, UNSEEN), np.full(seen.shape, len(names))
    highest[place] = UNKNOWN_STATE
    np.maximum.at(highest, known, state[is_known])
    np.minimum.at(lowest, known, state[is_known])
    at = np.where(lowest < highest, UNKNOWN_STATE, highest)
    at[np.arange(len(at)), seen.argmax(axis=1)] = at_release

    def warn(code: str, rows: Flags, what: str) -> None:
        if count := round(marks.total(rows), 6):
            result.warn(code, f"{plural(count, 'recapture')} {what}.", bias=count / marks.total())

    is_blank = ~is_known & (at[place] == UNKNOWN_STATE)
    warn("states_unknown", is_blank, f"without a known {column} counted as seen, in any state")
    warn(
        "states_differ",
        is_known & (at[place] != state),
        f"gave a fish more than one {column} on one occasion. It counts as seen in any state, or "
        "in that of its release if it was tagged then",
    )
    return States(names, at)
