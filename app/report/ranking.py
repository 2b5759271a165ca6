"""Ranking the models of the same records by QAICc, as the view model_ranks does."""

from collections import defaultdict
from dataclasses import dataclass

from tagledger.pipeline.estimators.common.averaging import qaicc, qaicc_weights
from tagledger.pipeline.results.support import Support, shared_c_hat
from tagledger.report.content import Entry


@dataclass(frozen=True, slots=True)
class Ranked:
    """One model. `choices` are the options in which it differs from its rivals."""

    entry: Entry
    choices: str
    qaicc: float
    behind: float
    weight: float


def _ranked(rivals: list[tuple[Support, Entry]]) -> list[Ranked]:
    c_hat = shared_c_hat([support for support, _ in rivals])
    scored = [
        (qaicc(s.minus_2_log_likelihood, s.n_parameters, s.sample_size, c_hat), entry)
        for s, entry in rivals
        if s.sample_size > s.n_parameters + 1
    ]
    if len(scored) < 2:
        return []
    scored.sort(key=lambda rival: rival[0])
    least, best = scored[0]
    differing = [
        name
        for name in best.method.model_options
        if any(e.version.options.get(name) != best.version.options.get(name) for _, e in scored)
    ]
    weights = qaicc_weights([score for score, _ in scored]).tolist()
    return [
        Ranked(entry, entry.in_words(differing), score, score - least, weight)
        for (score, entry), weight in zip(scored, weights, strict=True)
    ]


def rankings(entries: list[Entry]) -> list[list[Ranked]]:
    """Each set of two or more models of the same records among a study's results, best first."""
    sets = defaultdict(list)
    for entry in entries:
        if support := entry.result.support:
            sets[entry.version.address.season, support.observations].append((support, entry))
    return list(filter(None, map(_ranked, sets.values())))
