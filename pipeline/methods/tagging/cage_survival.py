"""Tagging survival from fish held in cages or keep nets."""

from typing import Literal

import pandas as pd
from pydantic import Field

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.method import Method
from tagledger.pipeline.analyses.options import Options, Sex
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.estimators.tagging.survival import (
    SCENARIOS,
    Cage,
    Scenario,
    cage_survival,
    survival_over_trials,
)
from tagledger.pipeline.methods.shared.survival_option import flag_above_one
from tagledger.pipeline.result import stratum_name
from tagledger.pipeline.text import listing, name_key
from tagledger.pipeline.toml_types import Name, Names, Share

Trials = dict[str, tuple[Cage, Cage | None]]


class CageOptions(Options):
    sex: Sex | None = Field(None, description="Only fish of this sex.")
    condition: Name | None = Field(None, description="Only fish tagged in this condition.")
    by: Literal["sex", "condition"] | None = Field(
        None, description="Also give an estimate for each sex, or each condition."
    )
    trial: Names | None = Field(None, description="Only these trials.")
    scenario: Scenario = Field("A", description="What to assume of lost fish, for the estimate.")
    min_control_survival: Share = Field(
        0.25, description="Leave out a trial in which fewer of the controls survived."
    )


def _cage(rows: pd.DataFrame, fish: dict[str, str]) -> Cage | None:
    """The chosen fish among one trial's tagged or control rows."""
    chosen = pd.Series(True, index=rows.index)
    for column, value in fish.items():
        chosen &= rows[column].fillna("").map(name_key) == name_key(value)
    own = rows[chosen]
    # Where the class was only noted at the end, the lost fish belong to the cage as a whole.
    pool = own if own["n_held"].notna().any() else rows
    if own["n_survived"].isna().all() and own["n_dead"].isna().all():
        return None
    held = pool["n_held"].sum()
    dead, survived = own["n_dead"].sum(), own["n_survived"].sum()
    if own["n_dead"].isna().all() or own["n_survived"].isna().all():
        if pool is not own or own["n_held"].isna().all():
            raise NotEstimableError("it needs two of n_held, n_dead and n_survived")
        # With one fate recorded, the rest of the fish held had the other.
        dead, survived = (
            (dead, held - dead) if own["n_dead"].notna().any() else (held - survived, survived)
        )
    recovered = (
        dead + survived if pool is own else (pool["n_dead"].sum() + pool["n_survived"].sum())
    )
    if min(dead, survived) < 0 or (pool["n_held"].notna().any() and recovered > held):
        raise NotEstimableError("more fish came out of the cage than were put in")
    if not dead + survived:
        return None
    kept = (own["n_retained"] / own["n_survived"]).fillna(own["retention"]).fillna(1.0)
    weights = own["n_survived"].fillna(0)
    return Cage(
        n_dead=dead,
        n_survived=survived,
        n_lost=max(held - recovered, 0),
        share=(dead + survived) / recovered,
        retention=(kept * weights).sum() / weights.sum() if weights.sum() else kept.min(),
    )


def _usable_trials(
    context: Context, rows: pd.DataFrame, fish: dict[str, str], options: CageOptions
) -> Trials:
    trials: Trials = {}
    reasons = []
    for name, trial in rows.groupby("name", sort=False):
        is_control = trial["treatment"] == "control"
        try:
            tagged, controls = _cage(trial[~is_control], fish), _cage(trial[is_control], fish)
            if tagged is None:
                continue
            if controls is None and is_control.any():
                raise NotEstimableError("its controls include no such fish")
            share = controls.survival(options.scenario).value if controls else 1.0
            if share < options.min_control_survival or share == 0:
                raise NotEstimableError(
                    f"only {share:.0%} of the untagged controls survived, so other causes hide "
                    "the effect of tagging"
                )
            trials[str(name)] = tagged, controls
        except NotEstimableError as reason:
            reasons.append(f"Trial {name}: {reason}.")
    what = f"{' '.join(fish.values()) or 'tagged'} fish"
    if not trials:
        detail = " ".join(reasons) or "No trial holds any."
        raise NotEstimableError(f"The survival of {what} cannot be estimated. {detail}")
    for reason_text in reasons:
        context.result.warn("trial_left_out", f"Left out for {what}. {reason_text}")
    return trials


def _report_trials(context: Context, trials: Trials, label: str, chosen: Scenario) -> None:
    any_lost = any(cage and cage.n_lost for cages in trials.values() for cage in cages)
    for name, (tagged, controls) in trials.items():
        for scenario in SCENARIOS if any_lost else (chosen,):
            if controls and not controls.filled_in(scenario)[1]:
                continue
            survival = cage_survival(tagged, controls, scenario)
            if scenario == chosen:
                flag_above_one(context, survival)
            held, survived = tagged.filled_in(scenario)
            control_counts = controls.filled_in(scenario) if controls else (None, None)
            parts = (label, name, scenario if any_lost else "")
            context.result.add("trial_survival", survival, "", stratum_name(*filter(None, parts)))
            context.result.add_row(
                "survival_scenarios",
                trial=name,
                fish=label,
                scenario=scenario,
                n_tagged=held,
                n_tagged_survived=survived,
                n_controls=control_counts[0],
                n_controls_survived=control_counts[1],
                survival=survival.value,
                standard_error=survival.standard_error,
            )


def run(context: Context, options: CageOptions) -> None:
    by = ["season", "trial", "treatment", "sex", "condition", "retention", "record_id"]
    rows = context.totals("survival_trials", by, {"trial": options.trial})
    several_seasons = rows["season"].nunique() > 1
    rows["name"] = rows["season"] + " / " + rows["trial"] if several_seasons else rows["trial"]
    if len(stated := rows[(rows["retention"] < 1) & rows["n_retained"].isna()]):
        context.result.warn(
            "error_left_out",
            f"The retention in trial {listing(stated['name'].unique())} is a share without counts. "
            "Any error from measuring it on other fish is unknown, and left out.",
        )
    chosen = {"sex": options.sex, "condition": options.condition}
    fish = {column: value for column, value in chosen.items() if value}
    classes = {"": fish}
    if options.by and options.by not in fish:
        classes |= {value: fish | {options.by: value} for value in rows[options.by].dropna()}
    for label, selected in classes.items():
        try:
            trials = _usable_trials(context, rows, selected, options)
        except NotEstimableError as reason:
            if len(classes) == 1:
                raise
            context.result.add("survival", None, "", label)
            context.result.warn("stratum_not_estimable", str(reason))
            continue
        survival = survival_over_trials(list(trials.values()), options.scenario)
        context.result.add("survival", survival, "", label)
        flag_above_one(context, survival)
        _report_trials(context, trials, label, options.scenario)


METHOD = Method(
    version=1,
    options=CageOptions,
    run=run,
    question="What share of fish survive tagging and keep the tag, in a cage or keep net?",
    formula="s = (S1 / N1) / (S2 / N2)     with controls\ns = S1 / N1                   without",
    details="""\
N1 fish are tagged and S1 survive with the tag; N2 and S2 are the untagged controls. Trials with
controls are averaged, each with the same weight. Trials without are pooled by their counts.
Shares have Wilson's interval, and the limits of ratios and means are recovered from those.

Fish that went missing are filled in under six scenarios, which are all stored:

| Scenario | The lost fish were | And they |
|---|---|---|
| A | of each sex as the recovered ones | died as often as the recovered ones |
| B | of each sex as the recovered ones | survived |
| C | of each sex as the recovered ones | died |
| D | all of the sex studied | survived |
| E | all of the sex studied | died |
| F | all of the other sex | do not count |""",
    assumptions=(
        "The cage harms tagged and untagged fish alike.",
        "Deaths from the capture itself, and after the trial, are not seen: s is an upper bound.",
        "The interval covers chance within trials, not differences between tagging teams.",
    ),
    quantities={
        "survival": "s over all trials; with `by`, for each sex or condition too.",
        "trial_survival": "s of each trial, and of each scenario if fish were lost.",
    },
    reads=("survival_trials",),
    tables=("survival_scenarios",),
    example="""\
[[analysis]]
name = "male-survival"
method = "cage_survival"
sex = "male"
""",
    source="Dommasnes (1978), equation I and Table 3a; Møller Jensen (1974), section B.3.",
)
