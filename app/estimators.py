"""The estimators, on plain numbers and arrays, with no database. These names are public."""

from tagledger.pipeline.estimators.abundance.darroch import darroch
from tagledger.pipeline.estimators.abundance.full_interval import full_interval
from tagledger.pipeline.estimators.abundance.schnabel import schnabel
from tagledger.pipeline.estimators.abundance.stock import petersen
from tagledger.pipeline.estimators.common.estimate import Estimate, NotEstimableError, proportion
from tagledger.pipeline.estimators.common.fish_means import change_per_day, mean_of_fish
from tagledger.pipeline.estimators.mortality.brownie import brownie
from tagledger.pipeline.estimators.mortality.catch_curve import catch_curve
from tagledger.pipeline.estimators.mortality.instantaneous_rates import instantaneous_rates
from tagledger.pipeline.estimators.mortality.natural_loss import natural_loss
from tagledger.pipeline.estimators.mortality.tag_dynamics import follow_cohort, follow_stock
from tagledger.pipeline.estimators.movement.box_fit import fit_boxes
from tagledger.pipeline.estimators.movement.box_model import return_pattern
from tagledger.pipeline.estimators.returns.tag_density import tags_per_1000
from tagledger.pipeline.estimators.selectivity.escapement import escapement
from tagledger.pipeline.estimators.selectivity.holt import holt
from tagledger.pipeline.estimators.selectivity.select import select
from tagledger.pipeline.estimators.tagging.reporting import reporting_rate
from tagledger.pipeline.estimators.tagging.survival import Cage, cage_survival, return_ratio
from tagledger.pipeline.estimators.tagging.tag_shedding import joint_retention, simple_retention

__all__ = [
    "Cage",
    "Estimate",
    "NotEstimableError",
    "brownie",
    "cage_survival",
    "catch_curve",
    "change_per_day",
    "darroch",
    "escapement",
    "fit_boxes",
    "follow_cohort",
    "follow_stock",
    "full_interval",
    "holt",
    "instantaneous_rates",
    "joint_retention",
    "mean_of_fish",
    "natural_loss",
    "petersen",
    "proportion",
    "reporting_rate",
    "return_pattern",
    "return_ratio",
    "schnabel",
    "select",
    "simple_retention",
    "tags_per_1000",
]
