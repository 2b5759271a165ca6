"""A full disk. A limit on file size stands in for it, and in PostgreSQL a trigger does."""

import pytest
from safety import scene
from safety.scene import N_RETURNS, N_TAGS, assert_failed_clearly, assert_whole, season, stored

pytestmark = pytest.mark.slow


def test_no_room_for_scratch_files(site, start):
    folder = season(site)
    child = start(site, scene.READING, "run", folder)
    assert child.held() == 0
    assert_failed_clearly(child.finish(file_size_limit=10_000), str(child.scratch), "TMPDIR")
    assert stored(site) == [0, 0, 0, 0]
    assert list(child.scratch.iterdir()) == []
    site.run(folder)
    assert scene.statuses(site, "load") == ["interrupted", "loaded"]
    assert_whole(site)


@pytest.mark.parametrize(
    ("point", "n_tags", "left", "log"),
    [
        pytest.param(scene.ENDING_LOAD, N_TAGS, [0, 0, 0, 0], "load", id="committing a load"),
        # More than SQLite's cache holds, so that the insert itself has to write.
        pytest.param(scene.STORING, 300_000, [0, 0, 0, 0], "load", id="inserting"),
        pytest.param(scene.ENDING_RUN, N_TAGS, [N_TAGS, N_RETURNS, 1, 0], "run", id="ending a run"),
    ],
)
def test_no_room_for_sqlite(lite, start, point, n_tags, left, log):
    child = start(lite, point, "run", season(lite, n_tags=n_tags))
    child.held()
    assert_failed_clearly(child.finish(file_size_limit=10_000), "test.db", "disk", "free space")
    assert stored(lite) == left
    lite.run(season(lite))
    assert scene.statuses(lite, log)[0] == "interrupted"
    assert_whole(lite)


@pytest.mark.parametrize(
    ("table", "left", "log"),
    [("release_record", [0, 0, 0, 0], "load"), ("estimate", [N_TAGS, N_RETURNS, 1, 0], "run")],
)
def test_postgresql_reporting_disk_full_from_a_trigger(on_postgres, table, left, log):
    site, folder = on_postgres, season(on_postgres)

    def execute(statement):
        with site.database.writing() as connection, connection.begin():
            connection.exec_driver_sql(statement)

    execute(
        "CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN "
        "RAISE disk_full USING MESSAGE = 'could not extend file: No space left on device'; END $$;"
        f"CREATE TRIGGER no_room AFTER INSERT ON {table} EXECUTE FUNCTION no_room()"
    )
    assert_failed_clearly(site.cli("run", folder, code=1), "No space left", "free space")
    assert (stored(site), scene.statuses(site, log)) == (left, ["interrupted"])
    execute("DROP FUNCTION no_room CASCADE")
    site.run(folder)
    assert_whole(site)
