"""Ending the threads by which Prefect sends logs and events."""

from contextlib import suppress

from prefect.logging.handlers import APILogHandler

_SECONDS = 5


def end_senders() -> None:
    """Send what is left. The senders would otherwise keep to the first server that they met."""
    APILogHandler().flush()
    # Events have no public flush. Should this one go, the last states of tasks may be missing
    # from Prefect's history, and no work fails for that.
    with suppress(ImportError, AttributeError, TypeError):
        from prefect.events.worker import EventsWorker

        EventsWorker.drain_all(timeout=_SECONDS)
