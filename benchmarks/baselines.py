"""What people do instead: load the releases with no checks and no versions.

python benchmarks/baselines.py raw|pandas FILE DATABASE
"""

import csv
import sqlite3
import sys
from contextlib import closing

TABLE = """CREATE TABLE plain (
    tag_code TEXT, released_on DATE, release_group TEXT, area TEXT, vessel TEXT, sex TEXT,
    age INTEGER, length_cm DOUBLE PRECISION
)"""
INDEX = "CREATE UNIQUE INDEX plain_tag ON plain (tag_code)"
# As tagledger sets them, in pipeline/store.
SQLITE = ("page_size = 16384", "journal_mode = WAL", "synchronous = FULL", "cache_size = -32000")


def connect(database: str) -> sqlite3.Connection:
    connection = sqlite3.connect(database)
    for setting in SQLITE:
        connection.execute(f"PRAGMA {setting}")
    return connection


def raw(file: str, database: str) -> None:
    """The driver's own bulk path."""
    if "://" in database:
        import psycopg

        with psycopg.connect(database) as server, open(file, "rb") as stream:  # noqa: PTH123
            server.execute(f"{TABLE}; {INDEX}")
            with server.cursor().copy("COPY plain FROM STDIN (FORMAT csv, HEADER)") as copy:
                while piece := stream.read(2**20):
                    copy.write(piece)
        return
    with closing(connect(database)) as connection, connection, open(file, newline="") as lines:  # noqa: PTH123
        connection.executescript(f"{TABLE}; {INDEX}")
        rows = csv.reader(lines)
        next(rows)
        connection.executemany("INSERT INTO plain VALUES (?, ?, ?, ?, ?, ?, ?, ?)", rows)


def pandas(file: str, database: str) -> None:
    import pandas as pd
    from sqlalchemy import create_engine

    engine = create_engine("sqlite://", creator=lambda: connect(database))
    if "://" in database:
        engine = create_engine(database.replace("://", "+psycopg://"))
    with engine.begin() as connection:
        connection.exec_driver_sql(TABLE)
        connection.exec_driver_sql(INDEX)
        pd.read_csv(file, parse_dates=["released_on"], dtype={"release_group": "str"}).to_sql(
            "plain", connection, if_exists="append", index=False
        )


if __name__ == "__main__":
    {"raw": raw, "pandas": pandas}[sys.argv[1]](*sys.argv[2:])
