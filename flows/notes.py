"""What a service and its runs tell each other, in small files that are replaced whole."""

import json
import os
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from tagledger.flows.environment import home
from tagledger.pipeline.common.text import digest
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.recipients import Announced

FOLDER_VARIABLE = "TAGLEDGER_SERVICE_NOTES"


@dataclass(frozen=True, slots=True)
class Trouble:
    """Something that stands until a person mends it. It is news again when `mark` changes.

    `part` names the study or season of the run that met it, if that took no whole inbox.
    """

    key: str
    title: str
    body: str
    mark: str
    when_over: str
    part: str = ""


@dataclass(frozen=True, slots=True)
class Notes:
    """Without a folder, as when the flow is called directly, nothing is kept."""

    folder: Path | None

    @classmethod
    def of_this_run(cls) -> "Notes":
        return cls(Path(named) if (named := os.environ.get(FOLDER_VARIABLE)) else None)

    def write(self, name: str, value: object) -> None:
        if self.folder:
            self.folder.mkdir(exist_ok=True)
            scratch = self.folder / f"{name}.new"
            scratch.write_text(json.dumps(value, default=asdict), "utf-8")
            scratch.replace(self.folder / f"{name}.json")

    def read(self, name: str) -> Any:
        try:
            return self.folder and json.loads((self.folder / f"{name}.json").read_bytes())
        except (OSError, ValueError):
            return None


def announced_locally(
    inbox: Path, database: Database, addresses: dict[str, str]
) -> dict[str, Announced]:
    """What a service noted on its own machine before format 0003, for each recipient's address."""
    readable = "".join(c if c.isalnum() else "-" for c in inbox.name[:40])
    name = f"tagledger-{readable}-{digest(str(inbox), database.name)[:8]}"
    with suppress(OSError, RuntimeError):
        if (noted := Notes(home() / name).read("told")) and noted["result_id"] is not None:
            return {
                key: Announced(
                    noted["result_id"],
                    {each["key"]: each for each in noted["standing"]},
                    list(noted["owed"].get(address, ())),
                )
                for key, address in addresses.items()
            }
    return {}
