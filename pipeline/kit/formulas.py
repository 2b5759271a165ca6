"""Formulas as options, and the columns of the release that they name."""

import operator
from collections.abc import Collection
from dataclasses import dataclass
from typing import Annotated, ClassVar, Self

from pydantic import AfterValidator, Field, model_validator

from tagledger.pipeline.common.text import closest, listing, suggestion
from tagledger.pipeline.common.toml_types import Name, Number, Positive, Share
from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.estimators.common.formulas import Formula, parse_formula
from tagledger.pipeline.kit.choice import FISH_KINDS, Column
from tagledger.pipeline.kit.options import Options, Overdispersion
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.store.columns import KEPT, KEPT_AT_RELEASE, OF_FISH

AT_LARGE_TERMS = ("since_release", "first_interval")
TERMS = ("occasion", "time", *AT_LARGE_TERMS)
# The options here that choose among models of the same observations.
RATE_OPTIONS = ("occasion_covariates", "fixed")
MODEL_OPTIONS = (*RATE_OPTIONS, "interval_lengths")
A_FORMULA = "a [formula](../formulas.md), or `constant` or `occasion`."
_IN_A_WORD = {"constant": "~ 1", "occasion": "~ occasion", "year": "~ occasion"}
# A bare `year`, `season` or `group` would not be read as that of the release.
_STANDARD = {name: name for name in OF_FISH} | {
    name.removeprefix("release_"): name
    for name in OF_FISH
    if name not in ("release_year", "release_season", "release_group")
}


def as_formula(text: str) -> Formula:
    """An option as a formula, where one word may stand for the plainest."""
    if text.isidentifier() and text not in _IN_A_WORD:
        meant = closest(text, _IN_A_WORD) or f"~ {text}"
        raise ValueError(f"A formula starts with ~. Did you mean '{meant}'?")
    return parse_formula(_IN_A_WORD.get(text, text))


def varies_with_time_at_large(formula: Formula) -> bool:
    """If so, the tests of fit must not hold it against the model that newly tagged fish differ."""
    return any(name in AT_LARGE_TERMS for name in formula.names)


def _is_a_formula(text: str) -> str:
    try:
        as_formula(text)
    except ValueError as fault:
        raise ValueError(str(fault).removesuffix(".")) from None
    return text


_A_FORMULA = AfterValidator(_is_a_formula)
RateFormula = Annotated[str, _A_FORMULA]


@dataclass(frozen=True, slots=True)
class Unknown:
    """A name in the formula of an option that is no term and no column."""

    option: str
    name: str
    message: str


class RateOptions(Options):
    """Options of a method whose rates are `RateFormula`s. `terms` are those that it supplies."""

    terms: ClassVar[tuple[str, ...]] = ("occasion", "time")
    takes_columns: ClassVar[bool] = False

    occasion_covariates: dict[Name, list[Number]] = Field(
        {},
        exclude_if=operator.not_,
        description="Numbers that [formulas](../formulas.md) can name, with one for each interval.",
    )
    fixed: dict[Name, dict[Name, Share]] = Field(
        {},
        exclude_if=operator.not_,
        description="Rates that are given, by occasion, as in `fixed.capture = { Mouth = 0.99 }`.",
    )

    @property
    def formulas(self) -> dict[str, Formula]:
        """By option."""
        fields = type(self).model_fields
        return {n: as_formula(text) for n, text in self if _A_FORMULA in fields[n].metadata}

    @property
    def given_lengths(self) -> list[float]:
        return []

    @property
    def is_in_words(self) -> bool:
        """Whether each rate is just constant or by occasion, with no formula written."""
        has_formula = any("~" in getattr(self, option) for option in self.formulas)
        return not (has_formula or self.fixed or self.given_lengths)

    @model_validator(mode="after")
    def _names_are_known(self) -> Self:
        for rate in sorted(self.fixed.keys() - self.formulas.keys()):
            raise ValueError(f"fixed.{rate} is no rate. {suggestion(rate, self.formulas)}")
        for name in sorted(self.occasion_covariates.keys() & {*self.terms, *_STANDARD}):
            raise ValueError(f"occasion_covariates.{name} has the name of a term. Choose another")
        for each in () if self.takes_columns else self.unknown_names(()):
            raise ValueError(each.message.removesuffix("."))
        return self

    def column_names(self) -> list[str]:
        """The names in its formulas that must be columns of the release."""
        named = (name for formula in self.formulas.values() for name in formula.names)
        given = {*self.terms, *self.occasion_covariates}
        return [name for name in dict.fromkeys(named) if name not in given]

    def unknown_names(self, kept: Collection[str]) -> list[Unknown]:
        """Those that are neither standard nor among these kept columns."""
        columns = [*kept, *_STANDARD] if self.takes_columns else []
        wrong = [n for n in self.column_names() if n not in columns and not _among(n, kept)]
        known = [*self.terms, *self.occasion_covariates, *columns]

        def unknown(option: str, name: str) -> Unknown:
            meant = "occasion" if name in ("year", "site") else closest(name.lower(), known)
            hint = f"Did you mean '{meant}'?" if meant else f"Terms are {listing(self.terms)}."
            rest = (
                "Columns of the release count too, and one of your own if its file's mapping "
                "lists it under keep."
                if self.takes_columns
                else "For groups of fish, use by."
            )
            fault = f"'{name}', which is no term here and no key of occasion_covariates."
            return Unknown(option, name, f"{option} names {fault} {hint} {rest}")

        formulas = self.formulas.items()
        return [unknown(option, n) for option, each in formulas for n in each.names if n in wrong]


class FormulaOptions(RateOptions):
    """The same for a model of single fish, whose formulas can name columns of the release."""

    terms: ClassVar[tuple[str, ...]] = TERMS
    takes_columns: ClassVar[bool] = True

    interval_lengths: list[Positive] = Field(
        [],
        exclude_if=operator.not_,
        description="The length of each interval, as in km. Survival is then for one unit.",
    )
    overdispersion: Overdispersion = False

    @property
    def given_lengths(self) -> list[float]:
        return self.interval_lengths


def _among(name: str, kept: Collection[str]) -> str | None:
    """The kept column that is meant. `release_NAME` reaches one that has the name of a term."""
    keys = {key.lower() for key in kept}
    return next((n for n in (name, name.removeprefix("release_")) if n.lower() in keys), None)


def formula_covariates(records: Records, options: FormulaOptions) -> list[str]:
    """The `covariates` that the histories must be read with. `records.named` then has them."""
    names = options.column_names()
    own = [name for name in names if name not in _STANDARD]
    keys = dict.fromkeys(key for name in own for key in (name, name.removeprefix("release_")))
    found = {
        key: records.scope.read("releases", [KEPT + key], {}, peek=True, any_species=True)
        for key in keys
    }
    kept = [key for key, rows in found.items() if rows.known(KEPT + key).any()]
    for each in options.unknown_names(kept):
        raise NotEstimableError(each.message)
    for name in names:
        if key := name not in _STANDARD and _among(name, kept):
            stored = {"releases": KEPT + key, "recaptures": KEPT_AT_RELEASE + key}
        else:
            stored = dict.fromkeys(FISH_KINDS, _STANDARD[name])
        records.named[name] = Column(stored["releases"], stored, of_fish=True)
    return list(dict.fromkeys(records.named[name].name for name in names))
