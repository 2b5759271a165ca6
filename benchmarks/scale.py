"""Loading, correcting and querying a national programme's worth of simulated tags.

python benchmarks/scale.py sqlite|postgresql [floor]

`floor` measures only the load of a million and its correction, and keeps the other figures.
"""

import csv
import json
import shutil
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import median

import psycopg
from measuring import HERE, TAGLEDGER, Sheet, timed, typical
from sqlalchemy import NullPool, create_engine, make_url

from support.postgres import Postgres, new_database
from tagledger.pipeline.store.location import locate

MILLION, REPEATS = 1_000_000, 3
# With the default survival and magnets, 5% of the tags come back.
SIMULATE = [*TAGLEDGER, "simulate", "--catch-share", "0.075", "--year", "2020"]
TAG_HISTORY = """
SELECT released_on, file, line FROM releases WHERE tag_code = '{tag}' UNION ALL
SELECT recaptured_on, file, line FROM recaptures WHERE tag_code = '{tag}'"""


def ask(database, query):
    """The rows of a query on a new connection, and its seconds."""
    with create_engine(locate(database), poolclass=NullPool).connect() as connection:
        start = time.perf_counter()
        rows = connection.exec_driver_sql(query).all()
        return rows, time.perf_counter() - start


def count(database, source):
    return ask(database, f"SELECT COUNT(*) FROM {source}")[0][0][0]


def tagledger(command, folder, database):
    return timed(*TAGLEDGER, command, folder, TAGLEDGER_DB=database)


def only_releases(season, folder):
    folder.mkdir()
    for name in ("season.toml", "releases.csv"):
        shutil.copy(season / name, folder)
    return folder


def with_ten_corrections(season, folder):
    only_releases(season, folder)
    with (season / "releases.csv").open() as old, (folder / "releases.csv").open("w") as new:
        for number, line in enumerate(old):
            new.write(line.rpartition(",")[0] + ",23.45\n" if number % 100_000 == 500 else line)
    return folder


def add_late_returns(season):
    """Write 1,000 returns of tags that had not come back, and give one of those tags."""
    with (season / "recaptures.csv").open() as file:
        found = {row["tag_code"] for row in csv.DictReader(file)}
    with (season / "releases.csv").open() as file:
        at_large = (row["tag_code"] for row in csv.DictReader(file) if row["tag_code"] not in found)
        tags = [next(at_large) for _ in range(1000)]
    rows = "".join(f"{tag},2020-04-15,factory 1\n" for tag in tags)
    (season / "recaptures_late.csv").write_text(f"tag_code,recaptured_on,factory\n{rows}")
    return tags[0]


def as_plain_role(database):
    """The same database for an owner who is no superuser."""
    url = make_url(database)
    with psycopg.connect(database, autocommit=True) as admin:
        admin.execute(f"CREATE ROLE {url.database} LOGIN PASSWORD '{url.password}'")
        admin.execute(f"ALTER DATABASE {url.database} OWNER TO {url.database}")
    return url.set(username=url.database).render_as_string(False)


def unchecked(name, singles, fresh):
    with fresh() as database:
        script = HERE / "baselines.py"
        return timed(sys.executable, script, name, singles / "releases.csv", database)


def against_the_floor(sheet, scratch, fresh):
    season = scratch / "1M"
    timed(*SIMULATE, season, "--tags", MILLION)
    singles = only_releases(season, scratch / "singles")
    corrected = with_ten_corrections(season, scratch / "corrected")
    costs = {name: [] for name in ("raw", "ingest", "correct")}
    # Taking turns spreads any drift of the machine over all of them.
    for _ in range(REPEATS):
        costs["raw"].append(unchecked("raw", singles, fresh))
        with fresh() as database:
            costs["ingest"].append(tagledger("ingest", singles, database))
            assert count(database, "releases") == MILLION
            costs["correct"].append(tagledger("ingest", corrected, database))
            written = count(database, "releases_history") - MILLION
    raw, ours, correct = map(typical, costs.values())
    ratio, most = ours.seconds / raw.seconds, 1.8 if "://" in database else 1.25
    sheet.add(
        "Ingest 1M releases, against the driver's unchecked bulk path",
        f"{ratio:.2f} times: {ours.seconds:.1f} s against {raw.seconds:.1f} s",
        f"at most {most} times",
        ratio <= most,
    )
    sheet.add("Its peak memory", f"{ours.megabytes:.0f} MB", "under 500 MB", ours.megabytes < 500)
    ratio = correct.seconds / ours.seconds
    sheet.add(
        "Ten rows corrected, in a copy of its folder",
        f"{ratio:.0%} of its first load: {correct.seconds:.1f} s, {written} rows written",
        "at most 50%, 10 rows",
        ratio <= 0.5 and written == 10,
    )


def one_million(sheet, scratch, fresh):
    timed(*SIMULATE, scratch / "ranges", "--tags", MILLION, "--series", 100)
    singles, series = scratch / "singles", only_releases(scratch / "ranges", scratch / "series")
    commands = [("ingest", singles), ("ingest", series), ("run", scratch / "1M")]
    costs = {name: [] for name in ("pandas", *commands)}
    for _ in range(REPEATS):
        costs["pandas"].append(unchecked("pandas", singles, fresh))
        for command in commands:
            with fresh() as database:
                costs[command].append(tagledger(*command, database))
    pandas, ours, ranges, run = map(typical, costs.values())
    ratio = pandas.seconds / ours.seconds
    sheet.add(
        "Ingest 1M releases, against `read_csv` and `to_sql`",
        f"{ratio:.2f} times faster: {pandas.seconds:.1f} s and {pandas.megabytes:,.0f} MB",
        "at least 2.5 times",
        ratio >= 2.5,
    )
    ratio = ranges.seconds / ours.seconds
    sheet.add(
        "1M tags as series of 100",
        f"{ratio:.0%} of single rows: {ranges.seconds:.1f} s",
        "at most 100%",
        ratio <= 1,
    )
    return run


def ten_million(sheet, scratch, fresh, small):
    season = scratch / "10M"
    timed(*SIMULATE, season, "--tags", 10 * MILLION)
    with fresh() as database:
        large = tagledger("run", season, database)
        times, memory = large.seconds / small.seconds, large.megabytes / small.megabytes
        sheet.add(
            f"Run 10M releases and {count(database, 'recaptures'):,} recaptures, against a tenth",
            f"{times:.1f} times the time ({large.seconds:.0f} s), "
            f"{memory:.2f} times the memory ({large.megabytes:.0f} MB)",
            "at most 12 and 2 times",
            times <= 12 and memory <= 2,
        )
        tag = add_late_returns(season)
        late = tagledger("run", season, database)
        assert count(database, "results WHERE analysis = 'stock'") == 2
        share = late.seconds / large.seconds
        sheet.add(
            "1,000 new recaptures into that, with estimates",
            f"{share:.1%} of the first load: {late.seconds:.1f} s",
            "under 5%",
            share < 0.05,
        )
        idle = typical([tagledger("run", season, database) for _ in range(REPEATS)]).seconds
        sheet.add("That run again, with nothing changed", f"{idle:.2f} s", "under 2 s", idle < 2)
        queries = {
            "One tag's history": TAG_HISTORY.format(tag=tag),
            "One tag's `tag_returns`": f"SELECT * FROM tag_returns WHERE tag_code = '{tag}'",
            "`estimates`": "SELECT * FROM estimates",
        }
        for name, query in queries.items():
            answers = [ask(database, query) for _ in range(REPEATS)]
            assert len(answers[0][0]) >= (1 if "tag_returns" in query else 2)
            took = 1000 * median(seconds for _, seconds in answers)
            sheet.add(f"{name} in SQL", f"{took:.1f} ms", "under 50 ms", took < 50)


@contextmanager
def sqlite_file():
    with tempfile.TemporaryDirectory(prefix="tagledger-bench-") as folder:
        yield str(Path(folder, "bench.db"))


def main(engine, only=None):
    sheet, fresh = Sheet(engine), sqlite_file
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="tagledger-bench-")))
        if engine == "postgresql":
            server = Postgres(durable=True)
            stack.callback(server.close)
            sheet.machine += (
                f", PostgreSQL {ask(server.url, 'SHOW server_version')[0][0][0].split()[0]}"
            )

            @contextmanager
            def fresh():
                with new_database(server.url) as database:
                    yield as_plain_role(database)

        against_the_floor(sheet, scratch, fresh)
        if only == "floor":
            measured = {row["work"]: row for row in sheet.rows}
            kept = json.loads(sheet.path.read_text("utf-8"))["rows"]
            sheet.rows = [measured.get(row["work"], row) for row in kept]
        else:
            ten_million(sheet, scratch, fresh, one_million(sheet, scratch, fresh))
    sheet.save()


if __name__ == "__main__":
    main(*sys.argv[1:])
