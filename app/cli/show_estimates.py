"""Results as tables."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from textwrap import shorten

from tagledger.cli.terminal import print_table, say
from tagledger.pipeline.audit.summary import Answer, Row, interval, number, rounded

_MOST_STRATA = 12
_MARKS = {"warning": "*", "unreliable": "unreliable"}


def _figure(answer: Answer, row: Row, in_full: bool = False) -> list[str]:
    quantity = f"{row['quantity']} ({row['stratum']})" if row["stratum"] else row["quantity"]
    missing = "none" if answer["status"] in ("ok", *_MARKS) else answer["status"]
    value, _, limits = rounded(row)
    if in_full:
        value, limits = number(row["value"]), interval(row["lower"], row["upper"])
    value = value or missing
    if answer["status"] == "unreliable":
        value = f"unreliable: {value}"
    return [quantity, value, limits, row["unit"]]


def _rows(answer: Answer, everything: bool) -> Iterator[list[str]]:
    name = [answer["analysis"]], [str(answer["version"])]
    for _, group in groupby(
        answer.rows if everything else answer.leading(), lambda r: r["quantity"]
    ):
        rows = list(group)
        for row in rows if everything else rows[:_MOST_STRATA]:
            yield [*name[0], *_figure(answer, row, everything), *name[1]]
            name = [""], [""]
        if not everything and len(rows) > _MOST_STRATA:
            yield ["", f"... {len(rows) - _MOST_STRATA} more with --all", "", "", "", ""]


def _by_season(answers: Sequence[Answer]) -> Iterator[tuple[str, list[Answer]]]:
    for (study, season), group in groupby(answers, lambda answer: answer.address[:2]):
        yield f"{study} {season}", list(group)


def show_estimates(answers: Sequence[Answer], everything: bool = False) -> None:
    """A table for each season, with its warnings below, and then its notes."""
    header = ("Analysis", "Quantity", "Estimate", "95% interval", "Unit", "Version")
    for title, group in _by_season(answers):
        say(f"\n{title}{' (simulated)' if group[0]['simulated'] else ''}", "bold")
        rows = (row for answer in group for row in _rows(answer, everything))
        print_table(header, rows, right=("Estimate", "Version"))
        for answer in group:
            if words := answer.in_words(notes=False):
                say(f"{answer['analysis']}: {words}", "yellow")
        for answer in group:
            if words := answer.in_words(notes=True):
                say(f"Note on {answer['analysis']}: {words}")


def show_overview(answers: Sequence[Answer]) -> None:
    """One line for each analysis."""
    rows = []
    for title, group in _by_season(answers):
        rows.append([title, "", ""])
        for answer in group:
            mark = " *" if answer["status"] == "warning" else ""
            quantity, value, limits, unit = _figure(answer, row := answer.leading(1)[0])
            figure = f"{value} ({limits})" if limits else value
            name = f"  {answer['analysis']}{mark}"
            rows.append(
                [
                    name,
                    shorten(quantity, 34, placeholder=" ...)"),
                    f"{figure} {unit}" if row["value"] else figure,
                ]
            )
    print_table(("Season and analysis", "Quantity", "Estimate (95% interval)"), rows)
    say('* has a warning: tagledger sql "SELECT analysis, message FROM warnings"')
