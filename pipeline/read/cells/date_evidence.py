"""Which of two readings of a column's dates is the likelier. A table's dates lie close together."""

from collections.abc import Collection, Mapping
from datetime import date
from statistics import median_low

# The digits of a year go through all their values within 100 day numbers.
_SCATTERED_DAYS = 5 * 365


def scatter(days: Collection[date], around: Collection[date] = ()) -> int:
    """Within how many days three quarters lie of the middle of `around`, or else of their own."""
    middle = median_low(around or days)
    return sorted(abs((day - middle).days) for day in days)[3 * len(days) // 4]


def swapped(day: date) -> date:
    return date(day.year, day.day, day.month)


def nearer_if_swapped(stored: Collection[date], typed: Collection[date]) -> bool:
    """Whether a spreadsheet's dates come closer to those that it left as text."""
    days = [day for day in stored if day.month != day.day <= 12]
    return bool(days) and scatter(list(map(swapped, days)), typed) < scatter(days, typed)


def rivals_of_day_numbers(
    numbered: Collection[date], by_order: Mapping[str, Collection[date]], others: Collection[date]
) -> dict[str, bool]:
    """The orders in which five digits may be a date, each with whether that is the likelier.

    `numbered` has the digits as day numbers, `by_order` those that each order can read, and
    `others` the column's dates that are in no doubt.
    """
    own = scatter(numbered, others)
    found = {o: scatter(d, others) for o, d in by_order.items() if 2 * len(d) > len(numbered)}
    most = own if others else max(own, _SCATTERED_DAYS)
    return {order: days < own for order, days in found.items() if days <= most}
