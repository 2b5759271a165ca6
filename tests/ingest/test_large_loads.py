"""The paths that only many rows take. The tags are simulated."""

import errno
import shutil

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


def test_a_copy_with_corrections_goes_on_and_one_that_shares_only_zeros_is_refused(lite):
    def in_a_copy(name, counts):
        copy = shutil.copytree(folder, lite.path / name)
        rows.assign(n_released=counts).to_csv(copy / "releases.csv", index=False)
        return copy

    rows = pd.DataFrame({"released_on": pd.date_range("2020-01-01", periods=40).date})
    zeros, counts = [0] * 34, [10, 20, 30, 40, 50, 60]
    lite.run(folder := lite.season(releases=rows.assign(n_released=zeros + counts)))
    other = in_a_copy("other", zeros + [count + 1 for count in counts])
    assert [rule for rule, _ in places(lite.refuse(other))] == ["other_folder"]
    lite.run(in_a_copy("corrected", [*zeros, 11, *counts[1:]]))
    assert lite.count("releases_history") == 41


def test_a_corrected_code_is_set_against_the_unchanged_rows_of_its_file(lite):
    rows = "tag_code,released_on\nAB001,2020-01-01\nAB002,2020-01-01\n{},2020-01-01"
    lite.run(lite.season(releases=rows.format("AB003")))
    lite.run(lite.season(releases=rows.format("AB-01")))
    assert lite.count("findings WHERE rule = 'tag_variant'") == 1


def test_a_failure_to_spool_the_last_chunk_stores_nothing(lite, releases, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "")

    monkeypatch.setattr(spool.pa.ipc, "new_file", full)
    assert "TMPDIR" in lite.cli("run", lite.season(releases=releases), code=1).err
    assert lite.count("releases") == 0
