"""The one study that an assessment file is made from."""

from dataclasses import dataclass
from datetime import date

from sqlalchemy import Connection

from tagledger.pipeline.common.errors import TagledgerError, UsageError
from tagledger.pipeline.common.text import listing, suggestion
from tagledger.pipeline.kit.options import FishOptions
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.scope import Scope
from tagledger.pipeline.store.attempts import latest_load
from tagledger.pipeline.store.definitions import SeasonHistory, read_seasons
from tagledger.pipeline.store.totals import read_totals

TOO_LATE = "after the last complete year"


@dataclass(frozen=True, slots=True, kw_only=True)
class Choice:
    """What the user asked for. `season` chooses releases, whose returns may be filed anywhere."""

    study: str | None = None
    season: str | None = None
    species: str | None = None
    return_lag_days: int = 0
    age: int | None = None
    areas: tuple[str, ...] = ()
    fleets: tuple[str, ...] = ()
    fleets_by_area: bool = False
    occasions: str | None = None
    year_start_month: int = 1
    complete_until: date | None = None
    by: tuple[str, ...] = ()
    covariates: tuple[str, ...] = ()
    youngest_age: int | None = None
    oldest_age: int | None = None
    pool_sexes: bool = False
    live_dead: bool = False
    no_wrap: bool = False
    states: bool = False

    @property
    def last_year(self) -> int | None:
        """The last calendar year that is complete."""
        if (day := self.complete_until) is None:
            return None
        return day.year - ((day.month, day.day) != (12, 31))


def of_season(rows: Rows, choice: Choice) -> Rows:
    """The rows of fish that were tagged in the season chosen, if one is."""
    if choice.season is None:
        return rows
    return rows.keep(rows["release_season"] == choice.season, "tagged in another season")


def until_last_year(rows: Rows, year: str, choice: Choice) -> Rows:
    """Without the rows whose `year` is known to follow the last complete one."""
    if choice.last_year is None:
        return rows
    return rows.keep(~(rows[year] > choice.last_year), TOO_LATE)


def open_study(connection: Connection, choice: Choice) -> Records:
    """The current records of all the study's seasons, as a method would see them."""
    seasons = read_seasons(connection)
    studies = sorted({season.study for season in seasons})
    if not studies:
        raise TagledgerError("No season is loaded. Nothing was written.")
    if choice.study is None and len(studies) > 1:
        raise UsageError(f"The file holds one study. Choose with --study: {listing(studies, 40)}.")
    study = studies[0] if choice.study is None else choice.study
    if study not in studies:
        raise TagledgerError(f"No study '{study}' is loaded. {suggestion(study, studies)}")
    names = [season.name for season in seasons if season.study == study]
    if choice.season not in (None, *names):
        raise TagledgerError(
            f"{study} has no season '{choice.season}'. {suggestion(str(choice.season), names)}"
        )
    load_id = latest_load(connection)
    scope = Scope(
        study,
        season="",
        seasons=None,
        species=[choice.species] if choice.species else None,
        read_totals=lambda selection: read_totals(connection, selection, load_id),
    )
    if any(SeasonHistory(connection, load_id).simulated(study, load_id).values()):
        scope.result.warn("simulated", "Some of the records are simulated.")
    return Records(scope, FishOptions())
