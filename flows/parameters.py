"""Keeping secrets out of the flows' parameters, which Prefect stores and shows in clear."""

import os
from collections.abc import Callable
from typing import Annotated, Any, ParamSpec, TypeVar

from prefect import Flow
from prefect.blocks.system import Secret
from pydantic import Field

from tagledger.pipeline.common.errors import TagledgerError, UsageError
from tagledger.pipeline.store.database import Database

P = ParamSpec("P")
R = TypeVar("R")

BLOCK_NAME = "^[a-z0-9-]+$"
_NO_PASSWORD = r"^(?!.*(:(?!//|\\)[^@]*@|password=))"
# The server checks these patterns before it stores a deployment, or a run of one.
DatabaseName = Annotated[str | None, Field(json_schema_extra={"pattern": _NO_PASSWORD})]
BlockName = Annotated[str | None, Field(json_schema_extra={"pattern": BLOCK_NAME})]


class _DiscreetFlow(Flow[P, R]):
    def serialize_parameters(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """A call from Python meets no such check, so its password is left out of what is sent."""
        if location := parameters.get("database"):
            try:
                name = Database(location).name
            except (TagledgerError, TypeError):
                name = "(cannot be read)"
            parameters = parameters | {"database": name}
        return super().serialize_parameters(parameters)


def public_flow(name: str, run_name: str | None = None) -> Callable[[Callable[P, R]], Flow[P, R]]:
    """Prefect shows the `Args` of the docstring beside the fields of its form."""
    return lambda fn: _DiscreetFlow(fn, name=name, flow_run_name=run_name, persist_result=False)


def secret(block: str) -> str:
    try:
        loaded: Any = Secret.load(block)
    except ValueError:
        raise UsageError(
            f"The Prefect server has no Secret block named '{block}'. Make it under Blocks."
        ) from None
    if not isinstance(value := loaded.get(), str) or not value.strip():
        raise UsageError(f"The Secret block '{block}' holds no text. Put the URL in it.")
    return value.strip()


def find_database(name: str | None, block: str | None) -> Database:
    """From here on this process knows the password, and needs only the database's name."""
    if block:
        database = Database(secret(block))
        if name and Database(name).name != database.name:
            raise UsageError(
                f"The block '{block}' names {database.name}, but the database given is "
                f"{Database(name).name}. Give only one of them."
            )
        return database
    # A worker's folder is gone after the run, and so would a tagledger.db in it be.
    if not (name or os.environ.get("TAGLEDGER_DB")):
        raise UsageError(
            "No database is named. Set TAGLEDGER_DB where the worker runs, "
            "or give the parameter database or database_block."
        )
    return Database(name)


def find_addresses(block: str | None) -> list[str]:
    return [
        *os.environ.get("TAGLEDGER_NOTIFY", "").split(),
        *(secret(block).split() if block else ()),
    ]
