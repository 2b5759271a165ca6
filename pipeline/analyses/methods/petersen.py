"""Stock size from the tags found in the catch."""

from dataclasses import replace
from typing import Literal

import pandas as pd
from pydantic import Field

from tagledger.pipeline.analyses import inspection
from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.inspection import FACTORY, CatchUnit
from tagledger.pipeline.analyses.method import Method
from tagledger.pipeline.analyses.options import Names, ReleaseOptions, Share
from tagledger.pipeline.analyses.survival_option import SURVIVAL_HELP, Survival, tagging_survival
from tagledger.pipeline.estimators import two_sample
from tagledger.pipeline.estimators.estimate import Estimate, NotEstimableError
from tagledger.pipeline.result import Result, stratum_name
from tagledger.pipeline.text import listing

# Below this, the estimate is biased and its standard error means little (Ricker 1975).
_FEW_RECAPTURES = 7


class PetersenOptions(ReleaseOptions):
    survival: Survival = Field(1.0, description=SURVIVAL_HELP)
    min_efficiency: Share = Field(
        0.0, description="Use only factories whose magnet efficiency is above this."
    )
    exclude_factories: Names = Field([], description="Factories to leave out.")
    estimator: two_sample.Estimator = Field("petersen", description="Formula for the estimate.")
    interval: Literal["inverse-normal", "hypergeometric"] | None = Field(
        None, description="Default: hypergeometric for plain counts, else inverse-normal."
    )
    catch_unit: CatchUnit | None = Field(
        None, description="Which to use when the catches give both weights and numbers."
    )


def _report_factories(result: Result, factories: pd.DataFrame, unit: str) -> None:
    used = factories[factories["used"]]
    density = used["tags_returned"].sum() / used["corrected_catch"].sum()
    several_seasons = factories["season"].nunique() > 1
    for row in factories.to_dict("records"):
        named = pd.notna(row["factory"])
        name = stratum_name(*([row["season"]] if several_seasons else []), row["factory"])
        if named or row["tags_returned"]:
            result.add_row(
                "factory_returns",
                factory=name if named else None,
                unit=unit,
                expected_returns=density * row["corrected_catch"] if row["used"] else None,
                reason=row["reason"] or None,
                **{
                    column: row[column]
                    for column in (
                        "efficiency",
                        "catch",
                        "corrected_catch",
                        "tags_returned",
                        "used",
                    )
                },
            )
        if named and row["used"] and row["corrected_catch"]:
            result.add("corrected_catch", row["corrected_catch"], unit, name)
            result.add("tags_returned", row["tags_returned"], "tags", name)
            rate = 1e4 * row["tags_returned"] / row["corrected_catch"]
            result.add("returns_per_10000", rate, f"tags per 10,000 {unit}", name)


def _test_mixing(result: Result, used: pd.DataFrame) -> None:
    if len(used) > 1 and used["tags_returned"].sum() and used["corrected_catch"].all():
        *_, p_value = two_sample.homogeneity(used["tags_returned"], used["corrected_catch"])
        result.add("homogeneity_p", p_value)
        if p_value < 0.05:
            result.warn(
                "uneven_mixing",
                "Returns per unit of catch differ between factories beyond chance, so the "
                "interval is too narrow.",
            )


def run(context: Context, options: PetersenOptions) -> None:
    result = context.result
    releases = context.releases(options, ["release_group", "released_on"])
    starts = releases.groupby("release_group", dropna=False)["released_on"].min()
    if starts.nunique() > 1:
        raise NotEstimableError(
            f"The groups {listing(starts.index)} began on different days. Set release_group."
        )
    survival = tagging_survival(context, options.survival, options.sex)
    efficiencies = inspection.read_efficiencies(context)
    catches = inspection.read_catches(context, options.catch_unit, by_weight=len(efficiencies) > 0)
    catch_before, after = inspection.split_at(context, catches, starts.iloc[0])
    returns = context.recaptures(options, FACTORY).rename(columns={"n_recaptured": "tags_returned"})
    factories = inspection.choose_factories(
        context,
        after.merge(returns, on=FACTORY, how="outer").fillna({"catch": 0, "tags_returned": 0}),
        efficiencies,
        min_efficiency=options.min_efficiency,
        excluded=options.exclude_factories,
    )
    used = factories[factories["used"]]
    examined, n_recaptured = used["corrected_catch"].sum(), used["tags_returned"].sum()
    if not examined:
        raise NotEstimableError("No catch from the release on was searched for tags.")

    n_released = releases["n_released"].sum()
    sample = {"n_marked": n_released * survival.value, "n_recaptured": n_recaptured}
    if catches.unit == "t":
        size = two_sample.two_sample_by_weight(
            weight=examined, estimator=options.estimator, **sample
        )
    else:
        size = two_sample.two_sample(n_examined=examined, estimator=options.estimator, **sample)
    plain = catches.unit == "fish" and used["by_hand"].all() and survival.value == 1
    if (options.interval or ("hypergeometric" if plain else "inverse-normal")) == "hypergeometric":
        limits = two_sample.hypergeometric_limits(n_examined=examined, **sample)
        size = replace(size, lower=limits[0], upper=limits[1])
    else:
        lower, upper = two_sample.inverse_normal_limits(sample["n_marked"] * examined, n_recaptured)
        size = replace(size, lower=lower, upper=upper)
    if n_recaptured < _FEW_RECAPTURES:
        result.warn("few_recaptures", f"It rests on only {n_recaptured:g} returns.")

    result.add("stock", size.scaled(1, catch_before), catches.unit)
    result.add("stock_at_release", size, catches.unit)
    result.add("catch_before", catch_before, catches.unit)
    result.add("corrected_catch", examined, catches.unit)
    result.add("tags_released", n_released, "tags")
    result.add("tags_returned", n_recaptured, "tags")
    result.add("survival", Estimate(survival.value, survival.standard_error))
    _test_mixing(result, used)
    _report_factories(result, factories, catches.unit)


METHOD = Method(
    version=1,
    options=PetersenOptions,
    run=run,
    question="How large is the stock, from the tags found in the catch?",
    formula="V = C N s / R\nP = C0 + V",
    details="""\
N fish are tagged, and a share s survives. C0 is all catch before the first release day. C is the
sum of efficiency times catch from that day on, over the factories in use, and R counts the
returns from those factories alone.""",
    assumptions=(
        "No fish enter the stock, and tagged and untagged fish die at the same rate.",
        "Tags are evenly mixed into the stock, or the fishing is spread evenly over it.",
    ),
    quantities={
        "stock": "P: the stock before the season's fishing.",
        "stock_at_release": "V: the stock on the first release day.",
        "catch_before": "C0.",
        "corrected_catch": "C, in all and by factory.",
        "tags_released": "N.",
        "tags_returned": "R, in all and by factory.",
        "survival": "The s that was used.",
        "homogeneity_p": "Chi-square test of returns against corrected catch, between factories.",
        "returns_per_10000": "Returns per 10,000 t or fish of corrected catch, by factory.",
    },
    reads=("releases", "recaptures", "catches", "magnet_tests"),
    tables=("factory_returns",),
    example="""\
[[analysis]]
name = "stock-group-2"
method = "petersen"
release_group = "2"
sex = "male"
survival = 0.89
min_efficiency = 0.5""",
    source="Dommasnes (1978), equations II to VII.",
)
