"""What a tag is worth when it is released into a stock that fishing has already thinned."""

import numpy as np

from tagledger.pipeline.estimators.common.estimate import Floats

_LEAST_LEFT, _MOST_STEPS = 1e-3, 2000


def share_left(*, marked: Floats, searched: Floats, gone: Floats, returned: Floats) -> Floats:
    """The share of a closed stock that was left when each cohort i was released.

    The catch is in strata j. `searched[i, j]` was examined from the release on, and `gone[i, j]`
    was taken before it. With q[j] the chance that one unit of catch holds a given fish::

        left[i] = 1 - sum_j q[j] gone[i, j]
        returned[j] = q[j] sum_i marked[i] searched[i, j] / left[i]

    >>> share_left(
    ...     marked=np.array([100.0]), searched=np.array([[300.0]]), gone=np.array([[400.0]]),
    ...     returned=np.array([50.0]),
    ... ).round(6).tolist()
    [0.6]
    """
    left = np.ones(len(marked))
    for _ in range(_MOST_STEPS):
        exposure = (marked / left) @ searched
        chances = np.divide(returned, exposure, out=np.zeros(len(exposure)), where=exposure > 0)
        # Written as a ratio, since the plain difference swings ever wider once half is gone.
        following = np.maximum(left / (left + gone @ chances), _LEAST_LEFT)
        left, step = following, np.abs(following - left).max(initial=0)
        if step < 1e-12:
            break
    return left
