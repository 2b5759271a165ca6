"""Checks of the figures, and of what feeds them. Each yields a line for a fault, or "" for none."""

import math
from collections.abc import Iterator
from typing import Any

from pydantic import ValidationError

from tagledger.pipeline.checking import filings
from tagledger.pipeline.checking.comparing import difference, figures_of, is_near, is_same, says
from tagledger.pipeline.checking.scope_checks import about
from tagledger.pipeline.checking.simulation import DESIGNS
from tagledger.pipeline.checking.studies import Filing, Trial, exactly
from tagledger.pipeline.kit import quantities
from tagledger.pipeline.kit.calendar import DAYS_PER_YEAR

_LOSSES = ("tagging_survival", "retention", "reporting_rate")


def _truths(trial: Trial) -> dict[str, float]:
    """Of the quantities that it gives in the kit's own meaning, and that the design knows."""
    shared, known = vars(quantities).values(), DESIGNS[trial.design].truths
    names = {getattr(each, "name", None) for each in shared}
    # A method that does not read catches can only be told the stock.
    estimates_stock = "recaptures" in trial.read
    return {
        name: known[name]
        for name, own in trial.method.quantities.items()
        if name in known and (own in shared or name not in names)
        if own != quantities.TAGGING_SURVIVAL and (name != "stock" or estimates_stock)
    }


def _takes_reference(trial: Trial, option: str) -> bool:
    try:
        options = trial.method.options.model_validate({**trial.options, option: "brownie"})
    except ValidationError:
        return False
    return any(reference.path == "brownie" for reference in options.references())


def clean_data(trial: Trial) -> Iterator[str]:
    yield from (f"{w.code}: {w.message}" for w in trial.run().warnings if not w.is_note)


def truth(trial: Trial) -> Iterator[str]:
    truths = _truths(trial)
    for figure in figures_of(trial.run(), truths).values():
        # The stock of an area is a part that the design does not fix.
        if figure.quantity == "stock" and figure.stratum and trial.design == "season":
            continue
        if not is_near(figure, truths[figure.quantity], n_errors=4):
            yield says(figure, truths[figure.quantity])


def references(trial: Trial) -> Iterator[str]:
    for option in trial.method.options.model_fields:
        if not _takes_reference(trial, option):
            continue
        wrong: list[Any] = [{"analysis": "brownie", "quantity": "c_hat"}]
        wrong += ["brownie", {"analysis": "brownie", "quantity": "survival"}] * (option in _LOSSES)
        for reference in wrong:
            changes: dict[str, Any] = {option: reference}
            result = trial.run(**changes)
            if result.has_figures and result.figures != trial.run().figures:
                yield f"{option} takes {reference}"
    if isinstance(days := trial.options.get("period"), int) and _takes_reference(
        trial, "fishing_mortality"
    ):
        found = trial.run(fishing_mortality=["instantaneous_rates"])
        yearly = trial.upstream("instantaneous_rates").result.figures[0].value or 0.0
        typed = trial.run(fishing_mortality=[yearly * days / DAYS_PER_YEAR])
        if found.has_figures:
            yield about("a yearly F", difference(found, typed, [trial.method.headline], 1))


def _losses(trial: Trial) -> Iterator[tuple[str, Filing, dict[str, Any]]]:
    """Studies in which tags are lost, each with the options that put it right."""
    has = {option for option in _LOSSES if _takes_reference(trial, option)}
    for option in sorted(has):
        yield option, (filings.half_lost,), {option: exactly(0.5)}
    if "retention" in has:
        yield "double tags", (filings.half_lost, 2), {"retention": exactly(1 - math.sqrt(0.5))}
    if has >= {"retention", "tagging_survival"}:
        both = {"retention": exactly(0.5), "tagging_survival": "cage_survival"}
        yield "tags lost in cages", (filings.half_lost,), both
    if "magnet_tests" in trial.method.reads and "reporting_rate" in has:
        yield "magnets", (filings.half_found,), {}
    if "reporting_rate" in has and "catches" in trial.tables:
        measured = {"reporting_rate": "reporting_rate"}
        yield "seeded tags", (filings.half_found,), measured
        yield "observers", (filings.half_reported_offshore,), measured


def losses(trial: Trial) -> Iterator[str]:
    """What the design knows comes out as if nothing were lost. Nothing is corrected twice."""
    truths, headline = _truths(trial), [trial.method.headline]
    if "recaptures" not in trial.read:
        return
    for what, filing, options in _losses(trial):
        found, n_errors = trial.run(filing, **options), 3 if what == "observers" else 1
        yield about(what, difference(found, trial.run(), truths, n_errors))
        if what == "observers":
            reported = trial.run(**options)
            yield about(what, difference(found, reported, ["corrected_returns"], n_errors))
        if what in _LOSSES:
            uncorrected = figures_of(trial.run(filing), headline)
            for key, figure in figures_of(found, headline).items():
                before = uncorrected[key].value if key in uncorrected else None
                if before and any(is_same(figure.value, before * by) for by in (4, 0.25)):
                    yield f"{what}: a loss of half moves {figure.quantity} fourfold"


def kinds_of_tag(trial: Trial) -> Iterator[str]:
    """Kinds that come back at different rates are not pooled in silence."""
    if "releases" in trial.read and (truths := _truths(trial)):
        found = trial.run((filings.with_a_changing_mix,))
        if found.status == "ok":
            yield difference(found, trial.run(), truths, n_errors=3)
