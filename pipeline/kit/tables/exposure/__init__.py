"""A tag can be found only in catch that was searched for it, after it was released.

Releases and catches are spread over their days, so no answer depends on how an office has summed
them. `table` has the three ways to read a whole exposure. A method that sets each of many releases
against a catch of its own takes the steps from `reading` and `matching`.
"""

from tagledger.pipeline.kit.tables.exposure.matching import BEFORE, PUT_BACK, Matching
from tagledger.pipeline.kit.tables.exposure.placing import NO_CATCH
from tagledger.pipeline.kit.tables.exposure.reading import (
    GROUP,
    RETURN_KEYS,
    CatchUnit,
    ExposureOptions,
)
from tagledger.pipeline.kit.tables.exposure.table import (
    Exposure,
    read_closed_stock,
    read_exposure,
    read_tags_in_catch,
)

__all__ = [
    "BEFORE",
    "GROUP",
    "NO_CATCH",
    "PUT_BACK",
    "RETURN_KEYS",
    "CatchUnit",
    "Exposure",
    "ExposureOptions",
    "Matching",
    "read_closed_stock",
    "read_exposure",
    "read_tags_in_catch",
]
