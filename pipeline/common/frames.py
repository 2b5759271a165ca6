"""Small frames, for which `astype` would cost more than all the work on them."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd


def typed_frame(types: Mapping[str, Any], rows: Sequence[Sequence[object]]) -> pd.DataFrame:
    """A frame with these columns and types, whether or not there are rows."""
    columns = zip(*rows, strict=True) if rows else [()] * len(types)
    named = zip(types.items(), columns, strict=True)
    return pd.DataFrame({name: pd.array(list(values), kind) for (name, kind), values in named})
