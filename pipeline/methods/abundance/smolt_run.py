"""A run of smolts past a trap, from its catches and marked fish released above it."""

from datetime import date
from typing import Annotated, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from tagledger.pipeline.common.text import plural
from tagledger.pipeline.common.toml_types import as_list
from tagledger.pipeline.estimators.abundance.smolt_run import Run, carlson, smooth
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.kit.calendar import day_number
from tagledger.pipeline.kit.checks import warn_of_few_recaptures
from tagledger.pipeline.kit.fits import add_fitted_returns
from tagledger.pipeline.kit.method import method
from tagledger.pipeline.kit.options import PERIOD, FishOptions
from tagledger.pipeline.kit.quantities import (
    CAPTURE_PROBABILITY,
    CATCH,
    STOCK,
    TAGS_RETURNED,
    TOTAL_STOCK,
)
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.tables.trap_counts import TRAP_WARNINGS, Trap, read_trap
from tagledger.pipeline.kit.warnings import WarningCode
from tagledger.pipeline.results.result import Result

_FEW_RECAPTURES, _LARGE_SHARE, _LATE_SHARE = 20, 0.25, 0.1
_WARNINGS = {
    "period_dominates": WarningCode(
        "by size",
        "Much of the run is from one period with few recaptures.",
        "Check that period's marked fish. If their trial went wrong, leave it out with where.",
    ),
    "periods_filled": WarningCode(
        "by size",
        "The run of periods without a catch row is taken from the curve.",
        "If the trap was fished and empty, give those periods n_caught 0.",
    ),
    "periods_left_out": WarningCode(
        "by size",
        "Periods without releases or without a catch row are not in the total.",
        'Set estimator = "smooth" to count them.',
    ),
    "periods_without_marks": WarningCode(
        "by size",
        "No marked fish passed in some periods, whose efficiency is taken from the others.",
        "Check that the trap fished as usual then.",
    ),
    "travel_ignored": WarningCode(
        "warning",
        "Many marked fish reached the trap after their period, which Carlson's estimator ignores.",
        'Set estimator = "smooth".',
    ),
}


class SmoltOptions(FishOptions):
    period: Annotated[Literal["day", "week"], PERIOD] = "week"
    estimator: Literal["smooth", "carlson"] = Field(
        "smooth", description="One curve through the run, or each period by itself."
    )
    jumps: Annotated[list[date], BeforeValidator(as_list)] = Field(
        [], description="Days with whose periods the curve starts anew, as hatchery fish arrive."
    )


def _smoothed(records: Records, trap: Trap, jumps: list[date]) -> Run:
    unknown = np.isnan(trap.counts.unmarked)
    numbers = trap.calendar.number([day_number(day) for day in jumps]).astype(int)
    starts = sorted({int(number) for number in numbers if 0 < number < len(unknown)})
    for day in np.array(jumps)[(numbers < 0) | (numbers >= len(unknown))]:
        records.result.warn("choice_unused", f"The jump of {day} is outside the catches.")
    for start, piece in zip([0, *starts], np.split(unknown, starts), strict=True):
        if piece.all():
            name = trap.names[start]
            raise NotEstimableError(f"No catch is known from {name} to the next jump. Drop one.")
    run = smooth(trap.counts, starts, records.rng)
    if not run.converged:
        records.result.warn("not_converged", "The curve did not settle.")
    return run


def _warn_of_weak_periods(result: Result, trap: Trap, run: Run) -> None:
    counts, total = trap.counts, run.total.value or 1
    shares = np.array([stock.value / total if stock else 0.0 for stock in run.stocks])
    unknown = np.isnan(counts.unmarked)
    unmarked = (run.n_marked < 0.5) & (counts.unmarked > 0)
    if run.fitted is None:
        if (left := unknown | unmarked).any():
            share = counts.unmarked[unmarked].sum() / (np.nansum(counts.unmarked) or 1)
            message = f"The total lacks {trap.listed(left)}, for want of releases or a catch."
            result.warn("periods_left_out", message, bias=share + unknown.mean())
        if (
            late := counts.recaptured[:, counts.lags > 0].sum() / counts.recaptured.sum()
        ) > _LATE_SHARE:
            result.warn("travel_ignored", f"{late:.0%} of the recaptures came in a later period.")
    else:
        if unknown.any():
            share = shares[unknown].sum()
            message = f"No catch is known for {trap.listed(unknown)}: {share:.0%} of the run."
            result.warn("periods_filled", message, serious=share > 0.5)
        if (share := shares[unmarked].sum()) > 0.001:
            message = f"No marked fish passed in {trap.listed(unmarked)}: {share:.1%} of the run."
            result.warn("periods_without_marks", message, serious=share > 0.5)
    is_large = shares > max(_LARGE_SHARE, 1 / len(shares))
    for i in np.flatnonzero(is_large & (run.n_recaptured < _FEW_RECAPTURES)):
        back = plural(round(run.n_recaptured[i]), "recapture")
        message = f"{trap.names[i]} has {back}, and gives {shares[i]:.0%} of the run."
        result.warn("period_dominates", message, serious=shares[i] > 0.5)


@method(
    version=1,
    gives=[TOTAL_STOCK, STOCK, CAPTURE_PROBABILITY, CATCH, TAGS_RETURNED],
    reads=["releases", "recaptures", "catches"],
    tables=["fitted_returns"],
    warnings=TRAP_WARNINGS | _WARNINGS,
    n_shown=2,
)
def smolt_run(records: Records, options: SmoltOptions, result: Result) -> None:
    """How many unmarked fish passed a trap, in each day or week and in all?"""
    trap = read_trap(records, options.period)
    counts, is_smooth = trap.counts, options.estimator == "smooth"
    run = _smoothed(records, trap, options.jumps) if is_smooth else carlson(counts)
    result.add(TOTAL_STOCK, run.total)
    for quantity, estimates in ((STOCK, run.stocks), (CAPTURE_PROBABILITY, run.efficiency)):
        for name, estimate in zip(trap.names, estimates, strict=True):
            result.add(quantity, estimate, {"period": name})
    result.add(CATCH, float(np.nansum(counts.unmarked)))
    result.add(TAGS_RETURNED, float(counts.recaptured.sum()))
    if run.fitted is not None:
        periods, fitted = (
            np.arange(len(run.fitted)) + 1,
            np.where(counts.watched, run.fitted, np.nan),
        )
        unit = f"{options.period} of the run"
        add_fitted_returns(result, periods, unit, fitted=fitted, observed=run.n_recaptured)
    warn_of_few_recaptures(result, round(counts.recaptured.sum(), 1))
    _warn_of_weak_periods(result, trap, run)
