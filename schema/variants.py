"""The runs of `vary` and `retrospective`, which are stored as parts of their analysis's result."""

from collections.abc import Iterator, Sequence

from sqlalchemy import Integer, PrimaryKeyConstraint, Table, Text

from tagledger.schema.base import metadata, optional, refers, required
from tagledger.schema.results import figure_columns
from tagledger.schema.view_parts import View, ViewColumn

result_variant = Table(
    "result_variant",
    metadata,
    refers("result.result_id", "Result that it is a variant of."),
    required("variant_number", Integer, "Order within the result, from 1."),
    required("variant", Text, "What is different, in words."),
    optional("varied", Text, "The varied options and their values, as a JSON object."),
    optional("peel", Integer, "Years of records left off."),
    optional("last_day", Text, "Last day of the records that the peel read, as 2021-12-31."),
    required("status", Text, "Status of this run, as for a result."),
    optional("note", Text, "Its warnings, or the reason why it has no estimate."),
    PrimaryKeyConstraint("result_id", "variant_number"),
    comment="A run of an analysis with other options, or with an earlier end.",
)

variant_estimate = Table(
    "variant_estimate",
    metadata,
    refers("result.result_id", "Result that it is part of."),
    required("variant_number", Integer, "The run, as numbered in result_variant."),
    required("position", Integer, "Order within the run."),
    *figure_columns(),
    optional("year", Integer, "Year of the stratum, if it is of one year."),
    required("stratum_values", Text, "All the values of the stratum by name, as JSON."),
    PrimaryKeyConstraint("result_id", "variant_number", "position"),
    comment="One figure of a variant.",
)


def _columns(alias: str, table: Table, names: str) -> Iterator[ViewColumn]:
    for column in (table.c[name] for name in names.split()):
        yield ViewColumn(column.name, f"{alias}.{column.name}", column.comment or "", column.type)


def variant_views(
    head: Sequence[ViewColumn], tail: Sequence[ViewColumn], results: str, is_current: str
) -> Iterator[View]:
    """`results` is the FROM clause of a result `r`, which the columns around ours describe."""
    figure = "stratum quantity value standard_error lower upper unit year stratum_values position"
    for name, meaning, own, peel in (
        ("variants", "combination of `vary`", "variant varied variant_number", "NULL"),
        ("retrospectives", "peel of `retrospective`", "peel last_day", "NOT NULL"),
    ):
        yield View(
            name,
            f"The current figures of each {meaning}. One that is not estimable has one row.",
            (
                *head,
                *_columns("v", result_variant, own),
                *_columns("e", variant_estimate, figure),
                *_columns("v", result_variant, "status note"),
                *tail,
            ),
            f"""{results}
JOIN result_variant v ON v.result_id = r.result_id AND v.peel IS {peel}
JOIN variant_estimate e ON e.result_id = v.result_id AND e.variant_number = v.variant_number
WHERE {is_current}""",
        )
