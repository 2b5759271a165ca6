"""Catches as passes in order, each with its effort."""

import re
from dataclasses import dataclass

import numpy as np

from tagledger.pipeline.common.text import listing
from tagledger.pipeline.estimators.common.estimate import Floats, NotEstimableError
from tagledger.pipeline.kit.calendar import CAUGHT, Periods, as_date
from tagledger.pipeline.kit.checks import warn_of_pooled_years
from tagledger.pipeline.kit.choice import as_number, find_column
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.warnings import WarningCode

# These describe the fish of a row, and not the fishing.
_OF_FISH = ("age", "year_class", "sex")
_PASS = ("period", "number")
PASS_WARNINGS = {
    "effort_by_days": WarningCode(
        "note",
        "Catches without effort cover periods of unlike length, whose days count as the effort.",
        "Give each catch its effort if fishing was uneven.",
    ),
    "effort_unclear": WarningCode(
        "warning",
        "The effort of a pass is the sum over its rows, which may not be what was meant.",
        "Give each piece of fishing its effort once, and 0 on its further rows.",
    ),
    "passes_taken_as_empty": WarningCode(
        "warning",
        "A pass without a row for these fish counts as fished, with the usual effort and no catch.",
        "Give it a row with n_caught 0, and with effort 0 if it was not fished.",
    ),
    "areas_fished_apart": WarningCode(
        "warning",
        "Areas that were not fished in the same passes are taken as one stock.",
        'Set by = "area", or give each area a row in every pass.',
    ),
}


@dataclass(frozen=True, slots=True)
class Passes:
    """`caught` is in the `unit`: fish, or t where no catch is counted."""

    names: list[str]
    caught: Floats
    effort: Floats
    unit: str


def _numbered(rows: Rows, column: str | None, option: str | None) -> Rows:
    """With each pass's `number`, from a label such as 2, "run 2" or "10:30"."""
    if column is None:
        return rows.assign(number=0.0)
    if len(blank := rows["caught_on"][~rows.known(column)]):
        raise NotEstimableError(f"A catch of {as_date(blank.min())} has no {option}. Fill it in.")
    labels = [str(label) for label in rows[column]]
    numbers = list(map(as_number, labels))
    if None in numbers:
        found = [re.fullmatch(r"(\D*)(\d+)(?::(\d\d))?(?::(\d\d))?", label) for label in labels]
        if None in found or len({each[1].casefold() for each in found if each}) > 1:
            raise NotEstimableError(
                f"The column {option} has {listing(sorted(set(labels)))}, whose order is unclear. "
                "Number the passes 1, 2, 3 and so on."
            )
        numbers = [float(f"{e[2]}.{e[3] or ''}{e[4] or ''}") for e in found if e]
    return rows.assign(number=np.array(numbers, float))


def _fished(records: Records, periods: Periods, column: str, option: str | None) -> Rows:
    """The passes of these periods that any fish show, and those that their numbers skip."""
    where = {
        chosen.stored["catches"]: values
        for chosen, values in records.chosen
        if chosen.name not in _OF_FISH
    }
    of_all_species = records.scope.afresh(None)
    rows = of_all_species.read("catches", [*CAUGHT, column], where, peek=True, any_species=True)
    rows = rows.assign(period=periods.position(rows, CAUGHT))
    rows = _numbered(rows.subset((rows["period"] >= 0) & rows.known(column)), column, option)
    fished = []
    for key, own in rows.split("period"):
        numbers = np.unique(own["number"])
        if not (numbers % 1).any() and np.ptp(numbers) < 2 * len(numbers) - 1:
            numbers = np.arange(numbers[0], numbers[-1] + 1)
        fished += [(key["period"], number) for number in numbers]
    period, number = np.transpose(fished)
    return Rows({"period": period.astype(int), "number": number})


def _warn_of_pooling(records: Records, rows: Rows) -> None:
    result, n_passes = records.result, len(rows.first_of_each(*_PASS))
    warn_of_pooled_years(result, rows)
    places = rows.first_of_each("area", *_PASS)
    if len(places) < n_passes * len(places.first_of_each("area")):
        areas = listing(area or "blank" for area in places.first_of_each("area")["area"])
        result.warn("areas_fished_apart", f"The areas {areas} do not each have every pass.")
    given = rows.subset(rows["effort"] > 0)
    fishing = (*_PASS, "area", "effort")
    if len(given.first_of_each(*fishing, *_OF_FISH)) > len(given.first_of_each(*fishing)):
        result.warn("effort_unclear", "Rows for several ages or sexes repeat a pass's effort.")
    elif len(given) and rows.total(~rows.known("effort")):
        result.warn("effort_unclear", "Some catches have no effort, though their pass has.")


def read_passes(records: Records, passes: str | None) -> Passes:
    """Each recorded date is a pass, or has several that the column `passes` puts in order."""
    column = find_column(records.scope, passes, ["catches"]).stored["catches"] if passes else None
    by = [*CAUGHT, "area", *_OF_FISH, "effort", "has_amount", *filter(None, [column])]
    rows = records.read("catches", by)
    if not len(rows):
        raise NotEstimableError("There are no catches.")
    measure = "n_caught" if rows.known("n_caught").any() else "weight_t"
    rows.count_in(measure)
    periods, has_effort = Periods.of(rows, CAUGHT), (rows["effort"] > 0).any()
    rows = _numbered(rows, column, passes).assign(period=periods.position(rows, CAUGHT))
    rows = rows.assign_sums(
        caught=np.where(rows["has_amount"], rows[measure], 0),
        n_counted=rows["has_amount"],
        work=np.nan_to_num(rows["effort"]) * rows["n_records"],
        n_measured=rows.known("effort"),
    )
    sums = rows.sum_by(*_PASS)
    every = sums.joined(_fished(records, periods, column, passes)) if column else sums
    every = every.first_of_each(*_PASS)
    at, dates = every.positions_in(sums, *_PASS), np.array(periods.names, object)[every["period"]]
    names = dates + [f" {passes} {number:g}" for number in every["number"]] if column else dates
    is_idle = (sums["n_measured"] > 0) & (sums["work"] == 0) & ~(sums["caught"] > 0)
    for lack, is_lacking in {
        measure: ~sums.known("caught") | (sums["n_counted"] == 0),
        "effort": (sums["work"] == 0) & has_effort,
    }.items():
        if len(bare := names[at >= 0][is_lacking & ~is_idle]):
            raise NotEstimableError(f"The catch of {listing(bare)} lacks its {lack}. Fill it in.")
    _warn_of_pooling(records, rows.keep(~is_idle[rows.positions_in(sums, *_PASS)], "not fished"))
    if len(periods) < len(rows.first_of_each(*CAUGHT)):
        records.result.warn("occasions_joined", "Catch periods that overlap count as one pass.")
    if (at < 0).any():
        records.result.warn(
            "passes_taken_as_empty", f"There is no row of {listing(names[at < 0])}."
        )
    effort, days = np.ones(len(at)), (periods.last - periods.first + 1)[every["period"]]
    if has_effort:
        effort = np.append(sums["work"], np.median(sums["work"][~is_idle]))[at]
    elif not column and np.ptp(days):
        effort = days
        records.result.warn("effort_by_days", "The days of each period count as its effort.")
    if (is_fished := np.append(~is_idle, True)[at]).sum() < 2:
        raise NotEstimableError(
            "The catches make only one pass. If one date has several, name the column that "
            'numbers them, as in passes = "pass", and list it under keep.'
        )
    caught, unit = np.append(sums["caught"], 0)[at], "fish" if measure == "n_caught" else "t"
    return Passes(list(names[is_fished]), caught[is_fished].round(9), effort[is_fished], unit)
