"""Private cells, which lie apart from records and hashes, and the record of what was erased."""

from sqlalchemy import BigInteger, DateTime, Index, Integer, PrimaryKeyConstraint, Table, Text

from tagledger.schema.base import BIG_ID, key, metadata, optional, refers, required

private_row = Table(
    "private_row",
    metadata,
    key("row_id", "Number of the row.", BIG_ID),
    refers("source_file.file_id", "First version of the file.", name="first_file_id"),
    required("sheet", Text, "Sheet of the workbook. Empty for a text file."),
    required("line", Integer, "Line in the file as it was last loaded."),
    required("kind", Text, "Kind that the line was read as."),
    optional("record_key", Text, "Tag and day, which tell apart the records of one line."),
    required("cells", Text, "The private cells by header, as a JSON object."),
    Index(None, "first_file_id", "line"),
    comment="The private cells of a line. Only writers see its rows, and it keeps no history.",
)

erasure = Table(
    "erasure",
    metadata,
    key("erasure_id", "Number of the erasure, as in the mark that it leaves."),
    required("erased_at", DateTime(timezone=True), "When, in UTC."),
    required("user_name", Text, "Operating-system account that erased."),
    required("n_values", Integer, "Values that it changed or removed in the database."),
    comment="One use of erase. It does not say what was erased.",
)

erased_text = Table(
    "erased_text",
    metadata,
    refers("erasure.erasure_id", "The first erasure of the text."),
    required("n_characters", Integer, "Its letters and digits."),
    required("salt", Text, "Random text that goes into the digest."),
    required("digest", Text, "Digest of the salt and of its letters and digits."),
    PrimaryKeyConstraint("erasure_id"),
    comment="What keeps an erased text from being loaded again. Only writers see its rows.",
)

redaction = Table(
    "redaction",
    metadata,
    required("kind", Text, "Kind of the record, or result."),
    required("row_id", BIG_ID, "The record or the result."),
    optional("row_hash", BigInteger, "Digest of the record's values as they are now."),
    PrimaryKeyConstraint("kind", "row_id"),
    comment="A record that lost personal details, or a result that was computed from those.",
)

# On PostgreSQL, row security hides these from roles that may not write, whatever is granted.
FOR_WRITERS = (private_row.name, erased_text.name)
