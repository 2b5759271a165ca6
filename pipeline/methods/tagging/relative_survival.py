"""Tagging survival of one class of fish, from its returns beside those of another."""

from typing import Literal

import pandas as pd
from pydantic import Field

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.method import Method
from tagledger.pipeline.analyses.options import ReleaseOptions, ShareParameter
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.estimators.tagging.survival import product, return_ratio
from tagledger.pipeline.methods.shared.input_warnings import say_errors_left_out
from tagledger.pipeline.methods.shared.survival_option import flag_above_one, tagging_survival
from tagledger.pipeline.text import name_key, plural
from tagledger.pipeline.toml_types import Name


class RelativeOptions(ReleaseOptions):
    attribute: Literal["sex", "condition", "release_group", "release_vessel", "release_fleet"] = (
        Field("sex", description="What tells the two classes apart.")
    )
    target: Name = Field("female", description="The class whose survival is wanted.")
    reference: Name = Field("male", description="The class whose survival is known.")
    survival: ShareParameter = Field(
        1.0, description="Survival of the reference class: a number or another analysis."
    )


def run(context: Context, options: RelativeOptions) -> None:
    attribute = options.attribute
    released = context.releases(options, [attribute])
    returned = context.recaptures(options, [attribute])

    def total(frame: pd.DataFrame, count: str, value: str) -> float:
        return float(
            frame.loc[frame[attribute].fillna("").map(name_key) == name_key(value), count].sum()
        )

    for value in (options.target, options.reference):
        if not total(released, "n_released", value):
            raise NotEstimableError(f"No fish were released with {attribute} {value}.")
    unknown = total(returned, "n_recaptured", "")
    if unknown and not total(released, "n_released", ""):
        context.result.warn(
            "returns_unassigned",
            f"{plural(unknown, 'return')} left out, for want of a known {attribute}.",
        )
    ratio = return_ratio(
        n_released=total(released, "n_released", options.target),
        n_recaptured=total(returned, "n_recaptured", options.target),
        reference_released=total(released, "n_released", options.reference),
        reference_recaptured=total(returned, "n_recaptured", options.reference),
    )
    reference = tagging_survival(context, options.survival, options.reference)
    if options.survival != 1:
        say_errors_left_out(context.result, {f"the {options.reference} survival": reference})
    survival = product(ratio, reference)
    context.result.add("survival", survival)
    context.result.add("survival_ratio", ratio)
    flag_above_one(context, survival)


METHOD = Method(
    version=1,
    options=RelativeOptions,
    run=run,
    question="What share of one class of fish survives tagging, given that of another?",
    formula="s = s_ref (N_ref R) / (N R_ref)",
    details="""\
N fish of the target class are released and R come back; N_ref and R_ref are those of the
reference class. The error of s_ref is carried along when it is known. A plain number counts as
exact, with a warning.""",
    assumptions=(
        "Both classes meet the same fishery, and their tags are reported equally often.",
        "Their natural mortality is the same, or small beside the deaths from tagging.",
    ),
    quantities={
        "survival": "s of the target class.",
        "survival_ratio": "Its return rate over that of the reference class.",
    },
    reads=("releases", "recaptures"),
    example="""\
[[analysis]]
name = "female-survival"
method = "relative_survival"
survival = "male-survival"
""",
    source="Dommasnes (1978), equation VIII.",
)
