"""A closed stock, from catches that fall as its fish are taken out."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import scipy
from numpy.typing import ArrayLike

from tagledger.pipeline.estimators.common.checks import amounts, require_choice, require_same_length
from tagledger.pipeline.estimators.common.delta_method import with_limits
from tagledger.pipeline.estimators.common.estimate import (
    Estimate,
    Floats,
    NotEstimableError,
    normal_interval,
    t_quantile,
)
from tagledger.pipeline.estimators.common.fit import FitSummary
from tagledger.pipeline.estimators.common.fitting import measures
from tagledger.pipeline.estimators.common.residuals import pooled_pearson
from tagledger.pipeline.estimators.common.search import profile_reach

Estimator = Literal["likelihood", "carle-strub", "leslie", "delury"]
# A stock of more than so many times the catch cannot be told from an endless one.
_ENDLESS = 1e5
_NO_FALL = (
    "The catches do not fall for their effort, so they do not tell the stock. Fish more passes, "
    "or tag fish and use petersen."
)


@dataclass(frozen=True, slots=True, kw_only=True)
class Removal:
    """`capture` is the chance in one pass of equal effort. A regression has no `fit`."""

    stock: Estimate
    catchability: Estimate
    capture: Estimate | None = None
    fitted: Floats
    fit: FitSummary | None = None


@dataclass(frozen=True, slots=True)
class _Passes:
    """The likelihood of a stock, with the catchability q that suits it best."""

    caught: Floats
    effort: Floats

    def escaped(self, stock: float) -> float:
        """The effort that fish lived through. With none, q would be endless."""
        return max(float(self.effort @ (stock - self.caught.cumsum())), 1e-9 * self.effort.min())

    @np.errstate(over="ignore")
    def catchability(self, stock: float) -> float:
        escaped, taken = self.escaped(stock), self.caught * self.effort

        def score(log_q: float) -> float:
            return float((taken / np.expm1(math.exp(log_q) * self.effort)).sum()) - escaped

        most = math.log(2 * self.caught.sum() / escaped)
        return math.exp(scipy.optimize.brentq(score, most - 60, most, xtol=1e-14))

    def deviance(self, stock: float) -> float:
        q, total = self.catchability(stock), self.caught.sum()
        ways = scipy.special.gammaln(total) - scipy.special.betaln(stock - total + 1, total)
        taken = self.caught @ np.log(-np.expm1(-q * self.effort))
        return -2 * float(ways + taken - q * self.escaped(stock))

    def best_stock(self) -> float:
        total = float(self.caught.sum())

        def score(stock: float) -> float:
            ways = scipy.special.digamma(stock + 1) - scipy.special.digamma(stock - total + 1)
            return float(ways - self.catchability(stock) * self.effort.sum())

        if score(total) <= 0:
            return total
        most = 2 * total
        while score(most) > 0:
            if (most := 2 * most) > _ENDLESS * total:
                raise NotEstimableError(_NO_FALL)
        return float(scipy.optimize.brentq(score, total, most))

    def limits(self, best: float, dispersion: float) -> tuple[float, float | None]:
        least, total = self.deviance(best), float(self.caught.sum())

        def reach(sign: int, room: float) -> float | None:
            return profile_reach(
                lambda far: (self.deviance(best + sign * far) - least) / dispersion, room, 1.0
            )

        down, up = reach(-1, best - total), reach(1, _ENDLESS * total)
        return best - down if down else total, best + up if up else None

    def errors(self, stock: float, q: float) -> Floats:
        """Of the stock and of q, from the observed information."""
        left, missed = np.exp(-q * self.effort), stock - self.caught.sum()
        of_stock = scipy.special.polygamma(1, missed + 1) - scipy.special.polygamma(1, stock + 1)
        of_q = self.caught @ (self.effort**2 * left / (1 - left) ** 2)
        determinant = of_stock * of_q - self.effort.sum() ** 2
        variances = np.array([of_q, of_stock]) / (determinant if determinant > 0 else np.nan)
        return np.asarray(np.sqrt(variances))


def _carle_strub(caught: Floats) -> tuple[float, float, Floats]:
    """The stock, the hazard of a pass, and their errors by Zippin's formulae."""
    k, total = len(caught), float(caught.sum())
    later = np.arange(k)[::-1]
    weighted = float(later @ caught)

    def is_enough(stock: float) -> bool:
        exposed = k * stock - weighted + later
        ratio = np.prod((exposed - total + 1) / (exposed + 2))
        return bool((stock + 1) / (stock - total + 1) * ratio <= 1 + 1e-14)

    low, stock = math.ceil(total - 1e-9) - 1, math.ceil(total - 1e-9)
    while not is_enough(stock):
        low, stock = stock, 2 * stock
    while stock - low > 1:
        middle = (low + stock) // 2
        low, stock = (low, middle) if is_enough(middle) else (middle, stock)
    p = total / (k * stock - weighted)
    miss = max(1 - p, 1e-12)
    seen = 1 - miss**k
    spread = seen**2 - (p * k) ** 2 * miss ** (k - 1)
    variances = np.array([stock * seen * miss**k, p**2 * seen / (stock * miss)])
    return stock, -math.log(miss), np.sqrt(variances / (spread if spread > 0 else np.nan))


def _by_likelihood(caught: Floats, effort: Floats, *, whole: bool, widen: bool) -> Removal:
    passes, is_even = _Passes(caught, effort), np.allclose(effort, effort[0])
    if whole and not is_even:
        raise NotEstimableError(
            "Carle and Strub's estimator needs the same effort in every pass. Set estimator = "
            '"likelihood".'
        )
    stock = best = passes.best_stock()
    errors = passes.errors(best, q := passes.catchability(best))
    shares = np.exp(-q * (effort.cumsum() - effort)) * -np.expm1(-q * effort)
    statistic, n_free = pooled_pearson(caught[None], caught.sum() * shares[None] / shares.sum())
    figures = measures(statistic, len(caught), 2, (statistic, n_free - 1))
    figures["aic"] = passes.deviance(best) + 4
    dispersion = max(figures["c_hat"] or 1.0, 1.0) if widen else 1.0
    lower, upper = passes.limits(best, dispersion)
    if whole:
        stock, hazard, errors = _carle_strub(caught)
        q, errors[1] = hazard / effort[0], errors[1] / effort[0]
        shares = np.exp(-hazard * np.arange(len(caught))) * -np.expm1(-hazard)
    is_all = stock <= caught.sum()
    error, q_error = errors * math.sqrt(dispersion)
    left = math.exp(-q * effort[0])
    # If the first pass took every fish, nothing bounds q.
    is_endless = is_all and not caught[1:].any()
    capture = Estimate(1.0) if is_endless else with_limits(1 - left, left * effort[0] * q_error, 1)
    return Removal(
        stock=Estimate(stock, None if is_all and not whole else error, min(lower, stock), upper),
        catchability=Estimate(math.inf) if is_endless else with_limits(q, q_error),
        capture=capture if is_even else None,
        fitted=stock * shares,
        fit=FitSummary(
            **figures,
            names=("stock", "catchability"),
            converged=True,
            on_bound=[0] * bool(is_all),
            inseparable=(),
            dispersion=dispersion,
        ),
    )


def _by_regression(caught: Floats, effort: Floats, *, in_logs: bool, part: float = 0) -> Removal:
    """With the errors of Seber (1982). This `part` of each pass counts as before it."""
    if len(caught) < 3 or (in_logs and not caught.all()):
        lack = "three passes or more" if len(caught) < 3 else "a catch in every pass"
        raise NotEstimableError(f'This regression needs {lack}. Set estimator = "likelihood".')
    taken, rates = effort if in_logs else caught, caught / effort
    x, y = taken.cumsum() - (1 - part) * taken, np.log(rates) if in_logs else rates
    spread = float(((x - x.mean()) ** 2).sum())
    if not spread or (q := float((x.mean() - x) @ y) / spread) <= 0:
        raise NotEstimableError(_NO_FALL)
    line = y.mean() - q * (x - x.mean())
    scatter = math.sqrt(((y - line) ** 2).sum() / (len(x) - 2))
    start = float(y.mean() + q * x.mean())
    stock = (math.exp(start) if in_logs else start) / q
    size, lever = (stock, 1 / q) if in_logs else (1 / q, stock)
    error = scatter * size * math.sqrt(1 / len(x) + (lever - x.mean()) ** 2 / spread)
    t = t_quantile(len(x) - 2)
    found, slope = normal_interval(stock, error, t), normal_interval(q, scatter / spread**0.5, t)
    # A line that may be level may never reach zero.
    upper = found.upper if (slope.lower or 0) > 0 else None
    return Removal(
        stock=replace(found, lower=max(stock - t * error, min(caught.sum(), stock)), upper=upper),
        catchability=slope,
        fitted=effort * (np.exp(line) if in_logs else line),
    )


def removal(
    *,
    caught: ArrayLike,
    effort: ArrayLike | None = None,
    estimator: Estimator = "likelihood",
    overdispersion: bool = False,
) -> Removal:
    """Estimate a closed stock from the catches of passes in order, whose fish are not put back.

    A pass of effort E takes each fish that is left with the chance 1 - exp(-q E).

    Source: Moran (1951); Carle and Strub (1978); Leslie and Davis (1939); DeLury (1947).

    >>> darters = [180, 115, 94, 84, 75, 58, 60]
    >>> stock = removal(caught=darters).stock
    >>> round(stock.value, 1), round(stock.lower), round(stock.upper)
    (900.4, 823, 1021)
    >>> removal(caught=darters, estimator="carle-strub").stock.value
    897
    """
    require_choice(estimator, Estimator, "estimator")
    catches = amounts(caught, "catches")
    efforts = np.ones_like(catches) if effort is None else amounts(effort, "efforts")
    require_same_length(caught=catches, effort=efforts)
    if len(catches) < 2 or not efforts.all() or not catches.any():
        raise NotEstimableError("It takes two passes or more, each with effort, and some catch.")
    # Level catches are taken, on average, half way through the effort.
    if catches @ (efforts.cumsum() - efforts / 2) >= (0.5 - 1e-9) * catches.sum() * efforts.sum():
        raise NotEstimableError(_NO_FALL)
    if estimator == "leslie":
        return _by_regression(catches, efforts, in_logs=False)
    if estimator == "delury":
        # DeLury's stock is low by half of what a pass takes, and that of Ricker (1975) is not.
        found, fair = (_by_regression(catches, efforts, in_logs=True, part=p) for p in (0, 0.5))
        stock, upper = found.stock.value, fair.stock.upper
        limits = min(fair.stock.lower or 0, stock), upper and max(upper, stock)
        return replace(found, stock=Estimate(stock, found.stock.standard_error, *limits))
    return _by_likelihood(catches, efforts, whole=estimator == "carle-strub", widen=overdispersion)
