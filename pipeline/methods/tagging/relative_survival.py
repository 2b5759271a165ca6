"""Tagging survival of one class of fish, from its returns beside those of another."""

from typing import Annotated, Any, Literal

from pydantic import Field

from tagledger.pipeline.common.text import name_key
from tagledger.pipeline.common.toml_types import Name
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.estimators.common.quantity import Quantity
from tagledger.pipeline.estimators.tagging.survival import common_return_ratio, product
from tagledger.pipeline.kit.checks import warn_if_above_one
from tagledger.pipeline.kit.method import method
from tagledger.pipeline.kit.options import FishOptions, Formerly
from tagledger.pipeline.kit.parameters import ShareParameter
from tagledger.pipeline.kit.quantities import FIRST_RETENTION, N_COMPARISONS, TAGGING_SURVIVAL
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.tables.release_pairs import read_pairs
from tagledger.pipeline.kit.tag_fate import TAGGING_SURVIVAL_OPTION, TagFate
from tagledger.pipeline.results.result import Result

SURVIVAL_RATIO = Quantity("survival_ratio", "The target's return rate over the reference's.")


class RelativeOptions(FishOptions):
    attribute: Literal["sex", "condition", "release_group", "release_vessel", "release_fleet"] = (
        Field("sex", description="What tells the two classes apart.")
    )
    target: Name = Field("female", description="The class whose survival is wanted.")
    reference: Name = Field("male", description="The class whose survival is known.")
    tagging_survival: Annotated[ShareParameter, TAGGING_SURVIVAL_OPTION, Formerly("survival")] = 1.0

    @property
    def choice(self) -> dict[str, list[Any]]:
        return super().choice | {self.attribute: [self.target]}


@method(
    version=3,
    gives=[TAGGING_SURVIVAL, SURVIVAL_RATIO, N_COMPARISONS, FIRST_RETENTION],
    reads=["releases", "recaptures"],
)
def relative_survival(records: Records, options: RelativeOptions, result: Result) -> None:
    """What share of one class of fish survives tagging, given that of another?"""
    if name_key(options.target) == name_key(options.reference):
        raise NotEstimableError("target and reference name the same class. Choose two.")
    classes = [options.target], [options.reference]
    released, returned = read_pairs(records, options.attribute, classes)
    ratio = common_return_ratio(n_released=released, n_recaptured=returned)

    of_reference = TAGGING_SURVIVAL.at({options.attribute: options.reference})
    reference = records.inputs.parameter(options.tagging_survival, of_reference)
    if reference.value <= 0:
        raise NotEstimableError("The tagging survival is zero, so no tagged fish is at large.")
    warn_if_above_one(result, reference)
    if options.tagging_survival != 1:
        records.inputs.warn_of_unknown_errors({f"the {options.reference} survival": reference})

    survival = product(ratio, reference)
    result.add(TAGGING_SURVIVAL, survival)
    result.add(SURVIVAL_RATIO, ratio)
    result.add(N_COMPARISONS, len(released))
    # So that an analysis which is given the retention can take it out again.
    if (
        kept := TagFate(records).included_retention(options.tagging_survival, of_reference.values)
    ) < 1:
        result.add(FIRST_RETENTION, kept)
    warn_if_above_one(result, survival)
