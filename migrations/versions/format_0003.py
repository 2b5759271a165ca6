"""Format 0003: typed strata, covariances, groups of `by`, doubted records, restatements."""

from pathlib import Path
from typing import Any

import sqlalchemy as sa
from alembic import op

from tagledger.migrations import batch_keys, operations
from tagledger.migrations.versions.format_0001 import VIEWS
from tagledger.migrations.versions.format_0002 import _SHOWN, _add_result_table

revision = "0003"
down_revision = "0002"

_BIG = sa.BigInteger().with_variant(sa.Integer, "sqlite")
_TYPED = """factory_returns survival_scenarios return_rates tag_densities movements displacements
    growth_increments fitted_growth fitted_returns model_fits stock_paths loss_grid
    selection_curves escapements catch_curves variance_shares fitted_catches"""
_RECORDS = "release recapture catch magnet_test mesh_catch survival_trial"
_STRATUM = {
    "year": (sa.Integer, "Year. That of the start, for a survival."),
    "age": (sa.Integer, "Age, in years."),
    "year_class": (sa.Integer, "Year of birth."),
    "sex": (sa.Text, "Sex."),
    "tag_type": (sa.Text, "Kind of tag."),
    "release_area": (sa.Text, "Area of release."),
    "area": (sa.Text, "Area of recapture, or of the stock."),
    "release_year": (sa.Integer, "Year of release."),
    "release_group": (sa.Text, "Release group."),
    "fleet": (sa.Text, "Fleet that recaptured."),
}
_COMMENTS = {
    ("result_warning", "severity"): "note, or the status that it calls for, such as warning.",
    ("restatement", "result_id"): "A result that was recomputed and came out the same.",
    ("restatement", "load_id"): "Load at which it was recomputed.",
    ("restatement", "options"): "Its options then, as JSON.",
    ("restatement", "inputs"): "The kind, digest and selection of each of its inputs, as JSON.",
}
_TIME = "Time of day, as 16:40:00, with its zone if one was given. It may follow the date."
_WEIGHT = ("weight_kg", sa.Double, "Weight of one fish. Unit: kg.")
_WEIGHED = (*_WEIGHT, {"weight_kg_range": "weight_kg > 0 AND weight_kg <= 50000"})
# For each view of records, its new columns in order: name, type, comment and CHECKs.
_RECORD_COLUMNS: dict[str, list[tuple[str, Any, str, dict[str, str]]]] = {
    "releases": [("released_time", sa.Text, _TIME, {}), _WEIGHED],
    "recaptures": [("recaptured_time", sa.Text, _TIME, {}), _WEIGHED],
}
_ANALYSIS_HAS_COME = """\
    WHEN g.rule = 'unknown_analysis' AND 1 = (SELECT COUNT(*) FROM analysis_definition d
      JOIN analysis a ON a.analysis_id = d.analysis_id JOIN season se ON se.season_id = a.season_id
      JOIN study st ON st.study_id = se.study_id
      WHERE d.retired_load_id IS NULL AND (g.value = st.name || '/' || se.name || '/' || a.name
        OR g.value = st.name || '/' || a.name
        OR st.name = l.study AND g.value IN (a.name, se.name || '/' || a.name))) THEN 1 = 0
"""
_ESTIMATES = VIEWS["estimates"].replace(
    ") AS up_to_date", "\n    AND a.correction IS NULL) AS up_to_date"
)


def _required(name: str, type_: Any, comment: str, *keys: Any) -> sa.Column[Any]:
    return sa.Column(name, type_, *keys, autoincrement=False, nullable=False, comment=comment)


def _optional(name: str, type_: Any, comment: str, *keys: Any) -> sa.Column[Any]:
    return sa.Column(name, type_, *keys, comment=comment)


def _refers(table: str, name: str, target: str, comment: str, type_: Any = sa.Integer) -> Any:
    column = _optional if name == "retired_load_id" else _required
    return column(name, type_, comment, sa.ForeignKey(target, name=f"fk_{table}_{name}"))


def _result_id(table: str, comment: str) -> Any:
    return _refers(table, "result_id", "result.result_id", comment)


def _lifetime(table: str) -> tuple[Any, Any]:
    ended = "Load that retired this row. NULL while it is current."
    added = _refers(table, "added_load_id", "load.load_id", "Load that added this row.")
    return added, _refers(table, "retired_load_id", "load.load_id", ended)


def _add_table(name: str, comment: str, key: str, *columns: sa.Column[Any]) -> None:
    primary = sa.PrimaryKeyConstraint(*key.split(), name=f"pk_{name}")
    op.create_table(name, *columns, primary, comment=comment)


def _add_view_from_file(view: str, ending: str = "sql") -> None:
    query = Path(__file__).with_name(f"format_0003_{view}.{ending}").read_text("utf-8")
    op.execute(f"CREATE VIEW {view} AS {query.rstrip()}")


def _columns(alias: str, names: list[str], prefix: str = "") -> str:
    return "".join(f",\n  {alias}.{name} AS {prefix}{name}" for name in names)


def _of_results(columns: str, joins: str) -> str:
    """A view of current results, which differs from that of a typed table in these two alone."""
    model = VIEWS["stock_paths"]
    source = model[model.index("\nFROM ") : model.index("JOIN result_stock_paths")]
    head, where = model[: model.index(",\n  t.result_id")], model[model.index("\nWHERE ") :]
    return f"{head}{columns}{source}{joins}{where}"


def _add_fitted_catches() -> None:
    columns = {
        "period": (sa.Integer, "The pass, counted from 1."),
        "name": (sa.Text, "Its date, and its number on that date."),
        "effort": (sa.Double, "Its effort. 1 where passes count as equal."),
        "observed": (sa.Double, "Its catch."),
        "fitted": (sa.Double, "The catch under the model."),
        "unit": (sa.Text, "Unit of the catches: t or fish."),
    }
    comment = "The catch of each pass beside that of a removal model."
    _add_result_table("fitted_catches", comment, columns)


def _add_groups() -> None:
    for view in _TYPED.split():
        table, meaning = (
            f"result_{view}",
            "The group of `by` that the row is of. NULL without `by`.",
        )
        shown = [column["name"] for column in sa.inspect(op.get_bind()).get_columns(view)]
        operations.add_column(table, "by_group", sa.Text, meaning)
        columns = _columns("t", [*shown[shown.index("result_id") :], "by_group"])
        join = f"JOIN {table} t ON t.result_id = r.result_id"
        operations.replace_view(view, _of_results(columns, join))


def _add_figures() -> None:
    _add_table(
        "result_stratum",
        "The stratum of a figure as typed values, which are NULL where it has none.",
        "result_id position",
        _result_id("result_stratum", "Result that the figure is part of."),
        _required("position", sa.Integer, "The figure, as numbered in estimate."),
        *(_optional(name, type_, comment) for name, (type_, comment) in _STRATUM.items()),
        _required("stratum_values", sa.Text, "All the values of the stratum by name, as JSON."),
    )
    meaning = "accepted, sensitivity or input, from season.toml. NULL if it has none."
    operations.add_column("analysis", "role", sa.Text, meaning)
    columns = ",\n  a.role AS role,\n  u.finished_at AS computed_at"
    columns += _columns("s", [*_STRATUM, "stratum_values"])
    joins = """
JOIN run u ON u.run_id = r.run_id
LEFT JOIN result_stratum s ON s.result_id = e.result_id AND s.position = e.position"""
    query = _ESTIMATES.replace("\nFROM ", f"{columns}\nFROM ", 1)
    op.execute("CREATE VIEW figures AS " + query.replace("\nWHERE ", f"{joins}\nWHERE ", 1))


def _add_covariances() -> None:
    meaning = "Their covariance. With itself, the squared standard error."
    _add_table(
        "result_covariance",
        "The covariance of two figures of one fit.",
        "result_id position other_position",
        _result_id("result_covariance", "Result that the figures are part of."),
        _required("position", sa.Integer, "One figure, as numbered in estimate."),
        _required("other_position", sa.Integer, "The same figure, or a later one."),
        _required("covariance", sa.Double, meaning),
    )
    figure = ["position", "quantity", "stratum"]
    columns = _columns("r", ["result_id"]) + _columns("e", figure)
    columns += _columns("o", figure, "other_") + _columns("c", ["covariance"])
    joins = """JOIN result_covariance c ON c.result_id = r.result_id
JOIN estimate e ON e.result_id = c.result_id AND e.position IN (c.position, c.other_position)
JOIN estimate o ON o.result_id = c.result_id
  AND o.position = c.position + c.other_position - e.position"""
    op.execute(f"CREATE VIEW covariances AS {_of_results(columns, joins)}")


def _add_variants() -> None:
    _add_table(
        "result_variant",
        "A run of an analysis with other options, or with an earlier end.",
        "result_id variant_number",
        _result_id("result_variant", "Result that it is a variant of."),
        _required("variant_number", sa.Integer, "Order within the result, from 1."),
        _required("variant", sa.Text, "What is different, in words."),
        _optional("varied", sa.Text, "The varied options and their values, as a JSON object."),
        _optional("peel", sa.Integer, "Years of records left off."),
        _optional(
            "last_day", sa.Text, "Last day of the records that the peel read, as 2021-12-31."
        ),
        _required("status", sa.Text, "Status of this run, as for a result."),
        _optional("note", sa.Text, "Its warnings, or the reason why it has no estimate."),
    )
    limit = "limit of the 95% interval. NULL when open or undefined."
    figure = [
        _required("stratum", sa.Text, "Part that it applies to. Empty for the whole."),
        _required("quantity", sa.Text, "What was estimated."),
        _optional("value", sa.Double, "The estimate, unrounded. NULL when there is none."),
        _optional("standard_error", sa.Double, "Standard error. NULL where none is defined."),
        _optional("lower", sa.Double, f"Lower {limit}"),
        _optional("upper", sa.Double, f"Upper {limit}"),
        _required("unit", sa.Text, "Unit of the value, its error and its limits."),
        _optional("year", sa.Integer, "Year of the stratum, if it is of one year."),
        _required("stratum_values", sa.Text, "All the values of the stratum by name, as JSON."),
    ]
    _add_table(
        "variant_estimate",
        "One figure of a variant.",
        "result_id variant_number position",
        _result_id("variant_estimate", "Result that it is part of."),
        _required("variant_number", sa.Integer, "The run, as numbered in result_variant."),
        _required("position", sa.Integer, "Order within the run."),
        *figure,
    )
    head = _ESTIMATES[: _ESTIMATES.index(",\n  e.stratum")]
    tail = _ESTIMATES.split("e.position AS position")[1].split("JOIN estimate e")
    for view, own, peel in (
        ("variants", ["variant", "varied", "variant_number"], "NULL"),
        ("retrospectives", ["peel", "last_day"], "NOT NULL"),
    ):
        columns = _columns("v", own) + _columns("e", [*(c.name for c in figure), "position"])
        columns += _columns("v", ["status", "note"])
        columns += _columns("r", ["version", "run_id", "result_id"])
        op.execute(f"""CREATE VIEW {view} AS {head}{columns}{tail[0]}\
JOIN result_variant v ON v.result_id = r.result_id AND v.peel IS {peel}
JOIN variant_estimate e ON e.result_id = v.result_id AND e.variant_number = v.variant_number
{tail[1][tail[1].index("WHERE ") :]}""")


def _widen_restatements() -> None:
    meaning = "Version of the method that recomputed it. NULL in format 0002."
    operations.add_column("restatement", "method_version", sa.Integer, meaning)
    if op.get_bind().dialect.name != "sqlite":
        for (table, column), comment in _COMMENTS.items():
            op.alter_column(table, column, comment=comment)
        op.create_table_comment(
            "restatement",
            "A result given again after a rename, an upgrade or an edit that it does not read.",
        )


def _add_doubted_records() -> None:
    link = "Link that a recapture had then. The finding ends with that."
    _add_table(
        "doubted_record",
        "A warning on a stored record. Results that use the record name it.",
        "doubt_id",
        _required("doubt_id", _BIG, "Number of the row."),
        _required("kind", sa.Text, "Kind of the record."),
        _required("record_id", _BIG, "The record, in the table of its kind."),
        _refers("doubted_record", "batch_id", "batch.batch_id", "Batch that added the record."),
        _required("rule", sa.Text, "Rule that it breaks."),
        _optional("column_name", sa.Text, "Column at fault."),
        _optional("value", sa.Text, "Value at fault."),
        _required(
            "is_comparison", sa.Boolean, "Whether it was found by comparison with other records."
        ),
        _optional("link_id", _BIG, link),
        *_lifetime("doubted_record"),
    )
    op.create_index("ix_doubted_record_batch_id", "doubted_record", ["batch_id"])


def _add_record_columns() -> None:
    for kind, added in _RECORD_COLUMNS.items():
        for name, type_, comment, checks in added:
            operations.add_column(f"{kind[:-1]}_record", name, type_, comment, **checks)
        columns = _columns("r", [*_SHOWN[kind].split(), *(column[0] for column in added)])
        for view in (kind, f"{kind}_history"):
            operations.replace_view(view, VIEWS[view].replace("\nFROM ", f"{columns}\nFROM ", 1))


def _add_recipients() -> None:
    report = "Digest of what the report was last written from."
    _add_table(
        "recipient",
        "What one recipient has been told. It holds no address, and its rows are updated.",
        "inbox digest",
        _required("inbox", sa.Text, "Inbox that the messages are about."),
        _required("digest", sa.Text, "Digest of one recipient. Empty for the inbox's own record."),
        _required("last_result_id", sa.Integer, "Newest result that has been announced."),
        _required(
            "troubles", sa.Text, "Troubles that have been announced and are not over, as JSON."
        ),
        _required("unsent", sa.Text, "Messages that wait for the recipient to answer, as JSON."),
        _optional("report_digest", sa.Text, report),
    )


def _add_corrections() -> None:
    meaning = "Why a release has put its newest result in doubt. NULL again after the next run."
    operations.add_column("analysis", "correction", sa.Text, meaning)
    operations.replace_view("estimates", _ESTIMATES)


def _add_privacy() -> None:
    key = "Tag and day, which tell apart the records of one line."
    _add_table(
        "private_row",
        "The private cells of a line. Only writers see its rows, and it keeps no history.",
        "row_id",
        _required("row_id", _BIG, "Number of the row."),
        _refers(
            "private_row", "first_file_id", "source_file.file_id", "First version of the file."
        ),
        _required("sheet", sa.Text, "Sheet of the workbook. Empty for a text file."),
        _required("line", sa.Integer, "Line in the file as it was last loaded."),
        _required("kind", sa.Text, "Kind that the line was read as."),
        _optional("record_key", sa.Text, key),
        _required("cells", sa.Text, "The private cells by header, as a JSON object."),
    )
    op.create_index("ix_private_row_first_file_id_line", "private_row", ["first_file_id", "line"])
    _add_table(
        "erasure",
        "One use of erase. It does not say what was erased.",
        "erasure_id",
        _required(
            "erasure_id", sa.Integer, "Number of the erasure, as in the mark that it leaves."
        ),
        _required("erased_at", sa.DateTime(timezone=True), "When, in UTC."),
        _required("user_name", sa.Text, "Operating-system account that erased."),
        _required("n_values", sa.Integer, "Values that it changed or removed in the database."),
    )
    _add_table(
        "erased_text",
        "What keeps an erased text from being loaded again. Only writers see its rows.",
        "erasure_id",
        _refers(
            "erased_text", "erasure_id", "erasure.erasure_id", "The first erasure of the text."
        ),
        _required("n_characters", sa.Integer, "Its letters and digits."),
        _required("salt", sa.Text, "Random text that goes into the digest."),
        _required("digest", sa.Text, "Digest of the salt and of its letters and digits."),
    )
    now = "Digest of the record's values as they are now."
    _add_table(
        "redaction",
        "A record that lost personal details, or a result that was computed from those.",
        "kind row_id",
        _required("kind", sa.Text, "Kind of the record, or result."),
        _required("row_id", _BIG, "The record or the result."),
        _optional("row_hash", sa.BigInteger, now),
    )
    # Readers are granted all tables at once, and by default, so no REVOKE would last.
    for table in ("private_row", "erased_text") if op.get_bind().dialect.name != "sqlite" else ():
        may_write = f"has_table_privilege('{table}'::regclass, 'INSERT')"
        op.execute(f"ALTER TABLE {table} ENABLE ROW LEVEL SECURITY")
        op.execute(f"CREATE POLICY writers ON {table} USING ({may_write})")


def _add_edit_table(name: str, meaning: str, *columns: sa.Column[Any]) -> None:
    key = _required(f"{name}_id", sa.Integer, "Number of the row.")
    season = _refers(
        name, "season_id", "season.season_id", f"Season whose folder holds the {name}."
    )
    _add_table(name, meaning, key.name, key, season, *columns, *_lifetime(name))


def _add_edits() -> None:
    _add_edit_table(
        "fix",
        "One value that is read in the place of a file's.",
        _required("kind", sa.Text, "Kind of the row, as its file is read."),
        _required("file", sa.Text, "File that the fix names."),
        _required("identity", sa.Text, "The values by which the row is known, as JSON."),
        _required("column_name", sa.Text, "Column that is fixed."),
        _optional("old_value", sa.Text, "The file's value. NULL if the column is private."),
        _optional("new_value", sa.Text, "The value in its place. NULL if the column is private."),
        _required("reason", sa.Text, "Why."),
        _required("user_name", sa.Text, "Who fixed it."),
        _required("made_at", sa.Text, "When, as the table gives it."),
        _optional(
            "first_file_id", sa.Integer, "First version of the file in which the row was found."
        ),
        _required("sheet", sa.Text, "Sheet of the workbook. Empty for a text file."),
        _optional("line", sa.Integer, "Line at which the row was found."),
        _required(
            "has_lapsed", sa.Boolean, "Whether the file has changed that cell, or lost the row."
        ),
    )
    _add_edit_table(
        "acceptance",
        "A warning that someone has looked into. It holds for each load that finds the same.",
        _required("rule", sa.Text, "Rule of the finding."),
        _required("tag_code", sa.Text, "Tag of the record. Empty if it has none."),
        _required("record", sa.Text, "Digest of a record that has no tag. Else empty."),
        _required("file", sa.Text, "File of the finding."),
        _required("line", sa.Text, "Its line when it was accepted."),
        _required("message", sa.Text, "Its message. Empty for any."),
        _required("reason", sa.Text, "Why it is accepted."),
        _required("user_name", sa.Text, "Who accepted it."),
        _required("made_at", sa.Text, "When, as the table gives it."),
    )
    name = "accepted_finding"
    accepts = "What accepts it, while that is current."
    _add_table(
        name,
        "Which findings an acceptance has been matched with.",
        "finding_id acceptance_id",
        _refers(name, "finding_id", "finding.finding_id", "The finding.", _BIG),
        _refers(name, "acceptance_id", "acceptance.acceptance_id", accepts),
    )
    findings = VIEWS["findings"].replace("    ELSE ", f"{_ANALYSIS_HAS_COME}    ELSE ")
    operations.replace_view("findings", findings)
    is_current = findings.split("AS load_status,\n  ")[1].split(" AS is_current")[0]
    op.execute(f"""CREATE VIEW open_findings AS {findings}
WHERE {is_current}
  AND NOT EXISTS (SELECT 1 FROM accepted_finding m
    JOIN acceptance a ON a.acceptance_id = m.acceptance_id
    WHERE m.finding_id = g.finding_id AND a.retired_load_id IS NULL)""")


def _add_model_ranks() -> None:
    _add_table(
        "result_support",
        "What a fitted model is ranked by.",
        "result_id",
        _result_id("result_support", "Result that is a fitted model."),
        _required(
            "minus_2_log_likelihood", sa.Double, "-2 ln L, up to a constant that rivals share."
        ),
        _required("n_parameters", sa.Integer, "K: parameters that the design can identify."),
        _required("sample_size", sa.Double, "n: the sample size of QAICc."),
        _optional("c_hat", sa.Double, "The model's own c-hat. NULL if it has no test of fit."),
        _required("degrees_of_freedom", sa.Integer, "Those of that test."),
        _required("dispersion", sa.Double, "Factor by which its variances are already widened."),
        _required(
            "interval_unit", sa.Text, "Such as per year, if each interval is one step. Else empty."
        ),
        _required(
            "observations", sa.Text, "Digest that the models of the same observations share."
        ),
    )
    _add_view_from_file("model_ranks")


def _add_kept_work() -> None:
    _add_table(
        "kept_work",
        "Work that need not be done again. Its rows may be deleted at any time.",
        "kind subject",
        _required("kind", sa.Text, "What is kept: plots, sums, or the printout of a run."),
        _required("subject", sa.Text, "Digest of what it is of."),
        _optional(
            "analysis_id", sa.Integer, "Analysis whose next result ends it, if there is one."
        ),
        _required("seal", sa.Text, "Digest of the content, and of all that it was made from."),
        _required("content", sa.LargeBinary, "The work, in a form that any release may change."),
    )
    op.create_index("ix_kept_work_analysis_id", "kept_work", ["analysis_id"])


def upgrade() -> None:
    _add_corrections()
    _add_record_columns()
    operations.add_column("release_link", *_WEIGHT)
    _add_doubted_records()
    _widen_restatements()
    _add_fitted_catches()
    _add_groups()
    _add_figures()
    _add_covariances()
    _add_variants()
    _add_recipients()
    _add_edits()
    _add_privacy()
    _add_view_from_file("tag_returns", f"{op.get_bind().dialect.name}.sql")
    _add_view_from_file("season_status")
    _add_view_from_file("labels")
    batch_keys.replace_by_triggers([f"{name}_record" for name in _RECORDS.split()])
    _add_model_ranks()
    _add_kept_work()
