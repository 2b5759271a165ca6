"""Plots of returns and catches over time, beside the models fitted to them."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.ticker import NullFormatter

from tagledger.report.plots import canvas
from tagledger.report.plots.canvas import GREY, Plot, key

_MOST_CELLS = 40


def _by_cell(frame: pd.DataFrame, models: list[str]) -> Plot:
    """For a model with no time axis: a row for each release and recapture stratum."""
    pairs = zip(frame["cohort"], frame["area"], strict=True)
    cells = pd.Series([canvas.label(f"{cohort} to {area}") for cohort, area in pairs], frame.index)
    every = canvas.in_order(cells)
    names = [every[i] for i in canvas.newest(every, _MOST_CELLS)]
    frame = frame.assign(row=cells.map({name: row for row, name in enumerate(names)}))
    figure, ax = canvas.category_rows(names)
    for position, model in enumerate(models):
        fit = frame[frame["model"].fillna("") == model]
        style = canvas.points(position + 1)
        ax.plot(fit["fitted"], fit["row"], ms=8, mfc="none", label=key(model or "model"), **style)
    ax.plot(frame["observed"], frame["row"], "ko", ms=4, clip_on=False, label=key("observed"))
    ax.set(xlabel="Returns (fish)", ylabel="Release to recapture", xlim=(0, None))
    canvas.legend(figure)
    cut = f" Only the newest {len(names)} of {len(every)} are drawn." * (names != every)
    return Plot("returns", f"Observed returns beside those of the model.{cut}", figure)


def fitted_returns(frame: pd.DataFrame, what: str = "returns") -> Iterator[Plot]:
    places = ["cohort", "area"]
    observed = frame.groupby(places, dropna=False)["observed"].transform("count") > 0
    frame = frame[observed] if observed.any() else frame
    models = canvas.in_order(frame["model"].fillna(""))
    if (frame.groupby(places)["period"].nunique() == 1).all() and frame["area"].notna().all():
        yield _by_cell(frame, models)
        return
    figure, facets, cut = canvas.facets(frame, places)
    periods = pd.concat(rows["period"] for _, rows in facets)
    for ax, rows in facets:
        for model, fit in rows.groupby(rows["model"].fillna("")):
            fit = fit.sort_values("period")
            style = canvas.line(models.index(model))
            style["marker"] = "_" if len(fit) == 1 else ""
            ax.plot(fit["period"], fit["fitted"], **style, label=key(model or "model"))
        seen = rows.dropna(subset="observed").drop_duplicates("period")
        if len(seen):
            ax.plot(
                seen["period"], seen["observed"], "ko", ms=4, clip_on=False, label=key("observed")
            )
        ax.set_ylim(0, 1.05 * ax.get_ylim()[1])
        ax.set_xlim(periods.min() - 0.5, periods.max() + 0.5)
        canvas.whole_numbers(ax)
    period = str(frame["period_unit"].iloc[0]).capitalize()
    canvas.name_axes(figure, period, f"{what.capitalize()} (fish)")
    canvas.legend(figure)
    yield Plot("returns", f"Observed {what} beside those of the model.{cut}", figure)


def fitted_catches(frame: pd.DataFrame) -> Iterator[Plot]:
    is_even = frame["effort"].nunique() == 1
    per = 1 if is_even else frame["effort"]
    figure, (ax,) = canvas.panels()
    ax.plot(frame["period"], frame["fitted"] / per, **canvas.line(0), label=key("model"))
    seen = frame["observed"] / per
    ax.plot(frame["period"], seen, "ko", ms=4, clip_on=False, label=key("observed"))
    what = "Catch" if is_even else "Catch per unit of effort"
    ax.set(xlabel="Pass", ylabel=f"{what} ({frame['unit'].iloc[0]})", ylim=(0, None))
    canvas.whole_numbers(ax, 10)
    canvas.legend(figure)
    yield Plot("passes", "The catch of each pass beside that of the model.", figure)


def catch_curves(frame: pd.DataFrame) -> Iterator[Plot]:
    frame = frame[frame["observed"] > 0]
    if frame.empty:
        return
    figure, facets, cut = canvas.facets(frame, ["stratum"])
    for ax, rows in facets:
        used, unused = rows[rows["used"]], rows[~rows["used"]]
        ax.plot(used["age"], used["observed"], **canvas.points(0), label=key("used"))
        if len(unused):
            ax.plot(unused["age"], unused["observed"], "x", color=GREY, label=key("left out"))
        ax.plot(used["age"], used["fitted"], color=canvas.colour(1), label=key("fitted"))
        ax.set_yscale("log")
        ax.set_ylim(rows["observed"].min() / 3.2, rows["observed"].max() * 3.2)
        ax.yaxis.set_major_formatter("{x:,.10g}")
        ax.yaxis.set_minor_formatter(NullFormatter())
        canvas.whole_numbers(ax)
    canvas.name_axes(figure, str(frame["age_unit"].iloc[0]).capitalize(), "Fish (log scale)")
    canvas.legend(figure)
    yield Plot("catch-curve", f"The catch curve. Its slope is the total mortality.{cut}", figure)


def stock_paths(frame: pd.DataFrame) -> Iterator[Plot]:
    figure, facets, cut = canvas.facets(frame, ["cohort"])
    for ax, rows in facets:
        paths = {
            "on the ground": rows["n_on_ground"],
            "caught so far": rows["n_caught"].cumsum(),
            "emigrated": rows["n_emigrated"],
        }
        for position, (name, path) in enumerate(paths.items()):
            ax.plot(rows["period"], path, **canvas.line(position), label=key(name))
        ax.set_ylim(0, None)
        canvas.whole_numbers(ax)
    canvas.name_axes(figure, "End of period", "Fish")
    canvas.legend(figure)
    yield Plot("paths", f"Where the model's fish are after each period.{cut}", figure)
