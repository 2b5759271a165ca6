import numpy as np
import pytest
from pytest import approx

from support.sampled_fish import days_of, sampled_fish
from support.site import analysis, is_near


def closed(name, **options):
    return analysis("closed_captures", name, **options)


def pond(kept=0.0, n_fish=600):
    """Males are the easier to catch. A length has no bearing."""
    rng, is_male = np.random.default_rng(3), np.arange(n_fish) % 3 == 0
    fish = sampled_fish(rng, n_fish, np.where(is_male, 0.4, 0.2)[:, None], [5], kept=kept)
    tables = fish.records(days_of([5]))
    number = tables["releases"]["tag_code"].str[1:].astype(int)
    sex = np.where(is_male[number], "male", "female")
    return tables | {"releases": tables["releases"].assign(sex=sex, length_cm=20 + number % 7)}


def test_groups_get_their_own_stock_and_only_like_likelihoods_are_ranked(lite):
    toml = "".join(
        closed(f"{form} {name}", estimator=form, capture=formula)
        for form in ("full", "huggins")
        for name, formula in (("one", "~ 1"), ("sex", "~ sex"), ("day", "~ sex + occasion"))
    )
    lite.run(lite.season(toml, **pond()))
    for name in ("full sex", "huggins sex"):
        whole, males, females = (lite.estimate(name, "stock", s) for s in ("", "male", "female"))
        assert is_near(males, 200)
        assert is_near(females, 400)
        assert whole["status"] == "ok"
        assert whole["value"] == approx(males["value"] + females["value"])
    weights = {row["analysis"]: row["weight"] for row in lite.sql("SELECT * FROM model_ranks")}
    assert "full one" not in weights
    assert weights["full sex"] + weights["full day"] == approx(1)
    assert sum(weights.values()) == approx(2)


@pytest.mark.slow
def test_what_cannot_be_told_is_named(lite):
    toml = closed("length", estimator="full", capture="~ length_cm")
    toml += closed("grouped", estimator="full", capture="~ C(length_cm)")
    toml += closed("free", estimator="full", capture="~ occasion * caught_before")
    toml += closed("effort", capture="~ hours", occasion_covariates={"hours": [1, 2, 3, 4]})
    toml += closed("one day", complete_until="2001-06-01")
    lite.run(lite.season(toml, **pond()))
    assert 'Set estimator = "huggins"' in lite.estimate("length")["note"]
    assert is_near(lite.estimate("grouped", "stock"), 560)
    free = lite.estimate("free", "stock")
    assert (free["value"], free["status"]) == (None, "unreliable")
    assert "collapse to the fish seen" in free["note"]
    assert "needs 5: one for each of 2001-06-01" in lite.estimate("effort")["note"]
    assert "No fish was caught in more than one" in lite.estimate("one day")["note"]


@pytest.mark.slow
def test_fish_that_were_kept_or_got_no_tag_count(lite):
    toml = closed("all", untagged_from_catches=True, estimator="full") + closed("tagged")
    toml += closed("by sex", untagged_from_catches=True, capture="~ sex")
    tables = sampled_fish(np.random.default_rng(1), 2000, 0.3, [5], kept=0.3).records(days_of([5]))
    lite.run(lite.season(toml, **tables | {"releases": tables["releases"].assign(sex="male")}))
    stock = lite.estimate("all", "stock")
    assert is_near(stock, 2000)
    assert stock["status"] == "ok"
    assert lite.value("tagged") < 1600
    assert "untagged_not_counted" in lite.warnings("tagged")
    assert "have no sex" in lite.estimate("by sex")["note"]


@pytest.mark.slow
def test_hidden_classes_are_numbered_from_the_least_catchable(lite):
    chances = np.where(np.arange(900) < 300, 0.65, 0.2)[:, None]
    tables = sampled_fish(np.random.default_rng(5), 900, chances, [8]).records(days_of([8]))
    lite.run(lite.season(closed("two", classes=2, capture="~ 1"), **tables))
    assert is_near(lite.estimate("two"), 900)
    for name, chance, share in (("1", 0.2, 2 / 3), ("2", 0.65, 1 / 3)):
        assert is_near(lite.estimate("two", "capture_probability", name), chance)
        assert is_near(lite.estimate("two", "class_share", name), share)


@pytest.mark.parametrize(
    ("formula", "saying"), [("~ released_on", "never caught"), ("~ hidden_class", "classes = 2")]
)
def test_a_formula_that_has_no_meaning_is_refused(lite, formula, saying):
    assert saying in lite.refuse(lite.season(closed("fit", capture=formula)))[0]["message"]


@pytest.mark.slow
def test_an_average_has_only_whole_stocks_and_lies_above_the_fish_seen(lite):
    toml = closed("one", capture="~ 1") + closed("sex", capture="~ sex")
    toml += closed("day", estimator="full") + closed("full", capture="~ 1", estimator="full")
    toml += analysis("model_average", "huggins", of=["sex", "one"])
    toml += analysis("model_average", "fulls", of=["day", "full"])
    lite.run(lite.season(toml, **pond()))
    stocks = [row for row in lite.estimates("huggins") if row["quantity"] == "stock"]
    assert [(row["stratum"], is_near(row, 600)) for row in stocks] == [("", True)]

    tables = sampled_fish(np.random.default_rng(1), 30, 0.65, [5]).records(days_of([5]))
    lite.run(lite.season(toml, **tables | {"releases": tables["releases"].assign(sex="male")}))
    stock = lite.estimate("fulls", "stock")
    assert (stock["value"], stock["lower"]) == approx((30, 30))
    assert 30.5 < stock["upper"] < 33
