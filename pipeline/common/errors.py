"""Failures that a user can act on. The command line prints them without a traceback."""


class TagledgerError(Exception):
    """The work could not be done. The message says why, and what to do."""


class UsageError(TagledgerError):
    """The request itself is wrong, whatever the data."""


class DatabaseError(TagledgerError):
    """The database failed. `passing` says whether the same request may work later."""

    def __init__(self, message: str, passing: bool = False) -> None:
        super().__init__(message)
        self.passing = passing
