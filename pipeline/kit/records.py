"""All that a method can see: sums of records, other analyses and a seeded generator."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np

from tagledger.pipeline.common.text import listing, plural
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.kit import chosen_returns
from tagledger.pipeline.kit.inputs import Inputs
from tagledger.pipeline.kit.options import Options
from tagledger.pipeline.kit.rows import Rows, expand
from tagledger.pipeline.kit.scope import Scope, Where
from tagledger.pipeline.results.result import Upstream
from tagledger.pipeline.store.histories import Cuts

_COUNTS = ("n_recaptured", "n_records")


class Records:
    """The records of one analysis, as they stood after one load.

    Each reading gives a row for each combination of `by`, with the kind's sums and `n_records`.
    A sum is NaN if any of its records lacks the value. `where` gives columns a value or a list of
    them, in which None stands for a blank; a column whose whole entry is None is not restricted.
    Releases and recaptures are always those of the fish that the options choose.
    """

    def __init__(
        self, scope: Scope, options: Options, upstreams: Mapping[str, Upstream | str] | None = None
    ) -> None:
        self.scope, self.options, self.result = scope, options, scope.result
        self.inputs = Inputs(upstreams or {}, scope.result)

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

    def _chosen(self, kind: str, where: Where | None) -> dict[str, Any]:
        fish = self.options.fish if kind in ("releases", "recaptures") else {}
        return {**fish, **(where or {})}

    def read(self, kind: str, by: Sequence[str] = (), where: Where | None = None) -> Rows:
        """Records of any kind. The first reading of each is what `record_use` accounts for."""
        return self.scope.read(kind, by, self._chosen(kind, where))

    def peek(
        self,
        kind: str,
        by: Sequence[str] = (),
        where: Where | None = None,
        *,
        any_fish: bool = False,
        any_season: bool = False,
    ) -> Rows:
        """Records that only inform on others, and are not accounted for."""
        chosen = (where or {}) if any_fish else self._chosen(kind, where)
        return self.scope.read(kind, by, chosen, peek=True, any_season=any_season)

    def releases(self, by: Sequence[str] = ()) -> Rows:
        """`n_released`. Not estimable if there are none."""
        rows = self.read("releases", by)
        if not rows.total():
            scope = self.scope
            terms = [f"{name} {listing(values)}" for name, values in self.options.fish.items()]
            terms += [f"species {scope.species}"] if scope.species else []
            seasons = f"season {listing(scope.seasons)}" if scope.seasons else "any season"
            chosen = f" with {' and '.join(terms)}" if terms else ""
            raise NotEstimableError(f"No fish were released{chosen} in {seasons}.")
        return rows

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
        says how much of each sum they are. A batch that may or may not be of the chosen fish is
        left out, or with `share_out` counts in part; `variance` is what that adds to a count's.
        A method whose answer follows the number of returns must share out. With `cuts`, they can
        be summed by the `history` of their fish.
        """
        scope, fish = self.scope, self.options.fish
        attributes = chosen_returns.attributes_of(fish)
        chosen = {**fish, **{name: [*fish[name], None] for name in attributes}, **(where or {})}
        needed = [*attributes, "release_group", "release_known"] if attributes else []
        is_first = "recaptures" not in scope.accounts
        keys = [*by, *needed, "release_season", "tag_origin"]
        rows = scope.read("recaptures", keys, chosen, cuts=cuts).assign_sums(variance=0.0)
        account, rows.account = rows.account, rows.account if is_first else None
        rows = chosen_returns.of_releases_read(scope, chosen_returns.of_origins(rows, origins))
        rows = chosen_returns.of_chosen_fish(scope, fish, rows, share_out=share_out)
        if not adjusted and rows["n_adjusted"].any():
            raise NotEstimableError(
                "Some recaptures are adjusted figures (n_adjusted), and this method needs counts."
            )
        rows.account = account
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
        repeats = np.where(rows.known("fish"), rows["n_records"], 1).astype(np.int64)
        rows = rows.subset(expand(repeats)[0])
        has_code = rows.known("fish")
        rows = rows.assign(**{n: np.where(has_code, 1, rows[n]) for n in _COUNTS})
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
