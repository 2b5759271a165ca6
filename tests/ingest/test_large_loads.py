"""The paths that only many rows take. The tags are simulated."""

import numpy as np
import pandas as pd
import psycopg
import pytest

from support.site import analysis, places
from tagledger.pipeline.ingest import spool

N_TAGS = 30_000


@pytest.fixture
def releases():
    numbers = np.random.default_rng(1).permutation(N_TAGS)
    return pd.DataFrame({"tag_code": [f"T{n}" for n in numbers], "released_on": "2020-01-01"})


def test_rows_merged_in_tag_order_keep_their_lines(site, releases, monkeypatch):
    monkeypatch.setattr(spool, "_PAGES_PER_RANGE", 6)
    releases.loc[::1000, "tag_code"] = None
    site.run(site.season(releases=releases.assign(n_released=1)))
    stored = site.column("SELECT tag_code FROM releases ORDER BY line")
    assert stored == [code if pd.notna(code) else None for code in releases["tag_code"]]


def test_a_duplicate_among_many_is_found(site, releases):
    releases.loc[N_TAGS - 1, "tag_code"] = releases.loc[5, "tag_code"]
    assert places(site.refuse(site.season(releases=releases))) == [("duplicate_tag", N_TAGS + 1)]
    assert site.count("releases") == 0


def test_an_owners_trigger_sees_every_row(on_postgres, releases):
    with psycopg.connect(on_postgres.db) as owner:
        owner.execute(
            "CREATE FUNCTION stamp() RETURNS trigger LANGUAGE plpgsql AS "
            "$$BEGIN NEW.note = 'seen'; RETURN NEW; END$$; "
            "CREATE TRIGGER stamp BEFORE INSERT ON release_record "
            "FOR EACH ROW EXECUTE FUNCTION stamp()"
        )
    on_postgres.run(on_postgres.season(releases=releases))
    assert on_postgres.count("releases WHERE note = 'seen'") == N_TAGS


def test_sums_that_were_added_to_equal_those_from_all_the_records(site):
    site.run(
        site.season(
            analysis("petersen"),
            releases="released_on,tag_code,last_tag_code\n2020-01-01,A001,A100",
            catches="caught_on,n_caught\n2020-02-01,50",
            recaptures="tag_code\nA001\nA002",
        )
    )
    site.run(site.season(recaptures_late="tag_code\nA003\nA004"))
    site.run(site.season(releases_more="released_on,tag_code,last_tag_code\n2020-01-01,B001,B100"))
    site.run(site.season(recaptures="tag_code\nA001"))
    stocks = site.column(
        "SELECT value FROM estimate_history WHERE quantity = 'stock' ORDER BY version"
    )
    assert stocks == pytest.approx([100 * 50 / 2, 100 * 50 / 4, 200 * 50 / 4, 200 * 50 / 3])
    site.cli("verify")
