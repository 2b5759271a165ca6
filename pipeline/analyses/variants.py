"""Running analyses again with other options or an earlier end, each run as a job of its own."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

from tagledger.pipeline.analyses.job import Job, compute
from tagledger.pipeline.analyses.retrospective import add_mohns_rho, note, peeled
from tagledger.pipeline.common.text import listing, to_json
from tagledger.pipeline.kit.grid import combinations, in_words
from tagledger.pipeline.results.result import Caution, Variant
from tagledger.pipeline.store.figure_details import plain_values
from tagledger.pipeline.store.results import Computed
from tagledger.pipeline.store.totals import Totals

Executor = Callable[[Sequence[Job]], list[Computed]]


def _variant_jobs(job: Job, base: Computed) -> Iterator[Job]:
    """They start with the sums that the base run has read."""
    recipe, shared = job.recipe, replace(job, sums=base.inputs)
    for varied, other in zip(
        combinations(recipe.options.get("vary", {})), recipe.grid, strict=False
    ):
        variant = Variant(in_words(varied), varied=json.loads(to_json(varied)))
        yield replace(shared, recipe=other, feeders={}, variant=variant)
    if base.last_day:
        for peel in range(1, recipe.options["retrospective"] + 1):
            day = str(peeled(base.last_day, peel))
            yield replace(job, variant=Variant(f"peel {peel}", peel=peel, last_day=day))


def _once(inputs: Iterator[Totals]) -> list[Totals]:
    return list({totals.selection.to_json(): totals for totals in inputs}.values())


def _joined(job: Job, base: Computed, runs: list[tuple[Job, Computed]]) -> Computed:
    """One result, whose lineage and fingerprint have all that any of the runs has read."""
    result = base.result
    result.variants = [
        replace(
            each.variant,
            status=run.result.status,
            note=run.result.note,
            figures=run.result.figures,
            strata=[plain_values(term.values) for term in run.result.terms],
        )
        for each, run in runs
        if each.variant
    ]
    for status in ("unreliable", "not estimable", "failed"):
        names = [f"[{each.name}]" for each in result.variants if each.status == status]
        if names and status != result.status:
            message = f"{len(names)} of {len(runs)} variants came out as {status}: "
            note(result, Caution("variants_in_doubt", f"{message}{listing(names, 3)}."))
    if peels := [each for each in result.variants if each.peel]:
        add_mohns_rho(result, peels)
    every = [base, *(run for _, run in runs)]
    inputs = _once(chain.from_iterable(each.inputs for each in every))
    return replace(
        base,
        fingerprint=job.recipe.fingerprint(totals.digest for totals in inputs),
        inputs=inputs,
        counted=_once(chain.from_iterable(each.counted for each in every)),
    )


def with_variants(jobs: Sequence[Job], execute: Executor) -> list[Computed]:
    """The base runs come first, since they show where the records end."""
    bases = execute(jobs)
    wanted = [list(_variant_jobs(job, base)) for job, base in zip(jobs, bases, strict=True)]
    if not (every := list(chain.from_iterable(wanted))):
        return bases
    runs = zip(every, execute(every), strict=True)
    return [
        _joined(job, base, list(islice(runs, len(own)))) if own else base
        for job, base, own in zip(jobs, bases, wanted, strict=True)
    ]


def compute_with_variants(job: Job, shared: dict[str, Totals] | None = None) -> Computed:
    """One analysis in full, in this process."""
    sums = {} if shared is None else shared
    return with_variants([job], lambda jobs: [compute(each, sums) for each in jobs])[0]
