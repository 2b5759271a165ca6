"""What a service and its runs tell each other, in small files that are replaced whole."""

import json
import os
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

FOLDER_VARIABLE = "TAGLEDGER_SERVICE_NOTES"


@dataclass(frozen=True, slots=True)
class Trouble:
    """Something that stands until a person mends it. It is news again when `mark` changes."""

    key: str
    title: str
    body: str
    mark: str
    when_over: str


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
