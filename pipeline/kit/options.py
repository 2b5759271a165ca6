"""The options that methods share. Each is declared here alone, and means the same everywhere."""

import operator
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    StrictBool,
    ValidationError,
    field_validator,
    model_validator,
)

from tagledger.pipeline.common.text import suggestion
from tagledger.pipeline.common.toml_types import Model, Name, Names, as_list
from tagledger.pipeline.kit import grid
from tagledger.pipeline.kit.conditions import Condition
from tagledger.pipeline.kit.parameters import Reference, references_in
from tagledger.pipeline.store.columns import OF_FISH

Sex = Literal["female", "male"]
Origins = Annotated[list[Literal["study", "foreign", "unpublished"]], BeforeValidator(as_list)]
Whole = Annotated[int, Field(ge=0, le=9999, strict=True)]
Wholes = Annotated[list[Whole], BeforeValidator(as_list)]


@dataclass(frozen=True, slots=True)
class Formerly:
    """Marks an option with an older name, which works unless the method has another use for it."""

    name: str


def _rising(limits: list[int]) -> list[int]:
    if limits != sorted(set(limits)):
        raise ValueError("List the days in rising order")
    return limits


def _periods_to_mix(value: Any) -> Any:
    if isinstance(value, str) and value not in ("immediate", "delayed"):
        raise ValueError('Write a number of periods, or "immediate" for 0 or "delayed" for 1')
    return int(value == "delayed") if isinstance(value, str) else value


# A method gives each its default, as in `overdispersion: Overdispersion = False`.
CompleteUntil = Annotated[
    date | None,
    Field(description="Last day for which returns are complete. Default: as the records show."),
]
YearStartMonth = Annotated[
    int,
    Field(ge=1, le=12, strict=True, description="Month on whose first day a fishing year starts."),
]
YearClass = Annotated[Wholes | None, Field(description="Only fish of these year classes.")]
ReleaseAge = Annotated[Wholes | None, Field(description="Only fish tagged at these ages.")]
Area = Annotated[Names | None, Field(description="Only fish caught in these areas.")]
Fleet = Annotated[Names | None, Field(description="Only fish caught by these fleets.")]
TagOrigin = Annotated[Origins | None, Field(description="Whose tags to count. Default: all.")]
Overdispersion = Annotated[
    StrictBool,
    Field(description="Allow for scatter beyond chance, which widens the intervals."),
    Formerly("inflate_errors"),
]
MixingPeriods = Annotated[
    int,
    Field(
        ge=0,
        strict=True,
        description="Periods, from that of release, in which fish have not yet mixed. Their "
        "returns do not inform the rates of mixed fish.",
    ),
    BeforeValidator(_periods_to_mix, json_schema_input_type=int | Literal["immediate", "delayed"]),
    Formerly("mixing"),
]
MixingDays = Annotated[
    int,
    Field(
        ge=0,
        le=9999,
        strict=True,
        description="Days after release in which fish have not yet mixed. Their returns leave the "
        "tags at large, but inform no rate.",
    ),
]
DayLimits = Annotated[
    list[Annotated[int, Field(ge=0, strict=True)]],
    AfterValidator(_rising),
    Field(description="Last day of each class of time at large: [2, 10] is 0-2, 3-10 and 11 on."),
]
# Each method lists the steps that it can take: `period: Annotated[Literal["year"], PERIOD]`.
PERIOD = Field(
    description="The time step: a unit of the calendar, a number of days, or the periods as "
    "recorded. Periods that overlap become one."
)


class Options(Model):
    """What every analysis can be told."""

    seasons: Annotated[Names, Field(min_length=1)] | None = Field(
        None, description='Seasons to read beside its own, or "all".'
    )
    species: Annotated[Names, Field(min_length=1)] | None = Field(
        None, description="Only these species, where records name several."
    )
    where: dict[Name, Condition] = Field(
        {}, description="Only records with these values: one, a list, or { from = ..., to = ... }."
    )
    by: Names = Field([], description="Columns by which to split, with a result for each group.")
    seed: int = Field(1, ge=0, lt=2**63, strict=True, description="Seed of any random draws.")
    # These two are stored only where they are given, and a method is run without them.
    vary: dict[str, Any] = Field(
        {},
        exclude_if=operator.not_,
        description="Options with lists of values. Every combination is run too.",
    )
    retrospective: int = Field(
        0,
        ge=0,
        le=grid.MOST_PEELS,
        strict=True,
        exclude_if=operator.not_,
        description="Run also with each of up to so many last years of records left off.",
    )

    @classmethod
    def aliases(cls) -> dict[str, str]:
        """The option that each older name stands for."""
        return {
            mark.name: name
            for name, field in cls.model_fields.items()
            for mark in field.metadata
            if isinstance(mark, Formerly) and mark.name not in cls.model_fields
        }

    @model_validator(mode="before")
    @classmethod
    def _under_present_names(cls, written: Any) -> Any:
        if not isinstance(written, Mapping):
            return written
        aliases = cls.aliases()
        for old, new in aliases.items():
            if old in written and new in written:
                raise ValueError(f"{old} is the older name of {new}. Give only {new}")
        return {aliases.get(key, key): value for key, value in written.items()}

    @field_validator("by", mode="before")
    @classmethod
    def _none_is_no_column(cls, given: Any) -> Any:
        """Results of format 0002 have stored it so."""
        return [] if given is None and cls.model_fields["by"].default == [] else given

    @field_validator("vary")
    @classmethod
    def _is_a_grid(cls, vary: dict[str, Any]) -> dict[str, Any]:
        for varied in grid.combinations(vary)[:1]:
            for name in (path.partition(".")[0] for path in varied):
                if (
                    name not in cls.model_fields
                    and name not in cls.aliases()
                    and not cls._is_open()
                ):
                    raise ValueError(f"{name} is no option. {suggestion(name, cls.model_fields)}")
        return vary

    @classmethod
    def _is_open(cls) -> bool:
        return cls.model_config.get("extra") == "allow"

    @model_validator(mode="after")
    def _every_combination_holds(self) -> Self:
        self._variants()
        return self

    def _with(self, varied: Mapping[str, Any]) -> Self:
        written = self.model_dump(mode="json", exclude=set(grid.VARYING))
        for name, value in varied.items():
            option, *parts = name.split(".")
            written = grid.with_value(written, [self.aliases().get(option, option), *parts], value)
        try:
            return self.model_validate(written)
        except ValidationError as failure:
            error = failure.errors()[0]
            where = "".join(f"{name}: " for name in error["loc"][:1])
            why = error["msg"].removeprefix("Value error, ")
            raise ValueError(f"vary cannot run {grid.in_words(varied)}. {where}{why}") from None

    def _variants(self) -> list[Self]:
        """The options of each combination of `vary`."""
        return [self._with(varied) for varied in grid.combinations(self.vary)]

    def references(self) -> list[Reference]:
        """Every other analysis that these options name, in any combination of `vary`."""
        return list(references_in([self, *self._variants()]))

    @property
    def choice(self) -> dict[str, list[Any]]:
        """All the conditions on the fish that its figures are for, by column."""
        where = self.model_dump(include={"where"})["where"]
        own = {name: value for name, value in self if name in (*OF_FISH, "area", "fleet") and value}
        return {name: list(as_list(values)) for name, values in (own | where).items()}

    @property
    def fish(self) -> dict[str, list[Any]]:
        """The values by which released fish are chosen, and with them their recaptures."""
        return {}


class FishOptions(Options):
    """Options of a method that reads releases or their recaptures."""

    release_group: Names | None = Field(None, description="Only these release groups.")
    release_season: Names | None = Field(None, description="Only fish released in these seasons.")
    sex: Sex | None = Field(None, description="Only fish of this sex.")
    condition: Names | None = Field(None, description="Only fish tagged in these conditions.")
    tag_type: Names | None = Field(None, description="Only fish with these kinds of tag.")
    release_area: Names | None = Field(None, description="Only fish released in these areas.")
    release_fleet: Names | None = Field(None, description="Only fish tagged by these fleets.")
    release_vessel: Names | None = Field(None, description="Only fish tagged by these vessels.")

    @property
    def fish(self) -> dict[str, list[Any]]:
        """By the options above, and by `year_class` and `release_age` where a method has them."""
        own = (name for name in FishOptions.model_fields if name not in Options.model_fields)
        given = {name: getattr(self, name, None) for name in (*own, "year_class", "release_age")}
        return {name: list(as_list(value)) for name, value in given.items() if value is not None}


class FollowUpOptions(FishOptions):
    """Options of a method to which it matters where the returns stop."""

    complete_until: CompleteUntil = None
