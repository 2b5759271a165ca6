"""Each recapture beside its release, as colleagues query it. The records are made up."""

import re
import sqlite3
from contextlib import closing
from datetime import date

import numpy as np
import pandas as pd
import psycopg
import pytest
from pytest import approx
from sqlalchemy import make_url, select

import tagledger
from support.postgres import new_database
from support.site import ROOT, Site, analysis
from tagledger.pipeline.common.errors import UsageError
from tagledger.pipeline.estimators.movement.distance import great_circle_km
from tagledger.pipeline.store.columns import choosable, columns_of
from tagledger.pipeline.store.links import IS_LINK
from tagledger.schema.great_circle import distance_km
from tagledger.schema.records import recapture, release_link
from tagledger.schema.views import VIEWS

RELEASES = """
tag_code,last_tag_code,second_tag_code,n_released,release_group,released_on,area,latitude,longitude,length_cm,age
00417,,00418,,singles,2020-04-01,South,70,179.5,50,3
S100,S199,,,series,2020-05-01,O'Brien's,60,5,,
,,,500,batch,2020-06,West,,,30,
"""
RECAPTURES = """
tag_code,release_group,n_recaptured,recaptured_on,area,latitude,longitude,length_cm,released_again,new_tag_code,tag_origin,release_length_cm
00418,,,2020-04-11,South,70,179.5,51,yes,,,
00417,,,2020-06-01,South,,,52,yes,N1,,
N1,,,2021-04-01,North,70,-179.5,62,,,,
S101,,,2020-05-31,North,61,5,,,,,
S102,,,2021,North,,,,,,,
,batch,7,2020-07-10,East,,,33,,,,30
X9,,,2020-08-01,East,,,40,,,foreign,
"""
FAR = analysis("growth", "far", where={"distance_km": {"from": 30}, "first_tag_code": "00417"})


@pytest.fixture(
    scope="module", params=["sqlite", pytest.param("postgresql", marks=pytest.mark.slow)]
)
def office(request, tmp_path_factory):
    def loaded(db):
        site = Site(folder, db)
        site.run(site.season(FAR, releases=RELEASES, recaptures=RECAPTURES))
        return site

    folder = tmp_path_factory.mktemp("office")
    if request.param == "sqlite":
        yield loaded(folder / "office.db")
    else:
        server = map(request.getfixturevalue, ("postgres_url", "postgres_template"))
        with new_database(*server) as url:
            yield loaded(url)


def test_every_kind_of_release_stands_beside_its_returns(office):
    names = "first_tag_code, release_area, days_at_large, growth_cm, distance_km, n_recaptured"
    rows = office.sql(f"SELECT {names} FROM tag_returns ORDER BY line")
    assert [tuple(row.values()) for row in rows] == [
        ("00417", "South", 10, 1, 0, 1),
        ("00417", "South", 61, 2, None, 1),
        ("00417", "South", 365, 12, approx(38.03, abs=0.01), 1),
        ("S101", "O'Brien's", 30, None, approx(111.195, abs=0.001), 1),
        ("S102", "O'Brien's", None, None, None, 1),
        (None, "West", None, 3, None, 7),
        ("X9", None, None, None, None, 1),
    ]
    assert office.column("SELECT COUNT(DISTINCT fish_id) FROM tag_returns") == [4]
    assert office.count("tag_returns WHERE release_season = '2020'") == 6


@pytest.mark.slow
def test_a_code_that_is_used_again_is_another_fish_and_a_correction_shows_once(site):
    releases = "tag_code,released_on,area\nA1,2010-01-01,{}\nA1,2020-01-01,New"
    recaptures = "tag_code,recaptured_on\nA1,2010-02-01\nA1,2020-01-03"
    for area in ("Wrong", "Old"):
        files = {"releases": releases.format(area), "recaptures": recaptures}
        site.run(site.season("reused_tags = true", **files))
    assert site.column("SELECT release_area FROM tag_returns ORDER BY line") == ["Old", "New"]
    assert site.column("SELECT COUNT(DISTINCT fish_id) FROM tag_returns") == [2]
    then = site.cli("sql", "SELECT * FROM tag_returns", "--as-of", 1, "--format", "csv")
    assert ("Wrong" in then.out, "Old" in then.out, "takes back" in then.err) == (
        True,
        False,
        False,
    )


def assert_as_analyses_read(site):
    with site.database.reading() as connection:
        theirs = columns_of("recaptures", connection.dialect.name)
        names = [column.name for column in VIEWS["tag_returns"].columns if column.name in theirs]
        # An analysis takes this one from the link, and not from the cell of the same name.
        names.remove("release_season")
        query = select(*(theirs[name] for name in names)).select_from(recapture)
        query = query.outerjoin(release_link, IS_LINK).order_by(recapture.c.record_id)
        view = f"SELECT {', '.join(names)} FROM tag_returns ORDER BY record_id"
        read, shown = (
            {
                (row.record_id, n, str(v) if isinstance(v, date) else v)
                for row in rows
                for n, v in zip(names, row, strict=True)
            }
            for rows in (connection.execute(query), connection.exec_driver_sql(view))
        )
    assert read == shown


def test_columns_have_the_names_and_values_that_where_takes(office):
    others = {column.name for column in VIEWS["tag_returns"].columns} - choosable("recaptures")
    counts, whereabouts = "n_recaptured n_adjusted", "study record_id release_id file sheet line"
    assert others == {*counts.split(), *whereabouts.split(), "released_until", "recaptured_until"}
    assert_as_analyses_read(office)
    assert office.record_use("far", "recaptures")["used"] == 1


@pytest.mark.slow
def test_so_have_those_of_the_bundled_studies(demo):
    assert_as_analyses_read(demo)


def test_distance_by_arithmetic_holds_over_the_whole_globe():
    rng = np.random.default_rng(1)
    start = rng.uniform(-1, 1, (3000, 2)) * [90, 180]
    steps = rng.normal(size=start.shape) * 10 ** rng.uniform(-6, 2.5, (len(start), 1))
    ends = [[90, 0, 90, 50], [0, -180, 0, 180], [0, 0, 0, 179], [90, 0, -89, 0]]
    pairs = np.vstack([np.hstack([start, (start + steps).clip([-90, -180], [90, 180])]), ends])
    one = "(SELECT ? AS latitude, ? AS longitude)"
    query = f"SELECT {distance_km('sqlite', 'a', 'b')} FROM {one} a, {one} b"
    with closing(sqlite3.connect(":memory:")) as plain:
        found = [plain.execute(query, pair).fetchone()[0] for pair in pairs.tolist()]
    assert found == approx(great_circle_km(*pairs.T).tolist(), abs=1e-3)


def test_sqlite_needs_only_functions_that_every_build_has():
    called = set(re.findall(r"\b([A-Z]+|[a-z]+day)\(", VIEWS["tag_returns"].sql))
    assert called == {"ABS", "CAST", "COALESCE", "MIN", "SUBSTR", "julianday"}


def manuals_queries():
    page = (ROOT / "docs/reference/sql.md").read_text("utf-8")
    return [q for q in re.findall(r"```sql\n(.*?);\n```", page, re.S) if "tag_returns" in q]


def test_the_manuals_questions_are_answered(office):
    origin, story, years, moves, growth, repeats, fleets = map(office.sql, manuals_queries())
    assert [row["days_at_large"] for row in origin + repeats] == [61, 365]
    assert [row["tag_code"] for row in story] == ["00418", "00417", "N1"]
    assert [row["n_recaptured"] for row in years + fleets] == [10, 2, 13]
    assert [row["mean_growth_cm"] for row in growth] == approx([24 / 9, 12])
    assert sum(row["n_recaptured"] for row in moves) == 12


def test_one_tag_is_found_by_index_also_as_dbplyr_asks(office):
    nested = """SELECT "q01".* FROM (SELECT "tag_returns".*, "distance_km" / 2.0 AS "half"
        FROM "tag_returns") "q01" WHERE ("tag_code" IN ('N1', 'S101')) LIMIT 11"""
    assert len(office.sql(nested)) == 2
    with office.database.reading() as connection:
        explain = "EXPLAIN QUERY PLAN" if office.database.file else "EXPLAIN"
        if not office.database.file:
            connection.exec_driver_sql("SET LOCAL enable_seqscan = off")
        for query in (nested, *manuals_queries()[:2]):
            plan = "\n".join(row[-1] for row in connection.exec_driver_sql(f"{explain} {query}"))
            assert "ix_recapture_record_tag_code" in plan
            assert not re.search(r"SCAN [rk]\b|Seq Scan on re", plan), plan


def test_parameters_are_values_and_are_marked_alike_on_both_databases(office):
    def tags(condition, params):
        query = f"SELECT tag_code FROM tag_returns WHERE {condition} ORDER BY line"
        return list(tagledger.open(office.db).sql(query, params)["tag_code"])

    assert tags("release_area = :area", {"area": "O'Brien's"}) == ["S101", "S102"]
    assert tags("tag_code LIKE 'S%' AND area <> ':a?' /* ? */ AND line = ?", [np.int64(5)]) == [
        "S101"
    ]
    assert tags("tag_code IN (:t) OR tag_code IN (:t)", {"t": pd.Series(["N1"])}) == ["N1"]
    for day in ("2021-04-01", date(2021, 4, 1), pd.Timestamp("2021-04-01")):
        assert tags("recaptured_on = ?", (day,)) == ["N1"]
    assert tags("tag_code = ?", [np.nan]) == []
    for mark, wrong in [(":a", {"b": 1}), ("?", [1, 2]), ("?", "N"), (":a", [1]), ("?", [[]])]:
        with pytest.raises(UsageError):
            tags(f"tag_code IN ({mark})", wrong)


@pytest.mark.slow
def test_postgresql_has_a_comment_on_every_column_of_a_view(on_postgres):
    rows = on_postgres.sql(
        "SELECT relname, attname, col_description(attrelid, attnum) FROM pg_attribute "
        "JOIN pg_class ON oid = attrelid WHERE relkind = 'v' AND attnum > 0"
    )
    stored = {tuple(row.values()) for row in rows}
    assert {(v.name, c.name, c.meaning) for v in VIEWS.values() for c in v.columns} <= stored


@pytest.mark.slow
@pytest.mark.parametrize("office", ["postgresql"], indirect=True)
def test_a_role_with_only_the_result_views_can_query_them(office):
    url = make_url(office.db)
    role, page = f"{url.database}_r", (ROOT / "docs/reference/postgresql.md").read_text("utf-8")
    grant = re.search(r"`(GRANT SELECT ON estimates.*?) TO \w+`", page, re.S)[1]
    with psycopg.connect(office.db, autocommit=True) as admin:
        admin.execute(f"CREATE ROLE {role} LOGIN PASSWORD 'sild'; {grant} TO {role}")
        try:
            guest = Site(
                office.path, url.set(username=role, password="sild").render_as_string(False)
            )
            query = "SELECT value, up_to_date FROM estimates ORDER BY position"
            assert guest.sql(query) == office.sql(query)
            assert len(tagledger.open(guest.db).sql(query))
            assert "tag_returns" in guest.cli("sql", "SELECT * FROM tag_returns", code=1).err
        finally:
            admin.execute(f"DROP OWNED BY {role}; DROP ROLE {role}")
