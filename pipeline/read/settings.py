"""A season's settings: its name, and how its files are read and checked."""

import os
import unicodedata
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from pydantic import AfterValidator, Field, PrivateAttr, StrictBool, ValidationError

from tagledger.pipeline.common.findings import RULES, Level, UnreadableError, remark
from tagledger.pipeline.common.text import NAME_CHARACTERS, closest, name_key, suggestion
from tagledger.pipeline.common.toml_types import Model, Name, Names, Number, Positive, Share
from tagledger.pipeline.read import ADDED_KINDS, SEASON_TOML, STUDY_TOML
from tagledger.pipeline.read.layout.added_mapping import added_mapping
from tagledger.pipeline.read.layout.mapping import FileMapping, Reading
from tagledger.pipeline.read.toml_errors import validation_findings
from tagledger.pipeline.read.toml_files import Merged, TomlFile, read_toml, study_file
from tagledger.schema.kinds import FILE_KINDS


def _no_slash(name: str) -> str:
    if "/" in name:
        raise ValueError("A slash separates study, season and analysis; use a hyphen instead")
    return unicodedata.normalize("NFC", name)


ShortName = Annotated[Name, Field(max_length=NAME_CHARACTERS)]
PathName = Annotated[ShortName, AfterValidator(_no_slash)]


class OutsideFigure(Model):
    """A figure from elsewhere, to show beside the estimates."""

    name: ShortName
    quantity: ShortName = "stock"
    value: Number
    unit: str
    source: Name | None = None


def _distinct(figures: list[OutsideFigure]) -> list[OutsideFigure]:
    if len({(figure.name, figure.quantity) for figure in figures}) < len(figures):
        raise ValueError("Two outside figures have the same name and quantity")
    return figures


class Limits(Model):
    """What counts as plausible."""

    earliest_date: date = Field(date(1870, 1, 1), description="Earliest date of any record.")
    latest_date: date | None = Field(None, description="Latest date of any record, beside today.")
    max_length_cm: Positive | None = Field(
        None, description="Of any fish. Default: by the species, or else 200."
    )
    max_speed_km_per_day: Positive = Field(250.0, description="From release to recapture.")
    max_shrinkage: Share = Field(0.1, description="Share of its length that a fish may lose.")
    max_years_at_large: Positive = Field(60.0, description="From release to recapture.")


def _known_rule(name: str) -> str:
    if name not in RULES:
        raise ValueError(f"'{name}' is not a rule. {suggestion(name, RULES)}".rstrip("."))
    if RULES[name].fixed:
        raise ValueError(f"Rows that break {name} cannot be stored. Use quarantine = true instead")
    return name


class Settings(Model):
    """The top level of season.toml."""

    study: PathName = Field(description="The tagging programme. Tag codes are unique within it.")
    season: PathName = Field(description="The season, such as a year.")
    species: Name | None = Field(None, description="The species studied.")
    source: Name | None = Field(None, description="Where the records came from.")
    simulated: StrictBool = Field(False, description="Marks the records and results as simulated.")
    outside_figure: Annotated[list[OutsideFigure], AfterValidator(_distinct)] = Field(
        [], description="Figures to show beside the estimates: name, quantity, value, unit, source."
    )
    analysis: list[dict[str, Any]] = Field(
        [], description="The analyses: each a name, a method and that method's options."
    )
    quarantine: StrictBool = Field(False, description="Set bad rows aside, and load the others.")
    reused_tags: StrictBool = Field(
        False, description="A code may be released again once its earlier fish is known to be dead."
    )
    rules: dict[Annotated[str, AfterValidator(_known_rule)], Level] = Field(
        {}, description="Levels of rules, by name."
    )
    codes: dict[Name, Annotated[Names, Field(min_length=1)]] = Field(
        {}, description="The only values that a column may have, by its name."
    )
    limits: Limits = Field(default_factory=Limits, description="What counts as plausible.")
    reading: Reading = Field(default_factory=Reading, description="What the files leave open.")
    file: list[FileMapping] = Field([], description="Mappings of files with other layouts.")
    # The first mappings are those of study.toml.
    _n_shared: int = PrivateAttr(0)

    @property
    def shared_mappings(self) -> list[FileMapping]:
        return self.file[: self._n_shared]

    @property
    def own_mappings(self) -> list[FileMapping]:
        return self.file[self._n_shared :]

    def displaced(self, file: str, sheet: str | None = None) -> list[FileMapping]:
        """The study's mappings of a file or sheet for which the season has its own."""
        return [
            shared
            for shared in self.shared_mappings
            if shared.matches(file, sheet)
            and any(
                own.matches(file, (shared.sheet or "*") if sheet is None else sheet)
                for own in self.own_mappings
            )
        ]

    def mappings_for(self, file: str, sheet: str | None = None) -> list[FileMapping]:
        if file in ADDED_KINDS:
            return [added_mapping(ADDED_KINDS[file], self.file)]
        displaced = self.displaced(file, sheet)
        used = [*(m for m in self.shared_mappings if m not in displaced), *self.own_mappings]
        # A season's own block must not lay open what the study keeps private.
        if private := [header for mapping in displaced for header in mapping.private]:
            used = [
                m.model_copy(update={"private": list(dict.fromkeys([*m.private, *private]))})
                for m in used
            ]
        return [mapping.over(self.reading) for mapping in used if mapping.matches(file, sheet)]


@dataclass(slots=True)
class SettingsFile:
    """As much of season.toml and study.toml as could be used.

    Without `settings`, no data file can be read.
    """

    merged: Merged = field(default_factory=lambda: Merged(TomlFile()))
    settings: Settings | None = None
    findings: list[pd.DataFrame] = field(default_factory=list)

    @property
    def document(self) -> dict[str, Any]:
        return self.merged.document

    @property
    def text(self) -> str:
        return self.merged.own.text + self.merged.shared.text

    def refuse(self, name: str, message: str, line: int | None = None) -> None:
        self.findings.append(remark("bad_settings", name, message, line=line))


def _fault_of_codes(settings: Settings, column: str) -> str | None:
    """A list that could match no cell would guard nothing, or refuse every row."""
    fields = {f.name: f for kind in FILE_KINDS.values() for f in kind.fields}
    if column not in fields:
        kept = {name_key(name) for mapping in settings.file for name in mapping.keep}
        near = closest(column, fields, 0.75)
        if name_key(column) in kept or ("*" in kept and not near):
            return None
        hint = f"Did you mean '{near}'?" if near else "Name it under `keep` in a [[file]] block."
        return f"It is neither a standard column nor a kept one. {hint}"
    if fields[column].type in ("date", "boolean"):
        return "Dates and yes or no take no list. Remove it."
    choices = fields[column].choices
    wrong = [code for code in settings.codes[column] if choices and name_key(code) not in choices]
    return f"List the values as they are stored. {suggestion(wrong[0], choices)}" if wrong else None


def _read_top_level(file: SettingsFile) -> None:
    if "season" in (shared := file.merged.shared).document:
        message = f"'season' cannot be shared. Move it to each season's {SEASON_TOML}."
        file.refuse(STUDY_TOML, message, shared.line_of(["season"]))
    try:
        file.settings = Settings.model_validate(file.document)
    except ValidationError as failure:
        file.findings += validation_findings(failure, Settings, file.merged)
        # Go on without the faulty keys, so that the data files are checked in the same pass.
        faulty = {error["loc"][0] for error in failure.errors() if error["loc"]}
        if faulty.isdisjoint({"study", "season", "file", "reading"}):
            file.settings = Settings(**{k: v for k, v in file.document.items() if k not in faulty})
    if file.settings:
        file.settings._n_shared = file.merged.n_shared("file")
        for column in list(file.settings.codes):
            if fault := _fault_of_codes(file.settings, column):
                toml, path = file.merged.origin(["codes", column])
                file.refuse(toml.name, f"codes.{column}: {fault}", toml.line_of(path))
                del file.settings.codes[column]


def _misnamed(path: Path) -> str | None:
    with suppress(OSError):
        names = (entry.name for entry in path.parent.iterdir())
        return next((n for n in names if n.lower() in (path.name, f"{path.name}.txt")), None)
    return None


def _read_part(file: SettingsFile, path: Path, if_missing: str = "") -> TomlFile:
    if os.path.lexists(path):
        try:
            return read_toml(path)
        except UnreadableError as error:
            file.refuse(path.name, str(error), error.line)
    elif other := _misnamed(path):
        message = f"It is saved as {other}. Rename it {path.name}, in small letters."
        if other == f"{path.name}.txt":
            message = f"Notepad has saved it as {other}. Take the .txt off its name."
        file.refuse(path.name, message)
    elif if_missing:
        file.refuse(path.name, if_missing)
    return TomlFile(path.name)


def read_settings(folder: Path) -> SettingsFile:
    """Read season.toml over any study.toml, and collect everything that is wrong with them."""
    file, shared = SettingsFile(), study_file(folder)
    missing = 'It is missing. Write one with the lines study = "NAME" and season = "NAME".'
    if shared:
        missing = (
            'It is missing. Write one with the line season = "NAME". If the folder is no season, '
            f'give {STUDY_TOML} a [[file]] block with its name and kind = "skip".'
        )
    own = _read_part(file, folder / SEASON_TOML, missing)
    study = _read_part(file, shared or folder.absolute().parent / STUDY_TOML)
    if not file.findings:
        file.merged = Merged(own, study)
        _read_top_level(file)
    return file


def shared_mappings(folder: Path) -> list[FileMapping]:
    """Those of the study.toml above a folder. Its faults are reported with each season."""
    with suppress(UnreadableError, ValidationError):
        if path := study_file(folder):
            return Settings(
                study="-", season="-", file=read_toml(path).document.get("file", [])
            ).file
    return []
