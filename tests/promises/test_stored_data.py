"""A populated database of every released format opens whole, and means what it meant."""

import sqlite3
from contextlib import closing

from support.released import kept, releases, restored, this_release
from tagledger.schema.kinds import KINDS


def test_it_opens_with_every_row_of_every_view(old, revision):
    old.cli("db", "upgrade")
    views = kept(revision, old.engine)["views"]
    assert all(views[name] for name in ("estimate_history", "labelled_estimates", "set_aside"))
    # The one thing that an upgrade has to say is which methods have been corrected since.
    then = {release["format"]: release["methods"] for release in releases()}.get(revision, {})
    now = this_release()["methods"]
    views["estimates"] = [
        row if then.get(row["method"]) == now[row["method"]] else row | {"up_to_date": 0}
        for row in views["estimates"]
    ]
    # The analyses that these findings miss were loaded just after them.
    views["findings"] = [
        row | {"is_current": 0} if row["rule"] == "unknown_analysis" else row
        for row in views["findings"]
    ]
    for view, rows in views.items():
        if rows:
            found = old.sql(f"SELECT {', '.join(rows[0])} FROM {view}")
            assert sorted(map(repr, found)) == sorted(map(repr, rows)), view


def hashes(site, kind):
    query = f"""SELECT v.study, v.season, v.file, v.line, r.row_hash
        FROM {kind.name} v JOIN {kind.table} r USING (record_id) WHERE v.study <> 'more-columns'"""
    with closing(sqlite3.connect(site.db)) as connection:
        return set(connection.execute(query))


def test_the_same_files_give_the_released_row_hashes(lite, revision):
    """pandas promises nothing of its hash, and another one would replace every stored record."""
    with restored(revision, lite.path) as old:
        folders = sorted(path.parent for path in lite.path.glob("*/season.toml"))
        lite.cli("ingest", *folders, "--quarantine")
        for kind in KINDS.values():
            assert hashes(lite, kind) == hashes(old, kind) != set()
