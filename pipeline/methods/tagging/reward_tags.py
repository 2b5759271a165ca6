"""The reporting rate of ordinary tags, from their returns beside those of reward tags."""

from collections.abc import Sequence

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.options import ReleaseFilter
from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.estimators.tagging.survival import common_return_ratio
from tagledger.pipeline.methods.tagging.release_pairs import read_pairs

_FEW_RETURNS = 10


def add_from_rewards(context: Context, fish: ReleaseFilter, rewards: Sequence[str]) -> None:
    """`tag_type` chooses among the other tags. The reward tags are read whatever it says."""
    result = context.result
    if fish.tag_type is not None:
        fish = fish.model_copy(update={"tag_type": [*fish.tag_type, *rewards]})
    released, returned = read_pairs(context, fish, "tag_type", (None, rewards))
    n_others, n_rewards = returned.sum(axis=0)
    if not n_rewards:
        raise NotEstimableError(
            f"No tag of type {listing(rewards)} came back from a release that also had other "
            "tags, so there is nothing to compare."
        )
    rate = common_return_ratio(n_released=released, n_recaptured=returned)
    result.add("reporting_rate", rate)
    result.add("tags_returned", n_others, "tags")
    result.add("reward_tags_returned", n_rewards, "tags")
    result.add("n_comparisons", len(released))
    if min(n_others, n_rewards) < _FEW_RETURNS:
        result.warn(
            "few_recaptures",
            f"The rate rests on {plural(round(n_rewards), 'reward tag')} and "
            f"{plural(round(n_others), 'other tag')} that came back.",
        )
    if rate.value > 1:
        result.warn(
            "rate_above_one",
            f"The rate is {rate.value:.3g}: the other tags came back more often than the reward "
            "tags. That is chance, or the two were not put on like fish.",
        )
