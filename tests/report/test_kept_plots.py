import json
import re
import sqlite3
import zlib
from contextlib import closing

import pytest

from support.site import analysis
from tagledger.pipeline.store import kept as store
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.state import progress_of
from tagledger.report import gallery

FILES = {
    "releases": "released_on,release_group,n_released\n2020-03-11,1,1000",
    "magnet_tests": "factory,n_seeded,n_recovered\nNorth,100,80\nSouth,100,50",
    "catches": "caught_on,factory,weight_t\n2020-04-01,North,1000\n2020-04-01,South,1000",
    "recaptures": "release_group,factory,n_recaptured\n1,North,16\n1,South,10",
}


def run(site, **files):
    site.run(site.season(analysis("petersen", "stock"), **FILES | files))


def pictures(site, *arguments):
    assert site.cli("report", "--out", site.path / "report.html", *arguments).code == 0
    return re.findall(r"<figure .*</figure>", (site.path / "report.html").read_text("utf-8"))


def kept(site):
    with Database(site.db).reading() as connection:
        return store.read(connection, "plots")


def replace_kept(site, work):
    new = dict.fromkeys(kept(site), work)
    with Database(site.db).writing() as connection, connection.begin():
        store.write(connection, "plots", new)


@pytest.fixture
def drawn(monkeypatch):
    """The names of what has been drawn, from the messages of progress."""
    names = []
    monkeypatch.setattr(gallery.progress, "report", names.append)
    return lambda: [name for name in names if name.startswith("Drawing")]


@pytest.mark.slow
def test_plots_are_drawn_again_only_when_they_would_differ_or_after_an_erasure(site, drawn):
    run(site)
    first = pictures(site)
    assert first
    assert len(drawn()) == 2
    assert pictures(site, "--plots", site.path / "plots") == first
    assert len(list((site.path / "plots").glob("*.svg"))) == len(first)
    assert len(drawn()) == 2
    run(site, recaptures=FILES["recaptures"].replace("16", "30"))
    changed = pictures(site)
    assert changed != first
    assert len(kept(site)) == 2
    with Database(site.db).reading() as connection:
        under_way = kept(site), progress_of(connection)
    assert site.cli("erase", "Kari Nordmann", "--yes").code == 0
    store.write_if_free(Database(site.db), "plots", *under_way)
    assert not kept(site)
    with Database(site.db).writing() as connection, connection.begin():
        store.forget(connection)
        assert pictures(site) == changed
    assert not kept(site)


@pytest.mark.slow
def test_damaged_and_foreign_plots_are_drawn_again(lite):
    run(lite)
    first = pictures(lite)
    own, other = sorted(kept(lite).values(), key=lambda work: len(work.content), reverse=True)
    damaged = (b"", own.content[:-9], b'"><script>alert(1)</script>')
    for plots in (other, *(own._replace(content=content) for content in damaged)):
        replace_kept(lite, plots)
        assert pictures(lite) == first
    with closing(sqlite3.connect(lite.db)) as plain, plain:
        plain.execute("UPDATE kept_work SET content = CAST(x'ff3c' AS TEXT)")
    assert pictures(lite) == first
    assert own in kept(lite).values()


@pytest.mark.parametrize(
    "inside",
    ["<script>alert(1)</script>", '<g onload="alert(1)"/>', '<use href="other.svg#a"/>', "<g>", 7],
)
def test_a_plot_that_does_more_than_draw_is_refused_even_with_a_good_seal(inside):
    def unpacked(svg):
        packed = zlib.compress(json.dumps([["name", "caption", svg, False]]).encode())
        return gallery._unpacked(store.Work.sealed(packed, "shown"), "shown")

    svg = '<svg xmlns="http://www.w3.org/2000/svg">{}</svg>'
    assert unpacked(svg.format("<g/>"))
    assert unpacked(svg.format(inside) if isinstance(inside, str) else inside) is None


def test_a_report_leaves_a_backup_as_it_was(lite):
    run(lite)
    lite.cli("db", "backup", backup := lite.path / "backup.db")
    before = backup.read_bytes()
    assert pictures(lite, "--db", backup)
    assert backup.read_bytes() == before


@pytest.mark.slow
def test_a_session_that_may_not_write_has_its_report(site, monkeypatch):
    run(site)
    monkeypatch.setenv("PGOPTIONS", "-c default_transaction_read_only=on")
    assert pictures(site)
    assert bool(kept(site)) == bool(Database(site.db).file)
