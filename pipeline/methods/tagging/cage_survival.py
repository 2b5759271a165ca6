"""Tagging survival from fish held in cages or keep nets."""

import math
from dataclasses import replace

from pydantic import Field

from tagledger.pipeline.common.text import listing
from tagledger.pipeline.common.toml_types import Name, Names, Share
from tagledger.pipeline.estimators.common.estimate import Estimate, NotEstimableError, proportion
from tagledger.pipeline.estimators.common.quantity import Quantity, Stratum, stratum_name
from tagledger.pipeline.estimators.tagging import survival as estimators
from tagledger.pipeline.estimators.tagging.survival import SCENARIOS, Cage, Scenario
from tagledger.pipeline.kit.checks import require_few, warn_if_above_one
from tagledger.pipeline.kit.method import method
from tagledger.pipeline.kit.options import Options, Sex
from tagledger.pipeline.kit.quantities import FIRST_RETENTION, TAGGING_SURVIVAL
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.strata import with_dates
from tagledger.pipeline.kit.tables.cages import CLASSES, read_cage
from tagledger.pipeline.kit.warnings import WarningCode
from tagledger.pipeline.results.result import Result

TRIAL_SURVIVAL = Quantity(
    "trial_survival",
    "s of each trial, and of each scenario if fish were lost.",
    counts_as=TAGGING_SURVIVAL.counts_as,
)
WARNINGS = {
    "fates_shared_out": WarningCode(
        "by size",
        "Caged fish that lack a class, such as their sex, are shared out as the others are.",
        "Give those fish their class, or analyse all fish together.",
    ),
    "stratum_not_estimable": WarningCode(
        "warning",
        "One stratum gives no survival.",
        "Check its trials, or use fewer strata.",
        bears_on=(),
    ),
    "trial_left_out": WarningCode(
        "warning",
        "A trial that gives no survival is left out.",
        "Check its counts and its controls.",
    ),
}
_MOST_STRATA = 5_000

# The tagged fish and the controls, by the `trial_name` of their trial.
Trials = dict[str, tuple[Cage, Cage | None]]


class CageOptions(Options):
    sex: Sex | None = Field(None, description="Only fish of this sex.")
    condition: Name | None = Field(None, description="Only fish tagged in this condition.")
    trial: Names | None = Field(None, description="Only these trials.")
    scenario: Scenario = Field("A", description="What to assume of lost fish, for the estimate.")
    min_control_survival: Share = Field(
        0.25, description="Leave out a trial in which fewer of the controls survived."
    )


def _read_trials(records: Records, options: CageOptions) -> Rows:
    """Each record, with its `trial_name`. That has the season, if there are several."""
    by = ["season", "trial", "treatment", "sex", "condition", "retention", "record_id"]
    rows = records.read("survival_trials", [*by, *options.by], {"trial": options.trial})
    if len(rows.distinct("season")) < 2 and "season" not in options.by:
        rows = rows.assign(season="")
    rows = rows.assign(trial_name=[stratum_name(trial) for trial in rows.dicts("season", "trial")])
    stated = rows.subset((rows["retention"] < 1) & ~rows.known("n_retained"))
    if len(stated):
        records.result.warn(
            "error_left_out",
            f"The retention in trial {listing(stated.distinct('trial_name'))} is a share "
            "without counts. Any error from measuring it on other fish is unknown, and left out.",
        )
    return rows


def _cage(result: Result, rows: Rows, fish: Stratum) -> Cage | None:
    """The chosen fish among one trial's tagged or control rows."""
    cage, n_misplaced = read_cage(rows, fish)
    if cage and n_misplaced:
        result.warn(
            "fates_shared_out",
            f"In trial {rows['trial_name'][0]}, {rows['treatment'][0]} fish without a "
            f"{' or '.join(fish)} had to be shared out as the others of their fate are.",
            bias=n_misplaced / cage.n_recovered,
        )
    return cage


def _usable_trials(result: Result, rows: Rows, fish: Stratum, options: CageOptions) -> Trials:
    trials: Trials = {}
    reasons = []
    for key, trial in rows.split("trial_name"):
        is_control = trial["treatment"] == "control"
        try:
            tagged = _cage(result, trial.subset(~is_control), fish)
            if tagged is None:
                continue
            untagged = trial.subset(is_control)
            # Controls have no tagger or kind of tag, and then serve for each.
            alike = {n: v for n, v in fish.items() if n in CLASSES or untagged.known(n).any()}
            controls = _cage(result, untagged, alike)
            if controls is None and is_control.any():
                raise NotEstimableError("its controls include no such fish")
            share = controls.survival(options.scenario).value if controls else 1.0
            if share < options.min_control_survival or share == 0:
                raise NotEstimableError(
                    f"only {share:.0%} of the untagged controls survived, so other causes hide "
                    "the effect of tagging"
                )
            trials[key["trial_name"]] = tagged, controls
        except NotEstimableError as reason:
            reasons.append(f"Trial {key['trial_name']}: {reason}.")
    what = f"{stratum_name(with_dates(fish)).replace(' / ', ' ') or 'tagged'} fish"
    if not trials:
        detail = " ".join(reasons) or "No trial holds any."
        raise NotEstimableError(f"The survival of {what} cannot be estimated. {detail}")
    for reason_text in reasons:
        result.warn("trial_left_out", f"Left out for {what}. {reason_text}")
    return trials


def _add_trials(
    result: Result, rows: Rows, trials: Trials, stratum: Stratum, chosen: Scenario
) -> None:
    any_lost = any(cage and cage.n_lost for cages in trials.values() for cage in cages)
    named = {
        trial.pop("trial_name"): trial for trial in rows.dicts("trial_name", "season", "trial")
    }
    for name, (tagged, controls) in trials.items():
        for scenario in SCENARIOS if any_lost else (chosen,):
            n_controls, n_survived = controls.filled_in(scenario) if controls else (None, None)
            if n_survived == 0:
                continue
            survival = estimators.cage_survival(tagged, controls, scenario)
            own = {**stratum, **named[name], "scenario": scenario if any_lost else ""}
            # Split by trial or season alone, these are the figures that the whole has.
            if not stratum or stratum.keys() - named[name].keys():
                result.add(TRIAL_SURVIVAL, survival, own)
            n_tagged, n_tagged_survived = tagged.filled_in(scenario)
            result.add_row(
                "survival_scenarios",
                trial=name,
                fish=stratum_name(stratum),
                scenario=scenario,
                n_tagged=n_tagged,
                n_tagged_survived=n_tagged_survived,
                n_controls=n_controls,
                n_controls_survived=n_survived,
                survival=survival.value,
                standard_error=survival.standard_error,
            )


def _retention(trials: Trials, survival: Estimate, scenario: Scenario, counted: bool) -> Estimate:
    """The share by which lost tags have lowered the survival."""
    alive = [(replace(tagged, retention=1.0), controls) for tagged, controls in trials.values()]
    if not (whole := estimators.survival_over_trials(alive, scenario).value):
        return Estimate(math.nan)
    share, n_survived = min(survival.value / whole, 1.0), sum(c.n_survived for c, _ in alive)
    return proportion(share * n_survived, n_survived) if counted and n_survived else Estimate(share)


def _account(rows: Rows, fish: Stratum, used: set[str]) -> None:
    for name, value in fish.items():
        rows = rows.keep(rows.among(name, [value, None]), f"another {name}")
    rows = rows.keep(rows.among("trial_name", used), "trial gives no survival")
    for name in fish:
        # Such a row is complete in itself, so it says nothing of the chosen fish.
        alone = rows.known("n_held", "n_dead") | rows.known("n_held", "n_survived")
        rows = rows.keep(rows.known(name) | ~alone, f"{name} unknown")


@method(
    version=4,
    splits_itself=True,
    gives=[TAGGING_SURVIVAL, FIRST_RETENTION, TRIAL_SURVIVAL],
    reads=["survival_trials"],
    tables=["survival_scenarios"],
    warnings=WARNINGS,
)
def cage_survival(records: Records, options: CageOptions, result: Result) -> None:
    """What share of fish survive tagging and keep the tag, in a cage or keep net?"""
    rows = _read_trials(records, options)
    chosen = {"sex": options.sex, "condition": options.condition}
    fish = {column: value for column, value in chosen.items() if value}
    strata: list[Stratum] = [{}]
    if by := [column.name for column in records.by if column.name not in fish]:
        strata += rows.subset(rows.known(*by)).first_of_each(*by).dicts(*by)
        require_few(
            (len(strata) - 1) * len(rows.distinct("trial_name")),
            _MOST_STRATA,
            f"Splitting by {listing(by)} makes {{}} pairs of a class and a trial",
            "Leave out `by`, or choose fewer trials with `trial`.",
        )
    tagged, used = rows.subset(rows["treatment"] != "control"), set()
    is_counted, is_stated = (any(tagged.known(name)) for name in ("n_retained", "retention"))
    for values in strata:
        stratum = with_dates(values)
        try:
            trials = _usable_trials(result, rows, {**fish, **values}, options)
        except NotEstimableError as reason:
            if len(strata) == 1:
                raise
            result.add(TAGGING_SURVIVAL, None, stratum)
            result.warn("stratum_not_estimable", str(reason))
            continue
        survival = estimators.survival_over_trials(list(trials.values()), options.scenario)
        result.add(TAGGING_SURVIVAL, survival, stratum)
        if is_counted or is_stated:
            retention = _retention(trials, survival, options.scenario, is_counted and not is_stated)
            result.add(FIRST_RETENTION, retention, stratum)
        warn_if_above_one(result, survival)
        _add_trials(result, rows, trials, stratum, options.scenario)
        used |= set(trials)
    _account(rows, fish, used)
