"""The [[analysis]] blocks of a season, checked against their methods and each other."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd
from pydantic import ValidationError
from sqlalchemy import Connection

from tagledger.pipeline.analyses import graph
from tagledger.pipeline.analyses.inheriting import NoBaseError, by_name, in_full
from tagledger.pipeline.analyses.registry import MISSING, find_method, method_names, why_missing
from tagledger.pipeline.common.text import closest, suggestion
from tagledger.pipeline.common.toml_types import Model, Name
from tagledger.pipeline.kit.formulas import RateOptions
from tagledger.pipeline.kit.options import Options
from tagledger.pipeline.read.layout.added_mapping import is_named, may_keep_any
from tagledger.pipeline.read.settings import PathName, SettingsFile
from tagledger.pipeline.read.toml_errors import settings_finding, validation_findings
from tagledger.pipeline.read.toml_files import Merged
from tagledger.pipeline.store.definitions import Address, Definition
from tagledger.pipeline.store.lineage import package_of


class _Head(Model):
    name: PathName
    method: Name
    role: Literal["accepted", "sensitivity", "input"] | None = None


@dataclass(frozen=True, slots=True)
class Analysis:
    """An [[analysis]] block that passed its checks."""

    position: int
    name: str
    method: str
    written: dict[str, Any]
    options: Options
    role: str | None


def _read_block(
    connection: Connection,
    toml: Merged,
    position: int,
    block: dict[str, Any],
    analyses: list[Analysis],
) -> Iterator[pd.DataFrame]:
    """Add the block to `analyses`, or yield what is wrong with it."""
    at = ("analysis", position)
    try:
        block = in_full(block, by_name(toml.document["analysis"]))
    except NoBaseError as error:
        message = f"In analysis '{block.get('name', '')}': {error}"
        yield settings_finding(toml, [*at, "based_on"], message, block["based_on"])
        return
    written = {key: value for key, value in block.items() if key not in _Head.model_fields}
    try:
        head = _Head(**{key: block[key] for key in _Head.model_fields if key in block})
    except ValidationError as failure:
        yield from validation_findings(failure, _Head, toml, at, "In [[analysis]]: ")
        return
    lead = f"In analysis '{head.name}': "
    if any(other.name == head.name for other in analyses):
        message = f"{lead}another analysis has this name. Give each its own."
        yield settings_finding(toml, [*at, "name"], message, head.name)
    elif find_method(head.method) is MISSING:
        package, names = package_of(connection, head.method), method_names()
        message = lead + (
            why_missing(head.method, package)
            if package or head.method in names
            else f"'{head.method}' is not a method. {suggestion(head.method, names)}"
        )
        yield settings_finding(toml, [*at, "method"], message, head.method)
    else:
        model = find_method(head.method).options
        as_written = {new: old for old, new in model.aliases().items() if old in written}
        try:
            options = model.model_validate(written)
            analyses.append(Analysis(position, head.name, head.method, written, options, head.role))
        except ValidationError as failure:
            yield from validation_findings(failure, model, toml, at, lead, as_written)


def _check_formulas(toml: SettingsFile, analysis: Analysis) -> Iterator[pd.DataFrame]:
    """Names that no file of the season could keep. Other seasons' columns are known only later."""
    options, mappings = analysis.options, toml.settings.file if toml.settings else None
    if not isinstance(options, RateOptions) or options.seasons or mappings is None:
        return
    patterns = [pattern for mapping in mappings for pattern in mapping.keep]
    if any(may_keep_any(pattern) for pattern in patterns):
        return
    every = [options, *options._variants()]
    for unknown in dict.fromkeys(u for each in every for u in each.unknown_names(patterns)):
        if not is_named(unknown.name, patterns):
            key = unknown.option if unknown in options.unknown_names(patterns) else "vary"
            at, lead = ("analysis", analysis.position, key), f"In analysis '{analysis.name}': "
            yield settings_finding(toml.merged, at, lead + unknown.message, unknown.name)


def read_analyses(
    connection: Connection, toml: SettingsFile
) -> tuple[list[Analysis], list[pd.DataFrame]]:
    """The blocks that can be used, and the findings on the others."""
    analyses: list[Analysis] = []
    findings: list[pd.DataFrame] = []
    blocks = toml.document.get("analysis")
    for position, block in enumerate(blocks if isinstance(blocks, list) else ()):
        if isinstance(block, dict):
            findings += _read_block(connection, toml.merged, position, block, analyses)
    findings += (found for analysis in analyses for found in _check_formulas(toml, analysis))
    return analyses, findings


def check_references(
    toml: SettingsFile, analyses: list[Analysis], study: str, season: str, stored: list[Definition]
) -> Iterator[pd.DataFrame]:
    """Findings on cycles and on unknown analyses, were this season.toml loaded."""
    own = {Address(study, season, analysis.name): analysis for analysis in analyses}
    if not own or not any(analysis.options.references() for analysis in own.values()):
        return
    others = (d for d in stored if d.address[:2] != (study, season))
    options = {d.address: find_method(d.method).options(**d.options) for d in others}
    links = graph.link(options | {address: a.options for address, a in own.items()})
    if cycle := graph.find_cycle(links):
        position = next((own[address].position for address in cycle if address in own), 0)
        message = (
            f"These analyses feed each other: {' -> '.join(map(str, cycle))}. Break the circle."
        )
        yield settings_finding(toml.merged, ("analysis", position), message, rule="analysis_cycle")
    written = [block.get("name") for block in toml.document["analysis"] if isinstance(block, dict)]
    for address, analysis in own.items():
        at = ("analysis", analysis.position)
        for path, target in links[address].items():
            if target is not None or path in written:
                continue
            lead = f"In analysis '{analysis.name}': there is no analysis '{path}'"
            siblings = (other.name for other in own.values() if other is not analysis)
            if "/" not in path and (meant := closest(path, siblings, 0.8)):
                yield settings_finding(toml.merged, at, f"{lead}. Did you mean '{meant}'?", path)
            else:
                message = (
                    f"{lead} yet, or several seasons have one. It is not estimable until that is "
                    "loaded, or named as season/name or study/season/name."
                )
                yield settings_finding(toml.merged, at, message, path, "unknown_analysis")
