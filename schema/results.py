"""Analyses, runs, versioned results and their lineage."""

from typing import Any

from sqlalchemy import (
    BigInteger,
    CheckConstraint,
    Column,
    DateTime,
    Double,
    Integer,
    PrimaryKeyConstraint,
    Table,
    Text,
    UniqueConstraint,
)

from tagledger.schema.base import key, lifetime, metadata, one_of, optional, refers, required

STATUSES = ("ok", "warning", "unreliable", "not estimable", "failed")

analysis = Table(
    "analysis",
    metadata,
    key("analysis_id", "Number of the analysis."),
    refers("season.season_id", "Season whose season.toml names it."),
    required("name", Text, "Name of the analysis, from season.toml."),
    refers(
        "load.load_id",
        "Latest load at which its newest result was found to hold.",
        name="checked_load_id",
        nullable=True,
    ),
    optional(
        "correction",
        Text,
        "Why a release has put its newest result in doubt. NULL again after the next run.",
    ),
    optional(
        "role", Text, "accepted, sensitivity or input, from season.toml. NULL if it has none."
    ),
    UniqueConstraint("season_id", "name"),
    comment="A named question. Its results are numbered from version 1.",
)

definition = Table(
    "analysis_definition",
    metadata,
    key("definition_id", "Number of the definition."),
    refers("analysis.analysis_id", "The analysis.", index=True),
    required("method", Text, "Name of the method."),
    required("options", Text, "Options as written in season.toml, as JSON."),
    *lifetime(),
    comment="One version of an [[analysis]] block. A removed analysis has no current one.",
)

run = Table(
    "run",
    metadata,
    key("run_id", "Number of the run."),
    refers("load.load_id", "It read the records as they stood after this load."),
    required("status", Text, "running, done or interrupted. Only done ones hold results."),
    required("started_at", DateTime(timezone=True), "When it began, in UTC."),
    optional("finished_at", DateTime(timezone=True), "When it ended, in UTC."),
    required("user_name", Text, "Operating-system account that ran it."),
    required("software", Text, "Versions of tagledger and its libraries, as JSON."),
    optional("flow_run_id", Text, "The Prefect flow run, if there was one."),
    one_of("status", ("running", "done", "interrupted")),
    comment="One pass over the analyses. Its results are stored together or not at all.",
)

result = Table(
    "result",
    metadata,
    key("result_id", "Number of the result."),
    refers("analysis.analysis_id", "Analysis that it answers."),
    required("version", Integer, "1 for the first result of an analysis, then up by one."),
    refers("run.run_id", "Run that made it.", index=True),
    required("method", Text, "Name of the method."),
    required("method_version", Integer, "Goes up when a release changes the method's figures."),
    required("options", Text, "All options, defaults included, as JSON."),
    required("seed", BigInteger, "Seed of any random draws."),
    required("fingerprint", Text, "Digest of the records, options, upstream results and method."),
    required("status", Text, "ok, warning, unreliable (a doubtful fit), not estimable or failed."),
    optional("note", Text, "The warnings, or the reason why there is no estimate."),
    optional("seal", Text, "Digest of all that is stored of it, so that an alteration shows."),
    UniqueConstraint("analysis_id", "version"),
    CheckConstraint("version >= 1", name="version_positive"),
    one_of("status", STATUSES),
    comment="One version of an analysis. Never changed.",
)


def figure_columns() -> list[Column[Any]]:
    """Those of a figure, whether of a result or of one of its variants."""
    return [
        required("stratum", Text, "Part that it applies to. Empty for the whole."),
        required("quantity", Text, "What was estimated."),
        optional("value", Double, "The estimate, unrounded. NULL when there is none."),
        optional("standard_error", Double, "Standard error. NULL where none is defined."),
        optional("lower", Double, "Lower limit of the 95% interval. NULL when open or undefined."),
        optional("upper", Double, "Upper limit of the 95% interval. NULL when open or undefined."),
        required("unit", Text, "Unit of the value, its error and its limits."),
    ]


estimate = Table(
    "estimate",
    metadata,
    refers("result.result_id", "Result that it is part of."),
    required("position", Integer, "Order within the result."),
    *figure_columns(),
    PrimaryKeyConstraint("result_id", "position"),
    UniqueConstraint("result_id", "quantity", "stratum"),
    CheckConstraint("standard_error >= 0", name="error_not_negative"),
    CheckConstraint("lower <= upper", name="limits_in_order"),
    comment="One figure of a result.",
)

result_stratum = Table(
    "result_stratum",
    metadata,
    refers("result.result_id", "Result that the figure is part of."),
    required("position", Integer, "The figure, as numbered in estimate."),
    optional("year", Integer, "Year. That of the start, for a survival."),
    optional("age", Integer, "Age, in years."),
    optional("year_class", Integer, "Year of birth."),
    optional("sex", Text, "Sex."),
    optional("tag_type", Text, "Kind of tag."),
    optional("release_area", Text, "Area of release."),
    optional("area", Text, "Area of recapture, or of the stock."),
    optional("release_year", Integer, "Year of release."),
    optional("release_group", Text, "Release group."),
    optional("fleet", Text, "Fleet that recaptured."),
    required("stratum_values", Text, "All the values of the stratum by name, as JSON."),
    PrimaryKeyConstraint("result_id", "position"),
    comment="The stratum of a figure as typed values, which are NULL where it has none.",
)

result_covariance = Table(
    "result_covariance",
    metadata,
    refers("result.result_id", "Result that the figures are part of."),
    required("position", Integer, "One figure, as numbered in estimate."),
    required("other_position", Integer, "The same figure, or a later one."),
    required("covariance", Double, "Their covariance. With itself, the squared standard error."),
    PrimaryKeyConstraint("result_id", "position", "other_position"),
    comment="The covariance of two figures of one fit.",
)

result_warning = Table(
    "result_warning",
    metadata,
    refers("result.result_id", "Result that it qualifies."),
    required("position", Integer, "Order within the result."),
    required("code", Text, "Short fixed name of the warning."),
    required("message", Text, "The warning in plain words."),
    optional("severity", Text, "note, or the status that it calls for, such as warning."),
    optional("advice", Text, "What to do about it."),
    PrimaryKeyConstraint("result_id", "position"),
    comment="Something that a reader of the result should know.",
)

result_input = Table(
    "result_input",
    metadata,
    refers("result.result_id", "Result that read the records."),
    required("position", Integer, "Order in which the inputs were read."),
    required("kind", Text, "Kind of record."),
    required("selection", Text, "Which records were read and how they were grouped, as JSON."),
    required("digest", Text, "Digest of those records."),
    optional("totals", Text, "The sums that the estimator was given, as JSON. NULL when large."),
    PrimaryKeyConstraint("result_id", "position"),
    comment="Lineage: one selection of records that a result read.",
)

result_source = Table(
    "result_source",
    metadata,
    refers("result.result_id", "Result that read the records."),
    required("position", Integer, "The input, as numbered in result_input."),
    refers("batch.batch_id", "Batch that the records came with."),
    required("n_records", Integer, "Records read from it."),
    required("first_line", Integer, "Line of the first, in that version of the file."),
    required("last_line", Integer, "Line of the last, in that version of the file."),
    PrimaryKeyConstraint("result_id", "position", "batch_id"),
    comment="Lineage: the files and lines behind an input.",
)

result_upstream = Table(
    "result_upstream",
    metadata,
    refers("result.result_id", "Result that used another."),
    required("reference", Text, "How its options name the other analysis."),
    refers("result.result_id", "Result that it used.", name="upstream_result_id"),
    PrimaryKeyConstraint("result_id", "reference"),
    comment="Lineage: a result that fed this one.",
)

restatement = Table(
    "restatement",
    metadata,
    refers("result.result_id", "A result that was recomputed and came out the same."),
    refers("load.load_id", "Load at which it was recomputed."),
    required("options", Text, "Its options then, as JSON."),
    required("inputs", Text, "The kind, digest and selection of each of its inputs, as JSON."),
    required("upstream", Text, "Fingerprints of its upstream results, as JSON."),
    optional(
        "method_version", Integer, "Version of the method that recomputed it. NULL in format 0002."
    ),
    PrimaryKeyConstraint("result_id", "load_id"),
    comment="A result given again after a rename, an upgrade or an edit that it does not read.",
)

label = Table(
    "label",
    metadata,
    key("label_id", "Number of the label."),
    required("name", Text, "Name of the label."),
    optional("note", Text, "What the results were used for."),
    required("labelled_at", DateTime(timezone=True), "When it was made, in UTC."),
    required("user_name", Text, "Operating-system account that made it."),
    UniqueConstraint("name"),
    comment="A named set of results, fixed for good.",
)

label_result = Table(
    "label_result",
    metadata,
    refers("label.label_id", "The label."),
    refers("result.result_id", "A result under it."),
    PrimaryKeyConstraint("label_id", "result_id"),
    comment="The results under a label.",
)
