"""Tagging survival from fish held in cages or keep nets."""

import math
from dataclasses import replace
from typing import Literal

import pandas as pd
from pydantic import Field

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.method import Method
from tagledger.pipeline.analyses.options import Options, Sex
from tagledger.pipeline.analyses.strata_limit import require_few
from tagledger.pipeline.common.text import listing, name_key
from tagledger.pipeline.common.toml_types import Name, Names, Share
from tagledger.pipeline.estimators.common.estimate import Estimate, NotEstimableError, proportion
from tagledger.pipeline.estimators.tagging.survival import (
    SCENARIOS,
    Cage,
    Scenario,
    cage_survival,
    survival_over_trials,
)
from tagledger.pipeline.methods.shared.survival_option import flag_above_one
from tagledger.pipeline.methods.tagging.cage_fates import CLASSES, Row, read_cage
from tagledger.pipeline.results.result import stratum_name

Trials = dict[str, tuple[Cage, Cage | None]]
_COUNTS = ("n_held", "n_dead", "n_survived", "n_retained", "retention")
_MOST_STRATA = 5_000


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


def _cage(context: Context, rows: pd.DataFrame, fish: dict[str, str]) -> Cage | None:
    """The chosen fish among one trial's tagged or control rows."""
    records = [
        Row(
            {name: name_key(row[name]) for name in CLASSES if not pd.isna(row[name])},
            *(None if pd.isna(row[name]) else float(row[name]) for name in _COUNTS),
        )
        for row in rows.to_dict("records")
    ]
    cage, n_doubtful = read_cage(records, {name: name_key(value) for name, value in fish.items()})
    if cage and n_doubtful:
        context.result.warn(
            "fates_shared_out",
            f"In trial {rows['name'].iloc[0]}, {rows['treatment'].iloc[0]} fish without a "
            f"{' or '.join(fish)} had to be shared out as the others of their fate are.",
            bias=n_doubtful / cage.n_recovered,
        )
    return cage


def _usable_trials(
    context: Context, rows: pd.DataFrame, fish: dict[str, str], options: CageOptions
) -> Trials:
    trials: Trials = {}
    reasons = []
    for name, trial in rows.groupby("name"):
        is_control = trial["treatment"] == "control"
        try:
            tagged = _cage(context, trial[~is_control], fish)
            if tagged is None:
                continue
            controls = _cage(context, trial[is_control], fish)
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


def _retention(trials: Trials, survival: Estimate, scenario: Scenario, counted: bool) -> Estimate:
    """The share by which lost tags have lowered the survival."""
    alive = [(replace(tagged, retention=1.0), controls) for tagged, controls in trials.values()]
    if not (whole := survival_over_trials(alive, scenario).value):
        return Estimate(math.nan)
    share, n_survived = min(survival.value / whole, 1.0), sum(c.n_survived for c, _ in alive)
    return proportion(share * n_survived, n_survived) if counted and n_survived else Estimate(share)


def _account(context: Context, rows: pd.DataFrame, fish: dict[str, str], used: set[str]) -> None:
    for name, value in fish.items():
        own = rows[name].isna() | (rows[name].fillna("").map(name_key) == name_key(value))
        rows = context.keep("survival_trials", rows, own, f"another {name}")
    rows = context.keep("survival_trials", rows, rows["name"].isin(used), "trial gives no survival")
    for name in fish:
        # Such a row is complete in itself, so it says nothing of the chosen fish.
        alone = rows["n_held"].notna() & rows[["n_dead", "n_survived"]].notna().any(axis=1)
        rows = context.keep("survival_trials", rows, rows[name].notna() | ~alone, f"{name} unknown")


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
        classes |= {
            value: fish | {options.by: value} for value in sorted(rows[options.by].dropna())
        }
        require_few(
            (len(classes) - 1) * rows["name"].nunique(),
            _MOST_STRATA,
            f'by = "{options.by}" makes {{}} pairs of a class and a trial',
            "Leave out `by`, or choose fewer trials with `trial`.",
        )
    tagged, used = rows[rows["treatment"] != "control"], set()
    is_counted, is_stated = (any(tagged[name].notna()) for name in ("n_retained", "retention"))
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
        if is_counted or is_stated:
            retention = _retention(trials, survival, options.scenario, is_counted and not is_stated)
            context.result.add("retention", retention, "", label)
        flag_above_one(context, survival)
        _report_trials(context, trials, label, options.scenario)
        used |= set(trials)
    _account(context, rows, fish, used)


METHOD = Method(
    version=3,
    options=CageOptions,
    run=run,
    question="What share of fish survive tagging and keep the tag, in a cage or keep net?",
    formula="s = (S1 / N1) / (S2 / N2)     with controls\ns = S1 / N1                   without",
    details="""\
N1 fish are tagged and S1 survive with the tag; N2 and S2 are the untagged controls. Trials with
controls are averaged, each with the same weight. Trials without are pooled by their counts.
Shares have Wilson's interval, and the limits of ratios and means are recovered from those.

Where trials scatter more than chance within them explains, the trial is the unit of error, with
t limits for their number. With two or three trials such scatter is easily missed, and the
interval is then somewhat too narrow. The papers' survivals are not affected.

A row with `n_held` and one fate had the other for the rest of its fish. Fates on rows without
`n_held` belong to the number held of their class, or else to that of the cage. Each `retention` or
`n_retained` applies to its own survivors, and those without one kept their tags. When a sex or
condition is chosen, the dead or survivors of a cage that lack it are shared out as the others are.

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
        "The trials stand for the tagging at sea. One alone cannot show how teams or days differ.",
    ),
    quantities={
        "survival": "s over all trials; with `by`, for each sex or condition too.",
        "retention": "The share of survivors that kept the tag, which s includes. Only where it "
        "was measured.",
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
