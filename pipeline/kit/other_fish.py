"""Naming a figure that was estimated for other fish than those it is used for."""

import contextlib
from typing import Any

from tagledger.pipeline.common.toml_types import as_list
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.estimators.common.quantity import Labelled
from tagledger.pipeline.kit.choice import as_number, find_column
from tagledger.pipeline.kit.conditions import Values, in_words, is_chosen
from tagledger.pipeline.kit.inputs import ANY, Use
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.upstreams import strata
from tagledger.pipeline.store.columns import OF_FISH

# These tell which sample a figure rests on, and not what kind of fish it is for.
_OF_THE_SAMPLE = {"release_group", "release_n_tags", "n_tags", "trial", "experiment"}
_OF_THE_SAMPLE |= {"season", "release_season", "release_year", "recapture_year", "catch_year"}
_OF_THE_SAMPLE |= {"released_on", "recaptured_on", "caught_on", "days_at_large", "years_at_large"}
_OF_THE_SAMPLE |= {"fish_id", "first_tag_code"}
# A stratum may also be of what is no column, such as a model.
_IN_STRATA = (*OF_FISH, "area", "fleet", "vessel", "factory", "age")


def _is_among(value: Any, values: Values) -> bool:
    """A kept column has text, where an option may have a number."""

    def comparable(each: Any) -> Any:
        number = as_number(each) if isinstance(each, str) else None
        return each if number is None else number

    with contextlib.suppress(TypeError):
        return is_chosen(comparable(value), list(map(comparable, values)))
    return False


def _theirs(use: Use) -> dict[str, Values]:
    upstream, split = use.upstream, use.upstream.options.get("by") or ()
    of = dict(upstream.choice)
    for name in split:
        # A figure for the whole is one for the classes that there were.
        if present := {each[name]: None for each in strata(upstream.result) if each.get(name)}:
            of[name] = list(present)
    of |= {n: [v] for n, v in use.of.items() if v is not None and n in (*split, *_IN_STRATA)}
    return {
        name: [each.value if isinstance(each, Labelled) else each for each in values]
        for name, values in of.items()
        if name not in _OF_THE_SAMPLE
    }


def _in_records(records: Records, name: str) -> list[Any]:
    """The values of a column in the first kind of record that is read and has any."""
    kinds = list(records.scope.accounts)
    with contextlib.suppress(NotEstimableError):
        for kind, stored in find_column(records.scope, name, kinds).stored.items():
            if kind in kinds and (present := records.peek(kind, [stored]).distinct(stored)):
                return list(present)
    return []


def _ours(records: Records, use: Use, name: str) -> list[Any]:
    inputs = records.inputs
    for stated in (use.wanted.get(name), use.wanted.get(name.removeprefix("release_"))):
        if stated not in (None, ""):
            return [] if stated is ANY else [stated]
    chosen = [inputs.group[name]] if name in inputs.group else inputs.options.choice.get(name, [])
    if len(chosen) == 1 and not isinstance(chosen[0], dict):
        return list(chosen)
    present = [each for each in _in_records(records, name) if not chosen or _is_among(each, chosen)]
    # Observers' returns and reward tags take no reporting rate.
    exempt = [
        each
        for options in (dict(records.options), use.upstream.options)
        for option in (f"observed_{name}s", f"reward_{name}")
        for each in as_list(options.get(option) or [])
    ]
    found = present or [each for each in chosen if not isinstance(each, dict)]
    return [each for each in found if not ("reporting" in use.what and _is_among(each, exempt))]


def warn_of_other_fish(records: Records) -> None:
    """Once the method has run, and so has shown which records its inputs were for."""
    uses = {(u.what, u.upstream.name, repr(u.of), repr(u.wanted)): u for u in records.inputs.uses}
    for use in uses.values():
        for name, theirs in _theirs(use).items():
            if others := [v for v in _ours(records, use, name) if not _is_among(v, theirs)]:
                records.result.warn(
                    "other_fish",
                    f"The {use.what} of {use.upstream.name} is for {in_words(name, theirs)}, but "
                    f"is used for {in_words(name, others)}.",
                )
