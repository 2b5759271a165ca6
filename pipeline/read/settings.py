"""season.toml: the season's name, and how its files are read and checked."""

import re
import tomllib
import unicodedata
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from pydantic import AfterValidator, Field, StrictBool, ValidationError

from tagledger.pipeline.findings import RULES, Level, UnreadableError, remark
from tagledger.pipeline.read import SEASON_TOML
from tagledger.pipeline.read.formats.encodings import find_encoding
from tagledger.pipeline.read.layout.mapping import FileMapping, Reading
from tagledger.pipeline.read.limits import SETTINGS_BYTES
from tagledger.pipeline.read.toml_errors import validation_findings
from tagledger.pipeline.text import suggestion
from tagledger.pipeline.toml_types import Model, Name, Number, Positive, Share


def _no_slash(name: str) -> str:
    if "/" in name:
        raise ValueError("A slash separates study, season and analysis; use a hyphen instead")
    return unicodedata.normalize("NFC", name)


PathName = Annotated[Name, AfterValidator(_no_slash)]


class OutsideFigure(Model):
    """A figure from elsewhere, to show beside the estimates."""

    name: Name
    quantity: Name = "stock"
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
    limits: Limits = Field(default_factory=Limits, description="What counts as plausible.")
    reading: Reading = Field(default_factory=Reading, description="What the files leave open.")
    file: list[FileMapping] = Field([], description="Mappings of files with other layouts.")

    def mappings_for(self, file: str, sheet: str | None = None) -> list[FileMapping]:
        return [mapping.over(self.reading) for mapping in self.file if mapping.matches(file, sheet)]


@dataclass(slots=True)
class SettingsFile:
    """As much of season.toml as could be used. Without `settings`, no data file can be read."""

    text: str = ""
    document: dict[str, Any] = field(default_factory=dict)
    settings: Settings | None = None
    findings: list[pd.DataFrame] = field(default_factory=list)


def _read_top_level(file: SettingsFile) -> None:
    try:
        file.settings = Settings.model_validate(file.document)
    except ValidationError as failure:
        file.findings += validation_findings(failure, Settings, file.text)
        # Go on without the faulty keys, so that the data files are checked in the same pass.
        faulty = {error["loc"][0] for error in failure.errors() if error["loc"]}
        if faulty.isdisjoint({"study", "season", "file", "reading"}):
            file.settings = Settings(**{k: v for k, v in file.document.items() if k not in faulty})


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        # Lines copied from a web page have no-break spaces, which nobody can see to correct.
        return tomllib.loads(text.replace("\xa0", " "))


def read_settings(folder: Path) -> SettingsFile:
    """Read season.toml, and collect everything that is wrong with it."""
    file = SettingsFile()
    try:
        path = folder / SEASON_TOML
        if path.stat().st_size > SETTINGS_BYTES:
            raise UnreadableError(
                f"It is over {SETTINGS_BYTES // 2**20} MB, so it is something else."
            )
        file.text = path.read_text(encoding=find_encoding(path).name)
        file.document = _parse(file.text)
    except FileNotFoundError:
        message = 'It is missing. Write one with the lines study = "NAME" and season = "NAME".'
        if (folder / f"{SEASON_TOML}.txt").exists():
            message = f"Notepad has saved it as {SEASON_TOML}.txt. Take the .txt off its name."
        file.findings.append(remark("bad_settings", SEASON_TOML, message))
    except UnreadableError as error:
        file.findings.append(
            remark("bad_settings", SEASON_TOML, f"{str(error).split('. ')[0]}. Save it as UTF-8.")
        )
    except (OSError, ValueError, RecursionError) as error:
        line = re.search(r"at line (\d+)", str(error))
        message = f"It cannot be read: {error}. Text needs straight quotes, and decimals a point."
        file.findings.append(
            remark("bad_settings", SEASON_TOML, message, line=line and int(line[1]))
        )
    else:
        _read_top_level(file)
    return file
