"""Tagging survival of one class of fish, from its returns beside those of another."""

from typing import Literal

from pydantic import Field

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.method import Method
from tagledger.pipeline.analyses.options import ReleaseOptions, ShareParameter
from tagledger.pipeline.common.text import name_key
from tagledger.pipeline.common.toml_types import Name
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.estimators.tagging.survival import common_return_ratio, product
from tagledger.pipeline.methods.shared.input_warnings import say_errors_left_out
from tagledger.pipeline.methods.shared.survival_option import flag_above_one, tagging_survival
from tagledger.pipeline.methods.tagging.release_pairs import read_pairs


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
    classes = [options.target], [options.reference]
    if name_key(options.target) == name_key(options.reference):
        raise NotEstimableError("target and reference name the same class. Choose two.")
    released, returned = read_pairs(context, options, options.attribute, classes)
    ratio = common_return_ratio(n_released=released, n_recaptured=returned)
    reference = tagging_survival(context, options.survival, options.reference)
    if options.survival != 1:
        say_errors_left_out(context.result, {f"the {options.reference} survival": reference})
    survival = product(ratio, reference)
    context.result.add("survival", survival)
    context.result.add("survival_ratio", ratio)
    context.result.add("n_comparisons", len(released))
    flag_above_one(context, survival)


METHOD = Method(
    version=2,
    options=RelativeOptions,
    run=run,
    question="What share of one class of fish survives tagging, given that of another?",
    formula="s = s_ref sum(R N_ref / T) / sum(R_ref N / T)    T = N + N_ref",
    details="""\
N fish of the target class are released and R come back; N_ref and R_ref are those of the
reference class. A fish counts once, however often it is recaptured. The error of s_ref is carried
along when it is known. A plain number counts as exact, with a warning.

The sums run over releases of one date, group and area, whose fish met the same fishing
([exposure](../exposure.md)), so no catch is needed. The paper adds up the whole season first. That
gives the same for one release, but a class that was mostly tagged late would seem to survive worse.

- A group that has one class alone is compared with such groups of the same date and area, or else
  left out.
- Classes that never share a date and area are compared across areas, or else across dates, with a
  warning. That is unreliable if many returns may be from before the last release.
- A batch of returns that fits several releases is shared out. That is unreliable if their mixes of
  the classes differ enough to matter.""",
    assumptions=(
        "Fish released together meet the same fishery, and their tags are reported equally often.",
        "Their natural mortality is the same, or small beside the deaths from tagging.",
    ),
    quantities={
        "survival": "s of the target class.",
        "survival_ratio": "Its return rate over that of the reference class.",
        "n_comparisons": "The number of releases within which the classes were compared.",
    },
    reads=("releases", "recaptures"),
    example="""\
[[analysis]]
name = "female-survival"
method = "relative_survival"
survival = "male-survival"
""",
    source="Dommasnes (1978), equation VIII; Mantel and Haenszel (1959).",
)
