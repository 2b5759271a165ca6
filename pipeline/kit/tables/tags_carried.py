"""How many tags a recaptured fish was given, and how many it still carried."""

import numpy as np

from tagledger.pipeline.common.text import plural
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows

TAGS = ("release_n_tags", "n_tags")
# What returns are read by, for `with_tags_known`.
TAG_COLUMNS = (*TAGS, "n_tags_given", "season")


def _seasons_by_one_code(records: Records) -> list[str]:
    """Where fish with two tags are filed under one code, that code says nothing of the other."""
    rows = records.peek("recaptures", ["season", "n_tags_given", "tag_code", "second_tag_code"])
    has_two = rows.known("second_tag_code")
    by_one = rows.subset((rows["n_tags_given"] == 2) & rows.known("tag_code") & ~has_two)
    by_both = set(rows.subset(has_two).distinct("season")) - set(by_one.distinct("season"))
    return [season for season in rows.distinct("season") if len(by_one) and season not in by_both]


def with_tags_known(records: Records, returns: Rows, releases: Rows) -> Rows:
    """The returns with their `TAGS` filled in. `n_tags` is NaN where it was not written down."""
    given, carried = (returns[name] for name in TAGS)
    all_double = (releases["n_tags"][releases.amounts > 0] == 2).all()
    given = np.where(np.isnan(given) & ((carried == 2) | all_double), 2, given)
    if (by_code := ~returns.known("n_tags_given") & (carried == 1) & (given == 2)).any():
        by_code &= returns.among("season", _seasons_by_one_code(records))
    carried = np.where(by_code, np.nan, np.where(np.isnan(carried) & (given == 1), 1, carried))
    for faulty, words in (
        (
            np.isnan(given),
            "may be of single-tagged or of double-tagged fish. Give the tag codes, or give the two "
            "kinds a release_group each",
        ),
        (
            (given == 2) & np.isnan(carried[given == 2]).all(),
            "of double-tagged fish without the number of tags found. Give n_tags",
        ),
        (carried > given, "with two tags, of fish released with one. Check n_tags in both"),
    ):
        if count := returns.total(faulty):
            raise NotEstimableError(f"{plural(count, 'recapture')} {words}.")
    return returns.assign(release_n_tags=given, n_tags=carried)
