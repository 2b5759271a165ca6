"""Format 0002: species, year classes, tag types and replaced tags; sealed results; renames."""

from collections.abc import Mapping
from typing import Any

import sqlalchemy as sa
from alembic import op

from tagledger.migrations import operations
from tagledger.migrations.versions.format_0001 import VIEWS

revision = "0002"
down_revision = "0001"

_TAG = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
_COLUMNS = {
    "species": (sa.Text, "Species, where a study has more than one."),
    "year_class": (
        sa.Integer,
        "Year of birth. An analysis takes it from the age, and the age from it.",
    ),
    "tag_type": (sa.Text, "Kind of tag, such as reward, steel or rfid."),
    "new_tag_code": (
        _TAG,
        "Code of the tag that the fish went back with, in the place of the old one.",
    ),
    "sex": (sa.Text, "Sex of the fish. One of: female, male."),
    "effort": (sa.Double, "Fishing effort, in one unit for the study."),
    "release_season": (
        sa.Text,
        "Season whose tags alone this catch was searched for. Blank for all tags.",
    ),
    "log_cells": (
        sa.Text,
        "On a row of a capture log: its cells that have no column here, as a JSON object.",
    ),
    "plus_group": (sa.Boolean, "True if the age at release is a plus group, and else NULL."),
    "reader_digest": (sa.Text, "Digest of the code that read it. NULL in format 0001."),
    "seal": (sa.Text, "Digest of all that is stored of it, so that an alteration shows."),
    "severity": (sa.Text, "The status that it calls for: warning, unreliable and so on."),
    "advice": (sa.Text, "What to do about it."),
}
_CHECKS = {
    "year_class": {"year_class_range": "year_class >= 1300 AND year_class <= 2200"},
    "sex": {"sex_known": "sex = 'female' OR sex = 'male'"},
    "effort": {"effort_range": "effort >= 0"},
}
_ADDED = {
    "release_record": "species year_class tag_type log_cells",
    "recapture_record": "new_tag_code species year_class tag_type log_cells",
    "catch_record": "species year_class sex effort release_season",
    "mesh_catch_record": "species",
    "release_link": "species year_class tag_type plus_group",
    "source_file": "reader_digest",
    "result": "seal",
    "result_warning": "severity advice",
}
_REMOVED = "Whether the fish went back alive without its tag. Default: no."
_PLUS = (
    "Whether the age stands for itself and all above it, as an age written 7+ does. Default: no."
)
_FLAGS = (
    ("recapture_record", "tag_removed", _REMOVED),
    ("release_record", "plus_group", _PLUS),
    ("catch_record", "plus_group", _PLUS),
)
_SHOWN = {
    "releases": "species year_class tag_type plus_group log_cells",
    "recaptures": "new_tag_code tag_removed species year_class tag_type log_cells",
    "catches": _ADDED["catch_record"] + " plus_group",
    "mesh_catches": _ADDED["mesh_catch_record"],
}


def _show(view: str, alias: str, names: str) -> None:
    columns = "".join(f",\n  {alias}.{name} AS {name}" for name in names.split())
    operations.replace_view(view, VIEWS[view].replace("\nFROM ", f"{columns}\nFROM ", 1))


def _add_record_use() -> None:
    columns = {
        "kind": (sa.Text, "Kind of record."),
        "use": (sa.Text, "`used`, or why not."),
        "n_rows": (sa.Double, "Records. One that is split or shared out counts in part."),
        "amount": (sa.Double, "The fish, tags or tonnes in them. NULL where they give none."),
        "unit": (sa.Text, "Unit of the amount."),
    }
    comment = (
        "What became of the records that an analysis chose. For each kind, the parts add up to "
        "them."
    )
    _add_result_table("record_use", comment, columns)


def _add_fitted_growth() -> None:
    columns = {
        "stratum": (sa.Text, "The stratum, as in the estimates."),
        "tag_code": (sa.Text, "The fish's first tag. NULL for a batch."),
        "n_recaptured": (sa.Double, "Recaptures that the row stands for."),
        "release_length_cm": (sa.Double, "Length at release, or when the fish was first measured."),
        "days_at_large": (sa.Double, "Days since then."),
        "increment_cm": (sa.Double, "Change in length."),
        "fitted_cm": (sa.Double, "Change under the model, with any mean error of measurement."),
        "yearly_growth_cm": (sa.Double, "Growth in a year from the first length, under the model."),
        "residual": (sa.Double, "Change less fitted change, in standard deviations."),
        "outlier_chance": (
            sa.Double,
            "Chance that the row is an outlier. NULL if none are fitted.",
        ),
    }
    comment = "Each recapture that a growth curve was fitted to, beside the curve."
    _add_result_table("fitted_growth", comment, columns)


def _add_result_table(view: str, comment: str, columns: Mapping[str, tuple[Any, str]]) -> None:
    table = f"result_{view}"
    op.create_table(
        table,
        _key(table, "result", "Result that the row is part of."),
        sa.Column("position", sa.Integer, nullable=False, comment="Order within the result."),
        *(sa.Column(name, type_, comment=meaning) for name, (type_, meaning) in columns.items()),
        sa.PrimaryKeyConstraint("result_id", "position", name=f"pk_{table}"),
        comment=comment,
    )
    # The views of typed results differ only in their table and its columns.
    model = VIEWS["stock_paths"].replace("result_stock_paths", table)
    head, tail = model[: model.index(",\n  t.cohort")], model[model.index("\nFROM ") :]
    own = "".join(f",\n  t.{name} AS {name}" for name in columns)
    op.execute(f"CREATE VIEW {view} AS {head}{own}{tail}")


def _index(name: str, table: str, columns: list[str], where: str, *, unique: bool = False) -> None:
    only = sa.text(where)
    op.create_index(name, table, columns, unique=unique, sqlite_where=only, postgresql_where=only)


def _let_codes_be_used_again() -> None:
    meaning = "The day of release as a number, where codes may be used again. Else 0."
    op.add_column(
        "release_record",
        sa.Column(
            "reuse_day", sa.Integer, nullable=False, server_default=sa.text("0"), comment=meaning
        ),
    )
    for code in ("tag_code", "second_tag_code"):
        name, where = f"uq_release_record_{code}", f"retired_load_id IS NULL AND {code} IS NOT NULL"
        op.drop_index(name)
        _index(name, "release_record", [code, "study_id", "reuse_day"], where, unique=True)
    _index("ix_release_record_reused", "release_record", ["study_id"], "reuse_day > 0")
    retagged = "new_tag_code IS NOT NULL"
    _index("ix_recapture_record_retagged", "recapture_record", ["study_id"], retagged)


def _key(table: str, target: str, comment: str, *, nullable: bool = False) -> sa.Column[int]:
    name = f"{target}_id"
    key = sa.ForeignKey(f"{target}.{name}", name=f"fk_{table}_{name}")
    return sa.Column(name, sa.Integer, key, nullable=nullable, comment=comment)


def _texts(**comments: str) -> list[sa.Column[str]]:
    return [sa.Column(name, sa.Text, nullable=False, comment=c) for name, c in comments.items()]


def _let_names_change() -> None:
    actions = "action = 'ingest' OR action = 'retract' OR action = 'rename'"
    operations.set_check("load", "action_known", actions)
    if op.get_bind().dialect.name != "sqlite":
        op.alter_column("load", "action", comment="ingest, retract or rename.")
        op.alter_column(
            "load", "reason", comment="What was retracted and why, or what was renamed."
        )
    op.create_table(
        "renaming",
        _key("renaming", "load", "The load that renamed."),
        _key("renaming", "study", "The study that was renamed, or whose season was."),
        _key("renaming", "season", "The season. NULL if it was the study.", nullable=True),
        *_texts(old_name="The name before.", new_name="The name after."),
        sa.PrimaryKeyConstraint("load_id", name="pk_renaming"),
        comment="A change of name. Earlier results are verified under the names of their time.",
    )
    op.create_table(
        "restatement",
        _key("restatement", "result", "A result whose figures a rename left as they were."),
        _key("restatement", "load", "Load at which it was recomputed under the new names."),
        *_texts(
            options="Its options under those names, as JSON.",
            inputs="The kind and digest of each of its inputs, as JSON.",
            upstream="Fingerprints of its upstream results, as JSON.",
        ),
        sa.PrimaryKeyConstraint("result_id", "load_id", name="pk_restatement"),
        comment="What later runs compare a result by, so that a rename makes no new version.",
    )


def upgrade() -> None:
    _let_names_change()
    _add_record_use()
    _add_fitted_growth()
    for table, names in _ADDED.items():
        for name in names.split():
            checks = _CHECKS.get(name, {}) if table.endswith("_record") else {}
            operations.add_column(table, name, *_COLUMNS[name], **checks)
    for table, name, comment in _FLAGS:
        flag = sa.Column(
            name, sa.Boolean, nullable=False, server_default=sa.false(), comment=comment
        )
        op.add_column(table, flag)
    _let_codes_be_used_again()
    amounts = "weight_t IS NOT NULL OR n_caught IS NOT NULL OR effort IS NOT NULL"
    operations.set_check("catch_record", "has_amount", amounts)
    for view, names in _SHOWN.items():
        _show(view, "r", names)
        _show(f"{view}_history", "r", names)
    _show("warnings", "w", "severity advice")
