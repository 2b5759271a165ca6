"""Progress messages. They go to a logger, which the command line or Prefect shows."""

import logging

logger = logging.getLogger("tagledger.progress")


def report(message: str) -> None:
    """Say what long piece of work is under way."""
    logger.info("%s", message)
