"""What makes a result the one it is, and so when it needs a new version."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from tagledger.pipeline.analyses.registry import find_method
from tagledger.pipeline.common.text import digest
from tagledger.pipeline.store.definitions import Address, SeasonHistory


@dataclass(frozen=True, slots=True)
class Recipe:
    """All of a result's identity but the records. `upstream` holds fingerprints.

    `seasons` are those that it reads, or None for all, and `missing` those that are not loaded.
    `grid` has the recipe of each combination of `vary`.
    """

    address: Address
    method: str
    options: dict[str, Any]
    seasons: list[str] | None
    upstream: dict[str, str]
    missing: list[str]
    simulated: bool
    grid: list["Recipe"] = field(default_factory=list)

    def fingerprint(self, input_digests: Iterable[str]) -> str:
        """With the defaults, since a changed one changes the figures, and with no wording."""
        return digest(
            self.method,
            find_method(self.method).version,
            self.options,
            self.upstream,
            self.missing,
            self.simulated,
            list(input_digests),
        )


def make_recipe(
    address: Address,
    method: str,
    options: Mapping[str, Any],
    upstream: Mapping[str, str],
    history: SeasonHistory,
    load_id: int,
) -> Recipe:
    """An analysis as it stood after a load. An option that is not given takes its default."""
    checked = find_method(method).options(**options)
    seasons = None
    if checked.seasons != ["all"]:
        seasons = sorted({address.season, *(checked.seasons or ())})
    loaded = history.simulated(address.study, load_id)
    return Recipe(
        address,
        method,
        checked.model_dump(mode="json"),
        seasons,
        dict(upstream),
        [name for name in seasons or () if name not in loaded],
        any(map(loaded.get, seasons or loaded)),
        [
            make_recipe(address, method, each.model_dump(mode="json"), upstream, history, load_id)
            for each in checked._variants()
        ],
    )
