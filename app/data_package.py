"""The records behind a label, as a Frictionless data package that loads again."""

import hashlib
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from importlib.metadata import version as installed
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
from sqlalchemy import Connection

from tagledger.pipeline.audit.labelling import Frozen, freeze
from tagledger.pipeline.audit.news import errors_in_words
from tagledger.pipeline.common import progress
from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.read import STUDY_TOML
from tagledger.pipeline.read.seasons import season_folders
from tagledger.pipeline.results.differences import differences
from tagledger.pipeline.results.result import Result
from tagledger.pipeline.steps.main_job import run_here
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.definitions import Address
from tagledger.pipeline.store.lineage import read_versions
from tagledger.pipeline.store.quality import n_set_aside_at, refusals
from tagledger.pipeline.store.results import read_result
from tagledger.pipeline.store.views import read_view, view_chunks
from tagledger.record_folders import folder_name, record_columns, write_season
from tagledger.schema.fields import Field
from tagledger.schema.kinds import KINDS
from tagledger.schema.views import VIEWS
from tagledger.table_files import write_tables

_FIGURES = {
    **dict.fromkeys(("study", "season", "analysis", "method", "stratum", "quantity"), "string"),
    **dict.fromkeys(("value", "standard_error", "lower", "upper"), "number"),
    **dict.fromkeys(("unit", "status", "note"), "string"),
}
# A date may be a month or a year, and so is text.
_TYPES = {"count": "integer", "number": "number", "boolean": "boolean"}
_SHARED = "# The seasons are in the folders beside this file. To load them: tagledger run .\n"
_WAITING = "# Some recaptures must wait for a later folder's releases.\nquarantine = true\n"


def _write_figures(connection: Connection, frozen: Frozen, path: Path) -> None:
    chunks = view_chunks(connection, "labelled_estimates", label=frozen.moment.label)
    rows = pd.concat(chunks, ignore_index=True)
    rows = rows[rows["result_id"].isin(frozen.results)]
    then = [frozen.results[result_id] for result_id in rows["result_id"]]
    rows = rows.assign(study=[a.study for a in then], season=[a.season for a in then])
    write_tables(path, {"estimates": [rows[list(_FIGURES)]]})


def _figures_only(connection: Connection, result_id: int) -> Result:
    return replace(read_result(connection, result_id), warnings=[], tables={}, status="ok")


def _reload(connection: Connection, frozen: Frozen, folder: Path) -> tuple[bool, list[str]]:
    """Run the package in a database of its own: whether it loads, and what then differs."""
    with TemporaryDirectory(prefix="tagledger-") as scratch:
        database = Database(Path(scratch) / "copy.db")
        run_here(database, season_folders(folder))
        with database.reading() as copy:
            if refused := refusals(copy):
                words = errors_in_words(next(iter(refused.values())))
                return False, [f"{Path(next(iter(refused))).name} is refused. {words}"]
            again = {version.address: i for i, version in read_versions(copy).items()}
            faults = [f"{plural(n, 'row')} set aside." for n in [n_set_aside_at(copy)] if n]
            for result_id, address in frozen.results.items():
                found: Iterator[str] = iter(["no result"])
                if address in again:
                    stored = _figures_only(connection, result_id)
                    found = differences(stored, _figures_only(copy, again[address]))
                if first := next(found, None):
                    faults.append(f"{address}: {first}.")
    return True, faults


def _described(field: Field) -> dict[str, Any]:
    words = {"trueValues": ["yes"], "falseValues": ["no"]} if field.type == "boolean" else {}
    return {"type": _TYPES.get(field.type, "string"), "description": field.description} | words


def _fields(name: str) -> list[dict[str, Any]]:
    view = VIEWS[f"{name}_history" if name in KINDS else name]
    meanings = {column.name: column.meaning for column in view.columns}
    if name not in KINDS:
        return [{"name": n, "type": t, "description": meanings[n]} for n, t in _FIGURES.items()]
    fields = KINDS[name].by_name
    return [
        {"name": n} | _described(fields.get(n) or Field(n, "text", meanings[n]))
        for n in record_columns(KINDS[name])
    ]


def _slug(text: str) -> str:
    return re.sub(r"[^a-z0-9._]+", "-", text.lower()).strip("-")


def _resource(folder: Path, path: Path) -> dict[str, Any]:
    relative = path.relative_to(folder).as_posix()
    with path.open("rb") as stream:
        checksum = hashlib.file_digest(stream, "sha256").hexdigest()
    resource = {"name": _slug(relative), "path": relative, "format": path.suffix[1:]}
    sealed = resource | {"bytes": path.stat().st_size, "hash": f"sha256:{checksum}"}
    if path.suffix != ".csv":
        return sealed
    return sealed | {
        "profile": "tabular-data-resource",
        "description": (KINDS[path.stem].meaning if path.stem in KINDS else "The label's figures."),
        "mediatype": "text/csv",
        "encoding": "utf-8-sig",
        "dialect": {"delimiter": ",", "doubleQuote": True, "skipInitialSpace": False},
        "schema": {"fields": _fields(path.stem)},
    }


def _about(connection: Connection, frozen: Frozen, faults: Iterable[str]) -> dict[str, Any]:
    name, at = frozen.moment.label or "", frozen.moment.at
    (label,) = read_view(connection, "labels", label=name)
    studies = listing(dict.fromkeys(season.settings["study"] for season in frozen.seasons))
    simulated = any(season.settings.get("simulated") for season in frozen.seasons)
    title = f"{'Simulated tagging' if simulated else 'Tagging'} records of {studies}"
    software = f"tagledger {installed('tagledger')}"
    n_aside = n_set_aside_at(
        connection, frozen.moment.load_id, {s.study_id for s in frozen.seasons}
    )
    differing = " ".join(faults)
    paragraphs = (
        f"The records behind the {frozen.moment}, as they stood after load {label['load_id']}.",
        label["note"],
        f"Left out here, as in the results: {plural(n_aside, 'row')} set aside." if n_aside else "",
        f"With {software}, `tagledger run .` in this folder "
        + (f"does not give estimates.csv. {differing}" if differing else "gives estimates.csv."),
    )
    sources = dict.fromkeys(season.settings.get("source") for season in frozen.seasons)
    return {
        "name": _slug(f"{studies} {name}") or "records",
        "title": title,
        "version": name,
        "created": at.isoformat(timespec="seconds"),
        "description": "\n\n".join(filter(None, paragraphs)),
        "citation": f"{title} ({at.year}). Version {name}, {at:%Y-%m-%d} [Data set]. {software}.",
        "contributors": [{"title": label["user_name"]}],
        "sources": [{"title": str(source)} for source in sources if source],
    }


def _write_descriptor(folder: Path, about: Mapping[str, Any]) -> None:
    parts = [f"# {about['title']}", about["description"], f"Cite as: {about['citation']}"]
    parts += (f"Source: {source['title']}" for source in about["sources"])
    parts.append("datapackage.json has the meaning of each column and the SHA-256 of each file.\n")
    (folder / "README.md").write_text("\n\n".join(parts), "utf-8")
    resources = [_resource(folder, path) for path in sorted(folder.rglob("*")) if path.is_file()]
    descriptor = {key: value for key, value in about.items() if value} | {"resources": resources}
    text = json.dumps(descriptor, indent=2, ensure_ascii=False)
    (folder / "datapackage.json").write_text(f"{text}\n", "utf-8")


def write_package(
    connection: Connection,
    folder: Path,
    label: str,
    ending: str,
    only: frozenset[Address] | None = None,
    **place: str | None,
) -> int:
    """Fill an empty folder, try that it gives the label's figures, and count its records."""
    frozen = freeze(connection, label, place.get("study"), place.get("season"), only)
    count, width = 0, len(str(len(frozen.seasons)))
    for number, season in enumerate(frozen.seasons, 1):
        # Numbered, so that they load in the order in which they first did.
        name = folder_name(season.settings["study"], season.settings["season"])
        own = folder / f"{number:0{width}}_{name}"
        count += write_season(connection, own, season, ending, as_of=frozen.moment.load_id)
    _write_figures(connection, frozen, folder / "estimates.csv")
    for shared in (_SHARED, _SHARED + _WAITING):
        (folder / STUDY_TOML).write_text(shared, "utf-8")
        loads, faults = _reload(connection, frozen, folder)
        if loads:
            break
    if faults:
        progress.notice(
            f"Loaded again, the records do not give the label's figures. {' '.join(faults[:3])} "
            "'tagledger verify' tells a corrected method from an altered record."
        )
    _write_descriptor(folder, _about(connection, frozen, faults))
    return count
