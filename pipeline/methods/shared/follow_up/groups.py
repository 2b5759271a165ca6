"""The release groups within cohorts, as far as the returns can be told apart."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

_GROUP = ["cohort", "release_group"]


def number_groups(
    releases: pd.DataFrame, returns: pd.DataFrame
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Each row's group, from 0. A return that names none of its `cohort` makes that one group."""
    both = pd.concat([releases[_GROUP], returns[_GROUP]], ignore_index=True)
    number = both.groupby(_GROUP, dropna=False).ngroup()
    unnamed = both.loc[~number.isin(number[: len(releases)]), "cohort"]
    both["release_group"] = both["release_group"].mask(both["cohort"].isin(unnamed))
    numbers = both.groupby(_GROUP, dropna=False).ngroup().to_numpy().astype(np.int64)
    return numbers[: len(releases)], numbers[len(releases) :]
