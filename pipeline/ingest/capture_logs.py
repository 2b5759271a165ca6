"""Which row of a capture log is a tag's release: its first in the study, whenever that is loaded.

A file is split by its own rows. What other files hold is settled once all are stored, by moving
rows between releases and recaptures. A row hashes the same whichever way it got there.
"""

import json
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tagledger.pipeline.common.findings import breaches, graded, joined
from tagledger.pipeline.common.tags import find_in_series, series_runs
from tagledger.pipeline.ingest.linking import link_tags
from tagledger.pipeline.ingest.staging import Part, Stager
from tagledger.pipeline.ingest.writer import Writer
from tagledger.pipeline.read.capture_log import (
    AT_RELEASE,
    as_log,
    as_records,
    can_be_release,
    with_all_columns,
)
from tagledger.pipeline.rules import same_day
from tagledger.pipeline.store import comparisons, files, links, records, same_fish
from tagledger.pipeline.store.files import StoredFile
from tagledger.schema.kinds import CAPTURES, KINDS, RECAPTURES, RELEASES

_TAG_AND_DAY = ["tag_code", "caught_on"]
_SAME_DAY = (
    "The tag has another row on this day, and no times tell them apart. The {} line was taken "
    "for the earlier. If the fish was handled once, remove one; else give each its caught_time."
)
_OTHER = {"releases": RECAPTURES, "recaptures": RELEASES}


def _as_recaptures(text: pd.DataFrame) -> pd.DataFrame:
    """Rejected rows, which wait in quarantine as recaptures that may yet prove to be releases."""
    text = text.rename(columns={f"caught_{n}": f"recaptured_{n}" for n in ("on", "until", "time")})
    others = [name for name in text if name not in RECAPTURES.by_name or name in AT_RELEASE]
    cells = (
        {n: v for n, v in row.items() if pd.notna(v)} for row in text[others].to_dict("records")
    )
    logged = [json.dumps(given, ensure_ascii=False) for given in cells]
    went_back = text["released_again"].fillna("yes")
    return text.drop(columns=others).assign(log_cells=logged, released_again=went_back)


def _in_order(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A log's rows by tag and time, and the findings on those that only their lines order."""
    keys = pa.Table.from_pandas(rows[_TAG_AND_DAY], preserve_index=False)
    rows = rows.take(pc.sort_indices(keys, [(name, "ascending") for name in _TAG_AND_DAY]))
    again = rows[_TAG_AND_DAY].eq(rows[_TAG_AND_DAY].shift()).all(axis=1).to_numpy()
    if not again.any():
        return rows, joined([])
    days, backwards = np.cumsum(~again), same_day.is_newest_first(rows)
    seconds = same_day.seconds_of_day(rows["caught_time"], days)
    lines = rows["serial"] * (-1 if backwards else 1)
    order = np.lexsort((lines, rows["ends"], same_day.place_in_day(seconds, rows["ends"]), days))
    rows, steps = rows.take(order), np.diff(seconds[order], prepend=np.nan)
    message = _SAME_DAY.format("lower" if backwards else "upper")
    return rows, joined(
        [breaches("same_day_capture", rows[again & ~(steps > 0)], message, "tag_code")]
    )


@dataclass
class CaptureLogs:
    """The logs of one load."""

    writer: Writer
    stager: Stager

    def _add(self, part: Part, rows: pd.DataFrame) -> None:
        reused = self.stager.settings.reused_tags
        part.add(as_records(KINDS[part.kind], rows), self.stager.scratch, reused_tags=reused)

    def split(self, parts: list[Part], earlier: StoredFile | None) -> list[Part]:
        """A file's parts, with each log's rows among those of releases and recaptures."""
        logs = [part for part in parts if part.kind == CAPTURES.name]
        found = {(part.sheet, part.kind): part for part in parts if part.kind != CAPTURES.name}
        connection, elsewhere = self.writer.connection, pd.Series(dtype="str")
        if logs and earlier:
            batch_ids = [i for ids in files.batches_of(connection, earlier).values() for i in ids]
            elsewhere = same_fish.released_elsewhere(connection, batch_ids)
        for log in logs:
            released, recaptured = (
                found.setdefault((log.sheet, kind), Part(log.sheet, kind, is_correction=True))
                for kind in ("releases", "recaptures")
            )
            recaptured.findings += log.findings
            recaptured.faults += log.faults
            recaptured.private += log.private
            recaptured.private_headers |= log.private_headers
            recaptured.rejected += map(_as_recaptures, log.rejected)
            recaptured.n_read += log.n_read
            for table in log.spool.tables() if log.n_read else ():
                # A row without a tag or a date has been refused.
                if not {"tag_code", "caught_on"} <= set(table.column_names):
                    continue
                rows = with_all_columns(CAPTURES, table.to_pandas(date_as_object=False))
                rows, unordered = _in_order(rows.assign(ends=~can_be_release(rows)))
                is_first = (rows["tag_code"] != rows["tag_code"].shift()) & ~rows.pop("ends")
                is_first &= ~rows["tag_code"].isin(elsewhere)
                recaptured.findings.append(graded(unordered, self.stager.settings.rules))
                self._add(released, rows[is_first])
                self._add(recaptured, rows[~is_first])
                released.n_read += int(is_first.sum())
                recaptured.n_read -= int(is_first.sum())
        return list(found.values())

    def _insert(self, kind: str, file_id: int, sheet: str, rows: pd.DataFrame) -> Part:
        part, writer = Part(sheet, kind), self.writer
        self._add(part, self.stager.numbered(rows))
        writer.insert(
            part, files.add_batch(writer.connection, writer.scope, file_id, sheet, kind, 0, 0)
        )
        return part

    def _move(self, moves: dict[str, Collection[int]]) -> list[pd.DataFrame]:
        """Turn releases into recaptures and the reverse. All leave before any arrives."""
        connection, leaving = self.writer.connection, []
        for kind, ids in moves.items():
            if len(ids):
                rows = as_log(KINDS[kind], records.read_records(connection, kind, ids))
                places = records.places(connection, kind, ids)[["file", "sheet", "line"]]
                leaving.append(
                    (kind, rows.join([places, same_fish.files_of(connection, kind, ids)]))
                )
                self.writer.remove(kind, [int(i) for i in ids])
        findings = []
        for kind, rows in leaving:
            for _, own in rows.groupby(["file_id", "sheet"]):
                first, cells = own.iloc[0], own.drop(columns=["file_id", "file", "sheet"])
                part = self._insert(_OTHER[kind].name, int(first["file_id"]), first["sheet"], cells)
                findings.append(
                    joined(part.findings).assign(file=first["file"], sheet=first["sheet"])
                )
        return findings

    def make_room(self, file_id: int, sheet: str, table: pa.Table) -> pa.Table:
        """Of releases whose tags are taken, those that are still to be stored as such.

        A new row of a log becomes a recapture. A stored one gives way to a plain release.
        """
        rows, clashes = table.to_pandas(date_as_object=False), []
        connection, study_id = self.writer.connection, self.writer.scope.study_id
        is_logged = rows.get("log_cells", pd.Series(index=rows.index)).notna()
        gives_way = pd.Series(False, rows.index)
        for column in (name for name in ("tag_code", "second_tag_code") if name in rows):
            codes = rows[column].dropna()
            taken = records.releases_with(connection, study_id, column, codes.tolist())
            gives_way |= is_logged & (rows[column].isin(taken[column]) | codes.duplicated())
            clashes += taken["record_id"][
                taken["is_logged"] & taken[column].isin(codes[~is_logged])
            ].tolist()
        self._move({"releases": set(clashes)})
        if gives_way.any():
            later = as_log(RELEASES, with_all_columns(RELEASES, rows[gives_way]))
            self._insert("recaptures", file_id, sheet, later.assign(line=rows["line"]))
            self.writer.changes["releases"].n_read -= len(later)
            self.writer.changes["recaptures"].n_read += len(later)
        return table.filter(pa.array(~gives_way))

    def _of_other_fish(self) -> set[int]:
        """Releases whose code is in a series, or is the second or the new tag of another fish."""
        connection, scope = self.writer.connection, self.writer.scope
        pairs = comparisons.second_tags_in_use(connection, scope.study_id)
        ids = set(pairs["other_id"])
        if len(pairs):
            # Each of a double-tagged fish's codes may stand first on some row.
            released = records.read_records(connection, "releases", [*pairs["record_id"], *ids])
            rank = released.sort_values(["released_on", "line"])["released_on"].rank(method="first")
            is_mutual = pairs["record_id"].isin(ids)
            is_earlier = pairs["other_id"].map(rank) < pairs["record_id"].map(rank)
            ids = set(pairs["other_id"][~(is_mutual & is_earlier)])
        if len(runs := series_runs(links.read_series(connection, scope.study_id))):
            singles = comparisons.tags_within(connection, scope.study_id, runs, "tag_code")
            ids |= set(singles["record_id"][find_in_series(singles["tag_code"], runs).notna()])
        retagged = same_fish.retaggings(connection, scope.study_id, scope.load_id)
        codes = retagged["new_tag_code"][retagged["is_current"]].tolist()
        return ids | set(
            records.releases_with(connection, scope.study_id, "tag_code", codes)["record_id"]
        )

    def settle(self) -> list[pd.DataFrame]:
        """Move the rows of logs that other records show to be of the other kind."""
        connection, scope = self.writer.connection, self.writer.scope
        if scope.kinds.isdisjoint(_OTHER):
            return []
        findings = []
        if ids := self._of_other_fish():
            others = records.read_records(connection, "releases", ids)
            findings = self._move({"releases": others.index[others["log_cells"].notna()]})
        if not same_fish.has_logged(connection, scope):
            return findings
        unlinked = link_tags(connection, scope)
        codes = [
            *unlinked["tag_code"][unlinked["is_logged"]],
            *same_fish.logged_before_release(connection, scope),
        ]
        reused = self.stager.settings.reused_tags
        codes += same_fish.logged_after_death(connection, scope.study_id).tolist() if reused else []
        # A fish's new tag has no release of its own.
        retagged = same_fish.retaggings(connection, scope.study_id, scope.load_id)
        codes = list(set(codes) - set(retagged["new_tag_code"][retagged["is_current"]]))
        events = same_fish.read_events(connection, scope.study_id, codes)
        wrong = events[
            events["is_logged"] & (_is_release(events, reused) != (events["kind"] == "releases"))
        ]
        moves = {kind: wrong["record_id"][wrong["kind"] == kind].tolist() for kind in _OTHER}
        return [*findings, *self._move(dict(moves))]


def _is_release(events: pd.DataFrame, reused_tags: bool) -> "pd.Series[bool]":
    """Each tag's first row, and with `reused_tags` the first after each fish that was kept."""
    index = events.index
    events = events.assign(ends=~events["goes_on"].astype(bool), later=events["kind"] != "releases")
    days = events.groupby(["tag_code", "day"], dropna=False).ngroup().to_numpy()
    seconds = same_day.seconds_of_day(events["time"], days)
    events = events.assign(place=same_day.place_in_day(seconds, events["ends"]))
    order = ["tag_code", "day", "place", "ends", "later", "record_id"]
    events = events.dropna(subset="day").sort_values(order)
    lives = (events.groupby("tag_code")["ends"].cumsum() - events["ends"]) * reused_tags
    by_fish = events.assign(plain=~events["is_logged"] & ~events["later"]).groupby(
        ["tag_code", lives]
    )
    is_first = by_fish.cumcount() == 0
    return (is_first & ~events["ends"] & ~by_fish["plain"].transform("any")).reindex(
        index, fill_value=False
    )
