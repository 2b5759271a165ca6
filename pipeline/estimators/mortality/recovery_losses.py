"""What stands between the fish of a table of yearly returns and the tags that come back."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tagledger.pipeline.estimators.common.estimate import Estimate, Floats, Ints, NotEstimableError
from tagledger.pipeline.estimators.common.fit import Parameter
from tagledger.pipeline.estimators.common.tag_loss import NO_LOSS, TagLoss

_ALL = Estimate(1.0, 0.0)
# The parameters' values on a last axis. They may be complex.
Values = NDArray[Any]


@dataclass(frozen=True, slots=True, kw_only=True)
class Mixing:
    """Fish meet the fitted rates only `n_days` after release.

    `returned` has the tags that came back before then, by row of the table and year.
    `years_out` is their mean time at large, by row.
    """

    n_days: int
    returned: Floats
    years_out: Floats


@dataclass(frozen=True, kw_only=True)
class Losses:
    """The distinct values of each loss, which are held parameters and come last in a model.

    `which_survival` and `which_tags` say which value each row of the table has, and
    `which_reporting` each row and year of return. Without them, all have the first.
    """

    survivals: Sequence[Estimate] = (_ALL,)
    reporting_rates: Sequence[Estimate] = (_ALL,)
    tags: Sequence[TagLoss] = (NO_LOSS,)
    which_survival: Ints | None = None
    which_reporting: Ints | None = None
    which_tags: Ints | None = None

    def __post_init__(self) -> None:
        for share in (*self.reporting_rates, *self.survivals):
            if not (0 < share.value < np.inf and 0 <= (share.standard_error or 0.0) < np.inf):
                raise NotEstimableError(
                    f"The reporting rate ({self.reporting_rates[0].value:g}) and the tagging "
                    f"survival ({self.survivals[0].value:g}) must be above zero, and their errors "
                    "zero or more."
                )

    @cached_property
    def _shedding(self) -> list[Estimate]:
        """A rate that several kinds of tag share is one parameter, with one error."""
        rates = [loss.rate for loss in self.tags]
        return [rate for at, rate in enumerate(rates) if rates.index(rate) == at]

    @cached_property
    def _held(self) -> list[tuple[str, Estimate]]:
        return [
            *(("reporting rate", rate) for rate in self.reporting_rates),
            *(("survival", survival) for survival in self.survivals),
            *(("tag loss", loss.retention) for loss in self.tags),
            *(("tag loss", rate) for rate in self._shedding),
        ]

    @property
    def sources(self) -> list[str]:
        """Which loss each of the parameters is."""
        return [source for source, _ in self._held]

    @property
    def parameters(self) -> dict[str, Parameter]:
        held = enumerate(self._held, 1)
        return {f"{name} {at}": Parameter(given.value, held=True) for at, (name, given) in held}

    @property
    def values(self) -> Floats:
        return np.array([given.value for _, given in self._held])

    @property
    def covariance(self) -> Floats:
        found = np.diag([(given.standard_error or 0.0) ** 2 for _, given in self._held])
        for at, loss in enumerate(self.tags):
            kept, shed = self._retention_at + at, self._shedding_at[at]
            found[kept, shed] = found[shed, kept] = loss.covariance[0, 1]
        return found

    @cached_property
    def loses_tags(self) -> bool:
        return any(loss != NO_LOSS for loss in self.tags)

    @cached_property
    def is_none(self) -> bool:
        shares = (*self.survivals, *self.reporting_rates)
        return not self.loses_tags and all(s.value == 1 and not s.standard_error for s in shares)

    @property
    def _retention_at(self) -> int:
        return -len(self.tags) - len(self._shedding)

    @cached_property
    def _shedding_at(self) -> Ints:
        return np.array([self._shedding.index(t.rate) - len(self._shedding) for t in self.tags])

    def shedding_at(self, row: Ints) -> Ints:
        """The place of each row's shedding rate among the parameters, counted from their end."""
        return np.asarray(self._shedding_at[_of_rows(self.which_tags, row)])

    def retention(self, values: Values, row: Ints) -> Values:
        return values[..., self._retention_at + _of_rows(self.which_tags, row)]

    def returned_share(self, values: Values, row: Ints) -> Values:
        """Tagging survival times reporting rate, by row and year of return."""
        first = self._retention_at - len(self.survivals)
        survival = values[..., first + _of_rows(self.which_survival, row)]
        which = _of_rows(self.which_reporting, row).reshape(len(row), -1)
        return np.asarray(survival[..., None] * values[..., which - len(self._held)])

    def caught_unmixed(
        self, values: Values, row: Ints, double: Floats, mixing: Mixing, released: Floats
    ) -> Values:
        """The share of each row's live fish that was caught before mixing, returned or not."""
        shed = values[..., self.shedding_at(row)] * mixing.years_out[row]
        kept = self.retention(values, row) * np.exp(-shed)
        raised = (mixing.returned[row] / self.returned_share(values, row)).sum(axis=-1)
        return np.asarray(raised / (kept * (1 + double * (1 - kept))) / released[row].clip(1))


def _of_rows(which: Ints | None, row: Ints) -> Ints:
    return np.zeros(len(row), np.int64) if which is None else which[row]


NO_LOSSES = Losses()
