"""Status, withdrawn results and the past by name, on made-up fish."""

import hashlib
import json
import uuid
from datetime import UTC, date, datetime

import psycopg
import pytest
from sqlalchemy import make_url, text

import tagledger
from support.site import Site, analysis
from support.small_season import small_season

RATES = analysis("recapture_rates", "rates", seasons="all")


def releases(prefix, year, n=20):
    rows = (f"{prefix}{i:02},{year}-04-01" for i in range(1, n + 1))
    return "\n".join(["tag_code,released_on", *rows])


def returns(year, *codes):
    return "\n".join(["tag_code,recaptured_on", *(f"{code},{year}-06-01" for code in codes)])


def states(site):
    rows = site.sql("SELECT * FROM season_status")
    return {row["season"]: (row["state"], row["n_released"]) for row in rows}


def count_as_of(site, when):
    query = "SELECT COUNT(*) AS n FROM recaptures"
    return json.loads(site.cli("sql", query, "--as-of", when, "--format", "json").out)[0]["n"]


def with_a_paper(site):
    """Two returns were labelled. One was then corrected, and a third came."""
    site.run(
        site.season(RATES, releases=releases("A", 2020), recaptures=returns(2020, "A01", "A02"))
    )
    site.cli("label", "paper", "--note", "For the journal")
    site.run(site.season(recaptures=returns(2020, "A01", "A04", "A03")))
    return site


def figures(site, source="estimates"):
    columns = "analysis, quantity, stratum, value, lower, upper"
    return site.sql(f"SELECT {columns} FROM {source} ORDER BY 1, 2, 3")


def loaded_again(site, label, *flags):
    out = site.path / "frozen"
    printed = site.cli("export", "records", "--label", label, "--out", out, *flags)
    assert "do not give" not in printed.err
    copy = Site(site.path, site.path / "copy.db")
    copy.run(out)
    assert figures(copy) == figures(site, f"labelled_estimates WHERE label = '{label}'")
    return copy


def test_a_season_goes_through_every_state(site):
    assert "Nothing has been loaded" in site.cli("status").out
    folder = site.season(RATES, releases=releases("A", 2020))
    site.cli("ingest", folder)
    assert states(site) == {"2020": ("stale", 20)}
    assert "Not estimated yet: trial/2020/rates" in site.cli("status").out
    site.cli("estimate")
    bad = site.season(season="2021", releases="tag_code,released_on\nB01,2021-02-30")
    site.refuse(bad)
    assert states(site) == {"2020": ("current", 20), "2021": ("refused", 0)}
    assert "releases.csv, line 2" in site.cli("status").out
    assert "refused" not in site.cli("status", "--season", 2020).out
    site.cli("ingest", site.season(season="2021", releases=releases("B", 2021, 5)))
    assert states(site) == {"2020": ("stale", 20), "2021": ("current", 5)}
    assert "trial/2020/rates: Records were loaded" in site.cli("status").out
    site.refuse(site.season(season="2021", catches="caught_on,weight_t\nnever,1"))
    assert states(site)["2021"] == ("refused", 5)
    assert "New version: trial/2020/rates" in site.cli("retract", "trial/2021").out
    assert states(site) == {"2020": ("current", 20), "2021": ("retracted", 0)}
    assert "refused" not in site.cli("status").out
    site.cli("status", "--study", "nobody", code=2)


def test_a_folder_whose_settings_cannot_be_read_is_refused_too(site):
    known = site.season(releases=releases("A", 2020))
    site.run(known)
    new, settings = site.season(season="2021"), (known / "season.toml").read_text()
    for folder in (known, new):
        (folder / "season.toml").write_text("study = ")
        site.refuse(folder)
    assert states(site) == {"2020": ("refused", 20), None: ("refused", 0)}
    lines = [line.split()[:6] for line in site.cli("status").out.splitlines()]
    assert ["trial-2021", "refused", "0", "0", "0", "1"] in lines
    assert ["trial/2020", "refused", "20", "0", "0", "1"] in lines
    (known / "season.toml").write_text(settings)
    (new / "season.toml").write_text(settings.replace("2020", "2021"))
    site.run(known, new)
    assert states(site) == {"2020": ("current", 20), "2021": ("current", 0)}


def test_withdrawn_results_are_named(site):
    site.run(small_season(site, RATES))
    folder = small_season(site)
    assert "Would be withdrawn" in site.cli("check", folder).err
    (line,) = [line for line in site.run(folder).err.splitlines() if "Withdrawn" in line]
    assert line.endswith("trial/2020/rates")
    assert "stock (not estimable)" in site.cli("retract", folder / "catches.csv").out
    assert "Not estimable: trial/2020/stock" in site.cli("status").out
    assert "Withdrawn: trial/2020/stock" in site.cli("retract", folder).out


def test_diff_and_as_of_take_a_label_or_a_date(site):
    with_a_paper(site)
    today = datetime.now(UTC).date()
    for analysis_name in ((), ("rates",)):
        printed = site.cli("diff", *analysis_name, "--from", "paper").out
        assert "0.15" in printed
        assert "tag_code=A03" in printed
    assert "0 changed" in site.cli("diff", "--from", today).out
    assert "version 1: new" in site.cli("diff", "--from", "2001-01-01", "--to", "paper").out
    assert [count_as_of(site, when) for when in ("paper", today, "2001-01-01", 1)] == [2, 3, 0, 2]
    ledger = tagledger.open(site.db)
    assert len(ledger.records("recaptures", as_of="paper")) == 2
    assert len(ledger.records("recaptures", as_of=date(2099, 1, 1))) == 3


def test_a_date_is_the_end_of_that_day_in_utc(site):
    with_a_paper(site)
    with site.database.writing() as connection, connection.begin():
        for table in ("load", "run"):
            ended = "finished_at = '2021-03-31 23:30:00.000000'"
            connection.execute(text(f"UPDATE {table} SET {ended} WHERE {table}_id = 1"))
    moments = ("2021-03-30", "2021-03-31", "2021-03-31 23:00", "2021-04-01T01:00+02:00")
    assert [count_as_of(site, when) for when in moments] == [0, 2, 0, 0]
    assert "version 1 -> " in site.cli("diff", "--from", "2021-03-31").out.replace(": ", " ")


@pytest.mark.slow
def test_names_that_could_mean_two_things_say_how_to_choose(lite):
    with_a_paper(lite)
    for name in ("2024", "2001-01-01"):
        lite.cli("label", name)
        for command in (
            ("diff", "--from"),
            ("diff", "rates", "--to"),
            ("sql", "SELECT 1", "--as-of"),
        ):
            assert f"label:{name}" in lite.cli(*command, name, code=2).err
        assert count_as_of(lite, f"label:{name}") == 3
    assert count_as_of(lite, "date:2001-01-01") == 0
    assert "Did you mean 'paper'" in lite.cli("diff", "--from", "papr", code=2).err
    assert "no date" in lite.cli("diff", "--from", "2021-02-30", code=2).err


@pytest.mark.slow
def test_a_label_is_silent_on_what_it_left_out(lite):
    lite.run(small_season(lite), lite.season(RATES, study="other", releases=releases("A", 2020)))
    lite.cli("label", "paper", "--study", "trial")
    lite.run(small_season(lite, RATES))
    assert lite.cli("diff", "--from", "paper").out.splitlines()[1:] == [
        "trial/2020/rates version 1: new"
    ]
    lite.cli("diff", "other/2020/rates", "--from", "paper", code=2)


def test_the_package_of_a_label_gives_its_figures_after_corrections_and_a_rename(site):
    with_a_paper(site).cli("rename", "trial", "cod")
    copy = loaded_again(site, "paper")
    assert copy.column("SELECT tag_code FROM recaptures ORDER BY 1") == ["A01", "A02"]
    assert copy.count("findings") == 0
    folder = site.path / "frozen"
    package = json.loads((folder / "datapackage.json").read_text("utf-8"))
    assert "Version paper" in package["citation"]
    assert "For the journal" in package["description"]
    files = {p for p in folder.rglob("[!.]*") if p.is_file() and p.name != "datapackage.json"}
    assert {folder / each["path"] for each in package["resources"]} == files
    for resource in package["resources"]:
        content = (folder / resource["path"]).read_bytes()
        assert resource["hash"] == f"sha256:{hashlib.sha256(content).hexdigest()}"
        if "schema" in resource:
            header = content.decode("utf-8-sig").splitlines()[0].split(",")
            assert header == [field["name"] for field in resource["schema"]["fields"]]
    site.cli("export", "records", "--label", "paper", "--out", folder)


@pytest.mark.slow
def test_a_package_loads_whose_seasons_hold_each_others_returns(lite):
    first = lite.season(RATES, releases=releases("A", 2020))
    second = lite.season(
        season="2021", releases=releases("B", 2021), recaptures=returns(2021, "A01")
    )
    lite.run(first, second)
    lite.run(lite.season(recaptures=returns(2022, "B01")))
    lite.cli("label", "paper")
    assert loaded_again(lite, "paper", "--format", "parquet").count("set_aside") == 0


@pytest.mark.slow
def test_a_package_has_what_feeds_the_label_and_nothing_else(lite):
    trials = "trial,n_held,n_dead,n_survived\na,100,10,90"
    cage = analysis("cage_survival", "cage")
    lite.run(lite.season(cage + RATES, study="cages", survival_trials=trials))
    lite.run(lite.season(RATES, study="other", releases=releases("A", 2020)))
    folder = small_season(lite)
    with (folder / "season.toml").open("a") as settings:
        settings.write('survival = "cages/2020/cage"\n')
    lite.run(folder)
    lite.cli("label", "paper", "--study", "trial")
    lite.cli("export", "records", "--label", "paper", "--out", lite.path / "frozen")
    copy = Site(lite.path, lite.path / "copy.db")
    copy.run(lite.path / "frozen")
    assert copy.versions() == {"2020/cage": 1, "2020/stock": 1}
    assert copy.value("stock") == lite.value("stock")
    assert copy.column("SELECT study FROM seasons ORDER BY 1") == ["cages", "trial"]


@pytest.mark.slow
def test_kept_columns_and_their_codes_survive_in_a_package(lite):
    rows = "\n".join(f"A{i:02},2020-04-01,{'ab'[i % 2]}" for i in range(1, 21))
    toml = '[codes]\ntagger = ["a", "b"]\n[[file]]\nname = "releases.csv"\nkeep = ["tagger"]\n'
    toml += analysis("recapture_rates", where={"tagger": "a"})
    files = {"releases": f"tag_code,released_on,tagger\n{rows}", "recaptures": returns(2020, "A02")}
    lite.run(lite.season(toml, **files))
    lite.cli("label", "paper")
    loaded_again(lite, "paper")


@pytest.mark.slow
def test_a_package_that_does_not_give_the_figures_says_so(lite):
    with with_a_paper(lite).database.writing() as connection, connection.begin():
        connection.execute(text("UPDATE estimate SET value = value * 2 WHERE result_id = 1"))
    out = lite.path / "frozen"
    assert "do not give" in lite.cli("export", "records", "--label", "paper", "--out", out).err
    assert "does not give estimates.csv" in (out / "README.md").read_text("utf-8")
    lite.cli("export", "records", "--label", "none", "--out", out, code=2)


@pytest.mark.slow
def test_a_reading_role_can_ask_all_of_it(on_postgres):
    site, role = with_a_paper(on_postgres), f"reader_{uuid.uuid4().hex[:8]}"
    url = make_url(site.db).set(username=role, password="sild")
    reader = Site(site.path, url.render_as_string(False))
    with psycopg.connect(site.db, autocommit=True) as owner:
        owner.execute(f"CREATE ROLE {role} LOGIN PASSWORD 'sild'")
        try:
            owner.execute(f"GRANT SELECT ON season_status TO {role}")
            assert states(reader) == {"2020": ("current", 20)}
            owner.execute(f"GRANT SELECT ON ALL TABLES IN SCHEMA public TO {role}")
            assert "current" in reader.cli("status").out
            assert "0.15" in reader.cli("diff", "--from", "paper").out
            assert count_as_of(reader, "paper") == 2
            loaded_again(reader, "paper")
        finally:
            owner.execute(f"DROP OWNED BY {role}; DROP ROLE {role}")
