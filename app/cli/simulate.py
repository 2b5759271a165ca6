"""The `simulate` command."""

import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tagledger.pipeline.common.errors import UsageError

if TYPE_CHECKING:
    from tagledger.pipeline.estimators.abundance.planning import Design

_SEEDED = (25, 50, 100, 200, 500, 1000)


def _share(help_text: str) -> Any:
    return typer.Option(min=0.0001, max=1, help=help_text)


def _plan(design: "Design", precision: float, seed: int) -> None:
    from tagledger.cli.terminal import print_table, say
    from tagledger.pipeline.estimators.abundance.planning import (
        MOST_TAGS,
        precision_of,
        tags_needed,
    )

    rows = []
    for n_seeded in sorted({*_SEEDED, design.n_seeded}):
        tested = replace(design, n_seeded=n_seeded)
        needed = tags_needed(tested, precision, seed)
        best = precision_of(replace(tested, n_tags=MOST_TAGS), seed)
        rows.append([f"{n_seeded:,}", f"{needed:,}" if needed else "out of reach", f"{best:.1%}"])
    say(f"For 95% of simulated seasons to come within {precision:.1%} of the true stock:")
    header = ("Magnet-test tags per factory", "Tags to release", "Best with any number")
    print_table(header, rows, right=header)
    say("Beyond that best, only more caged fish, more factories or better mixing help.")


def simulate(
    folder: Annotated[Path | None, typer.Argument(help="The folder to make.")] = None,
    tags: Annotated[int, typer.Option(min=1, max=10**9, help="Fish tagged.")] = 5000,
    stock_t: Annotated[float, typer.Option(min=1, max=1e12, help="True stock, in tonnes.")] = 1e6,
    catch_share: Annotated[float, _share("Share of it that the factories process.")] = 0.08,
    survival: Annotated[float, _share("True tagging survival.")] = 0.89,
    caged: Annotated[int, typer.Option(min=0, help="Fish held to measure it; 0 if known.")] = 300,
    factories: Annotated[int, typer.Option(min=1, max=1000, help="Factories.")] = 5,
    efficiency: Annotated[float, _share("True share of tags that magnets find.")] = 0.75,
    seeded: Annotated[int, typer.Option(min=1, help="Magnet-test tags per factory.")] = 100,
    density_cv: Annotated[
        float, typer.Option(min=0, max=5, help="CV of the tags per tonne, between factories.")
    ] = 0.0,
    series: Annotated[
        int | None, typer.Option(min=1, metavar="SIZE", help="Write series, not single tags.")
    ] = None,
    release_days: Annotated[
        int, typer.Option(min=1, max=366, help="Days of tagging. Fishing is on days 10 to 49.")
    ] = 10,
    wear: Annotated[
        float, typer.Option(min=0, max=1, help="Most of its efficiency that a magnet loses.")
    ] = 0.0,
    stop_day: Annotated[
        int | None, typer.Option(min=0, max=366, help="File only the records up to this day.")
    ] = None,
    late_days: Annotated[
        int, typer.Option(min=0, max=366, help="Most days that a factory's landings are behind.")
    ] = 0,
    blank_share: Annotated[
        float, typer.Option(min=0, max=1, help="Share of returns and landings with no factory.")
    ] = 0.0,
    study: Annotated[str, typer.Option(metavar="NAME", help="Name of the study.")] = "simulated",
    year: Annotated[int, typer.Option(min=1900, max=2100, help="Year of the season.")] = 2020,
    seed: Annotated[int, typer.Option(min=0, help="Seed of the random draws.")] = 1,
    precision: Annotated[
        float | None, _share("Print how many tags give this relative error, such as 0.2.")
    ] = None,
) -> None:
    """Write a season with a known truth, or plan the number of tags for a precision."""
    from tagledger.cli.terminal import say
    from tagledger.pipeline.estimators.abundance.planning import Design

    if folder is None and precision is None:
        raise UsageError("Name a folder to write, or give --precision to plan a season.")
    if math.isnan(
        stock_t
        + catch_share
        + survival
        + efficiency
        + density_cv
        + wear
        + blank_share
        + (precision or 0)
    ):
        raise UsageError("Every option must be a number.")
    design = Design(
        n_tags=tags,
        stock_t=stock_t,
        catch_share=catch_share,
        survival=survival,
        n_caged=caged,
        n_factories=factories,
        efficiency=efficiency,
        n_seeded=seeded,
        density_cv=density_cv,
    )
    if precision is not None:
        _plan(design, precision, seed)
    if folder is not None:
        from tagledger.pipeline.estimators.abundance.fish_by_fish import Office
        from tagledger.simulation import simulate_season

        office = Office(
            release_days=release_days,
            series=series or 1,
            wear=wear,
            stop_day=stop_day,
            late_days=late_days,
            blank_share=blank_share,
        )
        tagged, found = simulate_season(folder, design, office, study=study, year=year, seed=seed)
        say(f"Simulated {tagged:,} releases and {found:,} recaptures, from {stock_t:,.0f} t.")
        say(f"To estimate it: tagledger run {folder}")
