"""A result that is not stored, as frames and as a notebook shows it."""

import base64
from dataclasses import asdict, fields, replace
from html import escape
from typing import Any, NamedTuple

import pandas as pd

from tagledger.pipeline.analyses.trying import Tried
from tagledger.pipeline.audit.summary import Answer, rounded
from tagledger.pipeline.results.covariances import covariances
from tagledger.pipeline.results.result import Caution, Figure, Result
from tagledger.pipeline.store.figure_details import typed_stratum
from tagledger.schema.results import result_stratum

_OF_A_FIGURE = ("position", "quantity", "stratum")


def _names(kind: type) -> list[str]:
    return [field.name for field in fields(kind)]


def answer_of(tried: Tried) -> Answer:
    """With the columns of the view `figures`, but for those that only a stored result has."""
    result = tried.result
    head = tried.address._asdict() | {"method": tried.block["method"]}
    state = {"version": "", "status": result.status, "note": result.note}
    rows = [
        head
        | asdict(figure)
        | state
        | {"position": position, "simulated": tried.simulated}
        | typed_stratum(term.values)
        for position, (figure, term) in enumerate(zip(result.figures, result.terms, strict=True))
    ]
    return Answer(rows, result.warnings)


def answers_of(tried: Tried) -> list[Answer]:
    """The result, and then each of its variants under that one's name."""
    answers = [base := answer_of(tried)]
    for each in tried.result.variants:
        head = base.rows[0] | {"analysis": each.name, "status": each.status, "note": each.note}
        # A variant keeps its warnings as one note, which mostly repeats the result's.
        is_new = each.note and each.status != "ok" and each.note != base["note"]
        cautions = [Caution("variant", each.note or "")] if is_new else []
        answers.append(Answer([head | asdict(figure) for figure in each.figures], cautions))
    return answers


def _as_stored(result: Result) -> Result:
    """Plots expect every column of a table, and a method fills only some."""
    tables = {
        name: [dict.fromkeys(Result.columns_of(name)) | row for row in rows]
        for name, rows in result.tables.items()
    }
    return replace(result, tables=tables)


class _Drawn(NamedTuple):
    answer: Answer
    result: Result


class Trial:
    """What `Ledger.try_analysis` gives. A notebook shows it as a table, its warnings and plots."""

    def __init__(self, tried: Tried) -> None:
        self._tried, self._answer = tried, answer_of(tried)

    @property
    def estimates(self) -> pd.DataFrame:
        """The figures, with their strata as typed columns."""
        numbers = dict.fromkeys(("value", "standard_error", "lower", "upper"), "float64")
        whole = {c.name: "Int64" for c in result_stratum.columns[2:] if c.type.python_type is int}
        return pd.DataFrame(self._answer.rows).drop(columns="version").astype(numbers | whole)

    @property
    def warnings(self) -> pd.DataFrame:
        rows = map(asdict, self._tried.result.warnings)
        return pd.DataFrame(list(rows), columns=_names(Caution))

    @property
    def covariances(self) -> pd.DataFrame:
        """Each pair of figures of one fit, both ways, and each figure with itself."""
        pairs = covariances(self._tried.result)
        pairs |= {(j, i): value for (i, j), value in pairs.items()}
        names = [[row[name] for name in _OF_A_FIGURE] for row in self._answer.rows]
        return pd.DataFrame(
            [[*names[i], *names[j], value] for (i, j), value in sorted(pairs.items())],
            columns=[*_OF_A_FIGURE, *(f"other_{name}" for name in _OF_A_FIGURE), "covariance"],
        )

    @property
    def variants(self) -> pd.DataFrame:
        """The figures of each combination of `vary` and each peel, if those were given."""
        rows = [
            {"variant": each.name, "peel": each.peel, "status": each.status} | asdict(figure)
            for each in self._tried.result.variants
            for figure in each.figures
        ]
        return pd.DataFrame(rows, columns=["variant", "peel", "status", *_names(Figure)])

    def _title(self) -> str:
        simulated = ", simulated" * self._tried.simulated
        return f"{self._tried.address}: {self._tried.result.status} (not stored{simulated})"

    def _table(self) -> pd.DataFrame:
        rows: list[list[Any]] = [
            [row["analysis"], row["quantity"], row["stratum"], *rounded(row), row["unit"]]
            for answer in answers_of(self._tried)
            for row in answer.leading()
        ]
        header = [
            "Run",
            "Quantity",
            "Stratum",
            "Estimate",
            "Standard error",
            "95% interval",
            "Unit",
        ]
        return pd.DataFrame(rows, columns=header)

    def _remarks(self) -> list[str]:
        return [words for notes in (False, True) if (words := self._answer.in_words(notes=notes))]

    def __repr__(self) -> str:
        return "\n".join([self._title(), self._table().to_string(index=False), *self._remarks()])

    def _repr_html_(self) -> str:
        from tagledger.report import plots
        from tagledger.report.plots.canvas import styled

        parts = [f"<p><b>{escape(self._title())}</b></p>"]
        parts += (f"<p>{escape(words)}</p>" for words in self._remarks())
        parts.append(self._table().to_html(index=False, border=0))
        with styled():
            result = _as_stored(self._tried.result)
            figures = plots.intervals.across_strata(_Drawn(self._answer, result))
            for plot in (*figures, *plots.of_tables(self._answer["method"], result)):
                svg, caption = base64.b64encode(plot.image("svg")).decode(), escape(plot.caption)
                parts.append(
                    f'<figure><img src="data:image/svg+xml;base64,{svg}" alt="{caption}">'
                    f"<figcaption>{caption}</figcaption></figure>"
                )
        # A name with dollar signs is a name, not a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'
