"""Checks of which records count. Each yields a line for a fault, or "" for none."""

from collections.abc import Iterator
from typing import Any

from tagledger.pipeline.checking import filings
from tagledger.pipeline.checking.comparing import difference, figures_of, is_same, n_accounted
from tagledger.pipeline.checking.studies import CLEAN, Filing, Trial
from tagledger.pipeline.kit.choice import FISH_KINDS
from tagledger.schema.kinds import KINDS

_NAMES = ("Berg", "Dahl")


def about(what: str, fault: str) -> str:
    return fault and f"{what}: {fault}"


def _reads_fish(trial: Trial) -> bool:
    return not trial.read.keys().isdisjoint(FISH_KINDS)


def _moved(trial: Trial, filing: Filing) -> str:
    return difference(trial.run(filing), trial.run(), trial.method.quantities)


def shuffling(trial: Trial) -> Iterator[str]:
    yield _moved(trial, (filings.shuffled,))


def splitting(trial: Trial) -> Iterator[str]:
    yield about("counts in two rows", _moved(trial, (filings.split,)))
    # A history needs its tag code.
    if trial.design not in ("live", "deaths", "samples") and _reads_fish(trial):
        yield about("fish in batches", _moved(trial, (filings.in_batches,)))


def outside_records(trial: Trial) -> Iterator[str]:
    yield _moved(trial, (filings.with_another_species,))


def where(trial: Trial) -> Iterator[str]:
    choices: list[tuple[str, Any, Any]] = [("crew", "Berg", "Berg")]
    if _reads_fish(trial):
        choices = [("tagger", "Berg", "Berg"), ("release_length_cm", 35, 50)]
        choices += [("gear", "line", "line")] * ("recaptures" in trial.read)
    for column, low, high in choices:
        chosen = trial.run(where={column: low if low == high else {"from": low, "to": high}})
        deleted = trial.run((filings.only, column, low, high))
        yield about(column, difference(chosen, deleted, trial.method.quantities))


def by(trial: Trial) -> Iterator[str]:
    column, headline = "tagger" if _reads_fish(trial) else "crew", [trial.method.headline]
    split = trial.run(by=[column])
    for name in _NAMES:
        own = [f.value for f in figures_of(split, headline).values() if name in f.stratum]
        for figure in figures_of(trial.run(where={column: name}), headline).values():
            if not any(is_same(figure.value, value) for value in own):
                yield f"{column} {name} lacks the {figure.quantity} that where gives it"
                break


def record_use(trial: Trial) -> Iterator[str]:
    column = "tagger" if _reads_fish(trial) else "crew"
    whole, split = trial.run(), trial.run(by=[column])
    halves = [trial.run(where={column: name}) for name in _NAMES]
    for kind in trial.read.keys() & trial.tables.keys():
        n_read, n_filed = n_accounted(whole, kind), len(trial.tables[kind])
        # An option may choose among the records.
        is_chosen = not trial.options.keys().isdisjoint(["where", *trial.read[kind]])
        if not (0 < n_read <= n_filed if is_chosen else is_same(n_read, n_filed)):
            yield f"{n_read:g} of {n_filed} rows of {kind} are accounted for"
        if not is_same(n_accounted(split, kind), n_read):
            yield f"with by, {n_accounted(split, kind):g} of {n_read:g} {kind} are accounted for"
        n_parts = sum(n_accounted(half, kind) for half in halves)
        if (kind in FISH_KINDS or column == "crew") and not is_same(n_parts, n_read):
            yield f"with where, {n_parts:g} of {n_read:g} {kind} are accounted for"


def _columns_read(trial: Trial) -> Iterator[tuple[str, str]]:
    """Those that a file may leave blank."""
    of_release = {n.removeprefix("release_") for n in trial.read.get("recaptures", ())}
    for kind, rows in trial.tables.items():
        names = {name.removesuffix("_given") for name in trial.read.get(kind, ())}
        if kind == "releases":
            names = {name.removeprefix("release_") for name in names} | (of_release - {"area"})
        for name in sorted(names & {*rows} - {"tag_code", "species", "released_again"}):
            if name in KINDS[kind].by_name and not KINDS[kind].by_name[name].required:
                yield kind, name


def blanks(trial: Trial) -> Iterator[str]:
    """They stay in `record_use`, and move the answer by no more than chance unless it warns."""
    headline = [trial.method.headline]
    tried: list[tuple[str, str, dict[str, Any]]] = [(*each, {}) for each in _columns_read(trial)]
    tried += [("recaptures", "gear", {"where": {"gear": "line"}})] * ("recaptures" in trial.read)
    for kind, column, options in tried:
        found = trial.run((filings.with_blanks, kind, column), **options)
        expected, what = trial.run(CLEAN, **options), f"{column} of {kind}"
        if found.has_figures and n_accounted(found, kind) < n_accounted(expected, kind) - 1e-3:
            yield f"{what}: rows are missing from record_use"
        if found.status == "ok":
            yield about(what, difference(found, expected, headline, n_errors=3))
    for column, value in [("sex", "male"), ("year_class", {"to": 2012})] * _reads_fish(trial):
        found = trial.run((filings.with_blanks, "releases", column), where={column: value})
        deleted = trial.run((filings.without_the_blanked,), where={column: value})
        yield about(f"{column} known only at recapture", difference(found, deleted, headline))


def findings(trial: Trial) -> Iterator[str]:
    if not trial.read.get("recaptures", set()).isdisjoint(["length_cm", "growth_cm"]):
        filing = (filings.with_an_impossible_length,)
        if trial.run(filing).status == "ok":
            yield about("impossible lengths, and no warning", _moved(trial, filing))
