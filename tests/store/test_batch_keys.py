"""On PostgreSQL no record is left without its batch, though triggers stand for that key."""

import time
import uuid
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest
from psycopg.errors import ForeignKeyViolation, SerializationFailure

from support.released import FORMATS, restored
from tagledger.pipeline.store.database import Database
from tagledger.schema.records import TABLES

EMPTY_BATCH = """INSERT INTO batch SELECT (json_populate_record(b, '{"batch_id": 900}')).*
FROM batch b ORDER BY batch_id LIMIT 1"""
REMOVALS = [
    "DELETE FROM batch WHERE batch_id = 900",
    "UPDATE batch SET batch_id = 901 WHERE batch_id = 900",
]


def copy_of_a_record(table="release_record", batch_id=900, schema="public"):
    changes = f'{{"record_id": 900000, "batch_id": {batch_id}, "tag_code": null}}'
    return f"""INSERT INTO {schema}.{table} SELECT (json_populate_record(r, '{changes}')).*
    FROM {schema}.{table} r WHERE to_json(r) ->> 'tag_code' IS NULL ORDER BY record_id LIMIT 1"""


@pytest.fixture
def url(on_postgres):
    """A database with a release in batch 1, and nothing in batch 900."""
    on_postgres.run(on_postgres.season(releases="released_on,n_released\n2020-01-01,5"))
    with psycopg.connect(on_postgres.db) as connection:
        connection.execute(EMPTY_BATCH)
    return on_postgres.db


def test_no_statement_leaves_an_orphan_and_others_pass(url):
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute("INSERT INTO study (study_id, name) VALUES (2, 'other')")
        connection.execute("CREATE TEMP TABLE batch AS SELECT 7 AS batch_id, 1 AS study_id")
        for statement in (
            copy_of_a_record(batch_id=7),
            "UPDATE release_record SET batch_id = 7",
            "UPDATE release_record SET study_id = 2",
            "UPDATE public.batch SET batch_id = 7 WHERE batch_id = 1",
            "UPDATE public.batch SET study_id = 2",
            "DELETE FROM public.batch",
            "TRUNCATE public.batch CASCADE",
        ):
            with pytest.raises(ForeignKeyViolation, match=r"no such batch|still has rows"):
                connection.execute(statement)
        connection.execute("UPDATE public.batch SET n_read = 9, batch_id = batch_id")
        connection.execute("UPDATE release_record SET batch_id = 900")
        connection.execute("DELETE FROM public.batch WHERE batch_id = 1")
        connection.execute("TRUNCATE load CASCADE")


@pytest.mark.slow
@pytest.mark.parametrize("level", ["READ COMMITTED", "REPEATABLE READ"])
@pytest.mark.parametrize(
    "adding",
    [copy_of_a_record(), "UPDATE release_record SET batch_id = 900"],
    ids=["insert", "move"],
)
@pytest.mark.parametrize("removing", REMOVALS, ids=["delete", "renumber"])
@pytest.mark.parametrize("order", [1, -1])
def test_of_two_writers_the_second_waits_and_is_refused(url, adding, removing, order, level):
    early, late = [adding, removing][::order]
    with (
        ThreadPoolExecutor(1) as pool,
        psycopg.connect(url) as second,
        psycopg.connect(url) as first,
    ):
        first.execute(early)
        second.execute(f"SET TRANSACTION ISOLATION LEVEL {level}")
        blockers = f"SELECT pg_blocking_pids({second.info.backend_pid})"
        waiting = pool.submit(second.execute, late)
        while not (waiting.done() or first.execute(blockers).fetchone()[0]):
            time.sleep(0.01)
        first.commit()
        assert isinstance(waiting.exception(), ForeignKeyViolation | SerializationFailure)


def test_a_role_that_may_only_add_records_can_in_a_renamed_schema(url):
    role = f"adder_{uuid.uuid4().hex}"
    with psycopg.connect(url) as connection, connection.transaction(force_rollback=True):
        connection.execute(
            f'ALTER SCHEMA public RENAME TO "Our fish"; CREATE ROLE {role}; '
            f'GRANT SELECT, INSERT ON "Our fish".release_record TO {role}; SET ROLE {role}'
        )
        assert connection.execute(copy_of_a_record(schema='"Our fish"')).rowcount == 1


@pytest.mark.slow
@pytest.mark.parametrize("revision", FORMATS)
def test_an_upgrade_guards_every_table_of_records(revision, tmp_path, postgres_url):
    keys = "pg_constraint WHERE contype = 'f' AND conname LIKE 'fk%batch_id_study_id'"
    with restored(revision, tmp_path, postgres_url) as old:
        old.cli("db", "upgrade")
        assert old.count(keys) == 0
        with psycopg.connect(old.db, autocommit=True) as connection:
            for table in (table.name for table in TABLES.values()):
                for statement in (
                    copy_of_a_record(table),
                    f"UPDATE {table} SET batch_id = 900",
                    f"DELETE FROM batch WHERE batch_id = (SELECT MIN(batch_id) FROM {table})",
                ):
                    with pytest.raises(ForeignKeyViolation):
                        connection.execute(statement)


def test_the_writer_can_remove_a_batch_whatever_its_default_isolation(url, monkeypatch):
    monkeypatch.setenv("PGOPTIONS", "-c default_transaction_isolation=serializable")
    with psycopg.connect(url) as own, pytest.raises(ForeignKeyViolation, match="READ COMMITTED"):
        own.execute(REMOVALS[0])
    with Database(url).writing() as connection, connection.begin():
        assert connection.exec_driver_sql(REMOVALS[0]).rowcount == 1
