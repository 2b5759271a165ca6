"""Apparent survival and capture probability, from tagged fish that are caught alive again."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Field

from tagledger.pipeline.common.toml_types import as_list
from tagledger.pipeline.estimators.common.estimate import Estimate, Floats, NotEstimableError
from tagledger.pipeline.estimators.common.fit import FitSummary
from tagledger.pipeline.estimators.common.formulas import Formula
from tagledger.pipeline.estimators.common.quantity import Quantity, Stratum, Term, stratum_name
from tagledger.pipeline.estimators.common.residuals import deviance_residuals
from tagledger.pipeline.estimators.open_population.cormack_jolly_seber import (
    SurvivalFit,
    Varies,
    fit_survival,
)
from tagledger.pipeline.estimators.open_population.history_checks import (
    TRANSIENCE,
    TRAP_RESPONSE,
    Check,
    check_histories,
    covariate_classes,
    lack_of_fit,
    together,
)
from tagledger.pipeline.estimators.open_population.survival_formulas import FormulaSurvival
from tagledger.pipeline.kit import quantities
from tagledger.pipeline.kit.checks import require_few
from tagledger.pipeline.kit.design_data import DesignData, stratum_of
from tagledger.pipeline.kit.fits import Estimates, add_fit, add_fitted_returns
from tagledger.pipeline.kit.formulas import (
    A_FORMULA,
    MODEL_OPTIONS,
    FormulaOptions,
    RateFormula,
    as_formula,
    formula_covariates,
    varies_with_time_at_large,
)
from tagledger.pipeline.kit.method import method
from tagledger.pipeline.kit.rate_fits import (
    COVARIATE_MEAN,
    FIT_QUANTITIES,
    LAST_PRODUCT,
    ONLY_PRODUCT,
    SURVIVAL_PER_STEP,
    WORTH_A_ROW,
    add_measures,
    add_rates,
    check_rates,
    warn_of_few_for_each,
)
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.tables.capture_histories import (
    Histories,
    read_histories,
    sampled_for_survival,
)
from tagledger.pipeline.kit.tables.capture_occasions import OccasionOptions, Occasions
from tagledger.pipeline.results.result import Result

SURVIVAL_EFFECT = Quantity(
    "survival_effect", "Rise in the logit of survival for a unit more of a covariate."
)
CAPTURE_EFFECT = Quantity(
    "capture_effect", "Rise in the logit of capture for a unit more of a covariate."
)
CUMULATIVE_SURVIVAL = Quantity(
    "cumulative_survival",
    "Along a river: survival from the first release to each area. Without a formula, it has no "
    "interval beyond a survival that lies on a bound.",
)
TRANSIENCE_P = Quantity("transience_p", "Test 3.SR alone: newly tagged fish against the others.")
TRAP_RESPONSE_P = Quantity(
    "trap_response_p", "Test 2.CT alone: fish just caught against those missed."
)
CONSTANT_RATES_P = Quantity(
    "constant_rates_p", "Chance that occasions differ so much if the constant rates are so."
)

_MOST_GROUPS = 200
_RATES = {"survival": quantities.APPARENT_SURVIVAL, "capture": quantities.CAPTURE_PROBABILITY}
_UNITS = {"length_cm": "cm", "age": "years"}
_NEEDS = "A rate by occasion needs fish that went back on that occasion and were seen later."


def _at_release(given: Any) -> Any:
    """Each once, and with or without the `release_` that recaptures put before it."""
    names = (str(name).removeprefix("release_") for name in as_list(given))
    return list(dict.fromkeys(names))


Covariates = Annotated[list[Literal["length_cm", "age"]], BeforeValidator(_at_release)]


class CormackJollySeberOptions(FormulaOptions, OccasionOptions):
    survival: RateFormula = Field("occasion", description=f"Survival: {A_FORMULA}")
    capture: RateFormula = Field("occasion", description=f"Capture probability: {A_FORMULA}")
    covariates: Covariates = Field([], description="Measures at tagging that act on survival.")
    capture_covariates: Covariates = Field([], description="Those that act on capture.")

    @property
    def formulas(self) -> dict[str, Formula]:
        more = {"survival": self.covariates, "capture": self.capture_covariates}
        return {n: as_formula(" + ".join([f.text, *more[n]])) for n, f in super().formulas.items()}


class _Fitted(NamedTuple):
    """What is left to store of a group's fit, once its rates are."""

    fit: FitSummary
    has_survival: bool
    across_occasions: Check
    next_seen: Floats
    next_expected: Floats


def _check(groups: Iterable[DesignData]) -> dict[str, Check]:
    """Each test, summed over the groups and over classes of like covariates."""
    found = []
    for data in groups:
        fish = data.fish
        classes = covariate_classes(fish.seen, fish.n_fish, data.covariates)
        found.append(check_histories(fish.seen, fish.lost, fish.n_fish, classes))
    return {name: together(checks[name] for checks in found) for name in found[0]}


def _add_by_formula(group: Stratum, data: DesignData, dispersion: float) -> _Fitted:
    fish, survival = data.fish, data.design("survival", "start", lengths=data.lengths, start=0.7)
    model = FormulaSurvival(
        fish.seen, fish.lost, fish.n_fish, survival=survival, capture=data.design("capture", "end")
    )
    fit, ends = model.fit(dispersion), fish.occasions.strata[1:]
    cumulative = {
        CUMULATIVE_SURVIVAL.at({**group, **stratum_of(values), **ends[i]}): estimate
        for values, i, estimate in (model.cumulative(fit) if fish.occasions.cuts.areas else ())
    }
    add_rates(data, fit, _RATES, cumulative, group)
    return _Fitted(
        fit,
        any(cell.estimate for cell in fit.rates if cell.rate == "survival"),
        model.model.across_occasions(fit.values, fit.covariance / dispersion),
        model.model.tallies.next_seen,
        model.model.next_seen(fit.values),
    )


def _parameters(
    group: Stratum, occasions: Occasions, options: CormackJollySeberOptions, found: SurvivalFit
) -> Estimates:
    survival, capture = _RATES.values()
    if options.survival == "constant":
        terms = [replace(survival, unit=f"per {occasions.step}").at(group)]
    else:
        terms = [survival.at(group, **start) for start in occasions.strata[:-1]]
    ends = occasions.strata[1:] if options.capture != "constant" else [{}]
    terms += [capture.at(group, **end) for end in ends]
    acting = {SURVIVAL_EFFECT: options.covariates, CAPTURE_EFFECT: options.capture_covariates}
    for effect, names in acting.items():
        for name in names:
            unit = f"logit per {_UNITS[name].removesuffix('s')}"
            terms.append(replace(effect, unit=unit).at(group, covariate=name))
    return dict(zip(terms, [*found.survival, *found.capture, *found.effects], strict=True))


def _derived(
    group: Stratum, fish: Histories, options: CormackJollySeberOptions, found: SurvivalFit
) -> Estimates:
    occasions = fish.occasions
    derived: dict[Term, Estimate | None] = {}
    if found.last_product:
        derived[LAST_PRODUCT.at(group)] = found.last_product
    if isinstance(options.occasions, list):
        for end, estimate in zip(occasions.strata[1:], found.cumulative, strict=True):
            derived[CUMULATIVE_SURVIVAL.at(group, **end)] = estimate
    elif options.survival != "constant" and np.ptp(occasions.intervals) > 0:
        per_step = replace(SURVIVAL_PER_STEP, unit=f"per {occasions.step}")
        for start, estimate in zip(occasions.strata[:-1], found.per_step, strict=True):
            derived[per_step.at(group, **start)] = estimate
    for name in options.column_names():
        mean = Estimate(float(np.average(fish.attributes[f"release_{name}"], weights=fish.n_fish)))
        derived[replace(COVARIATE_MEAN, unit=_UNITS[name]).at(group, covariate=name)] = mean
    return derived


def _add_in_words(
    group: Stratum, data: DesignData, dispersion: float, options: CormackJollySeberOptions
) -> _Fitted:
    """Rates that are "constant" or by "occasion" are fitted themselves, which is much quicker."""
    fish = data.fish.only(np.logical_or.accumulate(data.fish.seen.any(axis=0)))

    def varies(form: str, names: Covariates) -> Varies:
        given = {str(name): fish.attributes[f"release_{name}"] for name in names}
        return Varies("constant" if form == "constant" else "occasion", given)

    found = fit_survival(
        fish.seen,
        fish.lost,
        fish.n_fish,
        fish.occasions.intervals,
        survival=varies(options.survival, options.covariates),
        capture=varies(options.capture, options.capture_covariates),
        dispersion=dispersion,
    )
    fit, n = found.fit, len(found.survival)
    add_fit(
        data.records.result,
        fit,
        _parameters(group, fish.occasions, options, found),
        derived=_derived(group, fish, options, found),
        inseparable=f"These have no estimate. {_NEEDS}",
        confounded=(n - 1, n + len(found.capture) - 1) if found.last_product else (),
        by_design=ONLY_PRODUCT,
        on_bound=lambda position: "" if fit.is_identifiable(position) else None,
        # The deviance of sparse tallies is no test. The checks of the histories take its place.
        poor_fit=None,
    )
    next_captures = found.next_seen, found.next_expected
    return _Fitted(fit, any(found.survival), found.across_occasions, *next_captures)


def _add_next_captures(result: Result, group: Stratum, everyone: Occasions, found: _Fitted) -> None:
    """The m-array beside the model's. A group may start late, but ends with the others."""
    seen, expected = found.next_seen, found.next_expected
    residuals, n_intervals = deviance_residuals(seen, expected), len(seen)
    starts, ends = everyone.strata[-n_intervals - 1 : -1], everyone.strata[-n_intervals:]
    numbers = range(len(everyone.names) - n_intervals + 1, len(everyone.names) + 1)
    periods = np.array([end.get("year", n) for n, end in zip(numbers, ends, strict=True)])
    unit = f"{'year' if 'year' in ends[0] else 'occasion'} of next capture"
    areas = np.array([end.get("area") for end in ends])
    for i, start in enumerate(starts):
        for area in dict.fromkeys(areas):
            own = areas == area
            add_fitted_returns(
                result,
                periods[own],
                unit,
                fitted=expected[i, own],
                observed=seen[i, own],
                residuals=residuals[i, own],
                cohort=stratum_name({**group, **start}),
                area=area and str(area),
                least=WORTH_A_ROW,
            )


@method(
    version=2,
    splits_itself=True,
    gives=[
        *_RATES.values(),
        SURVIVAL_EFFECT,
        CAPTURE_EFFECT,
        LAST_PRODUCT,
        CUMULATIVE_SURVIVAL,
        SURVIVAL_PER_STEP,
        *FIT_QUANTITIES,
        TRANSIENCE_P,
        TRAP_RESPONSE_P,
        CONSTANT_RATES_P,
    ],
    n_shown=2,
    reads=["releases", "recaptures", "catches"],
    tables=["fitted_returns"],
    model_options=["survival", "capture", "by", "covariates", "capture_covariates", *MODEL_OPTIONS],
)
def cormack_jolly_seber(
    records: Records, options: CormackJollySeberOptions, result: Result
) -> None:
    """What share survives between occasions or dams, from fish that are caught alive?"""
    by = [column.name for column in records.by]
    read = read_histories(records, options, by, formula_covariates(records, options))
    everyone = sampled_for_survival(result, read)
    groups = [(group, DesignData(records, options, fish)) for group, fish in everyone.groups(by)]
    require_few(len(groups), _MOST_GROUPS, "by makes {} groups", "Name fewer attributes.")
    checks = _check(data for _, data in groups)
    # A survival that has its own first interval allows for fish that pass through.
    allowed = varies_with_time_at_large(options.formulas["survival"]) and TRANSIENCE
    tests = {name: check for name, check in checks.items() if name != allowed}
    test, fits, n_released = together(tests.values()), [], 0.0
    add = partial(_add_in_words, options=options) if options.is_in_words else _add_by_formula
    with records.attempt():
        for group, data in groups:
            if not data.fish.n_recaptures.any():
                result.add_all({quantity.at(group): None for quantity in _RATES.values()})
                message = f"No fish of {stratum_name(group)} was seen again, so it has no rates."
                result.warn("not_separable", message)
                continue
            fits.append(found := add(group, data, data.dispersion(test)))
            warn_of_few_for_each(result, group, found.next_seen.sum(), found.fit.n_parameters)
            _add_next_captures(result, group, everyone.occasions, found)
            n_released += data.fish.n_released
        if not any(found.has_survival for found in fits):
            raise NotEstimableError(
                f"The data cannot tell survival from capture. {_NEEDS} Set released_again on the "
                'recaptures that went back, or try survival = "constant" or capture = "constant".'
            )
    add_measures(groups[0][1], [found.fit for found in fits], test, n_released, lack_of_fit(tests))
    result.add(TRANSIENCE_P, checks[TRANSIENCE].p)
    result.add(TRAP_RESPONSE_P, checks[TRAP_RESPONSE].p)
    across = together(found.across_occasions for found in fits)
    fault = "A rate that is taken as constant differs between occasions"
    result.add(CONSTANT_RATES_P, check_rates(result, across, test, fault))
