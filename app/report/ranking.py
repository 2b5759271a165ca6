"""Ranking by AIC the models that were fitted to the same records."""

import json
import math
from collections import defaultdict
from dataclasses import dataclass

from tagledger.report.content import Entry


@dataclass(frozen=True, slots=True)
class Ranked:
    """One model. `choices` are the options in which it differs from its rivals."""

    entry: Entry
    choices: str
    aic: float
    behind: float
    weight: float


def _aic(entry: Entry) -> float | None:
    """The result's AIC. Groups that were fitted apart are independent, so theirs add up."""
    whole = entry.result.find("aic")
    parts = [whole] if whole else [f for f in entry.result.figures if f.quantity == "aic"]
    values = [part.value for part in parts if part.value is not None]
    return sum(values) if parts and len(values) == len(parts) else None


def _fitted(entry: Entry) -> str:
    """What must agree for two likelihoods to be of the same observations."""
    version = entry.version
    others = {k: v for k, v in version.options.items() if k not in entry.method.model_options}
    used = [row for row in entry.result.tables.get("record_use", []) if row["use"] == "used"]
    counts = sorted((row["kind"], row["n_rows"], str(row["amount"])) for row in used)
    place = (version.address.season, version.method, version.method_version)
    return json.dumps([place, others, counts], sort_keys=True)


def _ranked(rivals: list[tuple[float, Entry]]) -> list[Ranked]:
    rivals = sorted(rivals, key=lambda rival: rival[0])
    least, best = rivals[0]
    differing = [
        name
        for name in best.method.model_options
        if any(e.version.options.get(name) != best.version.options.get(name) for _, e in rivals)
    ]
    odds = [math.exp((least - aic) / 2) for aic, _ in rivals]
    return [
        Ranked(entry, entry.in_words(differing), aic, aic - least, share / sum(odds))
        for (aic, entry), share in zip(rivals, odds, strict=True)
    ]


def rankings(entries: list[Entry]) -> list[list[Ranked]]:
    """Each set of two or more models of the same records among a study's results, best first."""
    sets = defaultdict(list)
    for entry in entries:
        if entry.method.model_options and (aic := _aic(entry)) is not None:
            sets[_fitted(entry)].append((aic, entry))
    return [_ranked(rivals) for rivals in sets.values() if len(rivals) > 1]
