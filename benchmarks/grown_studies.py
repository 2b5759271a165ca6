"""Simulated studies that grow in one dimension, as season folders.

A study of size n is n copies of a few fish. The copies differ in their tag codes and in the one
dimension, so the rows grow with it, and a cost of rows times areas shows as well as one of areas
squared.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w

from tagledger.pipeline.checking.simulation import DESIGNS, Tables, _put_back
from tagledger.pipeline.checking.studies import KEPT

_FISH_A_COPY = 120
_DATES = ("released_on", "recaptured_on", "caught_on")
Change = Callable[[str, pd.DataFrame], pd.DataFrame]


@cache
def _few_fish(design: str) -> Tables:
    tables = DESIGNS[design].simulate(np.random.default_rng(1))
    releases = tables["releases"].sample(_FISH_A_COPY, random_state=1).sort_index()
    returns = tables["recaptures"]
    return tables | {
        "releases": releases,
        "recaptures": returns[returns["tag_code"].isin(releases["tag_code"])],
    }


def _copies(design: str, n: int, names: tuple[str, ...]) -> Tables:
    """A table without any of the `names` is there once, unless it is of tags."""
    tables = {}
    for kind, rows in _few_fish(design).items():
        own = [name for name in ("tag_code", *names) if name in rows]
        copies = rows.merge(pd.DataFrame({"copy": range(n if own else 1)}), how="cross")
        for name in own:
            copies[name] += ("-" + copies["copy"].astype(str)).replace("-0", "")
        if "n_caught" in rows and not own:
            copies["n_caught"] *= n
        tables[kind] = copies
    return tables


def _earlier(rows: pd.DataFrame, days: pd.Series, names: tuple[str, ...]) -> pd.DataFrame:
    moved = {n: pd.to_datetime(rows[n]) - pd.to_timedelta(days, "D") for n in names if n in rows}
    return rows.assign(**{name: on.dt.strftime("%Y-%m-%d") for name, on in moved.items()})


def _other_days(kind: str, rows: pd.DataFrame) -> pd.DataFrame:
    return _earlier(rows, rows["copy"], ("released_on",))


def _other_years(kind: str, rows: pd.DataFrame) -> pd.DataFrame:
    """Each copy is five years before the last. Its crew keeps its catches apart."""
    years = 5 * rows["copy"]
    moved = {
        name: (rows[name].str[:4].astype(int) - years).astype(str)
        + rows[name].str[4:].replace("-02-29", "-02-28")
        for name in _DATES
        if name in rows
    }
    classes = {"year_class": rows["year_class"] - years} if "year_class" in rows else {}
    return rows.assign(**moved, **classes)


def _other_lengths(kind: str, rows: pd.DataFrame) -> pd.DataFrame:
    if "length_cm" not in rows:
        return rows
    return rows.assign(length_cm=rows["length_cm"] + rows["copy"] / 1000)


def _counted(*clues: str) -> Callable[[Tables], Tables]:
    """Without tag codes: a return states these of its release."""

    def change(tables: Tables) -> Tables:
        releases = _other_days("releases", tables["releases"])
        known = releases.rename(columns={"area": "release_area"})[["tag_code", *clues]]
        returns = tables["recaptures"].merge(known).assign(n_recaptured=1)
        counted = {"releases": releases.assign(n_released=10), "recaptures": returns}
        return tables | {kind: rows.drop(columns="tag_code") for kind, rows in counted.items()}

    return change


def _each(change: Change) -> Callable[[Tables], Tables]:
    return lambda tables: {kind: change(kind, rows) for kind, rows in tables.items()}


def _set(kind: str, first: Callable[[Tables], Tables] = dict, **columns: object):
    def change(tables: Tables) -> Tables:
        tables = first(tables)
        return tables | {kind: tables[kind].assign(**columns)}

    return change


def _twice(kind: str) -> Callable[[Tables], Tables]:
    return lambda tables: tables | {kind: pd.concat([tables[kind]] * 2, ignore_index=True)}


def _misspelt(name: str) -> Callable[[pd.DataFrame], pd.Series]:
    return lambda rows: rows[name].str.replace("-", "_")


def _kept_columns(tables: Tables) -> Tables:
    rows = tables["releases"]
    names = [f"remark {copy}{letter}" for copy in rows["copy"].unique() for letter in "ab"]
    few = {kind: own[own["copy"] < 5] for kind, own in tables.items()}
    return few | {"releases": few["releases"].join(pd.DataFrame("x", rows.index, names))}


def _monthly(n: int) -> Tables:
    """For 12 n months, 500 fish arrive each month, 75% survive, and a third are caught."""
    rng, months = np.random.default_rng(1), np.arange(12 * n)
    born = np.repeat(months, 500)
    is_alive = (born[:, None] <= months) & (
        months < (born + rng.geometric(0.25, len(born)))[:, None]
    )
    days = (np.datetime64("2011-01") + months - 12 * n).astype("M8[D]") - np.datetime64(
        "2011-01-01"
    )
    tables = _put_back(rng, is_alive & (rng.random(is_alive.shape) < 1 / 3), days.astype(int) + 14)
    return {
        k: rows.drop(columns="year_class", errors="ignore").assign(copy=0)
        for k, rows in tables.items()
    }


def _series(tables: Tables) -> Tables:
    """Each release is of ten tags, of which the first comes back."""
    rows = tables["releases"]
    stems = "S" + (rows.index + 10**6).astype(str)
    rows = rows.assign(tag_code=stems + "0", last_tag_code=stems + "9")
    returns = rows[["tag_code", "copy"]].assign(recaptured_on="2016-01-01")
    return tables | {"releases": rows, "recaptures": returns}


def _log(tables: Tables) -> Tables:
    """One file with a row for each time that a fish was handled."""
    days = {"released_on": "caught_on", "recaptured_on": "caught_on"}
    both = (tables[kind].rename(columns=days) for kind in ("releases", "recaptures"))
    return {"captures": pd.concat(both)[["tag_code", "caught_on", "area", "copy"]]}


@dataclass(frozen=True)
class Dimension:
    """`names` are the columns in which the copies differ, and `size` is the smaller study's.

    Copies that are `apart` have their own "files" or "seasons".

    A dimension that `is_refused` has faults in most rows, and one that is `only_read` has nothing
    new for the methods. `options` go to each method that has them.
    """

    names: tuple[str, ...] = ()
    change: Callable[[Tables], Tables] = dict
    size: int = 10
    is_refused: bool = False
    only_read: bool = False
    apart: str = ""
    designs: tuple[str, ...] = tuple(DESIGNS)
    options: dict[str, object] = field(default_factory=dict)
    settings: Callable[[Tables], dict] = lambda tables: {}


def _refused(change: Callable[[Tables], Tables], *names: str, **more) -> Dimension:
    return Dimension(names, change, is_refused=True, only_read=True, **more)


def _analyses(tables: Tables) -> dict:
    copies = tables["releases"]["copy"].unique()
    one = {"method": "recapture_rates"}
    return {"analysis": [one | {"name": f"rates {n}", "where": {"sex": "male"}} for n in copies]}


_GROUP, _BY_GROUP = ("release_group",), _counted("release_group")
DIMENSIONS = {
    "tags": Dimension(),
    "groups": Dimension(_GROUP),
    "strata": Dimension(("tag_type", "trial"), size=3, options={"by": ["tag_type"]}),
    "areas": Dimension(("area",), size=3),
    "fleets": Dimension(("fleet",), size=5),
    "days": Dimension(change=_each(_other_days)),
    "years": Dimension(("crew",), _each(_other_years), size=1),
    "months": Dimension(size=1, designs=("live",), options={"occasions": "month"}),
    "lengths": Dimension(change=_each(_other_lengths)),
    "grouped_batches": Dimension(_GROUP, _BY_GROUP, designs=("years", "season")),
    "chosen_batches": Dimension(
        _GROUP, _BY_GROUP, designs=("years", "season"), options={"where": {"sex": "male"}}
    ),
    "dated_batches": Dimension(
        ("area",), _counted("released_on", "release_area"), 3, designs=("years", "season")
    ),
    "series": Dimension(change=_series, only_read=True),
    "capture_log": Dimension(change=_log, only_read=True),
    "seasons": Dimension(("fleet",), size=3, apart="seasons", only_read=True),
    "seasons_of_batches": Dimension(
        ("fleet", *_GROUP), _BY_GROUP, 3, only_read=True, apart="seasons"
    ),
    "files_of_batches": Dimension(("fleet", *_GROUP), _BY_GROUP, 4, only_read=True, apart="files"),
    "files": Dimension(("fleet",), size=4, apart="files", only_read=True),
    "columns": Dimension(change=_kept_columns, size=15, only_read=True),
    "analyses": Dimension(size=5, only_read=True, settings=_analyses),
    "unknown_tags": _refused(_set("recaptures", tag_code=_misspelt("tag_code"))),
    "unknown_groups": _refused(
        _set("recaptures", _BY_GROUP, release_group=_misspelt("release_group")), *_GROUP
    ),
    "unlisted_codes": _refused(
        _set("releases", vessel=_misspelt("tag_code")),
        settings=lambda tables: {"codes": {"vessel": tables["releases"]["tag_code"].tolist()}},
    ),
    "near_names": _refused(_set("recaptures", area=_misspelt("area")), "area", size=20),
    "bad_values": _refused(_set("releases", length_cm=lambda rows: rows["tag_code"])),
    "bad_dates": _refused(_set("releases", released_on=lambda rows: rows["tag_code"])),
    "early_returns": _refused(_set("recaptures", recaptured_on="2001-01-01")),
    "too_many_returns": _refused(_set("recaptures", _BY_GROUP, n_recaptured=900), *_GROUP),
    "repeated_releases": _refused(_twice("releases")),
    "repeated_returns": _refused(_twice("recaptures")),
    "repeated_catches": _refused(_twice("catches"), "crew"),
    "overlapping_catches": _refused(_set("catches", caught_until="2016-12-31"), "crew"),
    "one_tag": _refused(_set("recaptures", tag_code=lambda rows: rows["tag_code"].iloc[0])),
}


def write_study(root: Path, dimension: Dimension, design: str, n: int) -> dict[Path, dict]:
    """Each season's folder, with its settings."""
    is_monthly = dimension.options.get("occasions") == "month"
    tables = dimension.change(_monthly(n) if is_monthly else _copies(design, n, dimension.names))
    seasons: dict[Path, dict] = {}
    for kind, whole in tables.items():
        for copy, rows in whole.groupby("copy") if dimension.apart else [(0, whole)]:
            folder = root / f"season {copy if dimension.apart == 'seasons' else 0}"
            if folder not in seasons:
                folder.mkdir(parents=True)
                seasons[folder] = {"study": "grown", "season": folder.name, "file": []}
                seasons[folder] |= {"simulated": True} | dimension.settings(tables)
            name = f"{kind}_{copy}.csv"
            rows.drop(columns="copy").to_csv(folder / name, index=False)
            kept = [n for n in rows if n in KEPT or n.startswith("remark")]
            seasons[folder]["file"].append({"name": name, "kind": kind, "keep": kept})
    for folder, settings in seasons.items():
        write_settings(folder, settings)
    return seasons


def write_settings(folder: Path, settings: dict) -> None:
    (folder / "season.toml").write_text(tomli_w.dumps(settings), "utf-8")
