"""The evidence behind a stock estimate: its factories, and where its variance comes from."""

from collections.abc import Mapping

import pandas as pd

from tagledger.pipeline.estimators.common.homogeneity import homogeneity
from tagledger.pipeline.result import Result, stratum_name

_COLUMNS = ("efficiency", "catch", "corrected_catch", "tags_returned", "expected_returns", "used")


def report_factories(result: Result, factories: pd.DataFrame, unit: str) -> None:
    several_seasons = factories["season"].nunique() > 1
    for row in factories.to_dict("records"):
        named = pd.notna(row["factory"])
        name = stratum_name(*([row["season"]] if several_seasons else []), row["factory"])
        if named or row["tags_returned"]:
            result.add_row(
                "factory_returns",
                factory=name if named else None,
                unit=unit,
                reason=row["reason"] or None,
                **{column: row[column] for column in _COLUMNS},
            )
        if named and row["used"] and row["corrected_catch"]:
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
