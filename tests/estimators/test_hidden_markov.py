"""The engine against sums over every path, and against fish that are simulated one by one."""

import itertools

import numpy as np
import pytest

from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.estimators.common.formulas import parse_formula
from tagledger.pipeline.estimators.common.hidden_markov import Chance, HiddenMarkov, Move
from tagledger.pipeline.estimators.common.rate_fit import fit_rates
from tagledger.pipeline.estimators.common.rates import Design

S, P = Chance("survival"), Chance("capture")
ALIVE_OR_DEAD = [Move(0, 0, 1, S, P), Move(0, 0, 0, S, ~P), Move(0, 1, 0, ~S), Move(1, 1, 0)]


def design(formula, n_steps=3, **more):
    levels = {"occasion": range(n_steps), "state": "ABC", "to": "ABC"}
    return Design(parse_formula(formula), {"occasion": np.arange(n_steps)}, levels, **more)


def three_areas():
    moves = [Move(3, 3, 0)]
    for i in range(3):
        lives = Chance("survival", state=i)
        moves.append(Move(i, 3, 0, ~lives))
        for j in range(3):
            goes = ~Chance("movement", state=i) if i == j else Chance("movement", state=i, to=j)
            caught = Chance("capture", state=j)
            moves += [Move(i, j, j + 1, lives, goes, caught), Move(i, j, 0, lives, goes, ~caught)]
    designs = {
        "survival": design("~ state + occasion", power=np.array([1, 2.5, 0.5])),
        "capture": design("~ state", fixed=[({"occasion": 1, "state": 0}, 0.9)]),
        "movement": design("~ state:to", among="to", fixed=[({"state": 0, "to": 2}, 0.1)]),
    }
    symbols = np.array(list(itertools.product(range(4), repeat=3)))
    n_fish = np.arange(1.0, len(symbols) + 1)
    return HiddenMarkov(moves, designs, np.zeros(len(symbols), int), symbols, n_fish)


def survival_model(survival, capture, n_fish=400, seed=1, formula="~ occasion", **more):
    random = np.random.default_rng(seed)
    alive = np.logical_and.accumulate(random.random((n_fish, 3)) < survival, axis=1)
    seen = alive & (random.random((n_fish, 3)) < capture)
    designs = {"survival": design(formula), "capture": design(formula, **more)}
    start = np.zeros(n_fish, int)
    return HiddenMarkov(ALIVE_OR_DEAD, designs, start, seen.astype(int), np.ones(n_fish)), seen


def test_the_chances_of_all_possible_histories_add_up_to_one():
    model = three_areas()
    at = np.random.default_rng(0).normal(size=model.rates.n_coefficients)
    assert np.exp(model.log_chances(at)).sum() == pytest.approx(1, abs=1e-12)


def test_the_score_and_jacobian_are_exact_with_powers_fixed_rates_and_routes():
    model = three_areas()
    at = np.random.default_rng(0).normal(size=model.rates.n_coefficients)
    steps = 1e-5 * np.eye(len(at))
    slopes = [(model.at(at - step)[0] - model.at(at + step)[0]) / 4e-5 for step in steps]
    assert model.at(at)[1] == pytest.approx(slopes, abs=1e-5)
    moved = [(model.rates.logs(at + step) - model.rates.logs(at - step)) / 2e-5 for step in steps]
    assert model.rates.log_jacobian(at) == pytest.approx(np.transpose(moved), abs=1e-7)


def test_of_the_last_two_rates_only_the_product_is_told():
    model, seen = survival_model(0.8, 0.6)
    fit = fit_rates(model)
    assert (fit.n_parameters, fit.inseparable, fit.confounded) == (5, ((2, 5),), [2, 5])
    product = fit.product([fit.rates[2].position, fit.rates[5].position])
    assert product.value == pytest.approx(seen[seen[:, 1], 2].mean(), abs=1e-4)
    assert [term for term, found in fit.coefficients("survival").items() if not found] == [
        "occasion 2"
    ]


def test_a_rate_on_a_bound_counts_and_has_the_limit_of_its_profile():
    model, seen = survival_model(0.7, 1.0)
    fit = fit_rates(model)
    first = fit.rates[3].estimate
    assert (fit.n_parameters, fit.on_bound) == (5, [3, 4])
    assert (first.value, first.standard_error, first.upper) == (1, None, 1)
    # None was missed of those known to be alive, so the deviance rises by -2 n ln p.
    assert first.lower == pytest.approx(np.exp(-3.8415 / 2 / seen[:, 1].sum()), abs=1e-4)
    assert not any(fit.coefficients("capture").values())


def test_a_history_that_a_fixed_rate_rules_out_is_refused_by_name():
    with pytest.raises(NotEstimableError, match=r"cannot have their history.*history \d"):
        survival_model(0.8, 0.6, fixed=[({"occasion": 0}, 1.0)])


def test_a_long_history_does_not_underflow():
    caught = Chance("capture")
    moves = [Move(i, i, seen, caught if seen else ~caught) for i in (0, 1) for seen in (0, 1)]
    symbols = np.arange(2000)[None] % 2
    designs = {"capture": Design(parse_formula("~ 1"))}
    model = HiddenMarkov(moves, designs, np.zeros(1, int), symbols, np.ones(1))
    assert model.log_chances(np.zeros(1))[0] == pytest.approx(2000 * np.log(0.5))


@pytest.mark.parametrize(
    "text",
    [
        "sex",
        "y ~ sex",
        "~",
        "~ sex +",
        "~ (sex",
        "~ sex)",
        "~ log(x)",
        "~ {x}",
        "~ x - 1",
        "~ 0 + x",
        "~ x ** 2",
        "~ C(x, y)",
        "~ 1:x",
        "~ x y",
        "~ a*b*c*d*e*f*g*h",
    ],
)
def test_only_names_and_a_few_operators_make_a_formula(text):
    with pytest.raises(ValueError, match=r"formula|intercept"):
        parse_formula(text)


def test_names_and_classes_that_look_like_code_stay_text():
    formula = parse_formula("~ `exit(1)` + C(age)")
    columns = {"exit(1)": np.array([0.0, 1, 1]), "age": np.array([2.0, 2, 10])}
    matrix, terms = formula.matrix(columns, {"exit(1)": ["a", "b]:{c}"]})
    assert terms == ["intercept", "exit(1) b]:{c}", "age 10"]
    assert matrix.tolist() == [[1, 0, 0], [1, 1, 0], [1, 1, 1]]
