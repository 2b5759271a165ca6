"""A result with its variants laid over it: one plot of its grid, and one of its retrospective."""

import re
from collections.abc import Iterator, Sequence
from typing import Any

from matplotlib import colormaps
from matplotlib.font_manager import FontProperties

from tagledger.pipeline.analyses.registry import find_method
from tagledger.pipeline.analyses.retrospective import Series, yearly
from tagledger.pipeline.estimators.common.quantity import stratum_name
from tagledger.pipeline.kit.quantities import MOHNS_RHO
from tagledger.pipeline.results.result import Result, Variant
from tagledger.pipeline.store.figure_details import plain_values, split_year
from tagledger.report.plots import canvas
from tagledger.report.plots.canvas import GREY, Plot, key, label

_MOST_NAMED, _MOST_ROWS, _MOST_STRATA = 12, 40, 6


def _name(run: Variant) -> str:
    """Of a combination only the values, since the plot names the options."""
    values = (re.sub(r"[\"']", "", str(value)) for value in run.varied.values())
    return f"to {run.last_day}".removesuffix("-12-31") if run.peel else ", ".join(values)


def _over_years(name: str, base: Variant, runs: Sequence[Variant], quantity: str) -> Plot:
    whole = {s: of for s, of in yearly(base.figures, base.strata).items() if s[0] == quantity}
    shown: list[Series] = list(whole)[:_MOST_STRATA]
    rests = {id(f): split_year(v)[1] for f, v in zip(base.figures, base.strata, strict=True)}
    rhos = {f.stratum: f.value for f in base.figures if f.quantity == MOHNS_RHO.name}
    figure, axes = canvas.panels(len(shown), 2.8 if len(shown) == 1 else 1.9)
    each = [yearly(run.figures, run.strata) for run in runs]
    for ax, series in zip(axes, shown, strict=True):
        years = sorted(own := whole[series])
        top = 0.0
        for position, (run, figures) in enumerate(zip(runs, each, strict=True)):
            if not (points := sorted((y, f.value or 0.0) for y, f in figures[series].items())):
                continue
            style: dict[str, Any] = canvas.line(position) | {"label": key(_name(run))}
            if run.peel:
                shade = colormaps["viridis"](0.85 * position / max(len(runs) - 1, 1))
                style |= {"color": shade, "linestyle": "-", "marker": "o", "markevery": [-1]}
            elif len(runs) > _MOST_NAMED:
                style = {"color": GREY, "alpha": 0.5, "label": key(f"{len(runs)} combinations")}
            ax.plot(*zip(*points, strict=True), linewidth=1.1, **style)
            top = max(top, *(value for _, value in points))
        values = [own[year].value or 0.0 for year in years]
        ax.plot(years, values, "k.-", linewidth=1.8, label=key("base run"))
        # One wild limit must not squeeze every estimate into a corner.
        top = 1.5 * max(top, *values) or float("inf")
        lower, upper = (
            [float("nan") if (v := getattr(own[y], end)) is None else min(v, top) for y in years]
            for end in ("lower", "upper")
        )
        ax.fill_between(years, lower, upper, color="#e6e9eb", linewidth=0, zorder=0)
        ax.set_ylim(min(0, ax.dataLim.y0), None)
        canvas.whole_numbers(ax, 8 if len(shown) == 1 else 4)
        rest = rests[id(own[years[0]])]
        rho = rhos.get(stratum_name(rest | {"quantity": quantity})) if runs[0].peel else None
        title = label(stratum_name(rest), None if rho is None else f"Mohn's rho {rho:.3f}")
        ax.set_title(title, loc="left")
    canvas.name_axes(figure, "Year", canvas.axis_name(own[years[0]].quantity, own[years[0]].unit))
    caption = " The band is the base run's 95% interval."
    if len(whole) > len(shown):
        caption += f" Only the first {len(shown)} of {len(whole)} strata are drawn."
    return Plot(name, caption, figure)


def _in_rows(name: str, base: Variant, runs: Sequence[Variant], quantity: str) -> Plot:
    own = [f for f in base.figures if f.quantity == quantity and f.value is not None]
    shown = ([f for f in own if not f.stratum] or own)[:_MOST_STRATA]
    rows = [base, *runs[:_MOST_ROWS]]
    figure, ax = canvas.category_rows(["base run", *(label(_name(run)) for run in rows[1:])])
    for position, first in enumerate(shown):
        shift, style = (position - (len(shown) - 1) / 2) * 0.7 / len(shown), canvas.points(position)
        found = [
            (row + shift, f.value, f)
            for row, run in enumerate(rows)
            for f in run.figures
            if (f.quantity, f.stratum) == (quantity, first.stratum) and f.value is not None
        ]
        reach = 2 * max(abs(value) for _, value, _ in found)
        for row, value, each in found:
            ax.plot(value, row, **style, label=first.stratum and key(first.stratum))
            if each.lower is not None and each.upper is not None:
                ends = max(each.lower, -reach), min(each.upper, reach)
                ax.hlines(row, *ends, color=style["color"])
                if each.upper > reach:
                    ax.plot(reach, row, "k>", ms=4, label=key("the interval goes on"))
        ax.axvline(first.value or 0.0, color=style["color"], linewidth=0.7, linestyle=":")
    ax.set_xlabel(canvas.axis_name(own[0].quantity, own[0].unit))
    caption = " Bars are 95% intervals."
    if len(own) > len(shown):
        caption += f" Only {len(shown)} of {len(own)} strata are drawn."
    if len(runs) > _MOST_ROWS:
        caption += f" Only the first {_MOST_ROWS} of {len(runs)} are drawn."
    return Plot(name, caption, figure)


def overlays(method_name: str, result: Result) -> Iterator[Plot]:
    """Of the leading quantity, and of one that is given by year where there is a choice."""
    if not result.variants or not result.has_figures:
        return
    method, strata = find_method(method_name), [plain_values(t.values) for t in result.terms]
    base = Variant("", figures=result.figures, strata=strata or [{} for _ in result.figures])
    present = canvas.in_order(f.quantity for f in result.figures if f.value is not None)
    names = [name for name in method.quantities if name in present] or present
    by_year = {quantity for quantity, _ in yearly(base.figures, base.strata)}
    for name, is_peel in (("variants", False), ("retrospective", True)):
        if not names or not (runs := [r for r in result.variants if bool(r.peel) == is_peel]):
            continue
        choice = [n for n in (names if is_peel else names[: method.n_shown]) if n in by_year]
        draw = _over_years if choice else _in_rows
        plot = draw(name, base, runs, (choice or names)[0])
        canvas.legend(plot.figure)
        if not is_peel:
            options = label(*runs[0].varied, width=48)
            if choice and len(runs) <= _MOST_NAMED:
                plot.figure.legends[0].set_title(options, FontProperties(size=8.5))
            elif not choice:
                plot.figure.axes[0].set_ylabel(options, size=8.5)
        what = "its last years left off" if is_peel else f"other {', '.join(runs[0].varied)}"
        caption = f"The base run, and the same with {what}.{plot.caption}"
        for status in ("unreliable", "not estimable", "failed"):
            if count := sum(run.status == status for run in runs):
                caption += f" {count} of {len(runs)} came out as {status}."
        yield Plot(name, caption, plot.figure)
