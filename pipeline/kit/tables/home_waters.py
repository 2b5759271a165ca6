"""Telling what was caught at home from what was caught on the fishing ground."""

from collections.abc import Sequence

import numpy as np

from tagledger.pipeline.common.text import plural
from tagledger.pipeline.estimators.common.estimate import Floats
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.results.result import Result


def share_at_home(
    result: Result, rows: Rows, home: Sequence[str], code: str, *alike: str
) -> Floats:
    """Of each row. One without an area follows those that have one and are `alike`.

    Where only home waters are ever named, a blank is the ground. `code` is that of the warning.
    """
    at_home, blank = rows.among("area", home), ~rows.known("area")
    if (at_home | blank).all() or not blank.any():
        return at_home.astype(float)
    amounts = rows.amounts
    if "weight_t" in rows:
        amounts = rows["weight_t" if rows.known("weight_t").all() else "n_caught"]
    amounts, number = np.nan_to_num(amounts), rows.group_numbers(*alike)
    of_home, of_known = (np.bincount(number, amounts * each) for each in (at_home, ~blank))
    shares = np.where(blank, (of_home / np.where(of_known > 0, of_known, 1))[number], at_home)
    if moved := amounts @ (shares * blank):
        result.warn(
            code,
            f"{plural(rows['n_records'][blank].sum(), 'row')} without an area had to be shared "
            "out between home and the ground as the others are.",
            bias=moved / max(amounts @ (1 - shares), moved),
        )
    return shares
