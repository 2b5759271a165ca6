"""Progress messages. They go to a logger, which the command line or Prefect shows."""

import logging

logger = logging.getLogger("tagledger.progress")


def report(message: str) -> None:
    """Say what long piece of work is under way."""
    logger.info("%s", message)


def notice(message: str) -> None:
    """Say something that must be seen, however quick the work is."""
    logger.warning("%s", message)
