"""An upgrade changes the meaning of no view of a user's, and holds up no reader."""

import threading

import pytest
from promises.test_upgrade import contents, execute
from sqlalchemy import NullPool, create_engine

from support.released import restored

CAPTURED = {
    "star": "SELECT r.*, 2.5 AS weight_kg FROM releases r",
    "no rows yet": "SELECT * FROM releases NATURAL JOIN scales",
    "alias": "SELECT length_cm / 9 AS weight_kg FROM releases WHERE weight_kg > 1",
    "subquery": "SELECT 1 FROM scales WHERE EXISTS (SELECT 1 FROM releases WHERE weight_kg > 1)",
    "quoted": 'SELECT "released_time" AS what FROM releases',
    "groups": "SELECT t.*, 'all' AS by_group FROM return_rates t",
    "built on star": "SELECT weight_kg FROM star",
}
HARMLESS = {
    "everything": "SELECT * FROM releases",
    "own first": "SELECT s.weight_kg, r.* FROM releases r JOIN scales s USING (tag_code)",
    "ranked": "SELECT *, RANK() OVER (ORDER BY line) AS n FROM (SELECT * FROM releases LIMIT 5)",
    "50% :odd": "SELECT random() AS x, key FROM releases, json_each(extra)",
    "fresh": "SELECT * FROM estimates WHERE up_to_date",
    "own function": "SELECT stock_of(area) FROM releases",
}


def test_views_whose_names_a_new_column_would_capture_are_named_and_no_others(tmp_path):
    with restored("0002", tmp_path) as old:
        views = (f'CREATE VIEW "{name}" AS {sql}' for name, sql in (CAPTURED | HARMLESS).items())
        execute(old, "CREATE TABLE scales (tag_code TEXT, weight_kg REAL)", *views)
        before = contents(old)
        said = " ".join(old.cli("db", "upgrade", code=1).err.split())
        assert [name for name in CAPTURED | HARMLESS if f"{name} (" in said] == list(CAPTURED)
        assert "groups (it would read or join by the new by_group)" in said
        assert contents(old) == before

        mended = "CREATE VIEW star AS SELECT r.tag_code, 2.5 AS weight_kg FROM releases r"
        execute(old, *(f'DROP VIEW "{name}"' for name in CAPTURED), mended)
        said = " ".join(old.cli("db", "upgrade").out.split())
        assert "everything now also has the columns released_time, weight_kg." in said
        assert "own function, which could not be compared" in said
        assert said.count("could not be compared") == 1
        assert set(old.column("SELECT weight_kg FROM star")) == {2.5}


@pytest.mark.slow
def test_on_postgresql_it_names_who_is_in_its_way_and_gives_up(tmp_path, postgres_url):
    with restored("0002", tmp_path, postgres_url) as old:
        before, engine = contents(old), create_engine(old.database.url, poolclass=NullPool)
        stop, faults = threading.Event(), []

        def read_on(connection):
            try:
                while not stop.wait(0.05):
                    connection.exec_driver_sql("SELECT COUNT(*) FROM estimates, seasons")
            except Exception as error:
                faults.append(error)

        with engine.connect() as idle, engine.connect() as busy:
            process = idle.exec_driver_sql("SELECT pg_backend_pid() FROM releases").scalar()
            busy.execution_options(isolation_level="AUTOCOMMIT")
            busy.exec_driver_sql("SET lock_timeout = '2s'")
            reader = threading.Thread(target=read_on, args=[busy])
            reader.start()
            try:
                said = " ".join(old.cli("db", "upgrade", "--wait", "3", code=1).err.split())
            finally:
                stop.set()
                reader.join()
            assert faults == []
            waiting, giving_up = said.split("gave up")
            assert all(f"process {process}, role" in part for part in (waiting, giving_up))
            assert "idle in transaction" in said
            assert "Nothing was changed" in said
            assert contents(old) == before
            busy.exec_driver_sql(f"SELECT pg_terminate_backend({process})")
            idle.invalidate()

        with old.database.locked():
            said = " ".join(old.cli("db", "upgrade", "--wait", "0", code=1).err.split())
        assert "another load or run" in said
        assert "Nothing was changed" in said
        old.cli("db", "upgrade")
        assert old.count("estimates WHERE NOT up_to_date")
