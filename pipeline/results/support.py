"""How well a model fits its records, in the terms by which it is ranked among its rivals."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True, slots=True, kw_only=True)
class Support:
    """One row of `result_support`, which explains the fields."""

    minus_2_log_likelihood: float
    n_parameters: int
    sample_size: float
    c_hat: float | None
    degrees_of_freedom: int
    dispersion: float = 1.0
    interval_unit: str = ""
    observations: str = ""

    def beside(self, other: "Support | None") -> "Support":
        """That of two fits to separate fish, taken as one model.

        Their errors may be widened by different factors, of which the least is kept.
        """
        if other is None:
            return self
        tested = [(s.c_hat, s.degrees_of_freedom) for s in (self, other) if s.c_hat is not None]
        freedom = sum(count for _, count in tested)
        return Support(
            minus_2_log_likelihood=self.minus_2_log_likelihood + other.minus_2_log_likelihood,
            n_parameters=self.n_parameters + other.n_parameters,
            sample_size=self.sample_size + other.sample_size,
            c_hat=sum(c_hat * count for c_hat, count in tested) / freedom if freedom else None,
            degrees_of_freedom=freedom,
            dispersion=min(self.dispersion, other.dispersion),
            interval_unit=self.interval_unit if self.interval_unit == other.interval_unit else "",
            observations=self.observations,
        )


def shared_c_hat(supports: Sequence[Support]) -> float:
    """That of the most general model that has one, as in the view model_ranks."""
    general = min(
        supports, key=lambda s: (s.c_hat is None, -s.n_parameters, s.minus_2_log_likelihood)
    )
    return max(general.c_hat or 1.0, 1.0)
