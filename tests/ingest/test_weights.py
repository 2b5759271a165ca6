"""A fish's weight, from its file to the views and to `where`. The fish are made up."""

from dataclasses import replace

import pytest

from tagledger.pipeline.common.findings import RULES


def test_weights_are_stored_and_choose_fish_or_returns(site):
    toml = "".join(
        f'[[analysis]]\nname = "{name}"\nmethod = "recapture_rates"\nwhere.{name}.from = 2\n'
        for name in ("release_weight_kg", "weight_kg")
    )
    releases = "tag_code,released_on,Weight (g)\nA,2020-03-01,2500\nB,2020-03-01,900"
    log = "tag_code,caught_on,weight_kg\nC,2020-03-01,1\nC,2020-06-01,2.1\nB,2020-06-02,2"
    site.run(site.season(toml, releases=releases, captures=log))
    assert site.column("SELECT weight_kg FROM releases ORDER BY tag_code") == [2.5, 0.9, 1]
    assert site.column("SELECT weight_kg FROM recaptures ORDER BY tag_code") == [2, 2.1]
    query = "SELECT n_released, n_recaptured FROM return_rates ORDER BY analysis"
    assert [list(row.values()) for row in site.sql(query)] == [[1, 0], [3, 2]]


def test_an_unclear_unit_is_refused_until_the_mapping_gives_it(lite):
    toml = '[[file]]\nname = "catches.csv"\nkind = "catches"\ncolumns.weight_t.column = "W (Ztr)"\n'
    lite.refuse(lite.season(toml, catches="caught_on,W (Ztr)\n2020-02,40"))
    lite.run(lite.season(toml + 'columns.weight_t.unit = "kg"\ncolumns.weight_t.scale = 50'))
    assert (lite.column("SELECT weight_t FROM catches"), lite.findings()) == ([2], [])


@pytest.mark.parametrize(
    ("rule", "header", "cell"),
    [("unclear_unit", "n_released (adults)", "1"), ("bad_weight", "Weight (g)", "heavy")],
)
def test_a_loaded_file_is_only_warned_of_units_and_weights(lite, monkeypatch, rule, header, cell):
    rows = f"tag_code,released_on,{header}\nA,2020-03-01,{cell}"
    with monkeypatch.context() as before:
        before.setitem(RULES, rule, replace(RULES[rule], level="off", spares_loaded=False))
        lite.run(lite.season(releases=rows))
    monkeypatch.setattr("tagledger.pipeline.ingest.versions.reader_digest", lambda: "newer")
    monkeypatch.setattr("tagledger.pipeline.common.provenance.build", lambda: "newer")
    lite.run(lite.season())
    assert ([found["rule"] for found in lite.findings()], lite.count("releases")) == ([rule], 1)
    errors = lite.refuse(lite.season(releases=f"{rows}\nB,2020-03-01,1"))
    assert [error["rule"] for error in errors] == [rule]
