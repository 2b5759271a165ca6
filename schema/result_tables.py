"""Typed tables for results whose rows have a shape of their own.

Each is stored as `result_<name>` and read through the view `<name>`, which holds the rows of
current results.
"""

from sqlalchemy import Boolean, Double, Integer, PrimaryKeyConstraint, Table, Text

from tagledger.schema.base import SqlType, metadata, optional, refers, required

RESULT_TABLES: dict[str, Table] = {}


def _declare(name: str, comment: str, /, **columns: tuple[SqlType, str]) -> None:
    RESULT_TABLES[name] = Table(
        f"result_{name}",
        metadata,
        refers("result.result_id", "Result that the row is part of."),
        required("position", Integer, "Order within the result."),
        *(optional(column, *declaration) for column, declaration in columns.items()),
        PrimaryKeyConstraint("result_id", "position"),
        comment=comment,
    )


_declare(
    "factory_returns",
    "Catch and tag returns of each factory after a release.",
    release_group=(Text, "Release group, where several are pooled."),
    factory=(Text, "The factory. NULL for catch and returns that name none."),
    efficiency=(Double, "Share of tags that its magnets find. NULL when untested."),
    catch=(Double, "Catch from the first release day on."),
    corrected_catch=(Double, "Catch times efficiency."),
    unit=(Text, "Unit of the catches: t or fish."),
    tags_returned=(Double, "Tags returned."),
    expected_returns=(Double, "Returns expected if tags were evenly mixed."),
    used=(Boolean, "Whether the factory counts in the estimate."),
    reason=(Text, "Why it was left out."),
)

_declare(
    "survival_scenarios",
    "Each cage trial under each assumption about the fish that went missing.",
    trial=(Text, "The trial."),
    fish=(Text, "Sex or condition that the row covers. Empty for all fish."),
    scenario=(Text, "A to F."),
    n_tagged=(Double, "Tagged fish held."),
    n_tagged_survived=(Double, "Of those, survivors that kept the tag."),
    n_controls=(Double, "Untagged fish held. NULL without controls."),
    n_controls_survived=(Double, "Of those, survivors."),
    survival=(Double, "Tagging survival."),
    standard_error=(Double, "Its standard error."),
)
