import numpy as np
import pandas as pd
from pytest import approx
from scipy.special import expit, logit
from scipy.stats import chi2_contingency

from support.resighted_fish import follow
from support.site import public_data
from tagledger.pipeline.estimators.common.delta_method import numeric_jacobian
from tagledger.pipeline.estimators.open_population.cormack_jolly_seber import Varies, fit_survival
from tagledger.pipeline.estimators.open_population.history_checks import check_histories, together


def fit(fish, survival="constant", capture="constant", steps=1, length=False):
    seen, given = fish["seen"], {"length": fish["length_cm"]} if length else {}
    return fit_survival(
        seen,
        fish["lost"],
        fish.get("n_fish", np.ones(len(seen))),
        np.broadcast_to(np.array(steps, float), seen.shape[1] - 1),
        survival=Varies(survival, given),
        capture=Varies(capture, given),
    )


def counted(histories):
    marks, n_fish = np.array([list(h) for h in histories]), np.array(list(histories.values()))
    return {"seen": marks != "0", "lost": (marks == "x").any(axis=1), "n_fish": n_fish * 1.0}


def checks(fish):
    n = len(fish["seen"])
    return check_histories(fish["seen"], fish["lost"], fish.get("n_fish", np.ones(n)), np.zeros(n))


def test_the_dippers_of_lebreton_and_others_1992():
    birds = pd.read_csv(public_data("cjs_dipper.csv"), dtype={"history": str})
    dippers = counted(birds.groupby("history")["birds"].sum().to_dict())
    constant, full = fit(dippers), fit(dippers, "occasion", "occasion")
    (phi,), (p,) = constant.survival, constant.capture
    assert (phi.value, phi.standard_error, p.value) == approx((0.56024, 0.02513, 0.90258), abs=1e-5)
    assert (constant.fit.aic, full.fit.aic) == approx((670.8377, 656.9502 + 22), abs=1e-4)
    assert (full.survival[-1], full.capture[-1]) == (None, None)
    # Of the 98 birds that were released in the last year but one, 52 were seen in the last.
    assert full.last_product.value == approx(full.next_seen[-1, -1] / 98, abs=0.005)


def test_the_likelihood_is_that_of_each_fish_followed_through_its_history():
    steps = np.array([1, 0.5, 2, 1])
    rng = np.random.default_rng(1)
    fish = follow(rng, [80] * 5, 0.7, 0.5, steps=steps, kept=0.2, effects=(0.1, -0.1))
    found = fit(fish, capture="occasion", steps=steps, length=True)
    total = 0.0
    for seen, lost, length in zip(*fish.values(), strict=True):
        on_phi, on_p = (e.value * (length - fish["length_cm"].mean()) for e in found.effects)
        alive, dead, (first, *_, last) = 1.0, 0.0, np.flatnonzero(seen).repeat(2)
        for i in range(first, last if lost else 4):
            phi = expit(logit(found.survival[0].value) + on_phi) ** steps[i]
            p = expit(logit(found.capture[i].value) + on_p)
            missed = alive * phi * (1 - p), dead + alive * (1 - phi)
            alive, dead = (alive * phi * p, 0.0) if seen[i + 1] else missed
        total += np.log(alive + dead)
    assert found.fit.aic == approx(-2 * total + 2 * 7)
    likelihood, at = found.fit.likelihood, found.fit.values
    assert likelihood.jacobian(at) == approx(numeric_jacobian(likelihood.model, at), abs=1e-4)


def test_a_covariate_does_not_separate_the_last_two_rates():
    fish = follow(np.random.default_rng(2), [1500, 0, 0, 0], 0.8, 0.5, effects=(0.2, 0))
    found = fit(fish, "occasion", "occasion", length=True)
    assert (found.survival[-1], found.capture[-1], found.fit.n_parameters) == (None, None, 7)
    assert found.effects[0].lower < 0.2 < found.effects[0].upper
    assert found.last_product.lower < 0.4 < found.last_product.upper


def test_a_covariate_that_is_the_same_for_all_has_no_effect_to_give():
    fish = follow(np.random.default_rng(3), [100] * 4, 0.7, 0.5)
    found = fit(fish | {"length_cm": np.full(400, 30.1)}, length=True)
    assert found.effects == [None, None]
    assert found.fit.aic == approx(fit(fish).fit.aic)


def test_a_dam_that_misses_no_fish_has_a_lower_limit():
    capture = fit(counted({"111": 20, "110": 30, "100": 50}), "occasion", "occasion").capture[0]
    # All of the 20 fish that are known to have passed were seen: p^20 = exp(-1.96^2 / 2).
    assert (capture.value, capture.lower, capture.upper) == approx((1, 0.9084, 1), abs=1e-4)


def test_the_checks_are_pearsons_on_their_tables():
    found = checks(counted({"111": 30, "110": 20, "11x": 5, "1x0": 9, "011": 10, "010": 40}))
    expected = chi2_contingency([[10, 40], [35, 20]], correction=False)
    assert found["transience"].p == approx(expected.pvalue)
    found = checks(counted({"1110": 30, "1101": 10, "1010": 10, "1001": 20}))
    expected = chi2_contingency([[30, 10], [10, 20]], correction=False)
    assert found["trap_response"].p == approx(expected.pvalue)


def test_the_checks_seldom_reject_a_sound_model():
    rng = np.random.default_rng(4)
    studies = [follow(rng, [150] * 6, 0.7, 0.4, kept=0.2) for _ in range(400)]
    found = [together(checks(fish).values()) for fish in studies]
    assert together(found).c_hat == approx(1, abs=0.1)
    assert sum(check.p < 0.05 for check in found) <= 32
    assert sum(fit(fish).across_occasions.p < 0.05 for fish in studies[:100]) <= 10
