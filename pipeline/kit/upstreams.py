"""Finding, in the result of another analysis, the figure that is of the right fish and quantity."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from tagledger.pipeline.common.text import listing, name_key
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.estimators.common.quantity import (
    Labelled,
    Quantity,
    Stratum,
    Term,
    stratum_name,
)
from tagledger.pipeline.kit.parameters import Reference
from tagledger.pipeline.results.result import Figure, Result, Upstream, status_of

_GROUP = " / "


def _key(value: Any) -> str:
    return name_key(stratum_name({"": value.value if isinstance(value, Labelled) else value}))


def strata(result: Result) -> list[dict[str, Any]]:
    """The values of each figure's stratum. A result that is stored without them has none."""
    values = [{n: v for n, v in term.values.items() if v != ""} for term in result.terms]
    return values or [{} for _ in result.figures]


def _is_of(stratum: Stratum, fish: Stratum) -> bool:
    return all(name in fish and _key(fish[name]) == _key(v) for name, v in stratum.items())


def groups_of(upstream: Upstream) -> dict[str, dict[str, Any]]:
    """By name, the groups for which its method was run apart."""
    found = ({n: v[n] for n in upstream.by if n in v} for v in strata(upstream.result))
    return {stratum_name(group): group for group in found if group}


def of_group(upstream: Upstream, reference: Reference, fish: Stratum) -> Upstream:
    """As if it had been run for one group alone: the one that is named, or else that of the fish.

    It is left whole if it has no such group.
    """
    groups, source = groups_of(upstream), upstream.result
    asked = f"{reference.stratum or ''}{_GROUP}"
    names = sorted((name for name in groups if asked.startswith(name + _GROUP)), key=len)[::-1]
    names += [name for name, group in groups.items() if _is_of(group, fish)]
    if not names:
        return upstream
    name, result = names[0], Result()
    for figure, term in zip(source.figures, source.terms, strict=True):
        if _is_of(groups[name], term.values):
            rest = figure.stratum.removeprefix(name).removeprefix(_GROUP)
            result.figures.append(replace(figure, stratum=rest))
            values = {n: v for n, v in term.values.items() if n not in upstream.by}
            result.terms.append(Term(term.quantity, rest, values))
    for table, rows in source.tables.items():
        result.tables[table] = [row for row in rows if row.get("by_group") == name]
    others = tuple(f"{other}: " for other in groups if other != name)
    result.warnings = [each for each in source.warnings if not each.message.startswith(others)]
    is_lost = any(each.code == "group_not_estimable" for each in result.warnings)
    result.status = "not estimable" if is_lost else status_of(result.warnings)
    return replace(upstream, result=result, by=(), group=groups[name])


def _quantity(upstream: Upstream, reference: Reference, wanted: Quantity) -> str:
    """The name of what is to be taken. Not estimable if that is something else than is wanted."""
    name = reference.quantity or wanted.name
    offered = list(dict.fromkeys(f.quantity for f in upstream.result.figures))
    if name not in offered:
        raise NotEstimableError(
            f"{upstream.name} has no {name}. It has {listing(offered, most=20)}."
        )
    # A method that is no longer installed has left only the names of its quantities.
    unknown = wanted if name == wanted.name else Quantity(name, "Its method is not installed.")
    if (found := upstream.gives.get(name, unknown)).serves_as(wanted):
        return name
    gives = upstream.gives
    right = [each for each in offered if each in gives and gives[each].serves_as(wanted)]
    advice = f'Take quantity = "{right[0]}"' if right else "Name an analysis that estimates it"
    raise NotEstimableError(
        f"The {name} of {upstream.name} ({upstream.method}) is no {wanted.kind}. It is: "
        f"{found.meaning} Wanted is: {wanted.meaning} {advice}, or give a number."
    )


def find_figure(
    upstream: Upstream, reference: Reference, wanted: Term, fish: Stratum
) -> tuple[Figure, Mapping[str, Any]]:
    """The figure in the stratum that is named, or else in the narrowest that holds these fish."""
    name = _quantity(upstream, reference, wanted.quantity)
    pairs = zip(upstream.result.figures, strata(upstream.result), strict=True)
    offered = [(figure, values) for figure, values in pairs if figure.quantity == name]
    rest = reference.stratum
    if rest and (group := stratum_name(upstream.group)):
        rest = None if rest == group else rest.removeprefix(group + _GROUP)
    if rest is not None:
        # A method that splits itself has the group in front too.
        own = stratum_name({n: fish[n] for n in upstream.options.get("by") or () if n in fish})
        texts = [rest, f"{own}{_GROUP}{rest}"]
        found = [pair for text in texts for pair in offered if pair[0].stratum == text]
    else:
        found = [
            (figure, values)
            for figure, values in offered
            if not figure.stratum
            or (_is_of(values, fish) if values else figure.stratum == wanted.stratum)
        ]
        found.sort(key=lambda pair: (-len(pair[1]), not pair[0].stratum))
    if found and found[0][0].value is not None:
        return found[0]
    prefix = stratum_name(upstream.group)
    others = [
        f"'{stratum_name({'group': prefix, 'rest': figure.stratum})}'"
        for figure, _ in offered
        if figure.value is not None
    ]
    raise NotEstimableError(
        f"{upstream.name} has {name} only for the strata {listing(others)}. Choose one with "
        f'{{ analysis = "{reference.path}", stratum = "..." }}.'
        if others
        else f"{upstream.name} has no {name} with a value."
    )
