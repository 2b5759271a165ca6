"""A measure that is on another scale than in the study's other seasons."""

from collections.abc import Iterator

import pandas as pd

from tagledger.pipeline.common.findings import breaches
from tagledger.schema.fields import Kind

# By how much a median must differ from that of every other file. Each lies below the nearest
# mistake of unit, and above what fish and fishing do: a salmon grows sixfold after its smolt year.
_SIZES = {"length_cm": 7, "release_length_cm": 7, "mesh_mm": 7, "weight_kg": 400}
_AMOUNTS = {"weight_t": 20, "n_caught": 20, "effort": 20}
_PERIOD = ["caught_on", "caught_until"]
_LEAST_WITNESSES = 3


def measures_of(kind: Kind) -> list[str]:
    """The columns that `on_another_scale` needs."""
    wanted = [*_SIZES, *([*_AMOUNTS, *_PERIOD] if kind.name == "catches" else [])]
    return [name for name in wanted if name in kind.by_name]


def _views(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    """The median of each batch. An amount is also taken by the day, and over all of a day's rows.

    Catches that are only filed by another period or in finer rows keep one of those figures.
    """
    views = {"row": rows[name].groupby(rows["batch_id"]).median()}
    if name in _AMOUNTS:
        first, last = (pd.to_datetime(rows[end]) for end in _PERIOD)
        daily = rows[name] / ((last - first).dt.days.fillna(0) + 1)
        together = daily.groupby([rows["batch_id"], first], dropna=False).sum()
        views["day"] = daily.groupby(rows["batch_id"]).median()
        views["all"] = together.groupby(level="batch_id").median()
    return pd.DataFrame(views)


def on_another_scale(own: pd.DataFrame, others: pd.DataFrame) -> Iterator[pd.DataFrame]:
    for name, factor in (_SIZES | _AMOUNTS).items():
        if name not in own:
            continue
        ours, theirs = (rows[rows[name].astype(float) > 0] for rows in (own, others))
        if ours.empty or len(theirs) < _LEAST_WITNESSES:
            continue
        new, known = _views(ours, name), _views(theirs, name)
        is_high = (new > known.max() * factor).all(axis=1) & (new["row"] > theirs[name].max())
        is_low = (new < known.min() / factor).all(axis=1) & (new["row"] < theirs[name].min())
        for batch_id, median in new.loc[is_high | is_low, "row"].items():
            message = (
                f"{name} is about {median:,.6g} from here on, but about "
                f"{theirs[name].median():,.6g} in the study's other seasons. If the unit differs, "
                "give the column its `unit` or `scale` in a [[file]] mapping. If both are right, "
                'set other_scale = "off" under [rules].'
            )
            yield breaches("other_scale", ours[ours["batch_id"] == batch_id][:1], message, name)
