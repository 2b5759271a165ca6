"""The figures that a method takes from its options, and from the analyses that those name.

A figure of another analysis comes only in the quantity and unit that are asked for, and with the
warnings that bear on it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from tagledger.pipeline.common.text import listing
from tagledger.pipeline.estimators.common.estimate import Estimate, NotEstimableError
from tagledger.pipeline.estimators.common.quantity import Labelled, Quantity, Stratum, Term
from tagledger.pipeline.kit.calendar import DAYS_PER_YEAR
from tagledger.pipeline.kit.options import Options
from tagledger.pipeline.kit.parameters import Measured, Reference
from tagledger.pipeline.kit.upstreams import find_figure, groups_of, of_group
from tagledger.pipeline.kit.warnings import WARNINGS
from tagledger.pipeline.results.result import Figure, Result, Upstream

Given = float | Measured | Reference
# In a wanted stratum: the option is not about the analysis's own fish in this column.
ANY = Labelled(None, "")
# What each unit measures, and its size. That of "per period" depends on the analysis.
_UNITS = {
    "per day": ("rate", 1.0),
    "per month": ("rate", 12 / DAYS_PER_YEAR),
    "per year": ("rate", 1 / DAYS_PER_YEAR),
    "kg": ("weight", 1.0),
    "t": ("weight", 1000.0),
    "mm": ("length", 1.0),
    "cm": ("length", 10.0),
}


def _size(unit: str, period: object) -> tuple[str, float]:
    if unit == "per period" and isinstance(period, int):
        return "rate", 1 / period
    return _UNITS.get(unit, (unit, 1.0))


def _with_figures(upstream: Upstream | str) -> Upstream:
    if isinstance(upstream, str):
        raise NotEstimableError(upstream)
    if not upstream.result.has_figures:
        raise NotEstimableError(
            f"It needs {upstream.name}, which has no estimate: {upstream.result.messages}"
        )
    return upstream


@dataclass(frozen=True, slots=True)
class Use:
    """`what` was taken from an analysis. It is `of` some fish, and `wanted` for some."""

    what: str
    upstream: Upstream
    of: Stratum
    wanted: Stratum


@dataclass(frozen=True, slots=True)
class Inputs:
    """`upstreams` has the result that each reference names, or why there is none.

    `group` has the values of `by` for which the method is being run. A rate per period is for as
    many days as the option `period` has.
    """

    upstreams: Mapping[str, Upstream | str]
    result: Result
    options: Options = field(default_factory=Options)
    group: Stratum = field(default_factory=dict)
    uses: list[Use] = field(default_factory=list)

    def _fish(self, upstream: Upstream, wanted: Stratum) -> dict[str, Any]:
        """The values by which a group or stratum of that analysis is ours."""
        split = upstream.options.get("by") or ()
        choice = self.options.choice.items()
        own = {name: values[0] for name, values in choice if name in split and len(values) == 1}
        named = {name: value for name, value in wanted.items() if value != ""}
        # The rates of an area are those of the fish that were released there.
        released = {f"release_{name}": value for name, value in named.items()}
        return {**own, **self.group, **released, **named}

    def upstream(self, reference: Reference, wanted: Stratum | None = None) -> Upstream:
        """Another analysis, to see what kind it is. Not estimable if it has no figures.

        Of one that is split, it is the group of the `wanted` fish or of ours, if there is one.
        Take figures from it with `parameter` or `analysis`.
        """
        upstream = self.upstreams[reference.path]
        if not isinstance(upstream, str):
            upstream = of_group(upstream, reference, self._fish(upstream, wanted or {}))
        return _with_figures(upstream)

    def whole(self, reference: Reference) -> Upstream:
        """Another analysis with all its groups. If its figures are used, `rest_on` it."""
        return _with_figures(self.upstreams[reference.path])

    def rest_on(self, upstream: Upstream, quantity: str | None = None) -> None:
        """Take over its warnings on a quantity, or on all, and the note of widened intervals."""
        for name in [quantity] if quantity else upstream.gives:
            self._pass_on_warnings(upstream, name)
        for note in upstream.result.warnings:
            if note.code == "interval_widened" and (quantity or "") in note.message:
                self.result.warn(
                    "doubtful_input",
                    f"Through {upstream.name}: {note.message} These limits lack that widening.",
                )

    def _pass_on_warnings(self, upstream: Upstream, quantity: str | None) -> None:
        if upstream.result.status == "unreliable":
            self.result.warn("unreliable_input", f"It uses {upstream.name}, which is unreliable.")
        has_simulated = any(warning.code == "simulated" for warning in self.result.warnings)
        for warning in upstream.result.warnings:
            only = upstream.bears_on.get(warning.code)
            stays = warning.is_note and warning.code not in upstream.inherited
            if stays or (only is not None and quantity not in only):
                continue
            if not (has_simulated and warning.code == "simulated"):
                code = warning.code if warning.code in WARNINGS else "doubtful_input"
                self.result.warn(code, f"Through {upstream.name}: {warning.message}")

    def analysis(self, reference: Reference) -> Upstream:
        """Another analysis, for a method that builds on the whole of its result."""
        upstream = self.upstream(reference)
        if groups := groups_of(upstream):
            raise NotEstimableError(
                f"{upstream.name} is split into the groups {listing(groups)}. Give this analysis "
                f'the same by, or choose one with {{ analysis = "{reference.path}", stratum = '
                '"..." }.'
            )
        self._pass_on_warnings(upstream, None)
        self.uses.append(Use("result", upstream, upstream.group, {}))
        return upstream

    def figure(self, reference: Reference, wanted: Term) -> tuple[Upstream, Figure]:
        """The figure that `parameter` takes, as its analysis has it."""
        upstream = self.upstream(reference, wanted.values)
        fish = self._fish(upstream, wanted.values)
        figure, stratum = find_figure(upstream, reference, wanted, fish)
        self._pass_on_warnings(upstream, figure.quantity)
        self.uses.append(
            Use(figure.quantity, upstream, {**upstream.group, **stratum}, wanted.values)
        )
        return upstream, figure

    def parameter(self, given: Given, wanted: Quantity | Term) -> Estimate:
        """An option's number, with its error where that is known.

        `wanted` is the quantity that the option takes. A figure of another analysis is converted
        to its unit, and one of another quantity is refused. Where that analysis has no such
        stratum, its figure for the whole is taken.
        """
        if isinstance(given, Measured):
            return Estimate(given.value, given.standard_error)
        if not isinstance(given, Reference):
            return Estimate(given)
        term = wanted if isinstance(wanted, Term) else wanted.at()
        upstream, figure = self.figure(given, term)
        theirs, size = _size(figure.unit, upstream.options.get("period"))
        ours, own_size = _size(term.quantity.unit, getattr(self.options, "period", None))
        if theirs != ours:
            raise NotEstimableError(
                f"The {figure.quantity} of {upstream.name} has the unit '{figure.unit}', which "
                f"cannot be converted to '{term.quantity.unit}'. Give a number."
            )
        found = Estimate(figure.value or 0.0, figure.standard_error, figure.lower, figure.upper)
        return found if size == own_size else found.scaled(size / own_size)

    def with_period(self, days: int) -> "Inputs":
        """For a method that finds the length of its periods elsewhere than in its options."""
        return replace(self, options=self.options.model_copy(update={"period": days}))

    def warn_of_unknown_errors(self, inputs: Mapping[str, Estimate]) -> list[str]:
        """Name the inputs whose error is unknown. One with an error of 0 is meant as exact."""
        if unknown := [name for name, given in inputs.items() if given.standard_error is None]:
            self.result.warn(
                "error_left_out",
                f"The error of {listing(unknown, most=20)} is unknown, and left out of the "
                "intervals. Give it as { value = ..., standard_error = ... }.",
            )
        return unknown
