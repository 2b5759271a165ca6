"""A closed stock, from catches that fall as its fish are taken out."""

from pydantic import Field

from tagledger.pipeline.common.toml_types import Name
from tagledger.pipeline.estimators.abundance import removal as estimators
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.kit.fits import add_fit
from tagledger.pipeline.kit.method import method
from tagledger.pipeline.kit.options import Options, Overdispersion
from tagledger.pipeline.kit.quantities import (
    AIC,
    C_HAT,
    CAPTURE_PROBABILITY,
    CATCH,
    CATCHABILITY,
    FIT_P,
    STOCK,
)
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.tables.passes import PASS_WARNINGS, read_passes
from tagledger.pipeline.results.result import Result


class RemovalOptions(Options):
    estimator: estimators.Estimator = Field(
        "likelihood", description="Two likelihoods of the catches, or two regressions on them."
    )
    passes: Name | None = Field(
        None, description="A column that orders the catches of one day. Default: a pass a date."
    )
    overdispersion: Overdispersion = False


@method(
    version=1,
    gives=[STOCK, CAPTURE_PROBABILITY, CATCHABILITY, CATCH, C_HAT, FIT_P, AIC],
    reads=["catches"],
    tables=["fitted_catches"],
    warnings=PASS_WARNINGS,
)
def removal(records: Records, options: RemovalOptions, result: Result) -> None:
    """How large is a closed stock, from catches that fall as its fish are taken out?"""
    passes = read_passes(records, options.passes)
    if passes.unit != "fish" and options.estimator not in ("leslie", "delury"):
        raise NotEstimableError('No catch has an n_caught. For weights, set estimator = "leslie".')
    found = estimators.removal(
        caught=passes.caught,
        effort=passes.effort,
        estimator=options.estimator,
        overdispersion=options.overdispersion,
    )
    total = float(passes.caught.sum())
    result.add(STOCK, found.stock, unit=passes.unit)
    if found.capture:
        result.add(CAPTURE_PROBABILITY, found.capture)
    result.add(CATCHABILITY, found.catchability)
    result.add(CATCH, total, unit=passes.unit)
    if fit := found.fit:
        add_fit(
            result,
            fit,
            measures=[C_HAT, FIT_P, AIC],
            on_bound=lambda _: "Every fish seems to have been caught.",
            poor_fit="If fish grew harder to catch, the stock is too low. If catches only "
            "scatter, set overdispersion = true.",
            sample_size=total * len(passes.caught),
        )
    if found.stock.upper is None:
        result.warn("open_interval", "The catches fall too little to give an upper limit.")
    if found.stock.value < total - 1e-6:
        message = f"The stock is less than the catch of {total:,.10g} {passes.unit}."
        result.warn("below_fish_seen", message, serious=True)
    for i, name in enumerate(passes.names):
        catch = {"observed": passes.caught[i], "fitted": found.fitted[i], "unit": passes.unit}
        result.add_row("fitted_catches", period=i + 1, name=name, effort=passes.effort[i], **catch)
