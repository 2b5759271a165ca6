"""Where tagged fish went: from area to area, and from position to position."""

import numpy as np
from pydantic import Field, field_validator

from tagledger.pipeline.common.text import listing, name_key, plural
from tagledger.pipeline.common.toml_types import Names
from tagledger.pipeline.estimators.common.estimate import Estimate, NotEstimableError
from tagledger.pipeline.estimators.common.fish_means import mean_of_fish, share_of_fish
from tagledger.pipeline.estimators.common.quantity import Quantity, Stratum
from tagledger.pipeline.estimators.movement.distance import bearing_degrees, great_circle_km
from tagledger.pipeline.kit.calendar import AT_LARGE, with_time_classes
from tagledger.pipeline.kit.method import method
from tagledger.pipeline.kit.options import DayLimits, FishOptions
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.warnings import WarningCode
from tagledger.pipeline.results.result import Result

SHARE_STAYED = Quantity(
    "share_stayed", "Share found in the area of release, of those with both areas known."
)
DISTANCE = Quantity("distance", "Mean distance: in all, and by time at large.", "km")
NORTHWARD = Quantity("northward", "Mean northward part of it. South is negative.", "km")
EASTWARD = Quantity("eastward", "Mean eastward part of it. West is negative.", "km")
N_POSITIONED = Quantity("n_positioned", "Returns with both positions.", "fish")
N_STAYED = Quantity("n_stayed", "Returns from the area of release.", "fish")
N_MOVED = Quantity("n_moved", "Returns from another area.", "fish")
N_SOUTH = Quantity("n_south", "Of those, returns from an area later in `north_to_south`.", "fish")
N_NORTH = Quantity("n_north", "Of those, returns from an area earlier in it.", "fish")
N_UNKNOWN = Quantity("n_unknown", "Returns that lack either area.", "fish")
_COUNTS = (N_POSITIONED, N_STAYED, N_MOVED, N_SOUTH, N_NORTH, N_UNKNOWN)

_AREAS = ("release_area", "area")
_POSITIONS = ("release_latitude", "release_longitude", "latitude", "longitude")
_QUARTERS = np.array(["north", "east", "south", "west"])


class MovementOptions(FishOptions):
    north_to_south: Names = Field(
        [], description="The areas in order, to tell moves north from moves south."
    )
    day_limits: DayLimits = Field([2, 10, 20, 30, 40, 50])

    @field_validator("north_to_south")
    @classmethod
    def _each_once(cls, areas: list[str]) -> list[str]:
        if len(set(map(name_key, areas))) < len(areas):
            raise ValueError("List each area once")
        return areas


def _direction(start: str, end: str, order: list[str]) -> str:
    if not start or not end:
        return "unknown"
    if start == end:
        return "stayed"
    if start not in order or end not in order:
        return "moved"
    return "south" if order.index(end) > order.index(start) else "north"


def _between_areas(result: Result, returns: Rows, north_to_south: list[str]) -> None:
    order, moves = [name_key(area) for area in north_to_south], returns.sum_by(*_AREAS)
    starts, ends = ([name_key(area or "") for area in moves[name]] for name in _AREAS)
    directions = [_direction(start, end, order) for start, end in zip(starts, ends, strict=True)]
    moves = moves.assign(start=starts, direction=directions)
    is_known, start = moves.known(*_AREAS), moves.group_numbers("start")
    n_known = np.where(is_known, np.bincount(start, moves.amounts * is_known)[start], np.nan)
    moves = moves.assign(share=moves.amounts / n_known)
    for move in moves.dicts(*_AREAS, "n_recaptured", "direction", "share"):
        result.add_row("movements", **move)

    placed = returns.subset(returns.known(*_AREAS))
    placed = placed.assign(direction=moves["direction"][placed.positions_in(moves, *_AREAS)])
    for stratum, part in [({}, placed), *placed.split("release_area")]:
        stayed = part["direction"] == "stayed"
        share = share_of_fish(has=stayed, n_fish=part.amounts, fish=part["fish"])
        result.add(SHARE_STAYED, share, stratum)
    counts = {N_STAYED: ["stayed"], N_MOVED: ["moved", "north", "south"], N_UNKNOWN: ["unknown"]}
    if order:
        counts |= {N_SOUTH: ["south"], N_NORTH: ["north"]}
    for quantity, counted in counts.items():
        result.add(quantity, moves.total(moves.among("direction", counted)))
    if order and len(unordered := moves.subset(moves["direction"] == "moved")):
        absent = {a for name in _AREAS for a in unordered[name] if name_key(a) not in order}
        result.warn(
            "area_not_ordered",
            f"{plural(unordered.total(), 'move')} counted as neither north nor south. Add "
            f"{listing(sorted(absent))} to north_to_south.",
        )


def _mean(fish: Rows, way: str) -> tuple[Estimate, float | None]:
    positive = way == "distance"
    return mean_of_fish(values=fish[way], n_fish=fish.amounts, fish=fish["fish"], positive=positive)


def _add_distances(result: Result, fish: Rows, stratum: Stratum) -> None:
    for quantity in (DISTANCE, NORTHWARD, EASTWARD):
        result.add(quantity, _mean(fish, quantity.name)[0], stratum)
    result.add(N_POSITIONED, fish.total(), stratum)


def _between_positions(result: Result, fish: Rows) -> None:
    positions = [fish[name] for name in _POSITIONS]
    distance, bearing = great_circle_km(*positions), bearing_degrees(*positions)
    fish = fish.assign(
        distance=distance,
        northward=distance * np.cos(np.radians(bearing)),
        eastward=distance * np.sin(np.radians(bearing)),
        direction=np.where(distance > 0, _QUARTERS[((bearing + 45) // 90).astype(int) % 4], "none"),
    )
    _add_distances(result, fish, {})
    # The table holds the classes alone, so that no fish is in two rows of a direction.
    for span, in_class in fish.split(*AT_LARGE):
        _add_distances(result, in_class, {"time_class": in_class["time_class"][0]})
        for heading, part in [({}, in_class), *in_class.split("direction")]:
            mean, deviation = _mean(part, "distance")
            result.add_row(
                "displacements",
                **span,
                direction=heading.get("direction"),
                n_recaptured=part.total(),
                mean_distance_km=mean.value,
                sd_distance_km=deviation,
                mean_north_km=_mean(part, "northward")[0].value,
                mean_east_km=_mean(part, "eastward")[0].value,
            )


@method(
    version=3,
    gives=[SHARE_STAYED, DISTANCE, NORTHWARD, EASTWARD, *_COUNTS],
    reads=["recaptures"],
    tables=["movements", "displacements"],
    n_shown=2,
    warnings={
        "area_not_ordered": WarningCode(
            "warning",
            "Moves count as neither north nor south.",
            "List every area in north_to_south.",
        ),
        "position_unknown": WarningCode(
            "warning",
            "Returns without positions are left out of the distances.",
            "Give their positions at release and recapture.",
        ),
    },
)
def movement(records: Records, options: MovementOptions, result: Result) -> None:
    """Where were tagged fish found again, how far away and in which direction?"""
    returns = records.fish_for_means([*_AREAS, *_POSITIONS, *AT_LARGE])
    if not len(returns):
        raise NotEstimableError("None of the chosen fish was recaptured.")
    has_areas, has_positions = returns.known(*_AREAS), returns.known(*_POSITIONS)
    if not (has_areas | has_positions).any():
        raise NotEstimableError("No fish has an area or a position at both release and recapture.")
    returns.leave_out("area and position unknown", ~has_areas & ~has_positions)
    if has_areas.any():
        _between_areas(result, returns, options.north_to_south)
    if has_positions.any():
        positioned = with_time_classes(returns.subset(has_positions), options.day_limits)
        _between_positions(result, positioned)
        if count := returns.total(~has_positions):
            message = (
                f"{plural(count, 'return')} left out of the distances, for want of a position."
            )
            result.warn("position_unknown", message)
