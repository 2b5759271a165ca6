"""`cormack_jolly_seber` on single fish that are caught alive, and sometimes kept."""

from functools import partial

import numpy as np
from coverage_case import Case

from support.resighted_fish import follow
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.estimators.open_population.cormack_jolly_seber import Varies, fit_survival

SURVIVAL, CAPTURE, EFFECT = 0.7, 0.4, 0.1
_FIGURES = {
    "apparent_survival": ("survival", SURVIVAL),
    "capture_probability": ("capture", CAPTURE),
    "survival_effect": ("effects", EFFECT),
}


def season(rng, quantity, n_tagged, form, steps):
    by_length = quantity == "survival_effect"
    effects = (EFFECT * by_length, 0)
    fish = follow(rng, n_tagged, SURVIVAL, CAPTURE, steps=steps, kept=0.1, effects=effects)
    found = fit_survival(
        fish["seen"],
        fish["lost"],
        np.ones(len(fish["seen"])),
        np.array(steps, float),
        survival=Varies(form, {"length": fish["length_cm"]} if by_length else {}),
        capture=Varies(form, {}),
    )
    name, truth = _FIGURES[quantity]
    if (estimate := getattr(found, name)[form == "occasion"]) is None:
        raise NotEstimableError(quantity)
    return estimate, truth


def _case(quantity, words, n_tagged, form, steps=(1, 1, 1, 1)):
    simulate = partial(season, quantity=quantity, n_tagged=n_tagged, form=form, steps=steps)
    return Case("cormack_jolly_seber", quantity, words, simulate, n_seasons=1000)


_UNEVEN = "60 fish on each of 5 uneven occasions, constant rates"
_RIVER = "2,000 fish past 4 dams, the second reach"
CASES = [
    *(
        case
        for quantity in ("apparent_survival", "capture_probability")
        for case in (
            _case(quantity, _UNEVEN, [60] * 5, "constant", (1, 0.5, 2, 1)),
            _case(quantity, _RIVER, [2000, 0, 0, 0, 0], "occasion"),
        )
    ),
    _case("survival_effect", "150 fish on each of 5 occasions, by length", [150] * 5, "constant"),
]
