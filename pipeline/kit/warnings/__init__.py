"""The warnings that the kit raises, or that several methods do: code, severity and advice.

A method gives only the code and the facts of the case.
"""

from tagledger.pipeline.kit.warnings.code import BY_SIZE, WarningCode
from tagledger.pipeline.kit.warnings.of_estimates import OF_ESTIMATES
from tagledger.pipeline.kit.warnings.of_records import OF_RECORDS

__all__ = ["BY_SIZE", "WARNINGS", "WarningCode"]

WARNINGS = OF_RECORDS | OF_ESTIMATES
