"""The evidence behind a stock estimate: its factories, and where its variance comes from."""

from collections.abc import Mapping

import pandas as pd

from tagledger.pipeline.estimators.abundance.stock import Stock
from tagledger.pipeline.estimators.common.homogeneity import homogeneity
from tagledger.pipeline.methods.abundance.search_table import SearchTable
from tagledger.pipeline.methods.shared.exposure.reading import BEFORE, Exposure
from tagledger.pipeline.results.result import Result

_COLUMNS = ("efficiency", "catch", "corrected_catch", "tags_returned", "expected_returns", "used")


def factory_table(exposure: Exposure, table: SearchTable, stock: Stock) -> pd.DataFrame:
    """Each factory's catch from the first release on, and its returns.

    A factory has a row for the part that is used, and one for each reason to leave some out.
    """
    keys, search = ["factory", "reason"], table.search
    cells = exposure.cells[exposure.cells["reason"] != BEFORE]
    catch = cells.groupby(keys, dropna=False)[["amount", "corrected"]].sum(min_count=1)
    expected = (
        stock.expected_returns.sum(axis=0) * search.n_recaptured.sum() / (search.n_found or 1)
    )
    counted = pd.DataFrame({"factory": table.factories, "tags_returned": search.n_recaptured})
    unplaced = pd.DataFrame({"tags_returned": [search.n_found - search.n_recaptured.sum()]})
    lost = exposure.returns[exposure.returns["n_left_out"] > 0]
    parts = [
        counted.assign(reason="", expected_returns=expected),
        unplaced[unplaced["tags_returned"] > 1e-9].assign(reason=""),
        lost[keys].assign(tags_returned=lost["n_left_out"]),
    ]
    returns = pd.concat(parts).groupby(keys, dropna=False).sum(min_count=1)
    rows = catch.reset_index().merge(returns.reset_index(), on=keys, how="outer")
    return rows.assign(
        catch=rows["amount"].fillna(0).round(7),
        corrected_catch=rows["corrected"].round(7),
        efficiency=(rows["corrected"] / rows["amount"]).round(12),
        tags_returned=rows["tags_returned"].fillna(0),
        used=rows["reason"] == "",
    )


def report_factories(result: Result, factories: pd.DataFrame, unit: str) -> None:
    for row in factories.to_dict("records"):
        name = row["factory"] if pd.notna(row["factory"]) else None
        if name or row["tags_returned"]:
            result.add_row(
                "factory_returns",
                factory=name,
                unit=unit,
                reason=row["reason"] or None,
                **{column: row[column] for column in _COLUMNS},
            )
        if name and row["used"] and row["corrected_catch"]:
            result.add("corrected_catch", row["corrected_catch"], unit, name)
            result.add("tags_returned", row["tags_returned"], "tags", name)
            rate = 1e4 * row["tags_returned"] / row["corrected_catch"]
            result.add("returns_per_10000", rate, f"tags per 10,000 {unit}", name)


def report_mixing(result: Result, factories: pd.DataFrame, *, allowed_for: bool) -> None:
    used = factories[factories["expected_returns"] > 0]
    if len(used) > 1 and used["tags_returned"].sum():
        *_, p_value = homogeneity(used["tags_returned"], used["expected_returns"])
        result.add("homogeneity_p", p_value)
        if p_value < 0.05:
            result.warn(
                "uneven_mixing",
                "Returns per unit of catch differ between factories beyond chance"
                + (
                    ". The interval allows for it."
                    if allowed_for
                    else ", so the interval is too narrow."
                ),
            )


def report_variances(result: Result, variances: Mapping[str, float | None]) -> None:
    total = sum(filter(None, variances.values()))
    for source, variance in variances.items():
        share = None if variance is None or not total else variance / total
        result.add("variance_share", share, stratum=source)
        result.add_row(
            "variance_shares",
            quantity="stock",
            stratum="",
            source=source,
            relative_variance=variance,
            share=share,
        )
