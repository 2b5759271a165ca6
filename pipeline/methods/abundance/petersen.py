"""Stock size from the tags found in the catch."""

from dataclasses import replace

import numpy as np
import pandas as pd
from pydantic import Field

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.method import Method
from tagledger.pipeline.estimators.abundance import two_sample
from tagledger.pipeline.estimators.abundance.full_interval import FACTORIES
from tagledger.pipeline.estimators.abundance.stock import Interval, Search, Stock, stock_size
from tagledger.pipeline.estimators.common.estimate import Estimate, NotEstimableError
from tagledger.pipeline.estimators.common.homogeneity import homogeneity
from tagledger.pipeline.methods.abundance import factory_report
from tagledger.pipeline.methods.abundance.marking import GROUP, MarkingOptions, read_marking
from tagledger.pipeline.methods.shared import inspection
from tagledger.pipeline.methods.shared.input_warnings import say_few_recaptures
from tagledger.pipeline.methods.shared.inspection import FACTORY, Catches, CatchUnit
from tagledger.pipeline.result import stratum_name
from tagledger.pipeline.text import listing
from tagledger.pipeline.toml_types import Names, Share

_MOST_GROUPS_SHOWN = 30


class PetersenOptions(MarkingOptions):
    min_efficiency: Share = Field(
        0.0, description="Use only factories whose magnet efficiency is above this."
    )
    exclude_factories: Names = Field([], description="Factories to leave out.")
    estimator: two_sample.Estimator = Field("petersen", description="Formula for the estimate.")
    interval: Interval | None = Field(
        None, description="Default: hypergeometric for two plain counts, else full."
    )
    catch_unit: CatchUnit | None = Field(
        None, description="Which to use when the catches give both weights and numbers."
    )


class _Study:
    """The records of one analysis, by release group and factory."""

    def __init__(self, context: Context, options: PetersenOptions) -> None:
        self.result, self.options = context.result, options
        self.marking = read_marking(context, options)
        groups = self.marking.groups
        tests = inspection.read_efficiencies(context)
        self.catches = inspection.read_catches(
            context, options.catch_unit, by_weight=len(tests) > 0
        )
        self.before, after = inspection.split_at(context, self.catches, groups["released_on"])
        self.returns = context.recaptures(options, [*FACTORY, *GROUP])
        totals = self.returns.groupby(FACTORY, dropna=False)["n_recaptured"].sum()
        table = after.assign(catch=after[0]).merge(
            totals.rename("tags_returned").reset_index(), on=FACTORY, how="outer"
        )
        self.factories = inspection.choose_factories(
            context,
            table.fillna(dict.fromkeys(["catch", "tags_returned", *groups.index], 0)),
            tests,
            min_efficiency=options.min_efficiency,
            excluded=options.exclude_factories,
        )
        self.used = used = self.factories[self.factories["used"]]
        if not used["corrected_catch"].sum():
            raise NotEstimableError("No catch from the release on was searched for tags.")
        magnets = not used["by_hand"].all()
        self.has_factories = magnets or used["factory"].nunique() > 1
        self.search = Search(
            n_marked=groups["n_marked"].to_numpy(float),
            catch=used[list(groups.index)].to_numpy(float).T,
            n_recaptured=used["tags_returned"].to_numpy(float),
            removed=self.before - self.before[0],
            efficiency=used["efficiency"].to_numpy(float) if magnets else None,
            n_seeded=used["n_seeded"].to_numpy(float, na_value=np.nan) if magnets else None,
            factors=self.marking.factors,
            by_weight=self.catches.unit == "t",
        )
        search = self.search
        inexact = search.by_weight or search.factors or (search.catch % 1).any()
        plain = not (self.has_factories or inexact or search.removed.any())
        self.interval: Interval = options.interval or ("hypergeometric" if plain else "full")

    def estimate(self, search: Search) -> Stock:
        return stock_size(search, estimator=self.options.estimator, interval=self.interval)

    def compare_groups(self, pooled: Stock) -> None:
        """Give each group's own stock, and test whether the groups agree."""
        groups, search = self.marking.groups, self.search
        cells = (
            groups[GROUP]
            .reset_index(names="row")
            .merge(self.returns, on=GROUP)
            .merge(self.used[FACTORY].assign(column=range(len(self.used))), on=FACTORY)
        )
        returns = np.zeros_like(search.catch)
        np.add.at(returns, (cells["row"], cells["column"]), cells["n_recaptured"].to_numpy(float))
        expected = pooled.expected_returns.sum(axis=1)
        searched = expected > 0
        if searched.sum() > 1 and returns[searched].sum():
            observed = returns.sum(axis=1)[searched]
            *_, p_value = homogeneity(observed, expected[searched])
            self.result.add("groups_agree_p", p_value)
            if p_value < 0.05:
                self.result.warn(
                    "groups_disagree",
                    "The release groups give different stocks, beyond chance. The interval does "
                    "not allow for that.",
                )
        keys = GROUP if groups["release_season"].nunique() > 1 else ["release_group"]
        for row in np.flatnonzero(searched) if len(groups) <= _MOST_GROUPS_SHOWN else ():
            alone = replace(
                search,
                n_marked=search.n_marked[[row]],
                catch=search.catch[[row]],
                n_recaptured=returns[row],
                removed=np.zeros(1),
            )
            name = stratum_name(*(g if pd.notna(g) else None for g in groups[keys].iloc[row]))
            try:
                stock = self.estimate(alone).size.scaled(1, self.before[row])
            except NotEstimableError as reason:
                self.result.warn("group_not_estimable", f"Group {name} alone: {reason}")
            else:
                self.result.add("group_stock", stock, self.catches.unit, name)

    def caution(self, stock: Stock) -> None:
        result, found = self.result, self.search.n_recaptured.sum()
        say_few_recaptures(result, found)
        if stock.size.value < stock.seen * (1 - 1e-9):
            result.warn(
                "below_fish_seen",
                f"The estimate is below the {stock.seen:,.0f} {self.catches.unit} that were seen, "
                "so tags were not mixed or fish came in. The limits are raised to that figure.",
                serious=True,
            )
        if self.interval == "full":
            unknown = [source for source, variance in stock.variances.items() if variance is None]
            if FACTORIES in unknown and not self.has_factories:
                unknown.remove(FACTORIES)
            untested = self.used[~self.used["by_hand"] & self.used["n_seeded"].isna()]
            if 0 < len(untested) < len(self.used):
                unknown.append(f"the magnet tests of {listing(untested['factory'])}")
            if unknown and found:
                message = f"These errors are unknown, and left out: {listing(unknown)}."
                result.warn("error_left_out", message)
        elif known := [name for name, f in self.marking.factors.items() if f.standard_error]:
            message = f'The error of the {listing(known)} is left out. Use interval = "full".'
            result.warn("error_left_out", message)


def _warn_of_years(context: Context, catches: Catches, start: pd.Timestamp) -> None:
    later = catches.periods[catches.periods["caught_until"] >= start]
    if later["season"].nunique() > 1 or (later["caught_on"].max() - start).days > 365:
        context.result.warn(
            "years_pooled",
            f"Catches from {start:%Y} to {later['caught_until'].max():%Y} (season "
            f"{listing(later['season'].unique())}) are pooled. Fish that joined the stock in that "
            "time make the estimate too high.",
        )


def run(context: Context, options: PetersenOptions) -> None:
    result, study = context.result, _Study(context, options)
    groups, unit, used = study.marking.groups, study.catches.unit, study.used
    stock = study.estimate(study.search)
    study.caution(stock)
    _warn_of_years(context, study.catches, groups["released_on"].iloc[0])

    survival = study.marking.survival
    result.add("stock", stock.size.scaled(1, study.before[0]), unit)
    result.add("stock_at_release", stock.size, unit)
    result.add("catch_before", study.before[0], unit)
    result.add("corrected_catch", used["corrected_catch"].sum(), unit)
    result.add("tags_released", groups["n_released"].sum(), "tags")
    result.add("tags_returned", used["tags_returned"].sum(), "tags")
    result.add("survival", Estimate(survival.value, survival.standard_error))
    if len(groups) > 1:
        study.compare_groups(stock)
    expected = pd.Series(stock.expected_returns.sum(axis=0), used.index)
    factories = study.factories.assign(expected_returns=expected)
    factory_report.report_mixing(result, factories, allowed_for=study.interval == "full")
    factory_report.report_factories(result, factories, unit)
    if stock.size.standard_error:
        shown = {s: v for s, v in stock.variances.items() if s != FACTORIES or study.has_factories}
        factory_report.report_variances(result, shown)


METHOD = Method(
    version=1,
    options=PetersenOptions,
    run=run,
    question="How large is the stock, from the tags found in the catch?",
    formula="V = C N s / R\nP = C0 + V",
    details="""\
N fish are tagged, and a share s survives. C0 is all catch before the first release day. C is the
sum of efficiency times catch from that day on, over the factories in use, and R counts the
returns from those factories alone. A factory with no test is left out and named; in a season with
no tests at all, every fish counts as inspected. `retention` and `reporting_rate` multiply s.

| `interval` | Limits |
|---|---|
| `full` | With every known source of error: see [intervals](../intervals.md) |
| `hypergeometric`, `binomial`, `poisson` | Exact, for the returns alone |
| `inverse-normal` | The paper's: R ± 1.96 √R in the place of R |

No limit is below the catch searched or the fish seen. Without a return there is no upper limit.

Several release groups are pooled. Each goes into the stock less the catch before its own release,
and V makes their expected returns add up to R. Each also gets a stock of its own, up to 30 groups,
and a chi-square test says whether they agree.""",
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
        "group_stock": "P from one release group alone, where several are pooled.",
        "groups_agree_p": "Chi-square test of returns against those expected, between groups.",
        "variance_share": "Each source's share of the variance of a `full` interval.",
        "returns_per_10000": "Returns per 10,000 t or fish of corrected catch, by factory.",
    },
    reads=("releases", "recaptures", "catches", "magnet_tests"),
    tables=("factory_returns", "variance_shares"),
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
