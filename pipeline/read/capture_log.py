"""The rows of a capture log as releases and as recaptures, and back, with no cell lost."""

import json
from typing import Any

import numpy as np
import pandas as pd

from tagledger.schema.fields import Field, Kind, Span
from tagledger.schema.kinds import CAPTURES, RECAPTURES, RELEASES

_CAUGHT = CAPTURES.spans[0]
# On a recapture these names speak of its release, and not of the day in the log.
AT_RELEASE = ("release_group", "condition")
# These decide whether a row can be a release, which then has their defaults.
_FATE = ("released_again", "new_tag_code", "tag_removed", "tag_origin")


def _dates(source: Span, target: Span) -> dict[str, str]:
    return {
        source.first: target.first,
        source.last: target.last,
        source.precision: target.precision,
        source.time: target.time,
    }


def _homeless(kind: Kind) -> list[Field]:
    """The columns of a log that a kind has no place for."""
    placed = {*kind.by_name, *_FATE, *_dates(_CAUGHT, _CAUGHT)}
    placed -= set(AT_RELEASE if kind is RECAPTURES else ())
    return [field for field in CAPTURES.fields if field.name not in placed]


def with_all_columns(kind: Kind, rows: pd.DataFrame) -> pd.DataFrame:
    """Add the columns that the rows lack, as their defaults or as blanks."""
    no_text = pd.Categorical.from_codes(np.full(len(rows), -1, np.int8), pd.Index([], dtype="str"))
    added: dict[str, Any] = {}
    for field in (field for field in kind.stored if field.name not in rows):
        if field.type == "date":
            added[field.name] = np.datetime64("NaT", "s")
        elif field.type in ("count", "number", "boolean"):
            added[field.name] = np.nan if field.default is None else float(field.default)
        else:
            added[field.name] = no_text if field.default is None else field.default
    return rows.assign(**added)


def can_be_release(rows: pd.DataFrame) -> "pd.Series[bool]":
    """A fish of this study that went back with the tag of its row."""
    went_back = (rows["released_again"] == 1) & (rows["tag_removed"] == 0)
    return went_back & rows["new_tag_code"].isna() & (rows["tag_origin"] == "study")


def as_records(kind: Kind, rows: pd.DataFrame) -> pd.DataFrame:
    """Rows of a log as releases or as recaptures."""
    homeless = _homeless(kind)
    told = [f for f in homeless if (rows[f.name].notna() & (rows[f.name] != f.default)).any()]
    codes: Any = np.zeros(len(rows), np.intp)
    texts = ["{}"]
    if told:
        codes = rows.groupby([f.name for f in told], dropna=False, sort=False).ngroup().to_numpy()
        distinct = rows.iloc[np.unique(codes, return_index=True)[1]].to_dict("records")
        cells = (
            {
                f.name: row[f.name]
                for f in told
                if pd.notna(row[f.name]) and row[f.name] != f.default
            }
            for row in distinct
        )
        texts = [json.dumps(given, ensure_ascii=False) for given in cells]
    dropped = [*(field.name for field in homeless), *(_FATE if kind is RELEASES else ())]
    records = rows.drop(columns=dropped).rename(columns=_dates(_CAUGHT, kind.spans[0]))
    logged = pd.Categorical.from_codes(codes, pd.Index(texts, dtype="str"))
    return with_all_columns(kind, records.assign(log_cells=logged))


def as_log(kind: Kind, records: pd.DataFrame) -> pd.DataFrame:
    """Stored releases or recaptures as the rows of the log that they came from."""
    homeless = _homeless(kind)
    cells = pd.DataFrame(map(json.loads, records["log_cells"]), records.index)
    cells = cells[[field.name for field in homeless if field.name in cells]]
    rows = records.rename(columns=_dates(kind.spans[0], _CAUGHT))
    own = [f.name for f in CAPTURES.stored if f.name in rows and f not in homeless]
    defaults = {
        f.name: float(f.default) for f in homeless if f.name in cells and f.default is not None
    }
    rows = rows[own].join(cells.fillna(defaults))
    numeric = [f.name for f in CAPTURES.fields if f.type in ("count", "number", "boolean")]
    rows = with_all_columns(CAPTURES, rows)
    return rows.assign(**{n: pd.to_numeric(rows[n], "coerce").astype(float) for n in numeric})
