"""A populated database of every released format must open whole, on both databases."""

import gzip
import json
from pathlib import Path

import pytest
from sqlalchemy import MetaData, create_engine, select

from support.site import ROOT, Site
from tagledger import migrations

FORMATS = Path(__file__).parent / "formats"


def restore(revision, path):
    path.write_bytes(gzip.decompress((FORMATS / f"{revision}.sqlite.gz").read_bytes()))
    return Site(path.parent, path)


def copy_to_postgres(source, revision, site):
    old, tables = create_engine(f"sqlite:///{source.db}"), MetaData()
    tables.reflect(old)
    with old.connect() as reading, site.database.locked() as writing, writing.begin():
        writing.exec_driver_sql("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
        migrations.upgrade(writing, revision)
        for table in tables.sorted_tables:
            rows = reading.execute(select(table)).mappings().all()
            if rows and table.name != "alembic_version":
                writing.execute(table.insert(), rows)
    old.dispose()


@pytest.mark.parametrize("revision", migrations.REVISIONS)
def test_it_opens_with_every_row_of_every_view(site, tmp_path, revision):
    opened = restore(revision, tmp_path / "old.db")
    if site.database.file is None:
        copy_to_postgres(opened, revision, site)
        opened = site
    opened.cli("db", "upgrade")
    views = json.loads(gzip.decompress((FORMATS / f"{revision}.json.gz").read_bytes()))
    assert all(views[name] for name in ("estimate_history", "labelled_estimates", "set_aside"))
    for view, rows in views.items():
        if rows:
            found = opened.sql(f"SELECT {', '.join(rows[0])} FROM {view}")
            assert sorted(map(comparable, found)) == sorted(map(comparable, rows)), view
    opened.cli("verify")


def comparable(row):
    """The two databases write times, and whole decimals, differently."""
    return repr(
        [
            value and value[:19]
            if name.endswith("_at")
            else float(value)
            if type(value) is int
            else value
            for name, value in row.items()
        ]
    )


def test_the_documented_role_can_read_and_not_write(on_postgres):
    grants = (ROOT / "docs/postgresql.md").read_text().split("```postgresql")[1].split("```")[0]
    with on_postgres.database.locked() as connection:
        connection.exec_driver_sql(grants + "SET ROLE tagledger_reader")
        assert connection.exec_driver_sql("SELECT COUNT(*) FROM estimates").scalar() == 0
        with pytest.raises(Exception, match="permission denied"):
            connection.exec_driver_sql("DELETE FROM finding")
        connection.rollback()
