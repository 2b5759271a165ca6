"""Fish that were caught in a sample of live fish, but were given no tag."""

import numpy as np
from pydantic import Field

from tagledger.pipeline.common.text import listing
from tagledger.pipeline.estimators.common.estimate import Floats, NotEstimableError
from tagledger.pipeline.kit.calendar import CAUGHT
from tagledger.pipeline.kit.checks import FEW_RECAPTURES
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.tables.capture_occasions import OccasionOptions, Occasions
from tagledger.pipeline.results.result import Result


class UntaggedOptions(OccasionOptions):
    """Options of a method for which the releases stand for the untagged fish of each sample."""

    untagged_from_catches: bool | None = Field(
        None,
        description="Whether the catches are these samples, so that their other fish count as "
        "untagged and kept. Default: no, with a warning if they hold more fish.",
    )


def _catch(
    records: Records, options: UntaggedOptions, every: Occasions, names: list[str]
) -> Floats:
    """The fish caught on the occasions with these names. NaN where a number or sex is lacking."""
    read = records.read if options.untagged_from_catches else records.peek
    rows = read("catches", [*CAUGHT, "area", "sex", "release_season", "has_amount"])
    rows.count_in("n_caught")
    rows = rows.keep(rows["has_amount"], "effort alone")
    rows = rows.keep(~rows.known("release_season"), "searched for one season's tags")
    if options.sex:
        rows = rows.keep(rows.among("sex", [options.sex, None]), "of the other sex")
    rows = rows.assign(occasion=every.position(rows, CAUGHT, "area"))
    rows = rows.keep(rows["occasion"] >= 0, "fits no one occasion")
    sampled = [every.names.index(name) for name in names]
    rows = rows.keep(rows.among("occasion", sampled), "no tagged fish was handled then")
    n_caught = np.where(rows.known("sex") | (not options.sex), rows["n_caught"], np.nan)
    each = (n_caught[rows["occasion"] == occasion] for occasion in sampled)
    return np.array([own.sum() if len(own) else np.nan for own in each])


def read_untagged(
    records: Records, options: UntaggedOptions, every: Occasions, names: list[str], handled: Floats
) -> Floats:
    """The fish that count beyond those `handled`, on each of the occasions with these names."""
    if options.untagged_from_catches is False:
        return np.zeros(len(names))
    rest = _catch(records, options, every, names) - handled
    is_part = records.chosen_fish().keys() - {"sex"}
    if not options.untagged_from_catches:
        if (n_more := rest[rest > 0].sum()) and not is_part:
            records.result.warn(
                "untagged_not_counted",
                f"The catches hold {n_more:,.0f} fish more than were tagged or recaptured on their "
                "occasions, and those are not counted.",
                bias=n_more / handled.sum(),
            )
        return np.zeros(len(names))
    if is_part:
        raise NotEstimableError(
            "The catches cannot be parted as the releases are. With untagged_from_catches, choose "
            "fish by sex or species alone."
        )
    if short := listing(names[i] for i in np.flatnonzero(~(rest >= 0))):
        raise NotEstimableError(
            f"The catch of {short} is missing, or less than the fish tagged and recaptured then. "
            "Give n_caught for each occasion, with those fish in it, and its sex if one is chosen."
        )
    return rest


def warn_of_no_untagged(result: Result, expected: dict[str, float]) -> None:
    """Warn of occasions with recaptures alone, as when tagging has stopped and the search has not.

    `expected` has the untagged fish that each of them should have had.
    """
    if expected:
        result.warn(
            "untagged_not_counted",
            f"Only tagged fish are on record for {listing(expected)}, as if no other were left. If "
            "tagging had ended, complete_until can end the analysis with it.",
            serious=max(expected.values()) >= FEW_RECAPTURES,
        )
