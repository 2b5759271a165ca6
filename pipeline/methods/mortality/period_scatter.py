"""The error that release groups which differ add to rates per period."""

from dataclasses import replace

import numpy as np

from tagledger.pipeline.estimators.common.delta_method import numeric_jacobian
from tagledger.pipeline.estimators.common.estimate import Z_95, Flags, Floats, t_quantile
from tagledger.pipeline.estimators.common.fit import Fit
from tagledger.pipeline.estimators.common.group_scatter import with_group_scatter
from tagledger.pipeline.estimators.common.likelihoods import Returns
from tagledger.pipeline.methods.mortality.dynamics_model import DynamicsModel
from tagledger.pipeline.methods.mortality.period_returns import PeriodReturns


def group_covariance(
    model: DynamicsModel, returns: PeriodReturns, fit: Fit, fished: Flags
) -> Floats:
    """It is raised to allow for a t quantile, since later analyses see only the errors."""
    parts, rows = returns.parts, returns.rows
    if len(parts) < 3 or not isinstance(fit.likelihood, Returns):
        return np.zeros_like(fit.covariance)
    rows = rows[rows["period"].isin(np.flatnonzero(fished) + 1)]
    counts = (rows["n_corrected"] * rows["kept"]).to_numpy(float)
    returned = np.bincount(rows["part"].to_numpy(int), counts, len(parts)).astype(float)
    # Returns that were raised for reporting vary by that much more than counts.
    raised = 1 + returns.unobserved.sum() / returns.observed.sum() * (
        1 / returns.reporting_rate - 1
    )
    gain = fit.likelihood.score_slopes(fit.values) @ fit.own_covariance
    names = [cohort.name for cohort in model.cohorts]
    gain = gain.reshape(len(names), model.n_fished, -1)[[names.index(part.name) for part in parts]]
    fitted = model.expected(fit.values, parts)
    found = with_group_scatter(
        replace(fit, dispersion=raised, own_covariance=fit.own_covariance * raised),
        released=np.array([part.n_released for part in parts]),
        returned=returned,
        fitted=fitted.sum(axis=1),
        jacobian=numeric_jacobian(lambda at: model.expected(at, parts).sum(axis=1), fit.values),
        pull=(fitted[:, :, None] * gain).sum(axis=1),
        level=0.05 if len(parts) == len(names) else 1.0,
    )
    return found.between * (t_quantile(max(found.freedom, 1)) / Z_95) ** 2
