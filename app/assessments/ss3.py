"""The tag section of a Stock Synthesis 3.30 data file, for a model with one season a year."""

import textwrap
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from tagledger.assessments.account import Document, number_names, numbered, plain_number
from tagledger.assessments.study import Choice, of_season, until_last_year
from tagledger.pipeline.common.text import listing, name_key, plural
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.results.result import Result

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
_NO_AREA, _NO_FLEET = "(no area)", "(no fleet)"
_LEFT_OUT, _UNKNOWN = 0, -1
_FEMALE, _MALE = 1, 2
_ANY = object()
_REPORTING = (
    "The file has no place for the share of the catch that was scanned, so each fleet's reporting "
    "rate must stand for that share times the share of tags found and reported. It is fixed, at "
    "0.999, unless the control file sets TG_custom to 1 and gives the tag parameters."
)


def _numbers(names: Sequence[str], order: Sequence[str], flag: str) -> dict[str, int]:
    """By the model's own order if that is given, which may have names without tags."""
    if not order:
        return number_names(names)
    places = {name_key(name): number for number, name in enumerate(order, 1)}
    if len(places) < len(order):
        raise NotEstimableError(f"{flag} has a name twice. Give each once.")
    if missing := [name for name in dict.fromkeys(names) if name_key(name) not in places]:
        raise NotEstimableError(
            f"The records also have {listing(missing, 40)}. Add {flag} for each."
        )
    return {
        name: places[name_key(name)]
        for name in sorted(set(names), key=lambda n: places[name_key(n)])
    }


def _renumbered(
    rows: Rows, column: str, year: str, order: Sequence[str]
) -> tuple[Rows, dict[str, int]]:
    """With numbers in the place of a column's names, by `order` or else by the first `year`."""
    numbers = _numbers(rows.sorted_by(year, column)[column].tolist(), order, f"--{column}")
    return rows.assign(**{column: [numbers[name] for name in rows[column]]}), numbers


def _or_only(rows: Rows, column: str, blank: str) -> Any:
    """Where no record has a name, there is one area or fleet."""
    return rows[column] if rows.known(column).any() else blank


def _pooled(result: Result, choice: Choice, rows: Rows) -> Rows:
    """With the ages and sexes that the model has."""
    if (oldest := choice.oldest_age) is not None:
        if n_older := rows.total(rows["age"] > oldest):
            message = f"{n_older:,.10g} older fish are pooled at age {oldest}, with their returns."
            result.warn("ages_pooled", message)
        rows = rows.assign(age=np.minimum(rows["age"], oldest))
    if choice.pool_sexes:
        if n_sexed := rows.total(rows["sex_code"] > 0):
            message = f"{n_sexed:,.10g} fish of known sex are pooled as sex 0, with their returns."
            result.warn("sexes_pooled", message)
        rows = rows.assign(sex_code=0)
    return rows


def _grouped(result: Result, choice: Choice, releases: Rows) -> tuple[Rows, dict[str, int]]:
    """The releases that are in the file, with their `group`, and the numbers of the areas."""
    rows = of_season(releases.subset(releases.amounts > 0), choice)
    rows = until_last_year(rows, "release_year", choice)
    usual_age = np.nan if choice.age is None else choice.age
    rows = rows.assign(
        age=np.where(rows.known("release_age"), rows["release_age"], usual_age),
        area=_or_only(rows, "release_area", _NO_AREA),
        sex_code=np.select([rows["sex"] == "female", rows["sex"] == "male"], [_FEMALE, _MALE]),
    )
    needs = {"release_year": "not within one year", "area": "area unknown", "age": "age unknown"}
    for name, why in needs.items():
        rows = rows.keep(rows.known(name), why)
    if not len(rows):
        raise NotEstimableError(
            "None of the releases chosen lies within one year and has an age, which Stock "
            "Synthesis needs. Give them an age or a year_class, or give their usual age with --age."
            + (f" The last complete year is {choice.last_year}." if choice.last_year else "")
        )
    if n_assigned := rows.total(~rows.known("release_age")):
        message = f"Age {choice.age} is given to {n_assigned:,.10g} fish that have none."
        result.warn("age_assigned", message)
    if n_plus := rows.total(rows["plus_group"]):
        result.warn("plus_group", f"{n_plus:,.10g} fish of a plus group stand at its youngest age.")
    if len(types := dict.fromkeys(rows["tag_type"][rows.known("tag_type")])) > 1:
        message = f"Tags of {listing(types)} are pooled, though they may be reported differently."
        result.warn("types_pooled", message)
    rows, areas = _renumbered(_pooled(result, choice, rows), "area", "release_year", choice.areas)
    return rows.assign(group=rows.group_numbers(*_GROUP) + 1), areas


def _find_groups(
    returns: list[dict[str, Any]], releases: list[dict[str, Any]], names: Sequence[str]
) -> None:
    """Give each return the one `group` that it can be from, narrowing by each name in turn."""
    if not names:
        groups = {release["group"] for release in releases}
        for known in returns:
            known["group"] = next(iter(groups)) if len(groups) == 1 else _UNKNOWN
        return
    name, having, asking = names[0], defaultdict(list), defaultdict(list)
    for release in releases:
        having[release[name]].append(release)
    for known in returns:
        if (value := known[name]) is None:  # A blank of a known release is no doubt.
            value = None if known["release_known"] else _ANY
        elif value not in having:  # A batch may give a day within its group's period.
            value = _ANY if name == "released_on" else None
        asking[value].append(known)
    for value, own in asking.items():
        _find_groups(own, releases if value is _ANY else having[value], names[1:])


def _returns(records: Records, choice: Choice, releases: Rows) -> Rows:
    """The tags that fishing took out, with their `group` and `fleet`."""
    keys = [*_KNOWN_BY, "release_known"]
    by = [*keys, "recapture_year", "years_at_large", "fleet", "area", "went_back"]
    rows = of_season(records.recaptures(by, adjusted=True), choice)
    rows = rows.keep(~rows["went_back"], "put back alive")
    implied = rows["recapture_year"] - rows["years_at_large"]
    rows = rows.assign(
        release_year=np.where(rows.known("release_year"), rows["release_year"], implied)
    )
    distinct = rows.first_of_each(*keys).dicts(*keys)
    _find_groups(distinct, releases.dicts(*_KNOWN_BY, "group"), _KNOWN_BY)
    groups = np.array([known["group"] for known in distinct], int)
    rows = rows.assign(group=groups[rows.group_numbers(*keys)])
    rows = until_last_year(rows, "recapture_year", choice)
    rows = rows.keep(rows["group"] != _LEFT_OUT, "its release is left out")
    n_all = rows.total()
    rows = rows.assign(fleet=_or_only(rows, "fleet", _NO_FLEET))
    rows = rows.keep(rows["group"] != _UNKNOWN, "tag group unknown")
    needs = {"recapture_year": "year unknown", "fleet": "fleet unknown"}
    for name, why in (needs | ({"area": "area unknown"} if choice.fleets_by_area else {})).items():
        rows = rows.keep(rows.known(name), why)
    if (n_lost := n_all - rows.total()) > 1e-6:
        records.result.warn(
            "returns_unassigned",
            f"{plural(n_lost, 'return')} of {n_all:,.10g} fit no one tag group, year and fleet, "
            "so fishing mortality will come out too low unless the reporting rate allows for "
            "them. Give them what the account says they lack.",
        )
    if rows["n_adjusted"].any():
        message = "Some returns are adjusted figures. Do not correct them again in the model."
        records.result.warn("corrected_twice", message)
    return rows.subset(rows.amounts > 0)


def _in_model_fleets(result: Result, choice: Choice, returns: Rows) -> Rows:
    """A fleet of the model fishes in one area."""
    if choice.fleets_by_area:
        return returns.assign(fleet=returns["fleet"] + " / " + returns["area"])
    roaming = [key["fleet"] for key, own in returns.split("fleet") if len(own.distinct("area")) > 1]
    if roaming:
        result.warn(
            "fleet_in_several_areas",
            f"The returns of {listing(roaming)} are from several areas, and a fleet of the model "
            "fishes in one. Unless the model has one area, add --fleets-by-area.",
        )
    return returns


def _summed(rows: Rows, *keys: str) -> list[tuple[float, ...]]:
    """Each group's keys, and then its fish."""
    sums = rows.sum_by(*keys)
    return list(zip(*(sums[key].astype(float) for key in keys), sums.amounts, strict=True))


def _demands(choice: Choice, releases: Rows, last_year: float, n_fleets: int) -> list[str]:
    """What the model must have, since the program checks little of it."""
    needs = [
        f"one season a year, a first year of {releases['release_year'].min():.0f} or earlier",
        f"an oldest age of {releases['age'].max():.0f} or more"
        + (" (or give --oldest-age)" if choice.oldest_age is None else ""),
        f"at least {plural(int(releases['area'].max()), 'area')}",
        f"at least {plural(n_fleets, 'fishing fleet')}, numbered before the surveys",
    ]
    if (releases["sex_code"] == _MALE).any():
        needs.append("two sexes (or give --pool-sexes)")
    return [
        f"The model must have: {'; '.join(needs)}.",
        f"Its last year must be {last_year:.0f}. Stock Synthesis takes every year up to its last "
        "as complete, and still scores a row after it. "
        + ("" if choice.last_year else "To end the file sooner, give --complete-until. ")
        + "The mixing latency is 1, which passes over the year of release.",
        _REPORTING,
    ]


def tag_section(records: Records, choice: Choice) -> Document:
    result, every = records.result, records.releases([*_KNOWN_BY, "plus_group"])
    releases, areas = _grouped(result, choice, every.assign(row=np.arange(len(every))))
    groups = np.full(len(every), _LEFT_OUT)
    groups[releases["row"]] = releases["group"]
    returns = _returns(records, choice, every.assign(group=groups))
    returns = _in_model_fleets(result, choice, returns)
    returns, fleets = _renumbered(returns, "fleet", "recapture_year", choice.fleets)

    tagged = _summed(releases, "group", *_GROUP)
    released = [(group, area, year, 1, 999, *rest) for group, year, area, *rest in tagged]
    events = _summed(returns, "group", "recapture_year", "fleet")
    returned = [(group, year, 1, *rest) for group, year, *rest in events]
    # The program reads the first row of recaptures whether or not there is one.
    returned = returned or [(1, released[0][2], 1, 1, 0)]
    last_year = choice.last_year or max(released[-1][2], *(row[1] for row in returned))
    demands = _demands(choice, releases, last_year, max(fleets.values(), default=1))
    result.warn("model_settings", "\n".join(demands))
    numbers = {name: found for name, found in {"Area": areas, "Fleet": fleets}.items() if found}
    lines = [
        *(f"# {' '.join(line.split())}" for line in numbered(numbers)),
        *(f"# {line}" for text in demands for line in textwrap.wrap(text, 90)),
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
