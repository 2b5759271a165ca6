"""The warnings that only the methods for open populations raise."""

from tagledger.pipeline.analyses.warning_register import Entry

WARNINGS: dict[str, Entry] = {}
