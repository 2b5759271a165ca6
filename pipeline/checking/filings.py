"""Other ways in which the same study could have gone, or been written down.

Each takes the clean tables and gives others. None draws a random number, so a difference between
two results is not chance.
"""

from typing import Any

import numpy as np
import pandas as pd

from tagledger.pipeline.checking.simulation import Tables

_COUNTS = ("n_caught", "n_held", "n_survived", "n_retained")
_STATED = ["sex", "condition", "year_class", "tag_type"]


def clean(tables: Tables) -> Tables:
    return tables


def shuffled(tables: Tables) -> Tables:
    """And with other tag codes, so that no order by code stays either."""
    rows = {kind: own.sample(frac=1, random_state=1) for kind, own in tables.items()}
    for kind in ("releases", "recaptures"):
        rows[kind] = rows[kind].assign(tag_code="T" + rows[kind]["tag_code"].str[:0:-1])
    return rows


def split(tables: Tables) -> Tables:
    """Each counted row as two."""

    def parts(rows: pd.DataFrame) -> pd.DataFrame:
        first, second = rows.assign(note="first"), rows.assign(note="second")
        for name in rows.columns.intersection(list(_COUNTS)):
            first[name] = rows[name] // 3
            second[name] = rows[name] - first[name]
        if "weight_t" in rows:
            first["weight_t"], second["weight_t"] = (
                first["n_caught"] / 500,
                second["n_caught"] / 500,
            )
        return pd.concat([first, second])

    return {k: rows if "tag_code" in rows else parts(rows) for k, rows in tables.items()}


def in_batches(tables: Tables) -> Tables:
    """Fish that are alike as one counted row, with no tag codes."""
    releases = tables["releases"].drop(columns="tagger")
    of_release = releases.drop(columns=["n_tags", "species"]).rename(
        columns={"area": "release_area", "length_cm": "release_length_cm"}
    )
    single = {"releases": releases, "recaptures": tables["recaptures"].merge(of_release)}
    counts = {"releases": "n_released", "recaptures": "n_recaptured"}
    return tables | {
        kind: rows.groupby(list(rows.columns.drop("tag_code")))
        .size()
        .reset_index(name=counts[kind])
        for kind, rows in single.items()
    }


def _recoded(rows: pd.DataFrame, letter: str) -> pd.DataFrame:
    return rows.assign(tag_code=letter + rows["tag_code"].str[1:]) if "tag_code" in rows else rows


def with_another_species(tables: Tables) -> Tables:
    lings = {kind: rows.iloc[::2] for kind, rows in tables.items() if "species" in rows}
    returns = tables["recaptures"].iloc[::3]
    lings["recaptures"] = returns[returns["tag_code"].isin(lings["releases"]["tag_code"])]
    lings["releases"] = lings["releases"].assign(release_group="lings")
    return tables | {
        kind: pd.concat([tables[kind], _recoded(rows, "L").assign(species="ling")])
        for kind, rows in lings.items()
    }


def _of_fish(tables: Tables, kept: "pd.Series[bool]") -> Tables:
    releases, returns = tables["releases"][kept], tables["recaptures"]
    returns = returns[returns["tag_code"].isin(releases["tag_code"])]
    return tables | {"releases": releases, "recaptures": returns}


def only(tables: Tables, column: str, low: Any, high: Any) -> Tables:
    """Without the records that a `where` from `low` to `high` leaves out."""
    if (own := column.removeprefix("release_")) in tables["releases"]:
        return _of_fish(tables, tables["releases"][own].between(low, high))
    return {
        kind: rows[rows[column].between(low, high)] if column in rows else rows
        for kind, rows in tables.items()
    }


def is_blanked(rows: pd.DataFrame) -> np.ndarray:
    return np.asarray(np.arange(len(rows)) % 3 == 1)


def with_blanks(tables: Tables, kind: str, column: str) -> Tables:
    """In every third row. What a release lacks is noted when its fish is caught again."""
    rows, returns = tables[kind], tables["recaptures"]
    if kind == "releases" and column in _STATED:
        tables = tables | {"recaptures": returns.merge(rows[["tag_code", column]])}
    return tables | {kind: rows.assign(**{column: rows[column].astype(str).mask(is_blanked(rows))})}


def without_the_blanked(tables: Tables) -> Tables:
    releases = tables["releases"]
    return _of_fish(tables, pd.Series(~is_blanked(releases), releases.index))


def with_an_impossible_length(tables: Tables) -> Tables:
    returns = tables["recaptures"].copy()
    returns.loc[returns.index[::100], "length_cm"] *= 10
    return tables | {"recaptures": returns}


def half_lost(tables: Tables, n_tags: int = 1) -> Tables:
    """Each tagged fish has a twin that is never heard of. In a cage, half lose their tags."""
    releases = tables["releases"].assign(n_tags=n_tags)
    cage = {"trial": ["A"], "n_held": 10_000, "n_survived": 10_000, "n_retained": 5_000}
    return tables | {
        "releases": pd.concat([releases, _recoded(releases, "U")]),
        "survival_trials": pd.DataFrame(cage),
    }


def half_found(tables: Tables) -> Tables:
    """The catch goes to a factory whose magnets find half of the tags."""
    years = sorted(set(tables["recaptures"]["recaptured_on"].str[:4]))
    tests = {"factory": "Nord", "tested_on": years, "n_seeded": 10_000, "n_recovered": 5_000}
    landed = {k: tables[k].assign(factory="Nord") for k in ("recaptures", "catches") if k in tables}
    if "catches" in landed:
        # A stock would else be given in tonnes.
        landed["catches"] = landed["catches"].drop(columns="weight_t")
    return half_lost(tables) | landed | {"magnet_tests": pd.DataFrame(tests)}


def half_reported_offshore(tables: Tables) -> Tables:
    returns = tables["recaptures"]
    is_reported = (returns["fleet"] == "coastal") | (returns.groupby("fleet").cumcount() % 2 == 0)
    return tables | {"recaptures": returns[is_reported]}


def with_a_changing_mix(tables: Tables) -> Tables:
    """Standard tags come back half as often as reward tags, and their share rises with time."""
    releases = tables["releases"]
    later = releases["released_on"].rank(method="dense", pct=True)
    is_standard = np.arange(len(releases)) % 10 < 9 * later**2
    releases = releases.assign(tag_type=np.where(is_standard, "standard", "reward"))
    return tables | {"releases": pd.concat([releases, _recoded(releases[is_standard], "U")])}


def another_season(tables: Tables) -> Tables:
    """Other fish and catches of the same days."""
    rows = _of_fish(tables, tables["releases"]["tag_code"].str.endswith("00"))
    others = {
        k: _recoded(own, "S") if "tag_code" in own else own.head(3) for k, own in rows.items()
    }
    apart: dict[str, dict[str, Any]] = {
        "catches": {"gear": "seine"},
        "mesh_catches": {"mesh_mm": 99},
        "survival_trials": {"trial": "Z"},
    }
    return {kind: own.assign(**apart.get(kind, {})) for kind, own in others.items() if len(own)}
