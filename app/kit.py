"""What a method is built on, for packages that add their own. These names are public."""

from tagledger.pipeline.checking.suite import check_method
from tagledger.pipeline.estimators.common.estimate import Estimate, NotEstimableError
from tagledger.pipeline.estimators.common.fit import Fit
from tagledger.pipeline.estimators.common.fit import Parameter as FitParameter
from tagledger.pipeline.estimators.common.fitting import fit_model
from tagledger.pipeline.estimators.common.likelihoods import Counts, Returns
from tagledger.pipeline.estimators.common.quantity import Labelled, Quantity
from tagledger.pipeline.kit import quantities
from tagledger.pipeline.kit.calendar import Calendar, as_date, day_number
from tagledger.pipeline.kit.fits import add_fit, add_fitted_returns, compare_models
from tagledger.pipeline.kit.method import method
from tagledger.pipeline.kit.options import (
    Area,
    CompleteUntil,
    FishOptions,
    Fleet,
    Formerly,
    Options,
    Overdispersion,
    YearClass,
    YearStartMonth,
)
from tagledger.pipeline.kit.parameters import Parameter
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.sharing import share_out
from tagledger.pipeline.kit.tables.capture_histories import read_histories
from tagledger.pipeline.kit.tables.capture_occasions import OccasionOptions
from tagledger.pipeline.kit.tables.cohorts import YearlyOptions, read_cohorts
from tagledger.pipeline.kit.tables.exposure import ExposureOptions, read_closed_stock
from tagledger.pipeline.kit.tables.follow_up import find_follow_up
from tagledger.pipeline.kit.tag_fate import (
    ReportingRate,
    Retention,
    SheddingRate,
    TagFate,
    TaggingSurvival,
)
from tagledger.pipeline.kit.warnings import WarningCode
from tagledger.pipeline.results.result import Result

__all__ = [
    "Area",
    "Calendar",
    "CompleteUntil",
    "Counts",
    "Estimate",
    "ExposureOptions",
    "FishOptions",
    "Fit",
    "FitParameter",
    "Fleet",
    "Formerly",
    "Labelled",
    "NotEstimableError",
    "OccasionOptions",
    "Options",
    "Overdispersion",
    "Parameter",
    "Quantity",
    "Records",
    "ReportingRate",
    "Result",
    "Retention",
    "Returns",
    "Rows",
    "SheddingRate",
    "TagFate",
    "TaggingSurvival",
    "WarningCode",
    "YearClass",
    "YearStartMonth",
    "YearlyOptions",
    "add_fit",
    "add_fitted_returns",
    "as_date",
    "check_method",
    "compare_models",
    "day_number",
    "find_follow_up",
    "fit_model",
    "method",
    "quantities",
    "read_closed_stock",
    "read_cohorts",
    "read_histories",
    "share_out",
]
