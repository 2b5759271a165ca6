"""Testing, fitting and storing a model of fish that move between states, or are found dead."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from tagledger.pipeline.estimators.common.estimate import Floats
from tagledger.pipeline.estimators.common.quantity import Quantity
from tagledger.pipeline.estimators.common.rate_fit import RateFit, fit_rates
from tagledger.pipeline.estimators.common.rates import Design, distinct_rows
from tagledger.pipeline.estimators.common.residuals import deviance_residuals
from tagledger.pipeline.estimators.open_population.history_checks import (
    UNKNOWN_STATE,
    UNSEEN,
    covariate_classes,
    lack_of_fit,
    together,
)
from tagledger.pipeline.estimators.open_population.state_checks import (
    check_formulas,
    check_live_and_dead,
    check_states,
)
from tagledger.pipeline.estimators.open_population.state_models import (
    ALIVE,
    DEAD,
    Encounters,
    next_encounters,
)
from tagledger.pipeline.kit.design_data import DesignData
from tagledger.pipeline.kit.fits import Estimates, add_fitted_returns
from tagledger.pipeline.kit.formulas import AT_LARGE_TERMS
from tagledger.pipeline.kit.rate_fits import (
    WORTH_A_ROW,
    add_measures,
    add_rates,
    check_rates,
    warn_of_few_for_each,
)
from tagledger.pipeline.kit.tables.capture_histories import Histories


def encounters(fish: Histories) -> Encounters:
    """Of histories that were read with states, or else with deaths."""
    if fish.states:
        return Encounters(fish.states.at, len(fish.states.names), fish.lost, fish.n_fish)
    alive, dead = fish.seen[:, ::2], fish.seen[:, 1::2]
    kinds = np.full((len(alive), alive.shape[1] + 1), UNSEEN)
    kinds[:, :-1][alive], kinds[:, 1:][dead] = ALIVE, DEAD
    return Encounters(kinds, 2, fish.lost | dead.any(axis=1), fish.n_fish, with_deaths=True)


def _kinds(fish: Histories) -> list[str]:
    return fish.states.names if fish.states else ["alive", "dead"]


def _in_words(histories: Histories, fish: Encounters, row: int) -> str:
    """A history, such as "[Bay 2001, Lake 2003]"."""
    words = []
    for at in np.flatnonzero(fish.seen[row]):
        kind = fish.kinds[row, at]
        name = "seen" if kind == UNKNOWN_STATE else _kinds(histories)[kind]
        occasion = histories.occasions.names[at - (fish.with_deaths and kind == DEAD)]
        words.append(f"{name} {occasion}")
    return f"[{', '.join(words)}]"


def _classes(fish: Encounters, designs: Mapping[str, Design]) -> Floats:
    """Of fish that the model takes as alike, so that an effect which it has is no lack of fit."""
    exact, measured = [], {}
    for design in designs.values():
        for name in design.formula.names:
            values = np.asarray(design.data.get(name, 0))
            if name in AT_LARGE_TERMS:
                exact.append(fish.seen.argmax(axis=1))
            elif name in design.means:
                measured[name] = values[:, 0]
            elif values.ndim == 2:
                exact.append(values[:, 0])
    covariates = np.array([*measured.values()]).reshape(-1, len(fish.n_fish)).T
    like = covariate_classes(fish.seen, fish.n_fish, covariates)
    return distinct_rows([like, *exact], len(like))[1].astype(float)


def _add_next_encounters(
    data: DesignData, fish: Encounters, seen: Floats, expected: Floats
) -> None:
    """By state of release, or else by its occasion. A death stands with its interval's start."""
    occasions, kinds = data.fish.occasions, _kinds(data.fish)
    periods = np.array([each.get("year", i) for i, each in enumerate(occasions.strata, 1)])
    unit = f"{'year' if occasions.step == 'year' else 'occasion'} of next encounter"
    if fish.with_deaths:
        cohorts, (seen, expected) = occasions.names, (seen[:, ALIVE], expected[:, ALIVE])
    else:
        cohorts = [f"from {name}" for name in kinds]
        seen, expected = seen.sum(axis=0), expected.sum(axis=0)
    residuals = deviance_residuals(seen, expected)
    for start, kind in np.ndindex(len(seen), fish.n_kinds):
        own = (start, slice(None), kind)
        add_fitted_returns(
            data.records.result,
            periods if fish.with_deaths and kind == DEAD else periods[1:],
            unit,
            fitted=expected[own],
            observed=seen[own],
            residuals=residuals[own],
            cohort=cohorts[start],
            area=kinds[kind],
            least=WORTH_A_ROW,
        )


def fit_states(
    data: DesignData,
    designs: Mapping[str, Design],
    names: Mapping[str, Quantity],
    derive: Callable[[RateFit], Estimates] = lambda _: {},
    searched: tuple[int, ...] = (),
) -> None:
    """Fit the rates that have these `designs` and `names`, and store all that follows."""
    fish = replace(encounters(data.fish), searched=searched)
    model = fish.model(designs, lambda row: _in_words(data.fish, fish, row))
    check = check_live_and_dead if fish.with_deaths else check_states
    checks = check(fish, _classes(fish, designs))
    test = together(checks.values())
    fit, result = fit_rates(model, dispersion=data.dispersion(test)), data.records.result
    add_rates(data, fit, names, derive(fit))
    n_recaptures = float(data.fish.n_fish @ data.fish.n_recaptures)
    warn_of_few_for_each(result, {}, n_recaptures, fit.n_parameters)
    n_released = float(fish.n_fish @ (fish.seen[:, :-1] & fish.at_large).sum(axis=1))
    add_measures(data, [fit], test, n_released, lack_of_fit(checks))
    seen, expected = next_encounters(fish, model, fit.values)
    _add_next_encounters(data, fish, seen, expected)
    fault = "The next encounters differ from those that these formulas give"
    check_rates(result, check_formulas(seen, expected), test, fault)
