"""The stored records as counted capture histories, with what had to be left out and why."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from urllib.parse import unquote

import numpy as np

from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.estimators.common.estimate import Flags, Floats, NotEstimableError
from tagledger.pipeline.estimators.common.quantity import Stratum
from tagledger.pipeline.kit.calendar import RELEASED
from tagledger.pipeline.kit.conditions import label
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows, expand, first_reason
from tagledger.pipeline.kit.strata import with_dates
from tagledger.pipeline.kit.tables.capture_occasions import (
    OccasionOptions,
    Occasions,
    find_occasions,
)
from tagledger.pipeline.kit.tables.capture_states import (
    StateColumn,
    States,
    find_state_column,
    with_states,
)
from tagledger.pipeline.kit.tables.follow_up import AFTER_THE_END, RELEASED_LATER
from tagledger.pipeline.results.result import Result
from tagledger.pipeline.store.histories import ELSEWHERE, LATER, UNKNOWN

# Columns that choose whole samples.
_OF_SAMPLES = ("recapture_year", "recaptured_on", "season")
_FIRST = "release_occasion"
_NO_RELEASE = {
    UNKNOWN: "release fits no one occasion",
    ELSEWHERE: "released in an area not listed",
    LATER: RELEASED_LATER,
}
_NO_OCCASION = {
    UNKNOWN: "fits no one occasion",
    ELSEWHERE: "in an area not listed",
    LATER: AFTER_THE_END,
}


@dataclass(frozen=True, slots=True)
class Histories:
    """A row for each set of fish that are alike in history, fate and `attributes`.

    `seen` has a column for each occasion, and a fish's release is its first. A fish that is `lost`
    did not go back with its tag at its last. Fish that were never seen again have their rows too.
    """

    occasions: Occasions
    seen: Flags
    lost: Flags
    n_fish: Floats
    attributes: Rows
    states: States | None = None

    @property
    def n_recaptures(self) -> Floats:
        """On how many occasions after its release each history was seen."""
        return np.asarray(self.seen.sum(axis=1) - 1, float)

    @property
    def n_released(self) -> float:
        """Releases before the last occasion, with those of recaptured fish that went back."""
        kept = self.lost & ~self.seen[:, -1]
        return float(self.n_fish @ (self.seen[:, :-1].sum(axis=1) - kept))

    def covariates(self, names: Sequence[str]) -> Floats:
        """A column for each of these attributes."""
        columns = [self.attributes[name] for name in names]
        return np.array(columns, float).reshape(len(names), len(self.n_fish)).T

    def groups(self, by: Sequence[str]) -> Iterator[tuple[Stratum, "Histories"]]:
        """Each group's stratum and histories. Without `by`, all are one group."""
        for stratum, own in self.attributes.assign(row=np.arange(len(self.n_fish))).split(*by):
            at = own["row"]
            rows = self.seen[at], self.lost[at], self.n_fish[at], own
            states = self.states and self.states.part(at)
            yield with_dates(stratum), Histories(self.occasions, *rows, states)

    def only(self, kept: Flags) -> "Histories":
        """Over some of the occasions, so that intervals span the others."""
        seen, states = self.seen[:, kept], self.states and self.states.part(slice(None), kept)
        return replace(self, occasions=self.occasions.only(kept), seen=seen, states=states)

    def sampled(self) -> "Histories":
        """Without the occasions on which no fish was handled."""
        return self.only(np.asarray(self.seen.any(axis=0)))


def _called(attribute: str) -> str:
    return label(attribute.removeprefix("release_"))


def _placed(rows: Rows, covariates: Sequence[str]) -> Rows:
    """The rows of fish that have an occasion of release, and every covariate."""
    for code, reason in _NO_RELEASE.items():
        rows = rows.keep(rows[_FIRST] != code, reason)
    for name in covariates:
        rows = rows.keep(rows.known(name), f"released without {_called(name)}")
    return rows


def _warn_of_unplaced(result: Result, releases: Rows, covariates: Sequence[str]) -> None:
    if count := releases.total(releases[_FIRST] == UNKNOWN):
        message = f"{count:,.0f} fish left out, whose release fits no one occasion."
        result.warn("releases_unplaced", message)
    if count := releases.total(~releases.known(*covariates)):
        lacking = (_called(n) for n in covariates if not releases.known(n).all())
        message = f"{count:,.0f} fish left out, for want of {listing(lacking)} at release."
        result.warn("covariate_unknown", message)


def _with_releases(result: Result, fish: Rows, released: Rows, n_untraced: float) -> Rows:
    """The rows whose `release` is one of those that count. A batch may leave that open."""
    keys = [name for name in released.columns if name not in released.sums]
    fish = fish.assign(release=fish.positions_in(released, *keys))
    if count := n_untraced + fish.total(fish["release"] < 0):
        result.warn(
            "returns_unassigned",
            f"{plural(count, 'recapture')} left out, for want of a known occasion or attribute "
            "of release.",
            bias=count / max(fish.total(), 1),
        )
    return fish.keep(fish["release"] >= 0, "release cannot be told")


def _recaptured(result: Result, fish: Rows, n_occasions: int) -> tuple[Flags, Flags, Floats, Rows]:
    """When each row's fish were seen again, if they were lost, how many they are, and the marks."""
    lists = [history.split(" ") for history in fish["history"]]
    sizes = np.array([len(each) for each in lists], np.int64)
    fish, row = fish.scaled(1 / sizes), expand(sizes)[0]
    parts = [mark.partition(":") for each in lists for mark in each]
    occasion, ends = np.divmod(np.array([part[0] for part in parts], int), 2)
    states = np.array([unquote(part[2]) for part in parts], object)
    marks = fish.subset(row).assign(row=row, occasion=occasion, state=states)

    last = np.full(len(fish), n_occasions)
    is_end = (ends == 1) & (occasion >= marks[_FIRST])
    np.minimum.at(last, row[is_end], occasion[is_end])
    # Marks are in order, so that of several on one occasion the last has the fish's fate.
    again = np.append((np.diff(row) == 0) & (np.diff(occasion) == 0), False)[: len(row)]
    after = occasion > last[row]
    reasons = first_reason(
        {reason: occasion == code for code, reason in _NO_OCCASION.items()}
        | {
            "before the occasion of release": occasion < marks[_FIRST],
            "after the fish or its tag was kept": after,
            "seen already on that occasion": again | ((occasion == marks[_FIRST]) & ~is_end),
        }
    )
    marks.leave_out_each(reasons)
    used = reasons == ""

    def warn(code: str, rows: Flags, what: str) -> None:
        if count := round(marks.total(rows), 6):
            bias = count / max(marks.total(used), 1)
            result.warn(code, f"{plural(count, 'recapture')} {what}.", bias=bias)

    warn(
        "returns_unassigned",
        (occasion == UNKNOWN) | ((occasion == ELSEWHERE) & (ends == 1)),
        "left out, for want of a date or area that fits one occasion",
    )
    warn("seen_after_removal", after, "left out, of fish that had been kept or had lost their tags")
    warn(
        "histories_unknown",
        used & ~marks["has_code"] & (ends == 0) & (occasion < n_occasions - 1),
        "without a tag code went back alive, and no later capture can be traced to them",
    )
    seen, lost = np.zeros((len(fish), n_occasions), bool), last < n_occasions
    seen[row[used], occasion[used]] = True
    sightings = marks.subset((occasion >= marks[_FIRST]) & ~after)
    # Rounded, since a product with a reciprocal need not give the whole number back.
    return seen, lost, fish.amounts.round(6) * (seen.any(axis=1) | lost), sightings


def _in_pairs(fish: Rows) -> Rows:
    """With two places for each occasion: seen alive on it, and found dead before the next."""

    def paired(history: str, *, tag_removed: bool) -> str:
        marks = []
        for number, colon, state in (mark.partition(":") for mark in history.split(" ")):
            at, ends = divmod(int(number), 2)
            place = at if at < 0 else 2 * at + (ends and not tag_removed)
            marks.append(f"{2 * place + ends}{colon}{state}")
        return " ".join(marks)

    fates = zip(fish["history"], fish["tag_removed"].tolist(), strict=True)
    histories = [paired(history, tag_removed=removed) for history, removed in fates]
    return fish.assign(history=np.array(histories, object), **{_FIRST: 2 * fish[_FIRST]})


def _counted(
    result: Result,
    occasions: Occasions,
    released: Rows,
    fish: Rows,
    state: StateColumn | None,
    *,
    with_deaths: bool,
) -> Histories:
    """Each distinct history once, with those of the fish that were never seen again."""
    width = 2 if with_deaths else 1
    marks = _in_pairs(fish) if with_deaths else fish
    seen, lost, counts, marks = _recaptured(result, marks, width * len(occasions.names))
    if with_deaths:
        lost &= ~seen[:, 1::2].any(axis=1)
        marks = marks.subset(marks["occasion"] % 2 == 0)
    n_unseen = released.amounts - np.bincount(fish["release"], counts, len(released))
    for first in released[_FIRST][n_unseen < 0]:
        raise NotEstimableError(
            f"More fish were recaptured than released at {occasions.names[first]}. "
            "Give each recapture its tag code, so that a fish that is seen twice counts once."
        )
    release = np.append(fish["release"], np.arange(len(released)))
    seen = np.vstack([seen, np.zeros((len(released), seen.shape[1]), bool)])
    seen[np.arange(len(seen)), width * released[_FIRST][release]] = True
    lost, counts = np.append(lost, np.zeros(len(released), bool)), np.append(counts, n_unseen)

    keys = {str(i): byte for i, byte in enumerate(np.packbits(seen, axis=1).T)}
    states = None
    if state:
        states = with_states(result, state.name, seen, [*released[state.attribute][release]], marks)
        keys |= {f"state {i}": column for i, column in enumerate(states.at.T)}
    alike = Rows(keys | {"release": release, "lost": lost}).group_numbers(*keys, "release", "lost")
    n_fish = np.bincount(alike, counts).astype(float)
    kept = np.unique(alike, return_index=True)[1][n_fish > 0]
    attributes = {
        n: c[release[kept]] for n, c in released.columns.items() if n not in released.sums
    }
    rows = seen[kept], lost[kept], n_fish[n_fish > 0], Rows(attributes)
    return Histories(occasions, *rows, states and states.part(kept))


def _warn_of_unlike_samples(records: Records) -> None:
    """Choosing among the recaptures alone makes the tagged fish too small a share of a sample."""
    names = {column.name for column, _ in records.chosen} | records.chosen_fish().keys()
    for column, _ in records.chosen:
        is_of_returns = not column.of_fish and "recaptures" in column.stored
        twins = {f"release_{column.name}", column.name.removeprefix("recapture_")} - {column.name}
        if is_of_returns and column.name not in _OF_SAMPLES and names.isdisjoint(twins):
            records.result.warn(
                "catch_and_returns_differ",
                f"{column.name} chooses among the recaptures, but not among the fish that were "
                "caught untagged, so the stock is too high. Choose the releases alike.",
                serious=True,
            )


def read_histories(
    records: Records,
    options: OccasionOptions,
    by: Sequence[str] = (),
    covariates: Sequence[str] = (),
    *,
    follow_up: bool = True,
    as_samples: bool = False,
) -> Histories:
    """The histories of the chosen fish, with the attributes `by` and `covariates` at release.

    Fish that lack a covariate are left out. Without `follow_up`, only `complete_until` ends the
    occasions before the records do. Years and months without a record are occasions too. With
    `as_samples`, the releases stand for the untagged fish in the samples that gave the recaptures.
    """
    if as_samples:
        _warn_of_unlike_samples(records)
    return read_encounters(records, options, by, covariates, follow_up=follow_up, with_deaths=False)


def read_encounters(
    records: Records,
    options: OccasionOptions,
    by: Sequence[str],
    covariates: Sequence[str],
    *,
    follow_up: bool,
    with_deaths: bool,
    states: str = "",
) -> Histories:
    """`with_deaths`, a kept fish is not `lost`, but has a 1 in a second column of each occasion.

    `states` names the column with a fish's state at each capture, which its release must have.
    """
    result, names = records.result, list(dict.fromkeys([*by, *covariates]))
    if others := [column.name for column in records.by if not column.of_fish]:
        raise NotEstimableError(
            f"A fish's history cannot be split by {listing(others)}. Name columns of the release."
        )
    place = ["release_area"] if isinstance(options.occasions, list) else []
    state = find_state_column(records, states) if states else None
    releases = records.releases([*RELEASED, *place, *names, *([state.of_release] if state else [])])
    occasions = find_occasions(
        records, options, releases, follow_up=follow_up, with_deaths=with_deaths
    )
    releases = releases.assign(**{_FIRST: occasions.position(releases, RELEASED, "release_area")})
    keys, cuts = [_FIRST, *names], occasions.cuts
    if state:
        releases = releases.assign(**{state.attribute: releases[state.of_release]})
        keys.append(state.at_release)
        names, covariates = [*names, state.attribute], [*covariates, state.attribute]
        cuts = replace(cuts, state=state.of_recapture)
    _warn_of_unplaced(result, releases, covariates)
    released = _placed(releases, covariates).sum_by(_FIRST, *names)

    fate = ["history", "has_code", *(["tag_removed"] if with_deaths else [])]
    fish = records.recaptures([*keys, *fate], cuts=cuts)
    if state:
        fish = fish.assign(**{state.attribute: fish[state.at_release]})
    # A fish with a code leaves with its release, but a batch may be of releases that count.
    is_open = (fish[_FIRST] == UNKNOWN) | ~fish.known(*covariates)
    n_untraced = fish.total(is_open & ~fish["has_code"])
    fish = _placed(fish, covariates)
    if not released.total():
        raise NotEstimableError("No release is left to count. The view record_use says why.")
    fish = _with_releases(result, fish, released, n_untraced)
    return _counted(result, occasions, released, fish, state, with_deaths=with_deaths)


def sampled_for_survival(result: Result, fish: Histories) -> Histories:
    """The histories over the occasions on which fish were handled, if they can give a survival."""
    sampled = fish.sampled()
    names, every = sampled.occasions.names, fish.occasions.names
    if not fish.n_recaptures.any():
        raise NotEstimableError(
            "No fish was seen on a later occasion than that of its release. Load the recaptures, "
            'name their seasons in seasons, or use shorter occasions, such as "month".'
        )
    if len(names) < 3:
        raise NotEstimableError(
            f"Fish were handled only at {listing(names)}. It takes three occasions to tell "
            "survival from capture."
        )
    between = every[every.index(names[0]) : every.index(names[-1])]
    if skipped := [name for name in between if name not in names]:
        result.warn(
            "occasions_skipped",
            f"No fish was handled at {listing(skipped)}, which is taken as no sampling. The "
            "survival from the occasion before spans the gap.",
        )
    if not (fish.n_recaptures > fish.lost).any():
        result.warn("none_put_back", "No recaptured fish went back alive with its tag.")
    return sampled
