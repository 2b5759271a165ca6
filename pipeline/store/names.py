"""What studies and seasons were called after each load.

A result is never changed, so it speaks of them by the names that they had when it was made.
"""

from sqlalchemy import Connection, func, select

from tagledger.schema.ledger import load, renaming, season, study


class Names:
    """The names after a load, by number."""

    def __init__(self, connection: Connection, load_id: int) -> None:
        self._connection = connection
        later = select(renaming).where(renaming.c.load_id > load_id)
        self._later = connection.execute(later.order_by(renaming.c.load_id.desc())).all()

    def studies(self) -> dict[int, str]:
        now = self._connection.execute(select(study.c.study_id, study.c.name)).all()
        undone = [(r.study_id, r.old_name) for r in self._later if r.season_id is None]
        return _earlier(dict(now), undone)

    def seasons(self, study_id: int | None) -> dict[int, str]:
        query = select(season.c.season_id, season.c.name).filter_by(study_id=study_id)
        undone = [
            (r.season_id, r.old_name) for r in self._later if r.study_id == study_id and r.season_id
        ]
        return _earlier(dict(self._connection.execute(query).all()), undone)

    def study_id(self, name: str) -> int | None:
        return next((i for i, known in self.studies().items() if known == name), None)

    def of_season(self, study_now: str, season_now: str) -> tuple[str, str]:
        """The names of a study and its season, given those of today."""
        query = select(study.c.study_id, season.c.season_id).join_from(season, study)
        query = query.where(study.c.name == study_now, season.c.name == season_now)
        study_id, season_id = self._connection.execute(query).one()
        return self.studies()[study_id], self.seasons(study_id)[season_id]


def _earlier(names: dict[int, str], undone: list[tuple[int, str]]) -> dict[int, str]:
    for number, old_name in undone:
        # One that has since been created under the freed name did not exist yet.
        names = {i: name for i, name in names.items() if name != old_name} | {number: old_name}
    return names


def last_renames(connection: Connection) -> dict[int, int]:
    """For each study, the latest load that renamed it or one of its seasons."""
    query = select(renaming.c.study_id, func.max(renaming.c.load_id))
    return dict(connection.execute(query.group_by(renaming.c.study_id)).all())


def last_other_load(connection: Connection) -> int:
    """The newest load that counts and was not a rename, or 0."""
    query = select(func.max(load.c.load_id)).filter_by(status="loaded")
    return int(connection.scalar(query.where(load.c.action != "rename")) or 0)
