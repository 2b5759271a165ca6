"""The migrated database against the declarations."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from alembic.script import ScriptDirectory
from sqlalchemy import CheckConstraint, inspect, text
from sqlalchemy.exc import IntegrityError

from support.site import ROOT
from tagledger import migrations
from tagledger.migrations import drift
from tagledger.schema.base import metadata
from tagledger.schema.views import VIEWS


def test_migrations_give_the_declared_tables(site):
    with site.database.reading() as connection:
        assert drift.tables_differ(connection) == []


def test_migrations_give_the_declared_views_and_checks(lite):
    with lite.database.reading() as connection:
        assert list(drift.further_steps(connection)) == []
        assert set(inspect(connection).get_view_names()) == set(VIEWS)


NEXT_FORMAT = """
import sys
from dataclasses import replace

from tagledger.schema import fields, kinds

depth = fields.Field("depth_m", "number", "Depth.", minimum=0, since=3)
kinds.KINDS["catches"] = replace(kinds.CATCHES, fields=(*kinds.CATCHES.fields, depth))

import sqlalchemy as sa
from alembic import command, config

from tagledger.migrations import drift

with sa.create_engine("sqlite://").begin() as connection:
    own = config.Config(attributes={"connection": connection})
    own.set_main_option("script_location", "migrations")
    command.upgrade(own, "head")
    assert drift.tables_differ(connection) and list(drift.further_steps(connection))
    config.main(["revision", "--autogenerate", "-m", "depths"])
    command.upgrade(own, "head")
    assert not drift.tables_differ(connection) and not list(drift.further_steps(connection))
"""


def test_drift_is_noticed_and_autogenerate_writes_the_revision_that_ends_it(tmp_path):
    shutil.copytree(ROOT / "migrations", tmp_path / "migrations")
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    subprocess.run([sys.executable, "-c", NEXT_FORMAT], cwd=tmp_path, check=True)
    written = tmp_path / f"migrations/versions/format_{int(migrations.HEAD) + 1:04}.py"
    assert "depth_m >= 0" in written.read_text("utf-8")


def test_the_listed_revisions_are_alembics():
    scripts = ScriptDirectory(str(Path(migrations.__file__).parent))
    assert (
        tuple(script.revision for script in scripts.walk_revisions())[::-1] == migrations.REVISIONS
    )


def test_every_column_says_what_it_means():
    columns = [column for table in metadata.tables.values() for column in table.columns]
    assert [column for column in columns if not column.comment] == []


def test_every_view_can_be_read(demo):
    for name, view in VIEWS.items():
        for row in demo.sql(f"SELECT * FROM {name} LIMIT 1"):
            assert list(row) == [column.name for column in view.columns]


BREACHES = {
    "series_has_start": "tag_code = NULL, last_tag_code = 'A1'",
    "one_fish_per_tag": "tag_code = 'A1', {count} = 2",
    "one_count": "n_adjusted = 1",
    "days_in_order": "min_days_at_large = 2, max_days_at_large = 1",
    "has_result": "efficiency = NULL",
    "counts_together": "n_seeded = 5",
    "recovered_within_seeded": "n_seeded = 5, n_recovered = 6",
    "has_amount": "weight_t = NULL",
    "catch_needs_effort": "effort = 0",
    "has_count": "n_held = NULL",
    "retained_within_survived": "n_survived = 1, n_retained = 2",
    "merged_within_read": "n_merged = n_read + 1",
    "version_positive": "version = 0",
    "error_not_negative": "standard_error = -1",
    "limits_in_order": "lower = 2, upper = 1",
}


def breach(table, name):
    if name in BREACHES:
        return BREACHES[name].format(
            count="n_released" if "n_released" in table.c else "n_recaptured"
        )
    column, form = re.fullmatch(r"(.*)_(known|range|in_order)", name).groups()
    if form == "in_order":
        return f"{column}_on = '2020-01-02', {column}_until = '2020-01-01'"
    return f"{column} = 'nonsense'" if form == "known" else f"{column} = -999"


def test_the_database_refuses_a_breach_of_each_check_and_foreign_key(site):
    site.season(
        mesh_catches="mesh_mm,length_cm\n100,50", recaptures="tag_code,tag_origin\n,foreign"
    )
    site.run(site.season(), site.seed("capelin-1973"), site.seed("capelin-cage-trials"))
    with site.database.writing() as connection:
        for table in metadata.tables.values():
            prefix = f"ck_{table.name}_"
            changes = [
                breach(table, check.name.removeprefix(prefix))
                for check in table.constraints
                if isinstance(check, CheckConstraint)
            ]
            if "row_hash" in table.c and "record_id" in table.c:
                changes += ["batch_id = 999", "retired_load_id = 999"]
            if "factory" in table.c and "record_id" in table.c:
                changes.append("factory = 'nowhere'")
            for change in changes:
                with pytest.raises(IntegrityError), connection.begin():
                    connection.execute(text(f"UPDATE {table.name} SET {change}"))


def test_the_databases_own_shell_shows_the_estimates(demo, needs):
    query = "SELECT * FROM estimates WHERE analysis = 'stock-group-3' AND quantity = 'stock'"
    shell = ["sqlite3", demo.db, query] if demo.database.file else ["psql", demo.db, "-c", query]
    needs(shutil.which(shell[0]), shell[0])
    assert "1955727." in subprocess.run(shell, capture_output=True, text=True, check=True).stdout
