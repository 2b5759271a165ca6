"""Each loss is applied once, to the fish and years that it is given for, in every method alike."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from support.site import analysis, is_near
from tagledger.pipeline.kit.options import Options
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.tag_kinds import warn_of_pooled_kinds
from tagledger.pipeline.results.result import Result

STOCK = 400_000
KINDS = {"reward": (0.9, 0.95, 1.0), "plain": (0.6, 0.7, 0.5)}
LOSSES = {
    option: {"tag_type": {kind: shares[at] for kind, shares in KINDS.items()}}
    for at, option in enumerate(["tagging_survival", "retention", "reporting_rate"])
}
# Each group's day, year class, kind, tags on a fish, and fish.
GROUPS = [
    ("2020-03-01", 2017, "reward", 1, 1000),
    ("2020-03-01", 2017, "plain", 2, 9000),
    ("2020-04-01", 2016, "reward", 2, 8000),
    ("2020-04-01", 2016, "plain", 1, 2000),
]


def fish_by_fish(days, reported=lambda kind, day: KINDS[kind][2], seed=1):
    """Two year classes of equal size, of which a tenth of those left is landed on each day."""
    rng, releases, returns = np.random.default_rng(seed), [], []
    for released_on, born, kind, n_tags, n in GROUPS:
        group = {"release_group": f"{kind}{born}", "tag_type": kind, "year_class": born}
        releases.append(group | {"released_on": released_on, "n_tags": n_tags, "n_released": n})
        out = (rng.random(n) < KINDS[kind][0]) & (rng.random((n_tags, n)) < KINDS[kind][1]).any(0)
        for day in days:
            caught = out & (rng.random(n) < 0.1)
            out &= ~caught
            n_back = (caught & (rng.random(n) < reported(kind, day))).sum()
            returns.append(group | {"recaptured_on": day, "n_recaptured": n_back})
    catches = [
        {"caught_on": day, "year_class": born, "n_caught": round(STOCK / 20 * 0.9**at)}
        for at, day in enumerate(days)
        for born in (2016, 2017)
    ]
    tables = {"releases": releases, "recaptures": returns, "catches": catches}
    return {kind: pd.DataFrame(rows) for kind, rows in tables.items()}


def test_every_closed_stock_applies_each_kinds_losses_to_its_own_fish(lite):
    toml = "".join(analysis(name, **LOSSES) for name in ("petersen", "schnabel"))
    toml += analysis("darroch", pool_releases=[["2020-03-01", "2020-04-01"]], **LOSSES)
    toml += analysis("year_class_stock", years_at_large=[0, 0], **LOSSES)
    toml += analysis("petersen", "pooled") + analysis("recapture_rates", by="tag_type")
    toml += analysis("petersen", "one-kind", reporting_rate={"tag_type": {"reward": 1}})
    lite.run(lite.season(toml, **fish_by_fish(["2020-06-01", "2020-07-01"])))
    for name in ("petersen", "schnabel", "darroch"):
        assert lite.value(name) == pytest.approx(STOCK, rel=0.04), name
        assert "kinds_of_tag_pooled" not in lite.warnings(name)
    for born in (2016, 2017):
        assert is_near(lite.estimate("year_class_stock", "stock", f"2020 / {born}"), STOCK / 2)
    assert lite.estimate("pooled")["status"] == "unreliable"
    assert "kinds_of_tag_pooled" in lite.warnings("pooled")
    assert "kinds_of_tag_pooled" not in lite.warnings("recapture_rates")
    assert "no value for the tag_type plain" in lite.estimate("one-kind")["note"]


@pytest.mark.slow
def test_a_reporting_rate_holds_for_the_year_of_return_or_is_refused(lite):
    rates = {"reward": 1, "plain": {"from_year": {"2021": 0.8, "2022": 0.2}}}
    losses = LOSSES | {"reporting_rate": {"tag_type": rates}}
    toml = "".join(analysis(name, **losses) for name in ("petersen", "darroch", "schnabel"))
    toml += analysis("year_class_stock", **losses)
    toml += analysis("tag_density", reporting_rate=losses["reporting_rate"])
    toml += analysis("petersen", "late", tagging_survival={"from_year": {"2021": 0.8}})
    records = fish_by_fish(
        ["2021-06-01", "2022-06-01"],
        lambda kind, day: 1 if kind == "reward" else 0.8 if day < "2022" else 0.2,
    )
    lite.run(lite.season(toml, **records))
    assert lite.value("petersen") == pytest.approx(STOCK, rel=0.04)
    for born in (2016, 2017):
        stock = lite.value("year_class_stock", "stock", f"2020 / {born}")
        assert stock == pytest.approx(STOCK / 2, rel=0.07)
    assert "trend_with_time" not in lite.warnings("year_class_stock")
    n_out = sum(n * KINDS[k][0] * (1 - (1 - KINDS[k][1]) ** tags) for *_, k, tags, n in GROUPS)
    assert is_near(lite.estimate("tag_density"), 1000 * n_out / STOCK)
    assert "uneven_mixing" not in lite.warnings("tag_density")
    for name in ("darroch", "schnabel"):
        assert "reporting rate changes" in lite.estimate(name)["note"]
    assert "no value for 2020" in lite.estimate("late")["note"]


def test_an_option_with_room_for_one_value_says_so(lite):
    toml = analysis("relative_survival", tagging_survival={"from_year": {"2020": 0.8}})
    assert "room for one value" in lite.refuse(lite.season(toml))[0]["message"]


@pytest.mark.slow
def test_the_tags_lost_in_cages_count_once_by_whatever_way_they_come(lite):
    toml = analysis("cage_survival", "cages")
    toml += analysis("relative_survival", "hers", tagging_survival="cages")
    mix = {"female": "hers", "male": "cages", "female_share": 0.5}
    for name, survival in {"direct": "cages", "relative": "hers", "mixed": mix}.items():
        toml += analysis("petersen", name, tagging_survival=survival, retention=0.8)
    folder = lite.season(
        toml,
        survival_trials="trial,treatment,n_dead,n_survived,n_retained\n"
        "a,tagged,0,100,80\na,control,0,100,",
        releases="released_on,sex,n_released\n2020-05-01,male,1000\n2020-05-01,female,1000",
        catches="caught_on,n_caught\n2020-06-01,10000",
        recaptures="recaptured_on,sex,n_recaptured\n2020-06-01,male,80\n2020-06-01,female,80",
    )
    lite.run(folder)
    for name in ("direct", "relative", "mixed"):
        assert lite.value(name) == pytest.approx(100_000), name


@pytest.mark.slow
def test_a_rate_that_includes_the_magnets_is_not_applied_on_top_of_them(lite):
    toml = analysis("reporting_rate", "rate", observed_fleets="research")
    toml += analysis("petersen", reporting_rate="rate")
    folder = lite.season(
        toml,
        releases="released_on,n_released\n2020-05-01,10000",
        magnet_tests="factory,n_seeded,n_recovered\nA,100,50",
        catches="caught_on,fleet,factory,n_caught\n2020-06,research,,10000\n2020-06,rest,A,10000",
        recaptures="recaptured_on,fleet,factory,n_recaptured\n"
        "2020-06,research,,100\n2020-06,rest,A,50",
    )
    lite.run(folder)
    assert lite.estimate("rate")["status"] == "ok"
    assert "count twice" in lite.estimate("petersen")["note"]


@pytest.mark.slow
def test_an_age_read_at_recapture_does_not_name_the_group_of_release(lite):
    folder = lite.season(
        analysis("petersen", year_class=2017),
        releases="released_on,release_group,age,n_released\n2020-05-01,a,3,1000\n2020-05-01,b,,1000",
        catches="caught_on,n_caught\n2020-06-01,10000",
        recaptures="recaptured_on,year_class,n_recaptured\n2020-06-01,2017,200",
    )
    lite.run(folder)
    assert lite.value("petersen") == pytest.approx(100_000)
    assert "returns_shared_out" in lite.warnings("petersen")


def is_flagged(rng, days_apart, ratio):
    """Two kinds on fish that die at 0.8 a year, of which the second comes back at this `ratio`."""
    kinds, starts, sizes = ["dart", "disc"], [0.0, days_apart], [1500.0, 1000.0]
    days = [
        start + rng.exponential(365 / 0.8, rng.binomial(int(n), back)).round()
        for start, n, back in zip(starts, sizes, (0.3, 0.3 * ratio), strict=True)
    ]
    days = [own[own < 550] for own in days]
    like = {"release_season": "2020", "release_year": 2020, "release_area": "A"}
    releases = Rows({"tag_type": kinds, "released_on": starts, "n": sizes}, ["n"])
    returns = Rows({"tag_type": np.repeat(kinds, list(map(len, days)))})
    returns = returns.assign_sums(n=1.0).assign(recaptured_on=np.concatenate(days))
    returns = returns.assign(release_known=True, still_tagged=False)
    tables = {"releases": releases, "recaptures": returns}
    records = SimpleNamespace(
        options=Options(),
        by=(),
        inputs=None,
        result=Result(),
        scope=SimpleNamespace(accounts=tables, seasons=None),
        peek=lambda kind, *_: tables[kind].assign(**like, release_group="a"),
    )
    warn_of_pooled_kinds(records)
    return bool(records.result.warnings)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("days_apart", "ratio", "least", "most"),
    [(0, 1, 0, 0.02), (270, 1, 0, 0.02), (0, 0.6, 0.99, 1), (30, 0.5, 0.99, 1)],
)
def test_only_kinds_that_differ_are_called_different(days_apart, ratio, least, most):
    rng = np.random.default_rng(3)
    share = np.mean([is_flagged(rng, days_apart, ratio) for _ in range(200)])
    assert least <= share <= most
