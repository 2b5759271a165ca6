"""The checks that need other records. They run on the stored rows, before the commit."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import pandas as pd
from sqlalchemy import Connection

from tagledger.pipeline.common.findings import breaches, graded, joined, sparing
from tagledger.pipeline.common.tags import find_in_series, series_runs
from tagledger.pipeline.common.text import plural
from tagledger.pipeline.ingest import tag_checks
from tagledger.pipeline.ingest.identity.copies import if_other_fish
from tagledger.pipeline.ingest.linking import link_batches, link_tags
from tagledger.pipeline.ingest.study_checks import StudyChecks
from tagledger.pipeline.read.settings import Settings
from tagledger.pipeline.rules import overlaps, recaptures, same_day
from tagledger.pipeline.store import comparisons, definitions, links, records, renames, same_fish
from tagledger.pipeline.store.links import Scope
from tagledger.pipeline.store.near_codes import hint, near_codes
from tagledger.schema.kinds import KINDS

Found = Iterator[pd.DataFrame]
_TAGGED = {"releases", "recaptures"}
_COPY = (
    "is also handled on that day at {other}, and no times tell them apart. If it is a copy, keep "
    'one. Else give each its time of day, or set repeated_capture = "warning" under [rules].'
)
_UNORDERED = "is in another area on that day at {other}. Both count; give each its time of day."
_EARLY = "is seen earlier in the day than its release at {other}. Check both times and their zones."
_COUNTED = ("releases", "recaptures", "magnet_tests", "mesh_catches", "survival_trials")


@dataclass
class CrossChecks:
    """The checks of one load. `settings` are those of the season that is being loaded."""

    connection: Connection
    scope: Scope
    settings: Settings

    @cached_property
    def _seasons(self) -> dict[int, Settings]:
        """A record is judged by the settings of its own season."""
        stored = definitions.read_seasons(self.connection)
        return {
            s.season_id: self.settings
            if s.season_id == self.scope.season_id
            else Settings(**s.settings)
            for s in stored
            if s.study_id == self.scope.study_id
        }

    def _pointing_at(
        self, kind: str, rule: str, pairs: pd.DataFrame, words: str, column: str | None = None
    ) -> pd.DataFrame:
        """Findings whose message names the place of the record `other_id`, at {other}."""
        if pairs.empty:
            return pairs
        before, _, after = words.partition("{other}")
        place = records.describe_places(self.connection, kind, pairs["other_id"])
        tag = "Tag " + pairs[column] + " " if column else ""
        return breaches(rule, pairs, tag + before + place + after, column)

    def _tags_are_unique(self) -> Found:
        study_id = self.scope.study_id
        clashes = [comparisons.second_tags_in_use(self.connection, study_id)]
        runs = series_runs(links.read_series(self.connection, study_id))
        for column in ("tag_code", "second_tag_code") if len(runs) else ():
            singles = comparisons.tags_within(self.connection, study_id, runs, column)
            clashes.append(
                singles.assign(other_id=find_in_series(singles["tag_code"], runs)).dropna()
            )
        if runs.empty and clashes[0].empty:
            return
        found = pd.concat(clashes, ignore_index=True)
        ids = found[["record_id", "other_id"]].astype("int64")
        found = found.assign(record_id=ids.max(axis=1), other_id=ids.min(axis=1))
        words = "is also released at {other}. Correct one of the two."
        yield self._pointing_at(
            "releases", "duplicate_tag", found.drop_duplicates("record_id"), words, "tag_code"
        )
        pairs = overlaps.overlapping(runs, ["family"], "low", "high")
        pairs["tag_code"] = (
            pairs["record_id"].map(runs.groupby("record_id")["first"].first()).astype("str")
        )
        words = "starts a series that shares tags with the one at {other}. Check the ends of both."
        yield self._pointing_at("releases", "overlapping_series", pairs, words, "tag_code")

    def _tags_have_releases(self) -> Found:
        unlinked = link_tags(self.connection, self.scope)
        logged, unlinked = unlinked[unlinked["is_logged"]], unlinked[~unlinked["is_logged"]]
        message = (
            " is first seen when it was kept or lost its tag, so it has no release and counts in "
            "no analysis. Load its release, or set tag_origin."
        )
        yield breaches("never_released", logged, "Tag " + logged["tag_code"] + message, "tag_code")
        if len(unlinked):
            near = near_codes(self.connection, self.scope.study_id, unlinked["tag_code"].tolist())
            yield recaptures.unknown_tag(unlinked, {code: hint(n) for code, n in near.items()})

    def _captures_count_once(self) -> Found:
        if not same_fish.has_logged(self.connection, self.scope):
            return
        for kind, found in same_fish.repeated_captures(self.connection, self.scope):
            pairs = same_day.compare_captures(found)
            is_early = (pairs["verdict"] == "apart") & (pairs["seconds"] < 0) & (kind == "releases")
            for rule, chosen, words in (
                ("repeated_capture", pairs["verdict"] == "copy", _COPY),
                ("same_day_capture", pairs["verdict"] == "unordered", _UNORDERED),
                ("recapture_before_release", is_early, _EARLY),
            ):
                firsts = pairs[chosen].sort_values("other_id").drop_duplicates("record_id")
                yield self._pointing_at(kind, rule, firsts, words, "tag_code")

    def _codes_are_free(self) -> Found:
        """A code goes on another fish only once it has come off the last."""
        study_id = self.scope.study_id
        uses = same_fish.reused_codes(self.connection, study_id)
        if len(uses):
            events = same_fish.read_events(self.connection, study_id, uses["tag_code"].tolist())
            words = (
                "was released before, at {other}, and that fish is not known to be dead. Add its "
                "recapture, and set reused_tags = true in the season that uses the code again."
            )
            early = recaptures.reused_too_soon(uses, events)
            yield self._pointing_at("releases", "duplicate_tag", early, words, "tag_code")
        changes = same_fish.retaggings(self.connection, study_id, self.scope.load_id)
        changes = changes[changes["is_current"]].rename(columns={"record_id": "other_id"})
        if len(changes) and not self.settings.reused_tags:
            codes = changes["new_tag_code"].tolist()
            released = records.releases_with(self.connection, study_id, "tag_code", codes)
            twice = released.merge(
                changes[["other_id", "new_tag_code"]], left_on="tag_code", right_on="new_tag_code"
            )
            words = "is the new tag of the fish at {other}, who would count twice. Remove one."
            yield self._pointing_at("recaptures", "duplicate_tag", twice, words, "tag_code")

    def _reused_codes_are_dated(self) -> Found:
        codes = same_fish.reused_codes(self.connection, self.scope.study_id)["tag_code"].tolist()
        if codes:
            found = same_fish.links_of_codes(self.connection, self.scope.study_id, codes)
            undated = found[found["recaptured_on"].isna() & ~found["states_its_day"].eq(True)]
            message = (
                "Tag "
                + undated["tag_code"]
                + " has been on several fish. Give recaptured_on, or released_on."
            )
            yield breaches("unclear_release", undated, message, "tag_code")

    def _recaptures_fit_releases(self) -> Found:
        for chunk in comparisons.new_pairs(self.connection, self.scope):
            for season_id in chunk["season_id"].unique():
                pairs = chunk[chunk["season_id"] == season_id]
                yield from recaptures.check_pairs(pairs, self._seasons[season_id].limits)

    def _fish_die_once(self) -> Found:
        repeats = comparisons.repeated_recaptures(self.connection, self.scope)
        if repeats.empty:
            return
        twice = recaptures.recovered_twice(repeats, self.scope.first_ids["recaptures"])
        words = (
            "is also recovered at {other}. Remove one of the two, or set released_again on the "
            "earlier."
        )
        yield self._pointing_at("recaptures", "recovered_twice", twice, words, "tag_code")

    def _late_returns_are_read(self) -> Found:
        for row in comparisons.late_returns(self.connection, self.scope).to_dict("records"):
            theirs = self._seasons[row["season_id"]]
            asked = [analysis.get("seasons", []) for analysis in theirs.analysis]
            names = {
                str(n) for given in asked for n in (given if isinstance(given, list) else [given])
            }
            if asked and names.isdisjoint({"all", self.settings.season}):
                message = (
                    f"{plural(row['n_records'], 'row')} from here on are of fish released in "
                    f"season {theirs.season}, whose analyses do not read this season. For them "
                    f'to count there, add "{self.settings.season}" to those analyses\' `seasons`. '
                    "A stock estimate then counts only those that have a catch to go with them."
                )
                yield breaches("late_return", pd.DataFrame([row]), message)

    def _factories_are_known(self) -> Found:
        named = partial(comparisons.season_factories, self.connection, self.scope)
        caught, tested = named("catches")["factory"], named("magnet_tests")["factory"]
        if caught.empty and tested.empty:
            return
        returns = named("recaptures")
        for rule, known, what in (
            ("factory_without_catch", caught, "catch"),
            ("factory_without_test", tested, "magnet test"),
        ):
            lacking = returns[~returns["factory"].isin(known)]
            words = f" has returns, but no {what} in this season. Check its name, or add one."
            yield breaches(rule, lacking, "Factory " + lacking["factory"] + words, "factory")

    def _catches_follow_renames(self) -> Found:
        first_id = self.scope.first_ids["catches"]
        stale = renames.catches_with_old_names(self.connection, self.scope.study_id, first_id)
        message = "That season was renamed. Write " + stale["name_now"] + " in release_season."
        yield breaches("renamed_season", stale, message, "release_season")

    def _catches_count_once(self) -> Found:
        catches = comparisons.season_catches(self.connection, self.scope)
        if len(catches) < 2:
            return
        repeated = overlaps.duplicate_catches(catches)
        words = (
            "It repeats the catch at {other}. Remove one. If both are real, name the column that "
            "tells them apart under `keep` in the file's [[file]] block, or set "
            'duplicate_catch = "warning" under [rules].'
        )
        yield self._pointing_at("catches", "duplicate_catch", repeated, words)
        pairs = overlaps.overlapping_catches(
            catches[~catches["record_id"].isin(repeated["record_id"])]
        )
        words = "Its period overlaps that at {other}. Both count; check that they are separate."
        yield self._pointing_at("catches", "overlapping_catch", pairs, words)

    def _files_count_once(self, kind: str) -> Found:
        if comparisons.count_tables(self.connection, self.scope, kind) < 2:
            return
        if not comparisons.has_new_untagged(self.connection, self.scope, kind):
            return
        rows = comparisons.season_hashes(self.connection, self.scope, kind)
        part = rows.groupby(["first_file_id", "sheet"]).ngroup()
        first = rows.groupby("row_hash")["record_id"].transform("min")
        is_copy = first.map(part.set_axis(rows["record_id"])) != part
        whole = is_copy.groupby(part).transform("all") & (
            rows["record_id"] >= self.scope.first_ids[kind]
        )
        words = (
            "All rows of this file are loaded already; this one is at {other}. Keep one file. "
            + if_other_fish(kind, is_whole=True)
        )
        yield self._pointing_at(kind, "repeated_file", rows.assign(other_id=first)[whole], words)

    def due(self) -> Iterator[tuple[str, Callable[[], Found]]]:
        """In order, each check that the load calls for, with the kind whose records it blames."""
        study = StudyChecks(self.connection, self.scope, self.settings)
        load = (self.connection, self.scope)
        checks: list[tuple[set[str], str, Callable[[], Found]]] = [
            *(({kind}, kind, partial(self._files_count_once, kind)) for kind in _COUNTED),
            ({"releases"}, "releases", self._tags_are_unique),
            (_TAGGED, "releases", self._codes_are_free),
            (_TAGGED, "recaptures", self._captures_count_once),
            (_TAGGED, "recaptures", self._tags_have_releases),
            ({"releases"}, "releases", partial(tag_checks.codes_are_spelt_once, *load)),
            (_TAGGED, "recaptures", partial(tag_checks.returns_are_of_their_release, *load)),
            (_TAGGED, "recaptures", self._reused_codes_are_dated),
            (_TAGGED, "recaptures", partial(link_batches, self.connection, self.scope)),
            (_TAGGED, "recaptures", self._recaptures_fit_releases),
            (_TAGGED, "recaptures", self._fish_die_once),
            ({"recaptures"}, "recaptures", self._late_returns_are_read),
            ({"catches"}, "catches", self._catches_count_once),
            ({"catches"}, "catches", self._catches_follow_renames),
            ({"recaptures", "catches", "magnet_tests"}, "recaptures", self._factories_are_known),
            *(({kind}, kind, partial(study.names_are_distinct, kind)) for kind in KINDS),
            *(({kind}, kind, partial(study.scales_agree, kind)) for kind in KINDS),
        ]
        return ((kind, check) for kinds, kind, check in checks if kinds & self.scope.kinds)

    def run(self, kind: str, check: Callable[[], Found]) -> pd.DataFrame:
        """A check's findings, each with its record's place and its severity."""
        found = [frame for frame in check() if len(frame)]
        if not found:
            return joined([])
        findings = pd.concat(found)
        places = records.places(self.connection, kind, findings["record_id"].tolist())
        findings = joined([findings.join(places, on="record_id")])
        levels = {settings.season: settings.rules for settings in self._seasons.values()}
        is_loaded = findings["record_id"] < self.scope.first_ids[kind]
        return joined(
            graded(rows, sparing(levels[str(season)]) if is_old else levels[str(season)])
            for (season, is_old), rows in findings.groupby(["season", is_loaded])
        )
