"""Checking the analyses that a season's options name."""

from collections.abc import Iterator

import pandas as pd

from tagledger.pipeline.analyses import graph
from tagledger.pipeline.analyses.method import find_method
from tagledger.pipeline.read.settings import SettingsFile
from tagledger.pipeline.read.toml_errors import settings_finding
from tagledger.pipeline.store.definitions import Address, Definition
from tagledger.pipeline.text import closest


def check_references(
    toml: SettingsFile, study: str, season: str, stored: list[Definition]
) -> Iterator[pd.DataFrame]:
    """Findings on cycles and on unknown analyses, were this season.toml loaded."""
    own = {Address(study, season, analysis.name): analysis for analysis in toml.analyses}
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
        yield settings_finding(toml.text, ("analysis", position), message, rule="analysis_cycle")
    written = [block.get("name") for block in toml.document["analysis"] if isinstance(block, dict)]
    for address, analysis in own.items():
        at = ("analysis", analysis.position)
        for path, target in links[address].items():
            if target is not None or path in written:
                continue
            lead = f"In analysis '{analysis.name}': there is no analysis '{path}'"
            siblings = (other.name for other in own.values() if other is not analysis)
            if "/" not in path and (meant := closest(path, siblings, 0.8)):
                yield settings_finding(toml.text, at, f"{lead}. Did you mean '{meant}'?", path)
            else:
                message = (
                    f"{lead} yet, or several seasons have one. It is not estimable until that is "
                    "loaded, or named as season/name or study/season/name."
                )
                yield settings_finding(toml.text, at, message, path, "unknown_analysis")
