"""The types that a method's options are made of."""

import re
from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    model_validator,
)

from tagledger.pipeline.common.toml_types import Model, Name, Names, Number, as_list, as_text

Sex = Literal["female", "male"]
Origins = Annotated[list[Literal["study", "foreign", "unpublished"]], BeforeValidator(as_list)]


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


# A number, a number with its error, or another analysis.
Parameter = Annotated[
    Annotated[Number, Tag("<number>")]
    | Annotated[Measured, Tag("<measured>")]
    | Annotated[Reference, Tag("<reference>")],
    Discriminator(parameter_form),
    BeforeValidator(_not_a_quoted_number),
]
ShareParameter = Annotated[Parameter, within(0, 1, above=True)]
RateParameter = Annotated[Parameter, within(0)]


class Options(Model):
    """What every analysis can be told."""

    seasons: Annotated[Names, Field(min_length=1)] | None = Field(
        None, description='Seasons to read beside its own, or "all".'
    )
    species: Name | None = Field(None, description="Only this species, where records name several.")
    seed: int = Field(1, ge=0, lt=2**63, strict=True, description="Seed of any random draws.")

    def references(self) -> list[Reference]:
        """Every other analysis that these options name."""
        return list(_references(self))


def _references(value: Any) -> Iterator[Reference]:
    if isinstance(value, Reference):
        yield value
    elif isinstance(value, BaseModel):
        yield from _references(dict(value))
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _references(item)


class ReleaseFilter(Model):
    """A choice of released fish, and so of their recaptures."""

    release_group: Names | None = Field(None, description="Only these release groups.")
    release_season: Names | None = Field(None, description="Only fish released in these seasons.")
    sex: Sex | None = Field(None, description="Only fish of this sex.")
    condition: Names | None = Field(None, description="Only fish tagged in these conditions.")
    tag_type: Names | None = Field(None, description="Only fish with these kinds of tag.")
    release_area: Names | None = Field(None, description="Only fish released in these areas.")
    release_fleet: Names | None = Field(None, description="Only fish tagged by these fleets.")
    release_vessel: Names | None = Field(None, description="Only fish tagged by these vessels.")

    @property
    def where(self) -> dict[str, Any]:
        """The choice, in the form that `Context.totals` takes."""
        return {name: getattr(self, name) for name in ReleaseFilter.model_fields}


class ReleaseOptions(ReleaseFilter, Options):
    """Options of a method that reads releases or their recaptures."""
