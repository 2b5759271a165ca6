"""What the office has corrected or accepted, as read from the tables in a season's folder."""

from sqlalchemy import Boolean, Integer, Table, Text

from tagledger.schema.base import BIG_ID, key, lifetime, metadata, optional, refers, required
from tagledger.schema.view_parts import View

fix = Table(
    "fix",
    metadata,
    key("fix_id", "Number of the row."),
    refers("season.season_id", "Season whose folder holds the fix."),
    required("kind", Text, "Kind of the row, as its file is read."),
    required("file", Text, "File that the fix names."),
    required("identity", Text, "The values by which the row is known, as JSON."),
    required("column_name", Text, "Column that is fixed."),
    optional("old_value", Text, "The file's value. NULL if the column is private."),
    optional("new_value", Text, "The value in its place. NULL if the column is private."),
    required("reason", Text, "Why."),
    required("user_name", Text, "Who fixed it."),
    required("made_at", Text, "When, as the table gives it."),
    optional("first_file_id", Integer, "First version of the file in which the row was found."),
    required("sheet", Text, "Sheet of the workbook. Empty for a text file."),
    optional("line", Integer, "Line at which the row was found."),
    required("has_lapsed", Boolean, "Whether the file has changed that cell, or lost the row."),
    *lifetime(),
    comment="One value that is read in the place of a file's.",
)

acceptance = Table(
    "acceptance",
    metadata,
    key("acceptance_id", "Number of the row."),
    refers("season.season_id", "Season whose folder holds the acceptance."),
    required("rule", Text, "Rule of the finding."),
    required("tag_code", Text, "Tag of the record. Empty if it has none."),
    required("record", Text, "Digest of a record that has no tag. Else empty."),
    required("file", Text, "File of the finding."),
    required("line", Text, "Its line when it was accepted."),
    required("message", Text, "Its message. Empty for any."),
    required("reason", Text, "Why it is accepted."),
    required("user_name", Text, "Who accepted it."),
    required("made_at", Text, "When, as the table gives it."),
    *lifetime(),
    comment="A warning that someone has looked into. It holds for each load that finds the same.",
)

accepted_finding = Table(
    "accepted_finding",
    metadata,
    refers("finding.finding_id", "The finding.", type_=BIG_ID, primary_key=True),
    refers("acceptance.acceptance_id", "What accepts it, while that is current.", primary_key=True),
    comment="Which findings an acceptance has been matched with.",
)


def open_findings(findings: View) -> View:
    (is_current,) = (column.sql for column in findings.columns if column.name == "is_current")
    source = f"""{findings.source}
WHERE {is_current}
  AND NOT EXISTS (SELECT 1 FROM accepted_finding m
    JOIN acceptance a ON a.acceptance_id = m.acceptance_id
    WHERE m.finding_id = g.finding_id AND a.retired_load_id IS NULL)"""
    meaning = "The current findings that nobody has accepted."
    return View("open_findings", meaning, findings.columns, source)
