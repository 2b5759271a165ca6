"""The strata of a method that splits itself by the columns of `by`."""

from tagledger.pipeline.estimators.common.quantity import Stratum
from tagledger.pipeline.kit.calendar import as_date
from tagledger.pipeline.store.columns import SPANS


def with_dates(values: Stratum) -> Stratum:
    """Values as a reading has them, with each number of a day as its date.

    >>> with_dates({"released_on": 18353.0, "sex": "male"})
    {'released_on': '2020-04-01', 'sex': 'male'}
    """
    days = (name for name in values if name in SPANS and name.endswith("_on"))
    return {**values, **{n: str(as_date(values[n])) for n in days if values[n] is not None}}
