"""What a result does not read, though a reader could suppose that it does."""

import math

from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.kit.calendar import day_number
from tagledger.pipeline.kit.conditions import label
from tagledger.pipeline.kit.other_fish import warn_of_other_fish
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.tag_kinds import warn_of_pooled_kinds


def _warn_of_other_seasons(records: Records) -> None:
    """Returns of the chosen fish that are filed under seasons which are not read.

    They are a doubt unless they came after the last day that counts: that of `complete_until`, or
    of the catch against which returns are set.
    """
    scope = records.scope
    if "recaptures" not in scope.accounts or scope.seasons is None:
        return
    rows = records.returns_in_other_seasons(["season", "recaptured_on"])
    if not rows.total():
        return
    until = getattr(records.options, "complete_until", None)
    last_day, counts_undated = day_number(until) if until else math.inf, not until
    if "catches" in scope.accounts and scope.accounts["catches"].remainder[0] > 1e-6:
        days = records.peek("catches", ["caught_until"]).distinct("caught_until")
        last_day, counts_undated = min(last_day, max(days, default=math.inf)), False
    missed = (rows["recaptured_on"] <= last_day) | (counts_undated & ~rows.known("recaptured_on"))
    if count := rows.total(missed):
        scope.result.warn(
            "returns_not_read",
            f"{plural(count, 'return')} of these fish {'is' if count == 1 else 'are'} filed under "
            f"seasons that are not read ({listing(rows.subset(missed).distinct('season'))}).",
        )
    else:
        message = "Later returns of these fish are filed under seasons that are not read."
        scope.result.warn("later_returns", message)


def _warn_of_unchosen_catch(records: Records) -> None:
    """Some of the returns, set against all of the catch, would make tags look rare."""
    accounts = records.scope.accounts
    if not all(
        kind in accounts and accounts[kind].remainder[0] for kind in ("recaptures", "catches")
    ):
        return
    for column, _ in records.chosen:
        having = [kind for kind in ("recaptures", "catches") if kind in column.stored]
        if not column.of_fish and len(having) == 1:
            other = "catches" if having == ["recaptures"] else "returns"
            records.result.warn(
                "catch_and_returns_differ",
                f"The {other} have no {column.name}, so it chooses among the {having[0]} alone.",
                serious=other == "catches",
            )


def _warn_of_unused_choice(records: Records) -> None:
    asked = [*records.options.fish, *(column.name for column, _ in records.chosen)]
    used = {label(name) for names in records.chosen_by.values() for name in names}
    used |= {c.name for c, _ in records.chosen if used & set(map(label, c.stored.values()))}
    used |= {name for use in records.inputs.uses for name in use.upstream.group}
    if unused := [name for name in asked if name not in used]:
        message = f"{listing(unused)} chooses nothing among the records that this analysis uses."
        records.result.warn("choice_unused", message)


def warn_of_omissions(records: Records) -> None:
    records.scope.doubts.warn(records.result, records.scope.accounts)
    _warn_of_unused_choice(records)
    _warn_of_other_seasons(records)
    _warn_of_unchosen_catch(records)
    warn_of_other_fish(records)
    warn_of_pooled_kinds(records)
