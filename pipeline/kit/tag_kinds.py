"""Whether kinds of tag that a method pools come back alike."""

import numpy as np
import scipy

from tagledger.pipeline.common.text import listing
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.tag_fate import TagFate

_RELEASE = ("release_year", "release_area")
_CHANCE, _LEAST_RATIO, _LEAST_EXPECTED = 0.01, 1.1, 3


def warn_of_pooled_kinds(records: Records) -> None:
    """Compare the kinds within each year and area of release, unless a loss is given by kind.

    A table that sums releases over `tag_type` calls this.
    """
    keys = [*_RELEASE, "release_group", "tag_type"]
    releases = records.peek("releases", keys)
    releases = releases.subset(releases.amounts > 0)
    kinds = releases.first_of_each("tag_type")
    if len(kinds) < 2 or TagFate(records).by_tag_type:
        return
    where = {"tag_origin": "study", "release_season": records.scope.seasons}
    returns = records.peek("recaptures", [*keys, "release_known"], where)
    # The return of a batch is placed if the releases that agree with it are all alike.
    cell = releases.group_numbers(*_RELEASE) * len(kinds) + releases.group_numbers("tag_type")
    released = np.bincount(cell, releases.amounts, (cell.max() // len(kinds) + 1) * len(kinds))
    returned, is_clear = np.zeros(len(released)), np.ones(len(released), bool)
    for row in returns.dicts():
        fits = np.ones(len(releases), bool)
        for name in keys:
            if row[name] is not None:
                fits &= releases[name] == row[name]
            elif row["release_known"] and name == "tag_type":
                fits &= ~releases.known(name)
        cells = np.unique(cell[fits])
        if len(cells) == 1:
            returned[cells] += row["n_recaptured"] or 0.0
        elif len(np.unique(cells % len(kinds))) == 1:
            returned[cells] += (
                (row["n_recaptured"] or 0.0) * released[cells] / released[cells].sum()
            )
        elif len(cells) < len(np.unique(cell)):
            is_clear[cells] = False
    released, returned = ((n * is_clear).reshape(-1, len(kinds)) for n in (released, returned))
    both = (released > 0).sum(axis=1) > 1
    mix = released[both] / released[both].sum(axis=1, keepdims=True)
    seen, expected = returned[both].sum(axis=0), returned[both].sum(axis=1) @ mix
    if (tested := expected >= _LEAST_EXPECTED).sum() < 2:
        return
    # The score test of equal rates, given each release's returns.
    covariance = np.diag(expected) - (mix.T * returned[both].sum(axis=1)) @ mix
    covariance, excess = covariance[np.ix_(tested, tested)], (seen - expected)[tested]
    score = excess @ np.linalg.pinv(covariance, 1e-9) @ excess
    chance = scipy.special.chdtrc(np.linalg.matrix_rank(covariance, 1e-6), score)
    rates = seen[tested] / expected[tested]
    if chance < _CHANCE and rates.max() > _LEAST_RATIO * rates.min():
        named = zip(kinds["tag_type"][tested], rates / rates.max(), strict=True)
        rated = [f"{kind or 'blank'} {rate:.2f}" for kind, rate in named]
        records.result.warn(
            "kinds_of_tag_pooled",
            "Kinds of tag (tag_type) are pooled, though from like releases they came back at "
            f"different rates: {listing(rated)}.",
        )
