"""The classic estimates of an open population, which need no search."""

import math

import numpy as np

from tagledger.pipeline.estimators.common.estimate import (
    Estimate,
    Floats,
    log_interval,
    normal_interval,
)
from tagledger.pipeline.estimators.open_population.samples import OpenStock, Samples

# Manly (1984) found these in simulation, in the place of 1.96 standard errors either way.
_REACHES = (-1.6, 2.4)


def _stock(value: float, variance: float, n_caught: float, spread: float) -> Estimate:
    """Manly's limits, on the scale ln(sqrt(N) + sqrt(N - n))^2, whose variance is `spread`."""
    least = max(value, n_caught)
    centre = (math.sqrt(least) + math.sqrt(least - n_caught)) ** 2
    ends = (max(centre * math.exp(reach * math.sqrt(spread)), n_caught) for reach in _REACHES)
    lower, upper = ((end + n_caught) ** 2 / (4 * end) for end in ends)
    return Estimate(value, math.sqrt(variance) if variance > 0 else None, lower, upper)


def _survival(value: float, variance: float) -> Estimate:
    return log_interval(value, math.sqrt(variance)) if variance > 0 else Estimate(value)


def _recruits(value: float, variance: float) -> Estimate:
    return normal_interval(value, math.sqrt(variance)) if variance > 0 else Estimate(value)


def _capture(stock: Estimate | None, share: float) -> Estimate | None:
    return None if stock is None else Estimate(share)


def _rows(*columns: Floats) -> list[list[float]]:
    rows: list[list[float]] = np.column_stack(columns).tolist()
    return rows


@np.errstate(all="ignore")
def jolly_seber(samples: Samples) -> OpenStock:
    """Estimate each occasion's stock, and the survival and recruits up to the next.

    With the letters of `Samples`, n = u + m, and a prime for the next occasion::

        M   = m + (R + 1) z / (r + 1)       tagged fish alive
        N   = (n + 1) M / (m + 1)           stock
        phi = M' / (M - m + R)              survival
        B   = N' - phi (N - n + R)          recruits

    M is 0 at first, and later needs r > 0. N needs m > 0 too. The variances are Jolly's: of the
    stock and recruits about their actual numbers, and of survival about its probability. Nothing
    is held within its range.

    Source: Jolly (1965) and Seber (1965), with the corrections for bias of Seber (2002, 5.1).

    >>> counts = {"n_untagged": [99, 80, 70], "n_tagged": [0, 19, 29], "n_released": [99, 99, 99]}
    >>> counts |= {"n_seen_again": [29, 19, 0], "n_missed": [0, 10, 0]}
    >>> found = jolly_seber(Samples(**{name: np.array(n, float) for name, n in counts.items()}))
    >>> found.stock[1].value, round(found.survival[0].value, 3)
    (345.0, 0.697)
    """
    caught, tagged, released = samples.n_caught, samples.n_tagged, samples.n_released
    again = samples.n_seen_again
    unseen = np.where(again > 0, (released + 1) * samples.n_missed / (again + 1), np.nan)
    unseen[0] = 0
    alive, out = tagged + unseen, unseen + released
    stock = np.where(tagged > 0, (caught + 1) * alive / (tagged + 1), np.nan)
    survival = np.where(alive[1:] > 0, alive[1:] / out[:-1], np.nan)
    recruits = stock[1:] - survival * (stock - caught + released)[:-1]

    chance = 1 / again - 1 / released
    untagged, uncaught = np.maximum(stock - alive, 0), np.maximum(stock - caught, 0)
    of_ratio = uncaught * untagged / tagged
    of_stock = stock * uncaught * out / alive * chance + of_ratio
    spread = (out + 1) / (alive + 1) * (1 / (again + 1) - 1 / (released + 1))
    spread += 1 / (tagged + 1) - 1 / (caught + 2)
    # Relative variances of the tagged fish alive next time, and of those that are out now.
    of_next, of_out = (unseen * out / alive**2 * chance)[1:], (unseen / out * chance)[:-1]
    dying = np.maximum(1 - survival, 0) / out[:-1]
    of_survival = survival**2 * (of_next + of_out) + survival * dying
    of_recruits = recruits**2 * of_next + of_ratio[1:] + survival**2 * of_ratio[:-1]
    of_recruits += of_out * (survival * (released * untagged / alive)[:-1]) ** 2
    of_recruits += (uncaught * untagged / stock)[:-1] * (stock[1:] - recruits) * dying

    stocks = [
        _stock(*row) if math.isfinite(row[0]) else None
        for row in _rows(stock, of_stock, caught, spread)
    ]
    return OpenStock(
        stock=stocks,
        capture=list(map(_capture, stocks, (tagged / alive).tolist())),
        survival=[
            _survival(*r) if math.isfinite(r[0]) else None for r in _rows(survival, of_survival)
        ],
        recruits=[
            _recruits(*r) if math.isfinite(r[0]) else None for r in _rows(recruits, of_recruits)
        ],
    )
