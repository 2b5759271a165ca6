"""The same simulated fish are stored alike from every form of sheet, and every row is counted."""

import re

import numpy as np
import pandas as pd
import pytest

DAYS = ["2020-04-01", "2020-05-01", "2020-06-01", "2020-07-01"]
BLOCK = '[[file]]\nname = "{}"\nkind = "{}"\n'


def histories(seed):
    seen = np.random.default_rng(seed).random((40, len(DAYS))) < 0.45
    seen = seen[seen.any(axis=1)]
    return pd.DataFrame(seen * 1, [f"T{n}" for n in range(len(seen))], DAYS).rename_axis("tag_code")


def forms(wide):
    """Each form's season.toml and files."""
    log = wide.reset_index().melt("tag_code", var_name="caught_on").query("value == 1")
    log = log.drop(columns="value").sort_values(["tag_code", "caught_on"])
    order = log.groupby("tag_code").cumcount()
    by_fish = log.assign(order=order).pivot(index="tag_code", columns="order", values="caught_on")
    by_fish = by_fish.reindex(columns=range(len(DAYS))).add_prefix("Date ").fillna("NA")
    side_by_side = BLOCK.format("fish.csv", "releases") + 'columns.released_on = "Date 0"\n'
    for number in range(1, len(DAYS)):
        side_by_side += BLOCK.format("fish.csv", "recaptures")
        side_by_side += f'columns.recaptured_on = "Date {number}"\n'
        side_by_side += "columns.released_again.constant = true\n"
    releases = log[order == 0].rename(columns={"caught_on": "released_on"})
    returns = log[order > 0].rename(columns={"caught_on": "recaptured_on"})
    shuffled = log.sample(frac=1, random_state=1)
    return {
        "plain": ("", {"releases": releases, "recaptures": returns.assign(released_again="yes")}),
        "log": ("", {"captures": shuffled}),
        "log in three files": ("", {f"captures_{n}": shuffled[n::3] for n in range(3)}),
        "releases and a log": (
            "",
            {"releases": releases[::2], "captures": log.drop(releases[::2].index)},
        ),
        "row a fish": (side_by_side, {"fish": by_fish.reset_index()}),
        "wide": (
            BLOCK.format("seen.csv", "captures")
            + 'unpivot = { headers = "caught_on", cells = "seen" }',
            {"seen": wide.reset_index()},
        ),
        "mark": (BLOCK.format("fish.inp", "captures") + f"occasions = [{', '.join(DAYS)}]", {}),
    }


@pytest.mark.parametrize("seed", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_every_form_gives_the_same_histories(site, seed):
    wide = histories(seed)
    counted = wide.astype(str).agg("".join, axis=1).value_counts()
    for study, (toml, files) in forms(wide).items():
        folder = site.season(toml, study=study, **files)
        if not files:
            (folder / "fish.inp").write_text("".join(f"{h} {n};\n" for h, n in counted.items()))
        printed = site.cli("ingest", folder).err
        assert site.findings() == [], study
        n_read, n_added = (
            sum(map(int, re.findall(rf"(\d+) {w}", printed))) for w in ("read", "added")
        )
        assert n_read == n_added == wide.to_numpy().sum(), study
        stored = site.sql(
            f"""SELECT record_id AS fish, released_on AS day FROM releases WHERE study = '{study}'
            UNION ALL SELECT release_id, recaptured_on FROM recaptures
            WHERE study = '{study}' AND released_again"""
        )
        table = pd.crosstab(*pd.DataFrame(stored).T.to_numpy())
        assert table.astype(str).agg("".join, axis=1).value_counts().to_dict() == counted.to_dict()
