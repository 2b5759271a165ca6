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
    LACK_OF_FIT,
    UNSEEN,
    UNTOLD,
    covariate_classes,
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
from tagledger.pipeline.kit.rate_fits import add_rate_fit
from tagledger.pipeline.kit.tables.capture_histories import Histories

_WORTH_A_ROW, _LEVEL = 0.01, 0.05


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


def _in_words(fish: Histories, met: Encounters, row: int) -> str:
    """A history, such as "[Bay 2001, Lake 2003]"."""
    words = []
    for at in np.flatnonzero(met.seen[row]):
        kind = met.kinds[row, at]
        name = "seen" if kind == UNTOLD else _kinds(fish)[kind]
        words.append(f"{name} {fish.occasions.names[at - (met.with_deaths and kind == DEAD)]}")
    return f"[{', '.join(words)}]"


def _classes(met: Encounters, designs: Mapping[str, Design]) -> Floats:
    """Of fish that the model takes as alike, so that an effect which it has is no lack of fit."""
    exact, measured = [], {}
    for design in designs.values():
        for name in design.formula.names:
            values = np.asarray(design.data.get(name, 0))
            if name in ("first_interval", "since_release"):
                exact.append(met.seen.argmax(axis=1))
            elif name in design.means:
                measured[name] = values[:, 0]
            elif values.ndim == 2:
                exact.append(values[:, 0])
    covariates = np.array([*measured.values()]).reshape(-1, len(met.n_fish)).T
    like = covariate_classes(met.seen, met.n_fish, covariates)
    return distinct_rows([like, *exact], len(like))[1].astype(float)


def _add_next_encounters(data: DesignData, met: Encounters, seen: Floats, due: Floats) -> None:
    """By state of release, or else by its occasion. A death stands with its interval's start."""
    occasions, kinds = data.fish.occasions, _kinds(data.fish)
    periods = np.array([each.get("year", i) for i, each in enumerate(occasions.strata, 1)])
    unit = f"{'year' if occasions.step == 'year' else 'occasion'} of next encounter"
    if met.with_deaths:
        cohorts, (seen, due) = occasions.names, (seen[:, ALIVE], due[:, ALIVE])
    else:
        cohorts, seen, due = [f"from {name}" for name in kinds], seen.sum(axis=0), due.sum(axis=0)
    residuals = deviance_residuals(seen, due)
    for start, kind in np.ndindex(len(seen), met.n_kinds):
        own = (start, slice(None), kind)
        add_fitted_returns(
            data.records.result,
            periods if met.with_deaths and kind == DEAD else periods[1:],
            unit,
            fitted=due[own],
            observed=seen[own],
            residuals=residuals[own],
            cohort=cohorts[start],
            area=kinds[kind],
            least=_WORTH_A_ROW,
        )


def fit_states(
    data: DesignData,
    designs: Mapping[str, Design],
    names: Mapping[str, Quantity],
    derive: Callable[[RateFit], Estimates] = lambda _: {},
    searched: tuple[int, ...] = (),
) -> None:
    """Fit the rates that have these `designs` and `names`, and store all that follows."""
    met = replace(encounters(data.fish), searched=searched)
    model = met.model(designs, lambda row: _in_words(data.fish, met, row))
    checks = (check_live_and_dead if met.with_deaths else check_states)(met, _classes(met, designs))
    test = together(checks.values())
    worst = min(checks, key=lambda name: 1 if (p := checks[name].p) is None else p)
    fit = fit_rates(model, dispersion=data.dispersion(test))
    n_released = float(met.n_fish @ (met.seen[:, :-1] & met.at_large).sum(axis=1))
    add_rate_fit(
        data,
        fit,
        names,
        test=test,
        sample_size=n_released,
        why_poor=LACK_OF_FIT[worst],
        derived=derive(fit),
    )
    seen, due = next_encounters(met, model, fit.values)
    _add_next_encounters(data, met, seen, due)
    # Scatter that all models share is no fault of these formulas.
    own = check_formulas(seen, due)
    if (p := replace(own, statistic=own.statistic / test.dispersion).p or 0) < _LEVEL:
        message = f"The next encounters differ from those that these formulas give (p = {p:.2g})."
        data.records.result.warn("rates_vary", message)
