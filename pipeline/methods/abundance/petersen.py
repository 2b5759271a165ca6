"""Stock size from the tags found in the catch."""

from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.method import Method
from tagledger.pipeline.common.text import listing
from tagledger.pipeline.common.toml_types import Names, Share
from tagledger.pipeline.estimators.abundance import two_sample
from tagledger.pipeline.estimators.abundance.full_interval import FACTORIES
from tagledger.pipeline.estimators.abundance.stock import Interval, Search, Stock, stock_size
from tagledger.pipeline.estimators.common.estimate import Estimate, NotEstimableError
from tagledger.pipeline.estimators.common.homogeneity import homogeneity
from tagledger.pipeline.methods.abundance import factory_report
from tagledger.pipeline.methods.abundance.marking import MarkingOptions, read_marking
from tagledger.pipeline.methods.abundance.search_table import search_table
from tagledger.pipeline.methods.shared.exposure.catches import CatchUnit
from tagledger.pipeline.methods.shared.exposure.reading import GROUP, Wanted, read_exposure
from tagledger.pipeline.methods.shared.input_warnings import say_few_recaptures
from tagledger.pipeline.methods.shared.searched_fish import names_factories, share_areas
from tagledger.pipeline.results.result import stratum_name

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
    cohorts: Literal["date", "group"] = Field(
        "date",
        description="Count fish from their own day, or as the paper does from their group's first.",
    )


class _Study:
    """The records of one analysis, by cohort and factory."""

    def __init__(self, context: Context, options: PetersenOptions) -> None:
        self.result, self.options = context.result, options
        # Where no catch names its factory, the area is the place in which a tag was looked for.
        by_area = not names_factories(context) and share_areas(context)
        wanted = Wanted(
            places=["area"] * by_area,
            units=options.catch_unit and [options.catch_unit],
            releases_by=["n_tags"],
            min_efficiency=options.min_efficiency,
            excluded=options.exclude_factories,
            date_groups=options.cohorts == "group",
        )
        self.exposure = read_exposure(context, options, wanted)
        self.marking = read_marking(context, options, self.exposure)
        self.table = search_table(self.exposure, self.marking)
        self.search = search = self.table.search
        self.has_factories = search.efficiency is not None or len(self.table.factories) > 1
        inexact = (
            search.by_weight or search.factors or search.shared_out or (search.catch % 1).any()
        )
        plain = not (self.has_factories or inexact or search.removed.any())
        self.interval: Interval = options.interval or ("hypergeometric" if plain else "full")

    def estimate(self, search: Search) -> Stock:
        return stock_size(search, estimator=self.options.estimator, interval=self.interval)

    def compare_groups(self, pooled: Stock) -> None:
        """Give each group's own stock, and test whether the groups agree."""
        groups, group, observed = self.table.groups, self.search.group, self.search.returns_by_group
        if len(groups) < 2 or group is None or observed is None:
            return
        expected = np.bincount(group, pooled.expected_returns.sum(axis=1))
        searched = expected > 0
        if searched.sum() > 1:
            *_, p_value = homogeneity(observed[searched], expected[searched])
            self.result.add("groups_agree_p", p_value)
            if p_value < 0.05:
                self.result.warn(
                    "groups_disagree",
                    "The release groups give different stocks, beyond chance. The interval "
                    f"{'allows' if self.interval == 'full' else 'does not allow'} for that.",
                )
        keys = GROUP if groups["release_season"].nunique() > 1 else ["release_group"]
        for row in np.flatnonzero(searched) if len(groups) <= _MOST_GROUPS_SHOWN else ():
            name = stratum_name(*(g if pd.notna(g) else None for g in groups[keys].iloc[row]))
            alone, before = self.table.of_group(int(row))
            try:
                stock = self.estimate(alone).size.scaled(1, before)
            except NotEstimableError as reason:
                self.result.warn("group_not_estimable", f"Group {name} alone: {reason}")
            else:
                self.result.add("group_stock", stock, self.exposure.unit, name)

    def caution(self, stock: Stock) -> None:
        result, found, factories = self.result, self.search.n_found, self.table.factories
        say_few_recaptures(result, round(found, 1))
        if stock.size.value < stock.seen * (1 - 1e-9):
            result.warn(
                "below_fish_seen",
                f"The estimate is below the {stock.seen:,.0f} {self.exposure.unit} that were seen. "
                "The limits are raised to that figure.",
                serious=True,
            )
        if self.interval == "full":
            unknown = [source for source, variance in stock.variances.items() if variance is None]
            if FACTORIES in unknown and not self.has_factories:
                unknown.remove(FACTORIES)
            sizes = self.search.n_seeded
            if sizes is not None and 0 < np.isnan(sizes).sum() < len(sizes):
                unknown.append(f"the magnet tests of {listing(factories[np.isnan(sizes)])}")
            if unknown and found:
                message = f"These errors are unknown, and left out: {listing(unknown)}."
                result.warn("error_left_out", message)
            if len(factories) == 2 and found:
                result.warn(
                    "few_factories", "Two factories are too few to tell how evenly tags mixed."
                )
        elif known := [name for name, f in self.marking.factors.items() if f.standard_error]:
            message = f'The error of the {listing(known)} is left out. Use interval = "full".'
            result.warn("error_left_out", message)

    def warn_of_years(self) -> None:
        used, start = self.exposure.used, self.exposure.cohorts["day"].iloc[0]
        if used["season"].nunique() > 1 or (used["caught_on"].max() - start).days > 365:
            self.result.warn(
                "years_pooled",
                f"Catches from {start:%Y} to {used['day'].max():%Y} (season "
                f"{listing(used['season'].unique())}) are pooled. Fish that joined the stock in "
                "that time make the estimate too high. With catches by age, the method "
                "year_class_stock allows for that.",
            )


def run(context: Context, options: PetersenOptions) -> None:
    result, study = context.result, _Study(context, options)
    exposure, search, before = study.exposure, study.search, study.table.before[0]
    stock, unit = study.estimate(search), exposure.unit
    study.caution(stock)
    study.warn_of_years()

    survival = study.marking.survival
    result.add("stock", stock.size.scaled(1, before), unit)
    result.add("stock_at_release", stock.size, unit)
    result.add("catch_before", before, unit)
    result.add("corrected_catch", round(search.corrected_catch[0].sum(), 7), unit)
    result.add("tags_released", round(exposure.cohorts["n_released"].sum(), 7), "tags")
    result.add("tags_returned", search.n_found, "tags")
    result.add("survival", Estimate(survival.value, survival.standard_error))
    study.compare_groups(stock)
    factories = factory_report.factory_table(exposure, study.table, stock)
    factory_report.report_mixing(result, factories, allowed_for=study.interval == "full")
    factory_report.report_factories(result, factories, unit)
    if stock.size.standard_error:
        shown = {s: v for s, v in stock.variances.items() if s != FACTORIES or study.has_factories}
        factory_report.report_variances(result, shown)


METHOD = Method(
    version=2,
    options=PetersenOptions,
    run=run,
    question="How large is the stock, from the tags found in the catch?",
    formula="R = sum(N_i s C_i / (P - C0_i))\nwith one day of release: P = C0 + C N s / R",
    details="""\
N_i fish are tagged on day i, and a share s survives. C0_i is the season's catch before that day,
and C_i the sum of efficiency times catch from that day on. R counts the returns from that catch
alone: [exposure](../exposure.md) says which those are. `retention` and `reporting_rate` multiply s,
but no loss counts twice: a rate from seeded tags is not applied beside the magnet tests.

The paper dates a whole group from its first day. That sets later fish against catch that they
could not be in, and makes the stock too high. `cohorts = "group"` does the same.

| `interval` | Limits |
|---|---|
| `full` | With every known source of error: see [intervals](../intervals.md) |
| `hypergeometric`, `binomial`, `poisson` | Exact, for the returns alone |
| `inverse-normal` | The paper's: R ± 1.96 √R in the place of R |

No limit is below the catch searched or the fish seen. Without a return there is no upper limit.

Several release groups are pooled. Each also gets a stock of its own, up to 30 groups, and a
chi-square test says whether they agree. `full` allows for the scatter between them.""",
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
