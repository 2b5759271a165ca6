"""Fits of `closed_captures` and `robust_design`, with errors, stocks and the test of fit."""

import numpy as np
import scipy
from fits import milliseconds
from measuring import Sheet, needing_public_data

from support.sampled_fish import model_of, published, sampled_fish


def whole(model):
    fit = model.fit()
    return model.stocks(fit), model.chi_square(fit)


def fits():
    """Each with the most seconds that it should take."""
    rng = np.random.default_rng(1)
    x = rng.normal(size=100_000).round(2)
    seen = sampled_fish(rng, len(x), scipy.special.expit(x / 2 - 1)[:, None], [6]).seen
    rows, n_fish = np.unique(np.column_stack([seen, x]), axis=0, return_counts=True)
    away = "emigration", "staying_away"
    return {
        "168 animals of two hidden classes": (
            lambda: published("closed_mixture", "~ hidden_class", n_classes=2, full=True),
            1,
        ),
        "97 animals, by a covariate and occasion": (
            lambda: published("closed_covariate", "~ x + occasion"),
            1,
        ),
        "280 animals in a robust design, with Markov emigration": (
            lambda: published("robust_design", "~ caught_before", [3] * 6, *away, full=True),
            1,
        ),
        "100,000 simulated fish in 6 samples, by a pooled covariate": (
            lambda: model_of(rows[:, :-1] > 0, "~ x", n_fish=n_fish * 1.0, x=rows[:, -1]),
            3,
        ),
    }


def main():
    sheet = Sheet("sampled_stocks")
    for name, (build, most) in fits().items():
        took = milliseconds(lambda build=build: whole(build()))
        sheet.add(name, f"{took:.0f} ms", f"under {most} s", took < 1000 * most)
    sheet.save()


if __name__ == "__main__":
    with needing_public_data():
        main()
