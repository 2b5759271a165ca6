"""Where tagged fish went: from area to area, and from position to position."""

import numpy as np
import pandas as pd
from pydantic import Field, field_validator

from tagledger.pipeline.analyses.context import Context
from tagledger.pipeline.analyses.method import Method
from tagledger.pipeline.analyses.options import ReleaseOptions
from tagledger.pipeline.common.text import listing, name_key, plural
from tagledger.pipeline.common.toml_types import Names
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.estimators.common.fish_means import mean_of_fish, share_of_fish
from tagledger.pipeline.estimators.movement.distance import bearing_degrees, great_circle_km
from tagledger.pipeline.methods.shared.repeat_recaptures import REPEATS_HELP, read_fish
from tagledger.pipeline.methods.shared.time_classes import (
    DAY_LIMITS_HELP,
    DAYS,
    DayLimits,
    with_time_classes,
)
from tagledger.pipeline.results.result import Result

AREAS = ["release_area", "area"]
POSITIONS = ["release_latitude", "release_longitude", "latitude", "longitude"]
QUARTERS = np.array(["north", "east", "south", "west"])


class MovementOptions(ReleaseOptions):
    north_to_south: Names = Field(
        [], description="The areas in order, to tell moves north from moves south."
    )
    day_limits: DayLimits = Field([2, 10, 20, 30, 40, 50], description=DAY_LIMITS_HELP)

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


def _between_areas(result: Result, returns: pd.DataFrame, north_to_south: list[str]) -> None:
    moves = returns.groupby(AREAS, dropna=False)[["n_recaptured"]].sum().reset_index()
    order = [name_key(area) for area in north_to_south]
    starts, ends = (moves[column].fillna("").map(name_key) for column in AREAS)
    moves["direction"] = [_direction(*pair, order) for pair in zip(starts, ends, strict=True)]
    known = moves["n_recaptured"].where(moves["direction"] != "unknown")
    moves["share"] = known / known.groupby(starts).transform("sum")
    for move in moves.to_dict("records"):
        result.add_row("movements", **{str(column): value for column, value in move.items()})

    def count(part: pd.DataFrame, *directions: str) -> float:
        return float(part.loc[part["direction"].isin(directions), "n_recaptured"].sum())

    placed = returns.dropna(subset=AREAS)
    for name, part in [("", placed), *placed.groupby("release_area")]:
        stayed = part["release_area"].map(name_key) == part["area"].map(name_key)
        share = share_of_fish(has=stayed, n_fish=part["n_recaptured"], fish=part["fish"])
        result.add("share_stayed", share, stratum=str(name))
    result.add("n_stayed", count(moves, "stayed"), "fish")
    result.add("n_moved", count(moves, "moved", "north", "south"), "fish")
    result.add("n_unknown", count(moves, "unknown"), "fish")
    if order:
        result.add("n_south", count(moves, "south"), "fish")
        result.add("n_north", count(moves, "north"), "fish")
        if unordered := count(moves, "moved"):
            met = moves.loc[moves["direction"] == "moved", AREAS].to_numpy().ravel()
            absent = sorted({area for area in met if name_key(area) not in order})
            result.warn(
                "area_not_ordered",
                f"{plural(unordered, 'move')} counted as neither north nor south. Add "
                f"{listing(absent)} to north_to_south.",
            )


def _between_positions(result: Result, fish: pd.DataFrame) -> None:
    positions = fish[POSITIONS].to_numpy(dtype=float).T
    distance, bearing = great_circle_km(*positions), bearing_degrees(*positions)
    fish = fish.assign(
        distance=distance,
        northward=distance * np.cos(np.radians(bearing)),
        eastward=distance * np.sin(np.radians(bearing)),
        direction=np.where(distance > 0, QUARTERS[((bearing + 45) // 90).astype(int) % 4], "none"),
    ).sort_values(DAYS)
    for name, in_class in [("", fish), *fish.groupby("time_class", sort=False)]:
        span = {column: in_class[column].iloc[0] for column in DAYS} if name else {}
        for direction, part in [(None, in_class), *in_class.groupby("direction")]:
            n_fish = part["n_recaptured"]
            (mean, deviation), (north, _), (east, _) = (
                mean_of_fish(
                    values=part[way], n_fish=n_fish, fish=part["fish"], positive=way == "distance"
                )
                for way in ("distance", "northward", "eastward")
            )
            if direction is None:
                result.add("distance", mean, "km", str(name))
                result.add("northward", north, "km", str(name))
                result.add("eastward", east, "km", str(name))
                result.add("n_positioned", float(n_fish.sum()), "fish", str(name))
            # The table holds the classes alone, so that no fish is in two rows of a direction.
            if name:
                result.add_row(
                    "displacements",
                    **{column: None if pd.isna(day) else int(day) for column, day in span.items()},
                    direction=direction,
                    n_recaptured=float(n_fish.sum()),
                    mean_distance_km=mean.value,
                    sd_distance_km=deviation,
                    mean_north_km=north.value,
                    mean_east_km=east.value,
                )


def run(context: Context, options: MovementOptions) -> None:
    returns = read_fish(context, options, [*AREAS, *POSITIONS, *DAYS])
    if returns.empty:
        raise NotEstimableError("None of the chosen fish was recaptured.")
    positioned = returns.dropna(subset=POSITIONS)
    has_areas = len(returns.dropna(subset=AREAS)) > 0
    if positioned.empty and not has_areas:
        raise NotEstimableError("No fish has an area or a position at both release and recapture.")
    lost = returns[POSITIONS].isna().any(axis=1) & returns[AREAS].isna().any(axis=1)
    context.leave_out("recaptures", returns[lost], "area and position unknown")
    if has_areas:
        _between_areas(context.result, returns, options.north_to_south)
    if len(positioned):
        _between_positions(context.result, with_time_classes(positioned, options.day_limits))
        if count := returns["n_recaptured"].sum() - positioned["n_recaptured"].sum():
            context.result.warn(
                "position_unknown",
                f"{plural(count, 'return')} left out of the distances, for want of a position.",
            )


METHOD = Method(
    version=2,
    options=MovementOptions,
    run=run,
    question="Where were tagged fish found again, how far away and in which direction?",
    formula="share stayed = R(same area) / R(both areas known)\n"
    "northward = distance cos(bearing), eastward = distance sin(bearing)",
    details=f"""\
Areas give a table of release area against recapture area. Positions give the great-circle
distance and the bearing at its start, by time at large and quarter of the compass. Either is
enough. Shares have Wilson intervals and means have t intervals, on the log scale for distance.

{REPEATS_HELP} The paper's fish were all kept, so its figures are the same.""",
    assumptions=(
        "Returns show where fish are caught and reported. They show where fish go only if effort "
        "and reporting are the same everywhere.",
        "The straight line is the least that a fish swam, and may cross land.",
    ),
    quantities={
        "share_stayed": "Share found in the area of release, of those with both areas known.",
        "distance": "Mean distance: in all, and by time at large.",
        "northward": "Mean northward part of it. South is negative.",
        "eastward": "Mean eastward part of it. West is negative.",
        "n_positioned": "Returns with both positions.",
        "n_stayed": "Returns from the area of release.",
        "n_moved": "Returns from another area.",
        "n_south": "Of those, returns from an area later in `north_to_south`.",
        "n_north": "Of those, returns from an area earlier in it.",
        "n_unknown": "Returns that lack either area.",
    },
    n_shown=2,
    reads=("recaptures",),
    tables=("movements", "displacements"),
    example="""\
[[analysis]]
name = "movement"
method = "movement"
north_to_south = ["I", "II", "III"]
day_limits = [10, 30]
""",
    source="Møller Jensen (1974), section B.2 and Tables 8 and 9.",
)
