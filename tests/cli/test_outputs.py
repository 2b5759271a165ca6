"""No command's output harms an input, the database or someone else's file."""

import shutil
from pathlib import Path

import pytest

from support.site import Site, analysis

RELEASES = "released_on,release_group,n_released\n2020-01-15,a,6000"
RETURNS = "recaptured_on,release_group,n_recaptured\n2020-02-01,a,60"


def contents(folder):
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("[!.]*.*")}


def test_an_input_is_not_written_over_by_any_of_its_names(lite, monkeypatch):
    monkeypatch.chdir(lite.path)
    mapping = '[[file]]\nname = "week*.csv"\nkind = "recaptures"'
    folder = lite.season(mapping, releases=RELEASES, unmapped="a,b\n1,2")
    Path("far.csv").write_text(RETURNS)
    (folder / "week1.csv").symlink_to(lite.path / "far.csv")
    Path("soft.csv").symlink_to(folder / "releases.csv")
    Path("hard.csv").hardlink_to(folder / "releases.csv")
    Path("settings.html").symlink_to(folder / "season.toml")
    before = contents(folder)
    lite.cli("check", folder, "--findings", "far.csv", code=1)
    lite.run(folder)
    inside = ("releases.csv", "unmapped.csv", "week2.csv", "Catches.csv", "estimates.xlsx")
    for out in ("far.csv", "soft.csv", "hard.csv", *(f"{folder.name}/{n}" for n in inside)):
        assert "season folder" in lite.cli("export", "releases", "--out", out, code=1).err
    lite.cli("report", "--out", "settings.html", code=1)
    lite.cli("export", "records", "--out", folder, code=1)
    assert contents(folder) == before
    for _ in range(2):
        lite.cli("check", folder, "--findings", folder / "findings.csv")
        lite.cli("export", "--out", folder / "estimates.csv")


def test_the_database_is_not_written_over(lite):
    site = Site(lite.path, shutil.copy(lite.db, lite.path / "ledger.csv"))
    assert "database" in site.cli("export", "--out", site.db, code=1).err
    for ending in ("-wal", "-shm", ".lock"):
        assert "database" in site.cli("db", "backup", site.db + ending, code=1).err
    assert site.count("loads") == 0


@pytest.mark.slow
def test_a_used_export_folder_holds_the_last_export_and_what_is_not_ours(lite):
    names = ("a b", "a_b", "A_B")
    folders = [lite.season(study=n, releases=RELEASES + "0" * i) for i, n in enumerate(names)]
    lite.run(*folders)
    out = lite.path / "out"
    lite.cli("export", "records", "--out", out)
    assert len({p.parent.name.lower() for p in out.glob("*/releases.csv")}) == 3
    (out / "notes.txt").write_text("mine")
    one = ("export", "records", "--out", out, "--study", "a b")
    lite.cli(*one)
    lite.cli(*one, "--format", "parquet")
    assert set(contents(out)) == {"notes.txt", "releases.parquet", "season.toml"}

    (out / "season.toml").write_text("# edited")
    before = contents(out)
    assert "season.toml" in lite.cli(*one, code=1).err
    assert contents(out) == before
    (out / "season.toml").rename(lite.path / "kept.toml")
    lite.cli(*one)

    lite.cli("retract", "a b/2020")
    lite.run(out)
    assert "season folder" in lite.cli(*one, code=1).err


@pytest.mark.slow
def test_a_used_plot_folder_keeps_no_plot_of_an_earlier_report(lite):
    lite.run(
        lite.season(
            analysis("recapture_rates", by=["release_group"]), releases=RELEASES, recaptures=RETURNS
        )
    )
    plots = lite.path / "plots"
    report = ("report", "--out", plots / "report.html", "--plots", plots)
    lite.cli(*report)
    assert list(plots.glob("trial_*.svg"))
    (plots / "boat.svg").write_text("mine")
    lite.cli("rename", "trial", "lodde")
    lite.cli(*report)
    assert {p.name.split("_")[0] for p in plots.glob("*.svg")} == {"lodde", "boat.svg"}
