"""The record tables, built from the declarations in `kinds`."""

from collections.abc import Iterator
from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    CheckConstraint,
    Column,
    Date,
    Double,
    ForeignKeyConstraint,
    Index,
    Integer,
    Table,
    Text,
    false,
    text,
)
from sqlalchemy.schema import SchemaItem

from tagledger.schema import ledger
from tagledger.schema.base import (
    BIG_ID,
    TAG_TEXT,
    SqlType,
    key,
    lifetime,
    metadata,
    one_of,
    optional,
    refers,
    required,
    retired_by,
)
from tagledger.schema.fields import Field, Kind
from tagledger.schema.kinds import KINDS, RELEASES

_TYPES: dict[str, SqlType] = {
    "tag": TAG_TEXT,
    "date": Date,
    "count": Integer,
    "number": Double,
    "boolean": Boolean,
}


def _column(field: Field, *, nullable: bool) -> Column[Any]:
    return Column(
        field.name,
        _TYPES.get(field.type, Text),
        nullable=nullable,
        # For the rows that were stored before the column was added.
        server_default=false() if field.since > 1 and field.default is False else None,
        comment=field.description,
    )


def _limits(field: Field) -> Iterator[CheckConstraint]:
    if field.choices:
        yield one_of(field.name, field.choices)
    minimum = 0 if field.type == "count" and field.minimum is None else field.minimum
    terms = [f"{field.name} > 0"] if field.positive else []
    if minimum is not None:
        terms.append(f"{field.name} >= {minimum}")
    if field.maximum is not None:
        terms.append(f"{field.name} <= {field.maximum}")
    if terms:
        yield CheckConstraint(" AND ".join(terms), name=f"{field.name}_range")


def _contents(kind: Kind) -> Iterator[SchemaItem]:
    for field in kind.stored:
        # A recapture has either n_recaptured or n_adjusted, so that default may be absent.
        filled = field.required or (field.default is not None and field.name != "n_recaptured")
        yield _column(field, nullable=not filled)
        yield from _limits(field)
    for span in kind.spans:
        yield CheckConstraint(f"{span.last} >= {span.first}", name=f"{span.stem}_in_order")
    for name, condition in kind.checks:
        yield CheckConstraint(condition, name=name)
    if "factory" in kind.by_name:
        yield ForeignKeyConstraint(
            ["study_id", "factory"], [ledger.factory.c.study_id, ledger.factory.c.name]
        )


def _table(kind: Kind) -> Table:
    return Table(
        kind.table,
        metadata,
        key("record_id", "Number of the record.", BIG_ID),
        required("batch_id", Integer, "Batch that added it: its load, file and season."),
        required("study_id", Integer, "Study that it belongs to."),
        required("line", Integer, "Line or spreadsheet row in the file, counted from 1."),
        required("row_hash", BigInteger, "Digest of its values, to find what a correction alters."),
        retired_by(),
        *_contents(kind),
        ForeignKeyConstraint(
            ["batch_id", "study_id"],
            [ledger.batch.c.batch_id, ledger.batch.c.study_id],
            # PostgreSQL would check it row by row. See migrations/batch_keys.py.
            info={"triggers_on": "postgresql"},
        ),
        Index(None, "batch_id"),
        comment=kind.meaning,
    )


def _partial_index(name: str, *columns: Column[Any], where: str, unique: bool = False) -> None:
    Index(name, *columns, unique=unique, sqlite_where=text(where), postgresql_where=text(where))


TABLES = {name: _table(kind) for name, kind in KINDS.items()}
release = TABLES["releases"]
recapture = TABLES["recaptures"]

release.append_column(
    Column(
        "reuse_day",
        Integer,
        nullable=False,
        server_default=text("0"),
        comment="The day of release as a number, where codes may be used again. Else 0.",
    )
)

for _name in ("tag_code", "second_tag_code"):
    _partial_index(
        f"uq_release_record_{_name}",
        release.c[_name],
        release.c.study_id,
        release.c.reuse_day,
        where=f"retired_load_id IS NULL AND {_name} IS NOT NULL",
        unique=True,
    )
_partial_index(
    "ix_release_record_series",
    release.c.study_id,
    release.c.last_tag_code,
    where="last_tag_code IS NOT NULL",
)
_partial_index("ix_release_record_reused", release.c.study_id, where="reuse_day > 0")
_partial_index(
    "ix_recapture_record_retagged", recapture.c.study_id, where="new_tag_code IS NOT NULL"
)
Index(None, recapture.c.tag_code, recapture.c.study_id)

# What a recapture learns from its release.
LINKED = (
    "released_on",
    "released_until",
    "release_group",
    "sex",
    "condition",
    "age",
    "length_cm",
    "area",
    "latitude",
    "longitude",
    "vessel",
    "fleet",
    "n_tags",
    "species",
    "year_class",
    "tag_type",
    "weight_kg",
)

release_link = Table(
    "release_link",
    metadata,
    key("link_id", "Number of the link.", BIG_ID),
    refers(
        "recapture_record.record_id",
        "The recapture.",
        name="recapture_id",
        type_=BIG_ID,
        index=True,
    ),
    refers(
        "release_record.record_id",
        "Its release. NULL for a batch, which takes what all its possible releases share.",
        name="release_id",
        type_=BIG_ID,
        nullable=True,
        index=True,
    ),
    refers("season.season_id", "Season of the release."),
    optional("first_tag_code", TAG_TEXT, "First tag of a double-tagged fish."),
    optional("second_tag_code", TAG_TEXT, "Second tag of a double-tagged fish."),
    *(_column(RELEASES.by_name[name], nullable=True) for name in LINKED),
    optional("plus_group", Boolean, "True if the age at release is a plus group, and else NULL."),
    *lifetime(),
    comment="A recapture's release, with its attributes, so that analyses need not read releases.",
)

set_aside_row = Table(
    "set_aside_row",
    metadata,
    key("row_id", "Number of the row.", BIG_ID),
    refers("batch.batch_id", "Batch that it was read with.", index=True),
    required("line", Integer, "Line or spreadsheet row in the file, counted from 1."),
    optional("tag_code", TAG_TEXT, "Its tag code, if any."),
    optional("release_group", Text, "Its release group, if any."),
    required("cells", Text, "Its values by column, as a JSON object of text."),
    required("rules", Text, "Rules that it broke, separated by commas."),
    required("reason", Text, "What is wrong and what to do."),
    required("waiting", Boolean, "Whether other records are the cause, so later loads retry it."),
    *lifetime(),
    Index(None, "added_load_id", "line"),
    comment="A row in quarantine: kept with its reasons, and read by no analysis.",
)

doubted_record = Table(
    "doubted_record",
    metadata,
    key("doubt_id", "Number of the row.", BIG_ID),
    required("kind", Text, "Kind of the record."),
    required("record_id", BIG_ID, "The record, in the table of its kind."),
    refers("batch.batch_id", "Batch that added the record.", index=True),
    required("rule", Text, "Rule that it breaks."),
    optional("column_name", Text, "Column at fault."),
    optional("value", Text, "Value at fault."),
    required("is_comparison", Boolean, "Whether it was found by comparison with other records."),
    optional("link_id", BIG_ID, "Link that a recapture had then. The finding ends with that."),
    *lifetime(),
    comment="A warning on a stored record. Results that use the record name it.",
)
