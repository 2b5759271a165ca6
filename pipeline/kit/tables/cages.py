"""What became of the fish of one cage, from rows that each give a part of it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from tagledger.pipeline.common.text import name_key
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.estimators.tagging.survival import Cage
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.sharing import misplaced

CLASSES = ("sex", "condition")
_COUNTS = ("n_held", "n_dead", "n_survived", "n_retained", "retention")
Class = Mapping[str, str]
_TOO_MANY = "more fish came out of the cage than were put in"
_TOO_FEW = "it needs two of n_held, n_dead and n_survived"


@dataclass(frozen=True, slots=True)
class _Record:
    """A record. `of` has the classes that it gives, such as its sex, and None is a blank count."""

    of: Class
    held: float | None = None
    dead: float | None = None
    survived: float | None = None
    retained: float | None = None
    retention: float | None = None

    @property
    def has_fate(self) -> bool:
        return self.dead is not None or self.survived is not None

    def is_in(self, fish: Class) -> bool:
        return all(self.of.get(name) == value for name, value in fish.items())

    def may_be_in(self, fish: Class) -> bool:
        return all(self.of.get(name, value) == value for name, value in fish.items())


def _sum(rows: Sequence[_Record], name: str) -> float:
    return sum(getattr(row, name) or 0.0 for row in rows)


def _pools(rows: Sequence[_Record]) -> list[list[_Record]]:
    """Rows that are of the same fish. One with its own n_held and a fate mostly stands alone."""
    loose = [row for row in rows if row.held is None]
    hosts = [row for row in rows if row.held is not None and not row.has_fate]
    strays = {tuple(row.of.items()) for row in loose if not any(row.may_be_in(h.of) for h in hosts)}
    pools, shared = [], [*loose]
    for row in (row for row in rows if row.held is not None):
        # Fates without a number held, in a cage that has no row for it, came from such rows.
        if row.has_fate and not any(row.may_be_in(dict(of)) for of in strays):
            pools.append([row])
        else:
            shared.append(row)
    held = [row for row in shared if row.held is not None]
    keys = [
        name
        for name in dict.fromkeys(name for row in rows for name in row.of)
        if held and {r.of.get(name) for r in loose} <= {r.of.get(name) for r in held}
    ]
    groups = defaultdict(list)
    for row in shared:
        groups[tuple(map(row.of.get, keys))].append(row)
    return [*pools, *groups.values()]


def _completed(pool: list[_Record], cage: Sequence[_Record]) -> tuple[list[_Record], float]:
    """The pool's rows with the fate that follows from the others, and the number lost."""
    of = {n: v for n, v in pool[0].of.items() if all(row.of.get(n) == v for row in pool)}
    # A bare number held is read as the other rows of its class are.
    alike = pool if any(row.has_fate for row in pool) else [r for r in cage if r.of == of]
    blank = [f for f in ("dead", "survived") if all(getattr(row, f) is None for row in alike)]
    if all(row.held is None for row in pool):
        if blank:
            raise NotEstimableError(_TOO_FEW)
        return pool, 0.0
    rest = _sum(pool, "held") - _sum(pool, "dead") - _sum(pool, "survived")
    if rest < 0:
        raise NotEstimableError(_TOO_MANY)
    if len(blank) != 1:
        return pool, rest
    return [*pool, _Record(of, dead=rest) if blank == ["dead"] else _Record(of, survived=rest)], 0.0


def _with_retention(pool: list[_Record]) -> list[_Record]:
    """A row's retention holds for its survivors, or if it has none for those that lack one."""
    notes = [row for row in pool if row.survived is None]
    lacking = [r for r in pool if r.survived and r.retained is None and r.retention is None]
    stated = [row.retention for row in notes if row.retention is not None]
    share = sum(stated) / len(stated) if stated else 1.0
    if lacking and any(row.retained is not None for row in notes):
        share = _sum(notes, "retained") / _sum(lacking, "survived")
    if share > 1:
        raise NotEstimableError("more fish kept their tag than survived")

    def kept(row: _Record) -> float:
        if row.survived and row.retained is not None:
            return row.retained
        return (row.survived or 0.0) * (share if row.retention is None else row.retention)

    return [replace(row, retained=kept(row)) for row in pool]


def _keyed(values: Mapping[str, object], names: Sequence[str]) -> Class:
    return {name: name_key(str(values[name])) for name in names if values.get(name) is not None}


def read_cage(cage: Rows, fish: Mapping[str, object]) -> tuple[Cage | None, float]:
    """The chosen fish of one cage, and how many of unknown class may be `misplaced`.

    `cage` has survival trials by `record_id`, `sex`, `condition` and `retention`. `fish` gives
    the values that are chosen, of these or further columns.
    """
    names = list(dict.fromkeys([*CLASSES, *fish]))
    rows = [_Record(_keyed(row, names), *(row[name] for name in _COUNTS)) for row in cage.dicts()]
    return _chosen(rows, _keyed(fish, names))


def _chosen(rows: list[_Record], fish: Class) -> tuple[Cage | None, float]:
    own = [row for row in rows if row.is_in(fish)]
    # Where the class was only noted at the end, the lost fish belong to the cage as a whole.
    is_open = any(
        r.held is not None and not r.has_fate and not r.is_in(fish) and r.may_be_in(fish)
        for r in rows
    )
    if not is_open and any(row.held is not None for row in own):
        rows = own
    sums = dict.fromkeys(("dead", "survived", "retained", "lost", "own lost", "unknown"), 0.0)
    for pool in _pools(rows):
        if not any(row.is_in(fish) for row in pool):
            continue
        pool, lost = _completed(pool, rows)
        pool = _with_retention(pool)
        chosen = [row for row in pool if row.is_in(fish)]
        unknown = [row for row in pool if row.may_be_in(fish) and not row.is_in(fish)]
        n_chosen = 0.0
        for fate in ("dead", "survived"):
            known, n_unknown = _sum(pool, fate) - _sum(unknown, fate), _sum(unknown, fate)
            if n_unknown and not known:
                raise NotEstimableError(_TOO_FEW)
            share = _sum(chosen, fate) / known if known else 0.0
            n_chosen += (count := _sum(chosen, fate) + share * n_unknown)
            sums[fate] += count
            sums["unknown"] += misplaced(n_unknown, share)
        sums["retained"] += _sum(chosen, "retained") + share * _sum(unknown, "retained")
        recovered = _sum(pool, "dead") + _sum(pool, "survived")
        sums["lost"] += lost
        sums["own lost"] += lost * (n_chosen / recovered if recovered else 1.0)
    if not sums["dead"] + sums["survived"]:
        return None, 0.0
    fates = Cage(
        n_dead=sums["dead"],
        n_survived=sums["survived"],
        n_lost=sums["lost"],
        share=sums["own lost"] / sums["lost"] if sums["lost"] else 1.0,
        retention=sums["retained"] / sums["survived"] if sums["survived"] else 1.0,
    )
    return fates, sums["unknown"]
