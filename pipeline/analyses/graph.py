"""Which analysis feeds which, and so the order in which they run."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from graphlib import CycleError, TopologicalSorter

from tagledger.pipeline.kit.options import Options
from tagledger.pipeline.kit.parameters import Reference
from tagledger.pipeline.store.definitions import Address

Links = dict[str, Address | None]


def resolve(reference: Reference, user: Address, known: Collection[Address]) -> Address | None:
    """The analysis that a reference means: in the user's own season, or else the only one."""
    study = reference.study or user.study
    nearest = Address(study, reference.season or user.season, reference.analysis)
    if nearest in known:
        return nearest
    if reference.season is None:
        others = [a for a in known if (a.study, a.analysis) == (study, reference.analysis)]
        if len(others) == 1:
            return others[0]
    return None


def link(analyses: Mapping[Address, Options]) -> dict[Address, Links]:
    """For each analysis, what its references mean. None is one that is not loaded."""
    return {
        address: {r.path: resolve(r, address, analyses) for r in options.references()}
        for address, options in analyses.items()
    }


def _sorter(links: Mapping[Address, Links]) -> TopologicalSorter[Address]:
    return TopologicalSorter({a: [u for u in used.values() if u] for a, used in links.items()})


def find_cycle(links: Mapping[Address, Links]) -> list[Address]:
    """Analyses that feed each other in a circle, with the first repeated at the end."""
    try:
        _sorter(links).prepare()
    except CycleError as error:
        return list(error.args[1])
    return []


def linked(links: Mapping[Address, Links], chosen: Iterable[Address]) -> set[Address]:
    """These analyses, and all that a chain of references joins to them in either direction."""
    found = set(chosen)
    groups = [{address, *filter(None, used.values())} for address, used in links.items()]
    while more := {each for group in groups if group & found for each in group} - found:
        found |= more
    return found


def waves(links: Mapping[Address, Links]) -> Iterator[list[Address]]:
    """Sets of analyses that can run side by side, each needing only earlier sets."""
    order = {address: position for position, address in enumerate(links)}
    sorter = _sorter(links)
    sorter.prepare()
    while ready := sorter.get_ready():
        yield sorted(ready, key=order.__getitem__)
        sorter.done(*ready)
