"""All that a method can see: sums of records, other analyses and a seeded generator."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from functools import cached_property
from itertools import starmap
from typing import Any

import numpy as np

from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.common.toml_types import as_list
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.kit import blanks
from tagledger.pipeline.kit.choice import FISH_KINDS, Column
from tagledger.pipeline.kit.conditions import (
    Conditions,
    Values,
    both,
    columns_for,
    in_words,
    label,
    meets,
)
from tagledger.pipeline.kit.inputs import Inputs
from tagledger.pipeline.kit.options import Options
from tagledger.pipeline.kit.rows import Rows, expand
from tagledger.pipeline.kit.scope import Scope, Where
from tagledger.pipeline.results.result import Upstream
from tagledger.pipeline.store.columns import KEPT_AT_RELEASE, choosable
from tagledger.pipeline.store.histories import Cuts

# What a batch of returns may say of its fish. An age and a year class follow from each other.
_STATED_BY_BATCHES = (
    ("release_age", "year_class"),
    *((name,) for name in ("sex", "condition", "tag_type")),
    *((f"release_{name}",) for name in ("area", "vessel", "fleet", "length_cm")),
)
_DESCRIBING = {name for names in _STATED_BY_BATCHES for name in names}


def _attributes(fish: Conditions) -> dict[str, Values]:
    """The conditions that a record's blank can leave open. Every release has its season."""
    return {name: values for name, values in fish.items() if name != "release_season"}


def _or_blank(conditions: Conditions) -> dict[str, Values]:
    return {name: [*values, None] for name, values in conditions.items()}


def _without_blank(conditions: Conditions) -> dict[str, Values]:
    """A method that asks for blanks has its own use for them."""
    return {name: values for name, values in conditions.items() if None not in values}


def _unless_option(where: Where | None, first: "Records", other: "Records") -> Where:
    """A reading's `where` for other records, whose options may choose otherwise."""
    ours, theirs = dict(first.options), dict(other.options)
    return {n: v if ours.get(n) == theirs.get(n) else theirs[n] for n, v in (where or {}).items()}


class Records:
    """The records of one analysis, as they stood after one load.

    Each reading gives a row for each combination of `by`, with the kind's sums and `n_records`.
    A sum is NaN if any of its records lacks the value. `where` gives columns a value or a list of
    them, in which None stands for a blank; a column whose whole entry is None is not restricted.
    Releases and recaptures are always those of the fish that the options choose, and the user's
    `where` applies to every reading. A record whose blank leaves that open is accounted for here.
    """

    def __init__(
        self,
        scope: Scope,
        options: Options,
        upstreams: Mapping[str, Upstream | str] | None = None,
        chosen: Sequence[tuple[Column, Values]] = (),
    ) -> None:
        self.scope, self.options, self.result = scope, options, scope.result
        self.inputs = Inputs(upstreams or {}, scope.result, options)
        # The conditions of `where` and of a group, apart from those that have become options.
        self.chosen = chosen
        # The columns of `by`, for a method that splits itself. Its readings can be by their names.
        self.by: Sequence[Column] = ()
        # The columns that its formulas name. Readings can be by the `name` of each.
        self.named: dict[str, Column] = {}
        # For each kind, its first reading, and the columns that chose among it.
        self.readings: dict[str, Callable[[Records], object]] = {}
        self.chosen_by: dict[str, set[str]] = {}

    def with_options(self, options: Options) -> "Records":
        """The same records and account, with the fish that other options choose."""
        other = copy(self)
        other.options = options
        return other

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.options.seed)

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """If the block is not estimable, its warnings and its accounting are taken back."""
        n_warnings, accounts = len(self.result.warnings), self.scope.accounts
        before = {kind: dict(account.left_out) for kind, account in accounts.items()}
        try:
            yield
        except NotEstimableError:
            self.result.withdraw_warnings(n_warnings)
            self.scope.accounts = {kind: accounts[kind] for kind in before}
            for kind, left_out in before.items():
                accounts[kind].left_out = left_out
            raise

    def chosen_fish(self, kind: str = "recaptures") -> dict[str, Values]:
        """All the conditions on the release, by the columns of a kind of record."""
        fish = self.options.fish
        for column, values in self.chosen:
            if column.of_fish:
                fish = both(fish, {column.stored.get(kind, column.name): values})
        return fish

    def _own_conditions(self, kind: str, where: Where | None) -> dict[str, Values]:
        own = {name: list(as_list(v)) for name, v in (where or {}).items() if v is not None}
        for column, values in self.chosen:
            if not column.of_fish and kind in column.stored:
                own = both(own, {column.stored[kind]: values})
        return own

    def _stored(self, kind: str, by: Sequence[str]) -> dict[str, str]:
        columns = (*self.by, *self.named.values())
        names = {column.name: column.stored.get(kind, column.name) for column in columns}
        return {name: names.get(name, name) for name in by}

    def is_split_by(self, kind: str, column: Column) -> bool:
        """Whether this column chose among the first reading of a kind."""
        return column.stored.get(kind) in {"species", *self.chosen_by.get(kind, ())}

    def peek(
        self,
        kind: str,
        by: Sequence[str] = (),
        where: Where | None = None,
        *,
        any_fish: bool = False,
        **how: Any,
    ) -> Rows:
        """Records that only inform on others, and are not accounted for.

        `any_fish`, `any_season` and `any_species` look beyond those that are chosen.
        """
        fish = self.chosen_fish(kind) if kind in FISH_KINDS and not any_fish else {}
        own, names = _or_blank(self._own_conditions(kind, None)), self._stored(kind, by)
        given = {name: list(as_list(v)) for name, v in (where or {}).items() if v is not None}
        chosen = both(both(fish, own), given)
        rows = self.scope.read(kind, list(names.values()), chosen, peek=True, **how)
        return rows.assign(**{name: rows[stored] for name, stored in names.items()})

    def returns_in_other_seasons(self, by: Sequence[str]) -> Rows:
        where = {"release_season": self.scope.seasons, "tag_origin": "study"}
        return self.peek("recaptures", by, where, other_seasons=True)

    def _read(
        self,
        kind: str,
        by: Sequence[str],
        conditions: Conditions,
        choose: Callable[[Rows], Rows],
        again: Callable[["Records"], object],
        cuts: Cuts | None = None,
    ) -> Rows:
        """Every accounted reading ends here. Only a kind's first accounts for what it drops."""
        is_first, names = kind not in self.scope.accounts, self._stored(kind, by)
        if is_first:
            self.readings[kind], self.chosen_by[kind] = again, set(conditions)
        rows = self.scope.read(kind, list(names.values()), conditions, cuts=cuts)
        account, rows.account = rows.account, rows.account if is_first else None
        rows = choose(rows.assign_sums(variance=0.0) if kind == "recaptures" else rows)
        if account and is_first:
            account.end_reading()
        rows.account = account
        return rows.assign(**{name: rows[stored] for name, stored in names.items()})

    def read(
        self,
        kind: str,
        by: Sequence[str] = (),
        where: Where | None = None,
        *,
        as_fish: bool = False,
    ) -> Rows:
        """Records of any kind. The first reading of each is what `record_use` accounts for.

        With `as_fish`, they are themselves the fish that the options choose.
        """
        fish = self.chosen_fish(kind) if as_fish or kind in FISH_KINDS else {}
        if as_fish and (absent := fish.keys() - choosable(kind)):
            raise NotEstimableError(
                f"The {kind} have no {listing(map(label, absent))} to choose by."
            )
        own = both(self._own_conditions(kind, where), fish if as_fish else {})
        open_ = _without_blank(_attributes(fish) if kind == "releases" else own)
        conditions = both(fish, own) | _or_blank(open_)
        among = {name: values for name, values in conditions.items() if name not in open_}

        def choose(rows: Rows) -> Rows:
            if kind == "releases":
                return blanks.of_chosen_releases(rows, open_)
            return blanks.of_chosen_records(self.scope, kind, rows, open_, among)

        def again(other: Records) -> Rows:
            return other.read(kind, by, _unless_option(where, self, other), as_fish=as_fish)

        keys = [*by, *columns_for(open_), *(blanks.LIKE.get(kind, ()) if open_ else ())]
        rows = self._read(kind, keys, conditions, choose, again)
        return rows.sum_by(*dict.fromkeys(by)) if set(keys) - set(by) or open_ else rows

    def releases(self, by: Sequence[str] = ()) -> Rows:
        """`n_released`. Not estimable if there are none."""
        rows, scope = self.read("releases", by), self.scope
        if not rows.total():
            fish = self.chosen_fish() | ({"species": scope.species} if scope.species else {})
            chosen = f" with {' and '.join(starmap(in_words, fish.items()))}" if fish else ""
            seasons = f"season {listing(scope.seasons)}" if scope.seasons else "any season"
            raise NotEstimableError(f"No fish were released{chosen} in {seasons}.")
        return rows

    def _as_released(self, rows: Rows, names: Collection[str], *, share_out: bool) -> Rows:
        for name in names:
            if name.startswith(KEPT_AT_RELEASE) and name not in self.chosen_fish():
                rows = blanks.with_kept_of_group(self.scope, rows, name)
        for alike in _STATED_BY_BATCHES if "releases" in self.scope.accounts else ():
            if present := [name for name in alike if name in names]:
                rows = blanks.as_released(self.scope, rows, present, share_out=share_out)
        return rows

    def _leave_out_blank_sightings(
        self, rows: Rows, conditions: Conditions, own: Conditions
    ) -> None:
        """A history is summed by fish in SQL, so it cannot hold those that are left open."""
        if own and rows.account:
            chosen = {**conditions, **_or_blank(own)}
            every = self.scope.read("recaptures", columns_for(own), chosen, peek=True)
            every.account = rows.account
            rows.account.include(every.subset(~meets(every, own)).columns)
            blanks.of_chosen_records(self.scope, "recaptures", every, own, None)

    def recaptures(
        self,
        by: Sequence[str] = (),
        where: Where | None = None,
        *,
        origins: Sequence[str] = ("study",),
        adjusted: bool = False,
        share_out: bool = False,
        cuts: Cuts | None = None,
    ) -> Rows:
        """`n_recaptured`, with a warning for any that had to be left out.

        Tags of this study count only if their release is in a season that is read. With
        `adjusted`, figures that were corrected before publication count too, and `n_adjusted`
        says how much of each sum they are. A return that may or may not be among those chosen is
        left out, or with `share_out` counts in part; `variance` is what that adds to a count's.
        A method whose answer follows the number of returns must share out. With `cuts`, they can
        be summed by the `history` of their fish.
        """
        scope, fish, own = self.scope, self.chosen_fish(), self._own_conditions("recaptures", where)
        attributes, open_ = _attributes(fish), _without_blank(own)
        conditions = both(fish | _or_blank(attributes), own | _or_blank({} if cuts else open_))
        names = {*self._stored("recaptures", by).values(), *attributes}
        keys = [*by, *columns_for(attributes), "release_season", "tag_origin"]
        if any(name in _DESCRIBING or "." in name for name in names) or attributes:
            keys += ["release_group", "release_known", "group_given"]
        if open_ and not cuts:
            keys += [*columns_for(open_), *blanks.LIKE["recaptures"]]

        def choose(rows: Rows) -> Rows:
            rows = blanks.of_releases_read(scope, blanks.of_origins(rows, origins))
            rows = self._as_released(rows, names, share_out=share_out)
            rows = blanks.of_chosen_fish(scope, rows, attributes, share_out=share_out)
            if cuts:
                self._leave_out_blank_sightings(rows, conditions, open_)
                return rows
            among = {**fish, "tag_origin": list(origins)} if share_out else None
            return blanks.of_chosen_records(scope, "recaptures", rows, open_, among)

        def again(other: Records) -> Rows:
            chosen = _unless_option(where, self, other)
            how = {"adjusted": True, "share_out": share_out}
            return other.recaptures(by, chosen, origins=origins, cuts=cuts, **how)

        rows = self._read("recaptures", keys, conditions, choose, again, cuts)
        if not adjusted and rows["n_adjusted"].any():
            raise NotEstimableError(
                "Some recaptures are adjusted figures (n_adjusted), and this method needs counts."
            )
        return rows.sum_by(*dict.fromkeys(by))

    def fish(self, by: Sequence[str] = (), where: Where | None = None, **how: Any) -> Rows:
        """The recaptures of single fish, in order: a row each. `how` is as for `recaptures`.

        `fish` numbers the fish from 0, whichever of its tags was read, and `order` numbers its
        recaptures from 0, undated ones last. A batch has no `tag_code`, so it is one `fish` that
        stands for `n_recaptured` alike. Fish that were never seen again are in `releases` alone.
        """
        keys = ["fish", "released_on", "recaptured_on", "recaptured_until"]
        rows = self.recaptures([*keys, *by], where, **how)
        rows = rows.subset(rows["n_recaptured"] > 0)
        # Two recaptures of a fish that are alike in every column have been summed.
        repeats = np.where(rows.known("fish"), np.ceil(rows["n_records"].round(9)), 1).clip(1)
        rows = rows.scaled(1 / repeats).subset(expand(repeats.astype(np.int64))[0])
        has_code = rows.known("fish")
        is_new = ~has_code
        is_new[:1] = True
        is_new[1:] |= rows["fish"][1:] != rows["fish"][:-1]
        # A code that was used again has another day of release.
        is_new[1:] |= rows.known("released_on")[1:] & (np.diff(rows["released_on"]) != 0)
        number = np.cumsum(is_new) - 1
        return rows.assign(tag_code=rows["fish"], fish=number, order=expand(np.bincount(number))[1])

    def fish_for_means(self, by: Sequence[str], where: Where | None = None) -> Rows:
        """The rows of `fish`, published or not, with a warning where repeats cannot be seen."""
        rows = self.fish([*by, "still_tagged"], where, origins=("study", "unpublished"))
        if count := rows.total(~rows.known("tag_code") & rows["still_tagged"]):
            self.result.warn(
                "repeats_unknown",
                f"{plural(count, 'recapture')} without a tag code went back alive. If those fish "
                "were caught again, the intervals are too narrow.",
            )
        return rows
