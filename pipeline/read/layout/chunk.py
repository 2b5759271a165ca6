"""Rows of text under the names of a kind's columns: what reading hands to parsing."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from tagledger.pipeline.read.cells.marks import Reader
from tagledger.pipeline.read.layout.headers import Layout


@dataclass(slots=True)
class Chunk:
    """Some rows of one kind from one sheet. `findings` are those of reading, by line."""

    kind: str
    sheet: str
    lines: NDArray[np.int64]
    cells: dict[str, pa.Array]
    readers: dict[str, Reader]
    n_merged: int = 0
    findings: list[pd.DataFrame] = field(default_factory=list)
    layout: Layout | None = None
    # By line and header. They are no part of the records.
    private: dict[int, dict[str, str]] = field(default_factory=dict)


def at_lines(rule: str, messages: dict[int, str], column: str | None = None) -> pd.DataFrame:
    """Findings from a message for each line."""
    found = pd.DataFrame({"line": list(messages), "message": list(messages.values())})
    return found.assign(rule=rule, column_name=column)
