"""The stock that goes with a tag retention, from the returns that have a catch."""

import math
from copy import deepcopy
from dataclasses import replace

import numpy as np
import pandas as pd

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.estimators.common.closed_stock import with_relative_error
from tagledger.pipeline.estimators.common.depletion import share_left
from tagledger.pipeline.estimators.common.estimate import Estimate, Floats, NotEstimableError
from tagledger.pipeline.estimators.tagging.tag_shedding import SheddingFit, joint_retention
from tagledger.pipeline.methods.shared.exposure.days import from_each_day
from tagledger.pipeline.methods.shared.exposure.reading import Exposure, ExposureOptions, Wanted
from tagledger.pipeline.methods.shared.searched_fish import magnet_error, read_closed_stock
from tagledger.pipeline.methods.tagging.tags_carried import TAGS, by_kind, with_tags_known
from tagledger.pipeline.results.result import Result

# The stock that was gone at each release hardly depends on the retention, so a few rounds do.
_MOST_ROUNDS = 6


def _read(context: Context, options: ExposureOptions, *, repeats: bool) -> Exposure:
    wanted = Wanted(
        releases_by=["n_tags"], returns_by=[*TAGS, *["fish"] * repeats], tags_are_used=True
    )
    exposure = read_closed_stock(context, options, wanted)
    if any(warning.code == "tags_missed" for warning in context.result.warnings):
        raise NotEstimableError("Magnets miss tags: name the factory of each catch.")
    if not exposure.returns["n_counted"].any():
        raise NotEstimableError("No tag came from the catch that was searched.")
    return exposure


def _first_counted(returns: pd.DataFrame) -> "pd.Series[float]":
    """The part of each row that counts and is the first recapture of its fish."""
    if "fish" not in returns:
        return returns["n_counted"]
    is_later = returns.sort_values(["recaptured_on", "recaptured_until"]).duplicated("fish")
    firsts = (~is_later / returns["n_records"].clip(lower=1)).where(returns["fish"].notna(), 1.0)
    return returns["n_counted"] * firsts


def _fit(exposure: Exposure, counted: Floats, observed: Floats, retention: float) -> SheddingFit:
    """Each cohort is worth the catch that followed it, and more for the stock that had gone."""
    cohorts, cells = exposure.cohorts, exposure.used
    searched = from_each_day(cells, "corrected", cohorts["day"], np.zeros(len(cells), int))
    gone = exposure.catch_before(cohorts["day"])[:, None]
    fish, n_tags = (cohorts[name].to_numpy(float) for name in ("n_released", "n_tags"))
    n_returned, elsewhere = (
        exposure.returns["n_counted"].sum(),
        (observed - counted).round(7).clip(0),
    )
    earlier = np.zeros(len(fish))
    for _ in range(_MOST_ROUNDS):
        marked = fish * (1 - (1 - retention) ** n_tags)
        left = share_left(
            marked=marked, searched=searched, gone=gone - gone[0], returned=np.array([n_returned])
        )
        if np.allclose(left, earlier, rtol=1e-7):
            break
        worth, earlier = fish * searched[:, 0] / (searched[0, 0] * left), left
        fit = joint_retention(
            n_single_released=worth[n_tags == 1].sum(),
            n_double_released=worth[n_tags == 2].sum(),
            n_single_recaptured=counted[0],
            n_one=counted[1],
            n_both=counted[2],
            n_caught=searched[0, 0],
            n_one_elsewhere=elsewhere[1],
            n_both_elsewhere=elsewhere[2],
            n_repeats=max(round(n_returned - counted.sum(), 7), 0),
            whole_fish=False,
        )
        retention = fit.retention.value
    return fit


def _pass_on(result: Result, doubts: Result, retention: Estimate, stock: Estimate) -> None:
    """A bias is judged by the error of the retention, but these are biases of the stock."""
    scale = 1.0
    if retention.standard_error and stock.standard_error:
        scale = retention.standard_error / retention.value * stock.value / stock.standard_error
    for warning in doubts.warnings:
        result.pass_on(warning)
    result.biases = {
        message: bias * scale for message, bias in doubts.biases.items()
    } | result.biases


def fit_with_catch(
    context: Context, options: ExposureOptions, observed: Floats, simple: Estimate, *, repeats: bool
) -> tuple[SheddingFit, Estimate, float] | None:
    """The joint fit, the stock, and the single-tagged fish that count, if a catch can bear them.

    `observed` has the first recapture of every fish, by kind.
    """
    if context.totals("catches", peek=True).empty:
        return None
    # What the catch leaves open is said only if the catch turns out to be of use.
    trial = replace(context, result=Result(), use=deepcopy(context.use))
    try:
        if not observed[2]:
            raise NotEstimableError("No fish came back with both tags.")
        exposure = _read(trial, options, repeats=repeats)
    except NotEstimableError as reason:
        message = f"There is no stock, and retention is the simple one. {reason}"
        context.result.warn("no_stock", message)
        context.leave_out("catches", context.totals("catches"), "gives no stock")
        return None
    context.use = trial.use
    returns = exposure.returns[exposure.returns["n_counted"] > 0]
    returns = with_tags_known(returns, set(exposure.cohorts["n_tags"]))
    counted = by_kind(returns.assign(n_recaptured=_first_counted(exposure.returns)))
    fit = _fit(exposure, counted, observed, simple.value)
    error = math.hypot(
        magnet_error(trial, exposure, exposure.used["amount"] * exposure.used["n_at_large"]),
        math.sqrt(returns["variance"].sum()) / returns["n_counted"].sum(),
    )
    before = float(exposure.catch_before(exposure.cohorts["day"])[0])
    stock = with_relative_error(fit.stock, error, fit.n_seen).scaled(1, before)
    _pass_on(context.result, trial.result, fit.retention, stock)
    return fit, stock, float(counted[0])
