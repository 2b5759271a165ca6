"""A number that a method is given: typed, typed with its error, or from another analysis."""

import re
from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    model_validator,
)

from tagledger.pipeline.common.toml_types import Model, Name, Number, as_text


class Reference(Model):
    """Another analysis: "name", "season/name", "study/season/name", or a table of these keys."""

    analysis: Name
    season: Name | None = None
    study: Name | None = None
    quantity: Name | None = None
    stratum: Annotated[str, BeforeValidator(as_text)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _split_path(cls, value: Any) -> Any:
        table = {"analysis": value} if isinstance(value, str) else value
        if not isinstance(table, dict) or not isinstance(table.get("analysis"), str):
            return table
        parts = table["analysis"].split("/")
        if len(parts) > 3:
            raise ValueError("Name an analysis as name, season/name or study/season/name")
        return table | dict(zip(("analysis", "season", "study"), reversed(parts), strict=False))

    @property
    def path(self) -> str:
        return "/".join(part for part in (self.study, self.season, self.analysis) if part)


class Measured(Model):
    """A number from elsewhere, with its standard error."""

    value: Number
    standard_error: Annotated[Number, Field(ge=0)]


def parameter_form(value: Any) -> str:
    """Which form of a parameter is meant, so that an error speaks of that form alone."""
    if isinstance(value, Measured) or (isinstance(value, dict) and "value" in value):
        return "<measured>"
    return "<reference>" if isinstance(value, str | dict | Reference) else "<number>"


def _not_a_quoted_number(value: Any) -> Any:
    if isinstance(value, str) and re.fullmatch(r"\s*\d*([.,]\d+\s*%?|\d\s*%)\s*", value):
        raise ValueError("Write a number without quotes and with a decimal point, as in 0.89")
    return value


def _not_differing(value: Any) -> Any:
    if isinstance(value, dict) and (keys := sorted(value.keys() & {"from_year", "tag_type"})):
        raise ValueError(
            f"There is room for one value here, so it cannot be given by {keys[0]}. Give one, and "
            "choose the fish that it holds for"
        )
    return value


def within(low: float, high: float | None = None, *, above: bool = False) -> AfterValidator:
    """Limits for a parameter that is given as a number. `above` leaves out `low` itself."""

    def check(parameter: Any) -> Any:
        value = parameter.value if isinstance(parameter, Measured) else parameter
        if isinstance(value, float) and (
            value < low or (above and value == low) or (high is not None and value > high)
        ):
            top = "" if high is None else f" and at most {high:g}"
            raise ValueError(f"It must be {'above' if above else 'at least'} {low:g}{top}")
        return parameter

    return AfterValidator(check)


Parameter = Annotated[
    Annotated[Number, Tag("<number>")]
    | Annotated[Measured, Tag("<measured>")]
    | Annotated[Reference, Tag("<reference>")],
    Discriminator(parameter_form),
    BeforeValidator(_not_a_quoted_number),
    BeforeValidator(_not_differing),
    Field(description="A number, a number with its error, or another analysis."),
]
ShareParameter = Annotated[Parameter, within(0, 1, above=True)]
RateParameter = Annotated[Parameter, within(0)]


def references_in(value: Any) -> Iterator[Reference]:
    """Every analysis that some options name, at any depth."""
    if isinstance(value, Reference):
        yield value
    elif isinstance(value, BaseModel):
        yield from references_in([vars(value), value.model_extra])
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from references_in(item)
