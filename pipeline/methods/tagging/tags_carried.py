"""How many tags a recaptured fish was given, and how many it still had."""

import numpy as np
import pandas as pd

from tagledger.pipeline.common.text import plural
from tagledger.pipeline.estimators.common.estimate import Floats, NotEstimableError

TAGS = ["release_n_tags", "n_tags"]
# The kinds of return, as tags given and tags still carried.
KINDS = ((1, 1), (2, 1), (2, 2))


def with_tags_known(returns: pd.DataFrame, given: set[int]) -> pd.DataFrame:
    """The returns with both `TAGS` filled in. `given` has the numbers that releases had."""
    at_release, carried = returns["release_n_tags"], returns["n_tags"]
    at_release = at_release.mask(at_release.isna() & ((carried == 2) | (given == {2})), 2)
    carried = carried.mask(carried.isna() & (at_release == 1), 1)
    for faulty, words in (
        (
            at_release.isna(),
            "may be of single-tagged or of double-tagged fish. Give the tag codes, or give the two "
            "kinds a release_group each",
        ),
        (carried.isna(), "of double-tagged fish without the number of tags found. Give n_tags"),
        (carried > at_release, "with two tags, of fish released with one. Check n_tags in both"),
    ):
        if count := returns.loc[faulty, "n_recaptured"].sum():
            raise NotEstimableError(f"{plural(count, 'recapture')} {words}.")
    return returns.assign(release_n_tags=at_release, n_tags=carried)


def by_kind(returns: pd.DataFrame) -> Floats:
    sums = returns.groupby(TAGS)["n_recaptured"].sum().to_dict()
    return np.array([sums.get(kind, 0.0) for kind in KINDS]).round(7)
