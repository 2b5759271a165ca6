"""Apparent survival and capture probability, from tagged fish that are caught alive again."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.common.toml_types import as_list
from tagledger.pipeline.estimators.common.estimate import Estimate, NotEstimableError
from tagledger.pipeline.estimators.common.quantity import Quantity, Stratum, Term, stratum_name
from tagledger.pipeline.estimators.common.residuals import deviance_residuals
from tagledger.pipeline.estimators.open_population.cormack_jolly_seber import (
    Form,
    SurvivalFit,
    Varies,
    fit_survival,
)
from tagledger.pipeline.estimators.open_population.history_checks import (
    TIMING,
    TRANSIENCE,
    TRAP_RESPONSE,
    Check,
    check_histories,
    covariate_classes,
    together,
)
from tagledger.pipeline.kit import quantities
from tagledger.pipeline.kit.checks import require_few
from tagledger.pipeline.kit.fits import Estimates, add_fit, add_fitted_returns, add_support
from tagledger.pipeline.kit.method import method
from tagledger.pipeline.kit.options import Overdispersion
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.tables.capture_histories import Histories, read_histories
from tagledger.pipeline.kit.tables.capture_occasions import OccasionOptions, Occasions
from tagledger.pipeline.kit.warnings import WarningCode
from tagledger.pipeline.results.result import Result

SURVIVAL_EFFECT = Quantity(
    "survival_effect", "Rise in the logit of survival for a unit more of a covariate."
)
CAPTURE_EFFECT = Quantity(
    "capture_effect", "Rise in the logit of capture for a unit more of a covariate."
)
LAST_PRODUCT = Quantity(
    "last_product", "The last survival times the last capture, where neither is identifiable."
)
CUMULATIVE_SURVIVAL = Quantity(
    "cumulative_survival",
    "Along a river: survival from the first release to each area. It has no interval beyond a "
    "survival that lies on a bound.",
)
SURVIVAL_PER_STEP = Quantity(
    "survival_per_step",
    "Where intervals are uneven: each survival by occasion, for one step.",
    counts_as=("survival_per_step", "apparent_survival"),
)
COVARIATE_MEAN = Quantity("covariate_mean", "Mean of a covariate over the tagged fish.")
TRANSIENCE_P = Quantity("transience_p", "Test 3.SR alone: newly tagged fish against the others.")
TRAP_RESPONSE_P = Quantity(
    "trap_response_p", "Test 2.CT alone: fish just caught against those missed."
)
CONSTANT_RATES_P = Quantity(
    "constant_rates_p", "Chance that occasions differ so much if the constant rates are so."
)

_MOST_GROUPS, _RECAPTURES_A_PARAMETER, _WORTH_A_ROW, _LEVEL = 200, 5, 0.01, 0.05
_UNITS = {"length_cm": "cm", "age": "years"}
_NEEDS = "A rate by occasion needs fish that went back on that occasion and were seen later."
_ONLY_PRODUCT = (
    "A fish that is not seen on the last occasion may be dead or missed. last_product is what the "
    "data tell of the two."
)
_LACK_OF_FIT = {
    TRANSIENCE: "Newly tagged fish are not seen again as often as others. They may be passing "
    "through, be younger, or die of the tagging.",
    TRAP_RESPONSE: "A fish's capture depends on whether it was caught the time before. Fish may "
    "shun or seek the gear, or differ in how easily they are caught.",
    TIMING: "The time until a fish is seen again depends on its past.",
}


def _at_release(given: Any) -> Any:
    """Each once, and with or without the `release_` that recaptures put before it."""
    names = (str(name).removeprefix("release_") for name in as_list(given))
    return list(dict.fromkeys(names))


Covariates = Annotated[list[Literal["length_cm", "age"]], BeforeValidator(_at_release)]


class CormackJollySeberOptions(OccasionOptions):
    survival: Form = Field("occasion", description="One survival, or one for each interval.")
    capture: Form = Field("occasion", description="One capture probability, or one an occasion.")
    covariates: Covariates = Field([], description="Measures at tagging that act on survival.")
    capture_covariates: Covariates = Field([], description="Those that act on capture.")
    overdispersion: Overdispersion = False

    @property
    def all_covariates(self) -> list[str]:
        return list(dict.fromkeys([*self.covariates, *self.capture_covariates]))


def _sampled(result: Result, fish: Histories) -> Histories:
    """The histories over the occasions on which fish were handled, if they can give a survival."""
    sampled = fish.sampled()
    names, every = sampled.occasions.names, fish.occasions.names
    if not fish.n_recaptures.any():
        raise NotEstimableError(
            "No fish was seen on a later occasion than that of its release. Load the recaptures, "
            'name their seasons in seasons, or use shorter occasions, such as "month".'
        )
    if len(names) < 3:
        raise NotEstimableError(
            f"Fish were handled only at {listing(names)}. It takes three occasions to tell "
            "survival from capture."
        )
    between = every[every.index(names[0]) : every.index(names[-1])]
    if skipped := [name for name in between if name not in names]:
        result.warn(
            "occasions_skipped",
            f"No fish was handled at {listing(skipped)}, which is taken as no sampling. The "
            "survival from the occasion before spans the gap.",
        )
    if not (fish.n_recaptures > fish.lost).any():
        result.warn("none_put_back", "No recaptured fish went back alive with its tag.")
    return sampled


def _from_first_release(fish: Histories) -> Histories:
    return fish.only(np.logical_or.accumulate(fish.seen.any(axis=0)))


def _check(groups: Iterable[Histories], covariates: Sequence[str]) -> dict[str, Check]:
    """Each test, summed over the groups and over classes of like covariates."""
    found = []
    for fish in groups:
        classes = covariate_classes(fish.seen, fish.n_fish, fish.covariates(covariates))
        found.append(check_histories(fish.seen, fish.lost, fish.n_fish, classes))
    return {name: together(checks[name] for checks in found) for name in _LACK_OF_FIT}


def _fit(
    fish: Histories, options: CormackJollySeberOptions, dispersion: float
) -> SurvivalFit | None:
    """None for a group of which no fish is seen again."""
    if not fish.n_recaptures.any():
        return None

    def varies(form: Form, names: Covariates) -> Varies:
        return Varies(form, {name: fish.attributes[f"release_{name}"] for name in names})

    return fit_survival(
        fish.seen,
        fish.lost,
        fish.n_fish,
        fish.occasions.intervals,
        survival=varies(options.survival, options.covariates),
        capture=varies(options.capture, options.capture_covariates),
        dispersion=dispersion,
    )


def _parameters(
    group: Stratum, occasions: Occasions, options: CormackJollySeberOptions, found: SurvivalFit
) -> Estimates:
    survival, capture = quantities.APPARENT_SURVIVAL, quantities.CAPTURE_PROBABILITY
    if options.survival == "constant":
        terms = [replace(survival, unit=f"per {occasions.step}").at(group)]
    else:
        terms = [survival.at(group, **start) for start in occasions.strata[:-1]]
    ends = occasions.strata[1:] if options.capture == "occasion" else [{}]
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
    elif options.survival == "occasion" and np.ptp(occasions.intervals) > 0:
        per_step = replace(SURVIVAL_PER_STEP, unit=f"per {occasions.step}")
        for start, estimate in zip(occasions.strata[:-1], found.per_step, strict=True):
            derived[per_step.at(group, **start)] = estimate
    for name in options.all_covariates:
        mean = Estimate(float(np.average(fish.attributes[f"release_{name}"], weights=fish.n_fish)))
        derived[replace(COVARIATE_MEAN, unit=_UNITS[name]).at(group, covariate=name)] = mean
    return derived


def _add_group(
    result: Result,
    group: Stratum,
    fish: Histories,
    options: CormackJollySeberOptions,
    found: SurvivalFit,
) -> None:
    fit, name = found.fit, stratum_name(group)
    n = len(found.survival)
    add_fit(
        result,
        fit,
        _parameters(group, fish.occasions, options, found),
        derived=_derived(group, fish, options, found),
        inseparable=f"These have no estimate. {_NEEDS}",
        confounded=(n - 1, n + len(found.capture) - 1) if found.last_product else (),
        by_design=_ONLY_PRODUCT,
        on_bound=lambda position: "" if fit.is_identifiable(position) else None,
        # The deviance of sparse tallies is no test. The checks of the histories take its place.
        poor_fit=None,
    )
    if (count := found.next_seen.sum()) < _RECAPTURES_A_PARAMETER * fit.n_parameters:
        result.warn(
            "few_recaptures",
            f"{name and f'{name}: '}{plural(count, 'recapture')} for "
            f"{plural(fit.n_parameters, 'parameter')} is under {_RECAPTURES_A_PARAMETER} for each.",
        )


def _add_next_captures(
    result: Result, group: Stratum, everyone: Occasions, found: SurvivalFit
) -> None:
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
                least=_WORTH_A_ROW,
            )


def _add_checks(
    result: Result, checks: dict[str, Check], across: Check, *, overdispersion: bool
) -> None:
    whole = together(checks.values())
    # Scatter that all models share is no sign that a constant rate varies.
    across = replace(across, statistic=across.statistic / whole.dispersion)
    result.add(quantities.C_HAT, whole.c_hat)
    result.add(quantities.FIT_P, whole.p)
    result.add(TRANSIENCE_P, checks[TRANSIENCE].p)
    result.add(TRAP_RESPONSE_P, checks[TRAP_RESPONSE].p)
    result.add(CONSTANT_RATES_P, across.p)
    if whole.p is not None and whole.p < _LEVEL:
        worst = min(checks, key=lambda name: 1 if (p := checks[name].p) is None else p)
        errors = (
            "The errors are widened"
            if overdispersion
            else "overdispersion = true widens the errors"
        )
        result.warn(
            "poor_fit",
            f"The histories stray from the model beyond chance (c-hat {whole.c_hat:.2f}, p = "
            f"{whole.p:.2g}). {_LACK_OF_FIT[worst]} {errors} for it, which mends no bias.",
        )
    if across.p is not None and across.p < _LEVEL:
        result.warn(
            "rates_vary",
            f"A rate that is taken as constant differs between occasions (p = {across.p:.2g}).",
        )
    if overdispersion and whole.c_hat is None:
        result.warn(
            "histories_untested",
            "Too few fish were seen repeatedly to give c-hat, so no error is widened.",
        )


@method(
    version=2,
    splits_itself=True,
    gives=[
        quantities.APPARENT_SURVIVAL,
        quantities.CAPTURE_PROBABILITY,
        SURVIVAL_EFFECT,
        CAPTURE_EFFECT,
        LAST_PRODUCT,
        CUMULATIVE_SURVIVAL,
        SURVIVAL_PER_STEP,
        COVARIATE_MEAN,
        quantities.MINUS_2_LOG_LIKELIHOOD,
        quantities.AIC,
        quantities.N_PARAMETERS,
        quantities.C_HAT,
        quantities.FIT_P,
        TRANSIENCE_P,
        TRAP_RESPONSE_P,
        CONSTANT_RATES_P,
    ],
    n_shown=2,
    reads=["releases", "recaptures", "catches"],
    tables=["fitted_returns"],
    model_options=["survival", "capture", "by", "covariates", "capture_covariates"],
    warnings={
        "histories_untested": WarningCode(
            "warning",
            "Errors were to be widened, but the capture histories give no c-hat.",
            "Add occasions or fish, or do without overdispersion.",
        ),
        "none_put_back": WarningCode(
            "warning",
            "A method for live recaptures has only fish that were kept.",
            "Set released_again on those that went back. For a fishery's returns, use brownie.",
        ),
        "occasions_skipped": WarningCode(
            "warning",
            "An occasion has no record, so one interval spans it.",
            "If there was sampling then, load its records.",
        ),
        "rates_vary": WarningCode(
            "warning",
            "A survival or capture probability that is taken as constant is not.",
            'Set survival or capture to "occasion", and compare by AIC.',
        ),
    },
)
def cormack_jolly_seber(
    records: Records, options: CormackJollySeberOptions, result: Result
) -> None:
    """What share survives between occasions or dams, from fish that are caught alive?"""
    covariates = [f"release_{name}" for name in options.all_covariates]
    by = [column.name for column in records.by]
    everyone = _sampled(result, read_histories(records, options, by, covariates))
    groups = [(group, _from_first_release(fish)) for group, fish in everyone.groups(by)]
    require_few(len(groups), _MOST_GROUPS, "by makes {} groups", "Name fewer attributes.")
    checks = _check((fish for _, fish in groups), covariates)
    test, unit = together(checks.values()), everyone.occasions.interval_unit
    dispersion = test.dispersion if options.overdispersion else 1
    outcomes = [_fit(fish, options, dispersion) for _, fish in groups]
    fits = [found for found in outcomes if found]
    if not any(any(found.survival) for found in fits):
        raise NotEstimableError(
            f"The data cannot tell survival from capture. {_NEEDS} Set released_again on the "
            'recaptures that went back, or try survival = "constant" or capture = "constant".'
        )
    for (group, fish), found in zip(groups, outcomes, strict=True):
        if found:
            _add_group(result, group, fish, options, found)
            _add_next_captures(result, group, everyone.occasions, found)
            # A fish that was kept ends its history, and is not released again.
            n_released = fish.n_fish @ (
                fish.seen[:, :-1].sum(axis=1) - (fish.lost & ~fish.seen[:, -1])
            )
            tested = replace(found.fit, c_hat=test.c_hat, degrees_of_freedom=1)
            add_support(result, tested, n_released, dispersion=dispersion, interval_unit=unit)
        else:
            result.add(quantities.APPARENT_SURVIVAL, None, group)
            result.add(quantities.CAPTURE_PROBABILITY, None, group)
            message = f"No fish of {stratum_name(group)} was seen again, so it has no rates."
            result.warn("not_separable", message)

    n_parameters = sum(found.fit.n_parameters for found in fits)
    aic = sum(found.fit.aic for found in fits)
    result.add(quantities.MINUS_2_LOG_LIKELIHOOD, aic - 2 * n_parameters)
    result.add(quantities.AIC, aic)
    result.add(quantities.N_PARAMETERS, n_parameters)
    across = together(found.across_occasions for found in fits)
    _add_checks(result, checks, across, overdispersion=options.overdispersion)
