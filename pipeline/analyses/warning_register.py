"""For the methods that are not yet on the kit."""

from tagledger.pipeline.kit.warnings import WarningCode as Entry

__all__ = ["Entry"]
