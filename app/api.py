"""The Python API, for notebooks and scripts."""

import os
from datetime import date
from typing import Any

import pandas as pd

from tagledger.pipeline.analyses.staleness import marked_chunks, warn_of_unrecorded
from tagledger.pipeline.analyses.trying import try_analysis
from tagledger.pipeline.common.errors import TagledgerError, UsageError
from tagledger.pipeline.common.findings import errors_in
from tagledger.pipeline.common.scratch import Scratch
from tagledger.pipeline.common.text import plural, suggestion
from tagledger.pipeline.ingest.load import LoadReport
from tagledger.pipeline.steps.renaming import rename
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.labels import labelled_results
from tagledger.pipeline.store.moments import load_at
from tagledger.pipeline.store.parameters import Parameters
from tagledger.pipeline.store.queries import user_query
from tagledger.runner import PathLike, Runner
from tagledger.schema.kinds import KINDS
from tagledger.trials import Trial

_MEMORY = ":memory:"


class RefusedError(TagledgerError):
    """A season folder was refused. `findings` has every error and warning."""

    def __init__(self, findings: pd.DataFrame) -> None:
        errors = errors_in(findings)
        first = errors.iloc[0]
        line = "" if pd.isna(first["line"]) else f", line {first['line']}"
        super().__init__(
            f"Refused with {plural(len(errors), 'error')}, listed in this exception's `findings`. "
            f"The first: {first['folder']}/{first['file']}{line}: {first['message']}"
        )
        self.findings = findings


def _findings(loads: list[LoadReport]) -> pd.DataFrame:
    frames = (load.findings.assign(folder=load.folder.name) for load in loads)
    return pd.concat(frames, ignore_index=True)


class Ledger:
    """A tagledger database. It holds no connection between calls, so it needs no closing."""

    def __init__(self, db: str | os.PathLike[str] | None = None) -> None:
        # Loads and analyses each have a connection, which SQLite's own memory would not allow.
        self._scratch = Scratch() if db == _MEMORY else None
        self._database = Database(self._scratch.path / "memory.db" if self._scratch else db)

    def __repr__(self) -> str:
        return f"Ledger({_MEMORY if self._scratch else self._database.name!r})"

    def _view(self, name: str, as_of: int | None = None, **equal: object) -> pd.DataFrame:
        with self._database.reading() as connection:
            return pd.concat(marked_chunks(connection, name, as_of, **equal), ignore_index=True)

    def check(self, folder: PathLike, *more: PathLike, quarantine: bool = False) -> pd.DataFrame:
        """The findings that loading the folders would give. Nothing is stored."""
        return _findings(Runner(self._database.name, quarantine=quarantine).check([folder, *more]))

    def run(self, folder: PathLike, *more: PathLike, quarantine: bool = False) -> pd.DataFrame:
        """Check, load and estimate season folders, and return their estimates.

        Raises `RefusedError` if a folder is refused; the others are loaded all the same.
        """
        outcome = Runner(self._database.name, quarantine=quarantine).run([folder, *more])
        if any(load.status == "refused" for load in outcome.loads):
            raise RefusedError(_findings(outcome.loads))
        seasons = dict.fromkeys((load.study, load.season) for load in outcome.loads)
        frames = (self.estimates(study=study, season=season) for study, season in seasons)
        return pd.concat(frames, ignore_index=True)

    def try_analysis(
        self, name: str, *, study: str | None = None, season: str | None = None, **options: Any
    ) -> Trial:
        """Compute an analysis with other options, or a new one of a `method`. Nothing is stored.

        An option that is None is taken off.
        """
        place = {"study": study, "season": season and str(season)}
        return Trial(try_analysis(self._database, name, options, **place))

    def rename(self, old: str, new: str) -> list[str]:
        """Rename a study or "STUDY/SEASON", and return the edits that its folders now need."""
        return rename(self._database, old, new).edits

    def estimates(
        self,
        *,
        study: str | None = None,
        season: str | None = None,
        analysis: str | None = None,
        label: str | None = None,
        history: bool = False,
    ) -> pd.DataFrame:
        """The current results, those under a label, or with `history` every version."""
        view = "estimate_history" if history else "estimates"
        if label is not None:
            with self._database.reading() as connection:
                labelled_results(connection, label)
            view = "labelled_estimates"
        return self._view(
            view, study=study, season=season and str(season), analysis=analysis, label=label
        )

    def records(
        self,
        kind: str,
        *,
        study: str | None = None,
        season: str | None = None,
        as_of: int | str | date | None = None,
    ) -> pd.DataFrame:
        """The records of one kind: the current ones, or `as_of` a load, a label or a date."""
        if kind not in KINDS:
            raise UsageError(f"'{kind}' is not a kind of record. {suggestion(kind, KINDS)}")
        if isinstance(as_of, str | date):
            with self._database.reading() as connection:
                as_of = load_at(connection, as_of)
        view = kind if as_of is None else f"{kind}_history"
        return self._view(view, as_of, study=study, season=season and str(season))

    def sql(self, query: str, params: Parameters | None = None) -> pd.DataFrame:
        """The rows of one read-only query. `params` is a dict for `:name`, or a list for `?`."""
        if "up_to_date" in query.lower():
            warn_of_unrecorded(self._database)
        with user_query(self._database, query, parameters=params) as (names, rows):
            return pd.DataFrame(list(rows), columns=names)


def open(db: str | os.PathLike[str] | None = None) -> Ledger:
    """The database at this path or URL; by default $TAGLEDGER_DB, or else tagledger.db.

    ":memory:" is a temporary one, which is gone when the `Ledger` is.
    """
    return Ledger(db)
