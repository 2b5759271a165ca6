"""The tag section of a Stock Synthesis 3.30 data file, for a model with one season a year."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from tagledger.assessments.account import Document, number_names, numbered, plain_number
from tagledger.assessments.study import Choice, of_season
from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.options import ReleaseFilter
from tagledger.pipeline.common.text import listing, name_key, plural
from tagledger.pipeline.estimators.common.estimate import NotEstimableError

_KNOWN_BY = [
    "release_season",
    "release_group",
    "release_year",
    "released_on",
    "release_area",
    "sex",
    "release_age",
    "tag_type",
]
_GROUP = ["release_year", "area", "sex_code", "age"]
_SEXES = {"female": 1, "male": 2}
_NO_AREA, _NO_FLEET = "(no area)", "(no fleet)"
_LEFT_OUT, _UNKNOWN = 0, -1


def _numbers(names: "pd.Series[Any]", order: Sequence[str], flag: str) -> dict[str, int]:
    """By the model's own order if that is given, which may have names without tags."""
    if not order:
        return number_names(names)
    places = {name_key(name): number for number, name in enumerate(order, 1)}
    if len(places) < len(order):
        raise NotEstimableError(f"{flag} has a name twice. Give each once.")
    if missing := [name for name in names.unique() if name_key(name) not in places]:
        raise NotEstimableError(
            f"The records also have {listing(missing, 40)}. Add {flag} for each."
        )
    return {
        name: places[name_key(name)]
        for name in sorted(set(names), key=lambda n: places[name_key(n)])
    }


def _or_only(names: "pd.Series[Any]", blank: str) -> "pd.Series[Any]":
    """Where no record has a name, there is one area or fleet."""
    return names if names.notna().any() else pd.Series(blank, names.index)


def _grouped(
    context: Context, choice: Choice, releases: pd.DataFrame
) -> tuple[pd.DataFrame, dict[str, int]]:
    """The releases that are in the file, with their `group`, and the numbers of the areas."""
    rows = of_season(context, "releases", releases[releases["n_released"] > 0], choice)
    ages = rows["release_age"]
    rows = rows.assign(
        age=ages if choice.age is None else ages.fillna(choice.age),
        area=_or_only(rows["release_area"], _NO_AREA),
        sex_code=rows["sex"].map(_SEXES).fillna(0),
    )
    needs = {"release_year": "not within one year", "area": "area unknown", "age": "age unknown"}
    for name, why in needs.items():
        rows = context.keep("releases", rows, rows[name].notna(), why)
    if rows.empty:
        raise NotEstimableError(
            "None of the releases chosen lies within one year and has an age, which Stock "
            "Synthesis needs. Give them an age or a year_class, or give their usual age with --age."
        )
    if n_assigned := rows["n_released"][rows["release_age"].isna()].sum():
        message = f"Age {choice.age} is given to {n_assigned:,.10g} fish that have none."
        context.result.warn("age_assigned", message)
    if n_plus := rows["n_released"][rows["plus_group"].astype(float) == 1].sum():
        message = f"{n_plus:,.10g} fish of a plus group stand at its youngest age."
        context.result.warn("plus_group", message)
    if len(types := rows["tag_type"].dropna().unique()) > 1:
        message = f"Tags of {listing(types)} are pooled, though they may be reported differently."
        context.result.warn("types_pooled", message)
    areas = _numbers(rows.sort_values(["release_year", "area"])["area"], choice.areas, "--area")
    rows = rows.assign(area=rows["area"].map(areas))
    return rows.assign(group=rows.groupby(_GROUP).ngroup() + 1), areas


def _group_of(told: "pd.Series[Any]", releases: pd.DataFrame, *, is_exact: bool) -> int:
    """The one group that a return can be from. A blank of a known release is no doubt."""
    for name, value in told.items():
        own = releases[str(name)]
        if pd.isna(value):
            releases = releases[own.isna()] if is_exact else releases
        elif (same := own == value).any():
            releases = releases[same]
        elif name != "released_on":  # A batch may give a day within its group's period.
            releases = releases[own.isna()]
    groups = releases["group"].unique()
    return int(groups[0]) if len(groups) == 1 else _UNKNOWN


def _returns(context: Context, choice: Choice, releases: pd.DataFrame) -> pd.DataFrame:
    """The tags that fishing took out, with their `group` and `fleet`."""
    by = [*_KNOWN_BY, "release_known", "recapture_year", "years_at_large", "fleet", "area"]
    rows = context.recaptures(ReleaseFilter(), [*by, "went_back"], adjusted=True)
    rows = of_season(context, "recaptures", rows, choice)
    rows = context.keep("recaptures", rows, ~rows["went_back"].astype(bool), "put back alive")
    rows = rows.assign(
        release_year=rows["release_year"].fillna(rows["recapture_year"] - rows["years_at_large"]),
        group=_UNKNOWN,
    )
    for _, alike in rows.groupby([*_KNOWN_BY, "release_known"], dropna=False):
        told = alike.iloc[0]
        group = _group_of(told[_KNOWN_BY], releases, is_exact=bool(told["release_known"]))
        rows.loc[alike.index, "group"] = group
    rows = context.keep("recaptures", rows, rows["group"] != _LEFT_OUT, "its release is left out")
    n_all = rows["n_recaptured"].sum()
    rows = rows.assign(fleet=_or_only(rows["fleet"], _NO_FLEET))
    rows = context.keep("recaptures", rows, rows["group"] != _UNKNOWN, "tag group unknown")
    needs = {"recapture_year": "year unknown", "fleet": "fleet unknown"}
    for name, why in (needs | ({"area": "area unknown"} if choice.fleets_by_area else {})).items():
        rows = context.keep("recaptures", rows, rows[name].notna(), why)
    if (n_lost := n_all - rows["n_recaptured"].sum()) > 1e-6:
        context.result.warn(
            "returns_unassigned",
            f"{plural(n_lost, 'return')} of {n_all:,.10g} fit no one tag group, year and fleet, "
            "so fishing mortality will come out too low unless the reporting rate allows for "
            "them. Give them what the account says they lack.",
        )
    if rows["n_adjusted"].any():
        message = "Some returns are adjusted figures. Do not correct them again in the model."
        context.result.warn("corrected_twice", message)
    return rows[rows["n_recaptured"] > 0]


def _fleets(context: Context, choice: Choice, returns: pd.DataFrame) -> "pd.Series[Any]":
    """A fleet of the model fishes in one area."""
    if choice.fleets_by_area:
        return returns["fleet"].astype(str) + " / " + returns["area"].astype(str)
    n_areas = returns.groupby("fleet")["area"].nunique()
    if roaming := list(n_areas.index[n_areas > 1]):
        context.result.warn(
            "fleet_in_several_areas",
            f"The returns of {listing(roaming)} are from several areas, and a fleet of the model "
            "fishes in one. Unless the model has one area, add --fleets-by-area.",
        )
    return returns["fleet"]


def tag_section(context: Context, choice: Choice) -> Document:
    every = context.releases(ReleaseFilter(), [*_KNOWN_BY, "plus_group"])
    releases, areas = _grouped(context, choice, every)
    every["group"] = releases["group"]
    returns = _returns(context, choice, every.fillna({"group": _LEFT_OUT}))
    returns = returns.assign(fleet=_fleets(context, choice, returns))
    in_order = returns.sort_values(["recapture_year", "fleet"])["fleet"]
    fleets = _numbers(in_order, choice.fleets, "--fleet")
    returns = returns.assign(fleet=returns["fleet"].map(fleets))

    groups = releases.groupby(["group", *_GROUP])["n_released"].sum().reset_index()
    released = [(g, area, year, 1, 999, *rest) for g, year, area, *rest in groups.to_numpy(float)]
    events = returns.groupby(["group", "recapture_year", "fleet"])["n_recaptured"].sum()
    returned = [(g, year, 1, *rest) for g, year, *rest in events.reset_index().to_numpy(float)]
    # The program reads the first row of recaptures whether or not there is one.
    returned = returned or [(1, released[0][2], 1, 1, 0)]
    last_year = max(row[1] for row in returned)
    context.result.warn(
        "model_settings",
        f"The last returns are of {last_year:.0f}. Stock Synthesis takes every year up to its own "
        "last as complete. The mixing latency is 1, which passes over the year of release.",
    )
    numbers = {name: found for name, found in {"Area": areas, "Fleet": fleets}.items() if found}
    lines = [
        *(f"# {' '.join(line.split())}" for line in numbered(numbers)),
        "1 # do tags",
        f"{len(released)} # tag groups",
        f"{len(returned)} # recapture events",
        "1 # mixing latency, in periods",
        f"{max(last_year - released[0][2], 1) + 1:.0f} # periods before the accumulator",
        "# group area year season tfill sex age released",
        *(" ".join(map(plain_number, row)) for row in released),
        "# group year season fleet recaptured",
        *(" ".join(map(plain_number, row)) for row in returned),
    ]
    return Document(lines, len(released) + len(returned), numbers)
