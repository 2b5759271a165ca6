"""Apparent survival and capture probability, from tagged fish that are caught alive again."""

from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.method import Method
from tagledger.pipeline.analyses.strata_limit import require_few
from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.common.toml_types import as_list
from tagledger.pipeline.estimators.common.estimate import Estimate, NotEstimableError
from tagledger.pipeline.estimators.common.residuals import deviance_residuals
from tagledger.pipeline.estimators.open_population.cormack_jolly_seber import (
    Form,
    SurvivalFit,
    Varies,
    fit_survival,
)
from tagledger.pipeline.estimators.open_population.history_checks import together
from tagledger.pipeline.methods.open_population.survival_checks import check_groups, report_checks
from tagledger.pipeline.methods.shared.capture_histories import Groups, Histories, read_histories
from tagledger.pipeline.methods.shared.capture_occasions import OccasionOptions, Occasions
from tagledger.pipeline.methods.shared.fit_report import report_fit
from tagledger.pipeline.results.result import Result

_MOST_GROUPS, _FEW_RECAPTURES, _WORTH_A_ROW = 200, 5, 0.01
_UNITS = {"length_cm": "cm", "age": "years"}
_NEEDS = "A rate by occasion needs fish that went back on that occasion and were seen later."
_ONLY_PRODUCT = (
    "These have no estimate: a fish that is not seen on the last occasion may be dead or missed. "
    "last_product is what the data tell of the last two."
)


def _at_release(given: Any) -> Any:
    """Each once, and with or without the `release_` that recaptures put before it."""
    names = (str(name).removeprefix("release_") for name in as_list(given))
    return list(dict.fromkeys(names))


Covariates = Annotated[list[Literal["length_cm", "age"]], BeforeValidator(_at_release)]


class SurvivalOptions(OccasionOptions):
    survival: Form = Field("occasion", description="One survival, or one for each interval.")
    capture: Form = Field("occasion", description="One capture probability, or one an occasion.")
    by: Groups = Field([], description="Attributes at release. Each group has rates of its own.")
    covariates: Covariates = Field([], description="Measures at tagging that act on survival.")
    capture_covariates: Covariates = Field([], description="Those that act on capture.")
    inflate_errors: bool = Field(
        False, strict=True, description="Multiply the variances by c-hat where it is above 1."
    )


def _stratum(group: str, part: str = "") -> str:
    return " / ".join(filter(None, (group, part)))


def _sampled(result: Result, fish: Histories) -> Histories:
    """The histories over the occasions on which fish were handled, if they can give a survival."""
    sampled = fish.sampled()
    names = sampled.occasions.names
    if not (fish.seen.sum(axis=1) > 1).any():
        raise NotEstimableError(
            "No fish was seen on a later occasion than that of its release. Load the recaptures, "
            'name their seasons in seasons, or use shorter occasions, such as "month".'
        )
    if len(names) < 3:
        raise NotEstimableError(
            f"Fish were handled only at {listing(names)}. It takes three occasions to tell "
            "survival from capture."
        )
    every = fish.occasions.names
    if skipped := [
        n for n in every[every.index(names[0]) : every.index(names[-1])] if n not in names
    ]:
        result.warn(
            "occasions_skipped",
            f"No fish was handled at {listing(skipped)}, which is taken as no sampling. The "
            "survival from the occasion before spans the gap.",
        )
    n_captures = fish.seen.sum(axis=1)
    if not (n_captures - fish.lost > 1).any():
        result.warn("none_put_back", "No recaptured fish went back alive with its tag.")
    return sampled


def _from_first_release(fish: Histories) -> Histories:
    begun = np.logical_or.accumulate(fish.seen.any(axis=0))
    return replace(fish, occasions=fish.occasions.only(begun), seen=fish.seen[:, begun])


def _fit(fish: Histories, options: SurvivalOptions, dispersion: float) -> SurvivalFit | None:
    """None for a group of which no fish is seen again."""
    if not (fish.seen.sum(axis=1) > 1).any():
        return None

    def varies(form: Form, names: Covariates) -> Varies:
        return Varies(form, {n: fish.attributes[f"release_{n}"].to_numpy(float) for n in names})

    return fit_survival(
        fish.seen,
        fish.lost,
        fish.n_fish,
        fish.occasions.intervals,
        survival=varies(options.survival, options.covariates),
        capture=varies(options.capture, options.capture_covariates),
        dispersion=dispersion,
    )


def _add_parameters(
    result: Result, group: str, occasions: Occasions, options: SurvivalOptions, found: SurvivalFit
) -> list[str]:
    """Add the figures that are the parameters of the fit, and give their names."""
    starts = occasions.names[:-1] if options.survival == "occasion" else [""]
    ends = occasions.names[1:] if options.capture == "occasion" else [""]
    per_step = f"per {occasions.step}" if options.survival == "constant" else ""
    labels = [
        *(("apparent_survival", per_step, name) for name in starts),
        *(("capture_probability", "", name) for name in ends),
        *(
            (quantity, f"logit per {_UNITS[name].removesuffix('s')}", name)
            for quantity, names in (
                ("survival_effect", options.covariates),
                ("capture_effect", options.capture_covariates),
            )
            for name in names
        ),
    ]
    estimates = [*found.survival, *found.capture, *found.effects]
    for (quantity, unit, part), estimate in zip(labels, estimates, strict=True):
        result.add(quantity, estimate, unit, _stratum(group, part))
    return [f"{quantity} {_stratum(group, part)}".strip() for quantity, _, part in labels]


def _add_derived(
    result: Result, group: str, fish: Histories, options: SurvivalOptions, found: SurvivalFit
) -> None:
    names, step = fish.occasions.names, fish.occasions.step
    if found.last_product:
        result.add("last_product", found.last_product, stratum=group)
    if isinstance(options.occasions, list):
        for name, estimate in zip(names[1:], found.cumulative, strict=True):
            result.add("cumulative_survival", estimate, stratum=_stratum(group, name))
    elif options.survival == "occasion" and np.ptp(fish.occasions.intervals) > 0:
        for name, estimate in zip(names, found.per_step, strict=False):
            result.add("survival_per_step", estimate, f"per {step}", _stratum(group, name))
    for name in dict.fromkeys([*options.covariates, *options.capture_covariates]):
        mean = np.average(fish.attributes[f"release_{name}"].to_numpy(float), weights=fish.n_fish)
        result.add("covariate_mean", Estimate(float(mean)), _UNITS[name], _stratum(group, name))


def _add_next_captures(
    result: Result, group: str, everyone: Occasions, options: SurvivalOptions, found: SurvivalFit
) -> None:
    """The m-array beside the model's. A group may start late, but ends with the others."""
    seen, expected = found.next_seen, found.next_expected
    residuals, totals = deviance_residuals(seen, expected), expected.sum(axis=1)
    names, n_before = everyone.names, len(everyone.names) - 1 - len(seen)
    is_river, is_yearly = isinstance(options.occasions, list), options.occasions == "year"
    for i, j in np.argwhere((seen > 0) | (expected >= _WORTH_A_ROW)):
        then = n_before + j + 1
        result.add_row(
            "fitted_returns",
            model=None,
            cohort=_stratum(group, names[n_before + i]),
            area=names[then] if is_river else None,
            period=int(names[then]) if is_yearly else then + 1,
            period_unit=f"{'year' if is_yearly else 'occasion'} of next capture",
            observed=seen[i, j],
            fitted=expected[i, j],
            fitted_share=1.0 if is_river else expected[i, j] / totals[i],
            residual=residuals[i, j],
        )


def _report_group(
    result: Result, group: str, fish: Histories, options: SurvivalOptions, found: SurvivalFit
) -> None:
    names = _add_parameters(result, group, fish.occasions, options, found)
    _add_derived(result, group, fish, options, found)
    only_last = found.last_product and len(found.fit.inseparable) == 1
    report_fit(
        result,
        # The deviance of sparse tallies is no test. The checks of the histories take its place.
        replace(found.fit, fit_p=None),
        names=names,
        inseparable=_ONLY_PRODUCT if only_last else f"These have no estimate. {_NEEDS}",
        on_bound=lambda position: "" if found.fit.is_identifiable(position) else None,
    )
    if (count := found.next_seen.sum()) < _FEW_RECAPTURES * found.fit.n_parameters:
        result.warn(
            "few_recaptures",
            f"{f'{group}: ' if group else ''}{plural(count, 'recapture')} for "
            f"{plural(found.fit.n_parameters, 'parameter')} is under {_FEW_RECAPTURES} for each.",
        )


def run(context: Context, options: SurvivalOptions) -> None:
    result = context.result
    covariates = [
        f"release_{n}" for n in _at_release(options.covariates + options.capture_covariates)
    ]
    everyone = _sampled(result, read_histories(context, options, options.by, covariates))
    groups = {n: _from_first_release(fish) for n, fish in everyone.groups(options.by).items()}
    require_few(len(groups), _MOST_GROUPS, "by makes {} groups", "Name fewer attributes.")
    checks = check_groups(groups.values(), covariates)
    dispersion = max(together(checks.values()).c_hat or 1, 1) if options.inflate_errors else 1
    fits = {n: found for n, fish in groups.items() if (found := _fit(fish, options, dispersion))}
    if not any(any(found.survival) for found in fits.values()):
        raise NotEstimableError(
            f"The data cannot tell survival from capture. {_NEEDS} Set released_again on the "
            'recaptures that went back, or try survival = "constant" or capture = "constant".'
        )
    for group, fish in groups.items():
        if group in fits:
            _report_group(result, group, fish, options, fits[group])
            _add_next_captures(result, group, everyone.occasions, options, fits[group])
        else:
            result.add("apparent_survival", None, stratum=group)
            result.add("capture_probability", None, stratum=group)
            result.warn("not_separable", f"No fish of {group} was seen again, so it has no rates.")

    n_parameters = sum(found.fit.n_parameters for found in fits.values())
    aic = sum(found.fit.aic for found in fits.values())
    result.add("minus_2_log_likelihood", aic - 2 * n_parameters)
    result.add("aic", aic)
    result.add("n_parameters", n_parameters)
    across = together(found.across_occasions for found in fits.values())
    report_checks(result, checks, across, inflated=options.inflate_errors)


METHOD = Method(
    version=1,
    options=SurvivalOptions,
    run=run,
    question="What share survives between occasions or dams, from fish that are caught alive?",
    formula="""\
chance of the history 1 0 1 0 = phi_1 (1 - p_2) phi_2 p_3 (1 - phi_3 p_4)
logit phi = logit of the rate at the mean + effect * (covariate - mean)""",
    details="""\
phi is survival from one occasion to the next, and p the chance that a living tagged fish is caught
on one. Each history counts from the fish's first capture, so a fish tagged on the last occasion
adds nothing. Several captures on one occasion are one. A fish that does not go back with its tag
is a loss on capture and no death: its history ends there. So set `released_again` on those that
do go back, or load a [capture log](../recipes.md).

**Occasions** are years, months or the recorded dates, up to the
[end of complete returns](../follow-up.md). Along a river they are a list of areas, from the place
of release down, and dates do not order them. An occasion on which no fish was handled is passed
over, with a warning.

**Uneven intervals.** A survival by occasion is over its whole interval, and its stratum is the
interval's first occasion. A constant survival is for one step, which its unit names: a year, a
month, a reach, or the median gap between recorded dates. Over t steps it is phi^t.

**What cannot be told.** With both rates by occasion, the last survival and the last capture have
no value, and `last_product` is their product. That stays so with covariates. Any other rate that
the records leave open is named in the same way.

**Groups** of `by` are fitted apart, from the first release of each, and share no rate. A stratum
is then `female` or `female / 1982`. The likelihood, AIC and tests are those of all groups
together, so the report ranks a model with groups against one without.

**Covariates** are length and age at tagging, which stand for the fish's whole history. Each has
one effect for all occasions, on the logit of capture or of survival for one step. The rates are
those of a fish at its group's `covariate_mean`. Fish that lack a covariate are left out.

**Intervals** are on the logit scale. For a rate at 0, or within two standard errors of 1, they
come from the profile likelihood.

**Fit.** `c_hat` and `fit_p` come from tests 2 and 3 of Burnham and others, which ask whether a
fish's past bears on its future. They hold for any rates by occasion, so they do not change with
`survival` and `capture`. They are summed over occasions, groups and up to 20 classes of the
covariates. Columns are pooled until each cell expects 2 fish, and a table too thin for that is
passed over, so other programs may differ on sparse data. Rates that are taken as constant have a
test of their own.""",
    assumptions=(
        "Tagged fish of a group that are alive on an occasion have the same rates, but for the "
        "covariates, and independent fates.",
        "Occasions are short beside the intervals, and fish go back at once.",
        "A fish that leaves for good, stays above a dam or sheds its tag counts as dead.",
    ),
    quantities={
        "apparent_survival": "phi: share that lives, stays and keeps its tag until the next "
        "occasion, or for one step if it is constant.",
        "capture_probability": "p: share of the living tagged fish that is caught on an occasion.",
        "survival_effect": "Rise in the logit of survival for a unit more of a covariate.",
        "capture_effect": "The same for capture.",
        "last_product": "The last survival times the last capture, where neither can be told.",
        "cumulative_survival": "Along a river: survival from the first release to each area. It "
        "has no interval beyond a survival that lies on a bound.",
        "survival_per_step": "Where intervals are uneven: each survival by occasion, for one step.",
        "covariate_mean": "Mean of a covariate over the tagged fish.",
        "minus_2_log_likelihood": "-2 ln L of the histories, without multinomial coefficients.",
        "aic": "That, plus twice the parameters.",
        "n_parameters": "Parameters that the design can tell.",
        "c_hat": "Chi-square of tests 2 and 3 over its degrees of freedom; near 1 if they hold.",
        "fit_p": "Chance of so large a chi-square if the model holds.",
        "transience_p": "The same for test 3.SR alone: newly tagged fish against the others.",
        "trap_response_p": "The same for test 2.CT alone: fish just caught against those missed.",
        "constant_rates_p": "Chance that occasions differ so much if the constant rates are so.",
    },
    n_shown=2,
    reads=("releases", "recaptures", "catches"),
    tables=("fitted_returns",),
    model_options=("survival", "capture", "by", "covariates", "capture_covariates"),
    example="""\
[[analysis]]
name = "passage"
method = "cormack_jolly_seber"
occasions = ["Hatchery", "Weir", "Falls", "Mouth"]
covariates = ["length_cm"]""",
    source="Cormack (1964); Jolly (1965); Seber (1965); Burnham, Anderson, White, Brownie and "
    "Pollock (1987); Lebreton, Burnham, Clobert and Anderson (1992).",
)
