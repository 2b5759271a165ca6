"""The figures that a method takes from its options, and from the analyses that those name."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from tagledger.pipeline.common.text import listing
from tagledger.pipeline.estimators.common.estimate import Estimate, NotEstimableError
from tagledger.pipeline.estimators.common.quantity import Quantity, Stratum, Term
from tagledger.pipeline.kit.parameters import Measured, Reference
from tagledger.pipeline.results.result import Result, Upstream

Given = float | Measured | Reference
# Warnings that are as true of a result as of those that fed it.
_INHERITED = ("rows_set_aside", "simulated", "part_year")


@dataclass(frozen=True, slots=True)
class Inputs:
    """`upstreams` has the result that each reference names, or why there is none.

    `group` has the values of `by` for which the method is being run.
    """

    upstreams: Mapping[str, Upstream | str]
    result: Result
    group: Stratum = field(default_factory=dict)

    def upstream(self, reference: Reference) -> Upstream:
        """The result of another analysis. Not estimable if that has no figures."""
        upstream = self.upstreams[reference.path]
        if isinstance(upstream, str):
            raise NotEstimableError(upstream)
        source = upstream.result
        if not source.has_figures:
            raise NotEstimableError(
                f"It needs {upstream.name}, which has no estimate: {source.messages}"
            )
        if source.status == "unreliable":
            self.result.warn("unreliable_input", f"It uses {upstream.name}, which is unreliable.")
        has_simulated = any(warning.code == "simulated" for warning in self.result.warnings)
        for warning in source.warnings:
            if warning.code in _INHERITED and not (has_simulated and warning.code == "simulated"):
                self.result.warn(warning.code, f"Through {upstream.name}: {warning.message}")
        return upstream

    def parameter(self, given: Given, wanted: Quantity | Term) -> Estimate:
        """An option's number, with its error where that is known.

        `wanted` says what to take from another analysis, unless the user does. Where that has no
        such stratum, its figure for the whole is taken.
        """
        if isinstance(given, Measured):
            return Estimate(given.value, given.standard_error)
        if not isinstance(given, Reference):
            return Estimate(given)
        upstream, term = self.upstream(given), wanted if isinstance(wanted, Term) else wanted.at()
        quantity = given.quantity or term.quantity.name
        if given.stratum is not None:
            figure = upstream.result.find(quantity, given.stratum)
        else:
            figure = upstream.result.find(quantity, term.stratum) or upstream.result.find(quantity)
        if figure is None or figure.value is None:
            offered = [f for f in upstream.result.figures if f.value is not None]
            strata = [f"'{f.stratum}'" for f in offered if f.quantity == quantity]
            raise NotEstimableError(
                f"{upstream.name} has {quantity} only for the strata {listing(strata)}. Choose "
                f'one with {{ analysis = "{given.path}", stratum = "..." }}.'
                if strata
                else f"{upstream.name} has no {quantity}. It has "
                f"{listing(dict.fromkeys(f.quantity for f in offered), most=20)}."
            )
        return Estimate(figure.value, figure.standard_error, figure.lower, figure.upper)

    def warn_of_unknown_errors(self, inputs: Mapping[str, Estimate]) -> list[str]:
        """Name the inputs whose error is unknown. One with an error of 0 is meant as exact."""
        if unknown := [name for name, given in inputs.items() if given.standard_error is None]:
            self.result.warn(
                "error_left_out",
                f"The error of {listing(unknown, most=20)} is unknown, and left out of the "
                "intervals. Give it as { value = ..., standard_error = ... }.",
            )
        return unknown
