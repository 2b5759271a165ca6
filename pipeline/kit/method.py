"""What a method is: a function of records and options, with what it declares."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Generic, TypeVar, get_type_hints

from tagledger.pipeline.estimators.common.quantity import Quantity
from tagledger.pipeline.kit.options import Options
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.kit.warnings import WARNINGS, WarningCode
from tagledger.pipeline.results.result import Result

OptionsT = TypeVar("OptionsT", bound=Options)
Run = Callable[[Records, OptionsT, Result], None]


def _code_in(section: str) -> str:
    return section.partition("```")[2].partition("\n")[2].partition("```")[0].rstrip()


@dataclass(frozen=True, kw_only=True)
class Method(Generic[OptionsT]):
    """Made by the decorator `method`, which explains the fields."""

    run: Run[OptionsT]
    options: type[OptionsT]
    version: int
    gives: Sequence[Quantity]
    reads: Sequence[str] = ()
    tables: Sequence[str] = ()
    warnings: Mapping[str, WarningCode] = field(default_factory=dict)
    n_shown: int = 1
    model_options: Sequence[str] = ()
    splits_itself: bool = False
    passes_on: bool = False

    @property
    def question(self) -> str:
        return " ".join((inspect.getdoc(self.run) or "").split("\n\n")[0].split())

    @cached_property
    def quantities(self) -> dict[str, Quantity]:
        return {quantity.name: quantity for quantity in self.gives}

    @property
    def headline(self) -> str:
        return self.gives[0].name

    @property
    def register(self) -> dict[str, WarningCode]:
        """Every warning that it may raise."""
        return {**self.warnings, **WARNINGS}

    @property
    def formula(self) -> str:
        return _code_in(self.sections.get("Formula", ""))

    @property
    def example(self) -> str:
        return _code_in(self.sections.get("Example", ""))

    @property
    def source(self) -> str:
        return " ".join(self.sections.get("Source", "").split())

    @cached_property
    def sections(self) -> dict[str, str]:
        """Its page, by heading: the Markdown file that has its module's name and folder."""
        page = Path(inspect.getfile(self.run)).with_suffix(".md")
        parts = f"\n{page.read_text('utf-8')}".split("\n## ")[1:] if page.is_file() else []
        return {part.partition("\n")[0].strip(): part.partition("\n")[2].strip() for part in parts}


def method(
    *,
    version: int,
    gives: Sequence[Quantity],
    reads: Sequence[str] = (),
    tables: Sequence[str] = (),
    warnings: Mapping[str, WarningCode] | None = None,
    n_shown: int = 1,
    model_options: Sequence[str] = (),
    splits_itself: bool = False,
    passes_on: bool = False,
) -> Callable[[Run[OptionsT]], Method[OptionsT]]:
    """Declare a function of records, options and result as a method.

    Its docstring is the question that it answers, and the annotation of its second argument is
    the class of its options. `version` goes up whenever a change alters its figures or warnings.
    `gives` has every quantity that it may add; the first is the headline, and the command line
    prints the first `n_shown`. `reads` names kinds of record, `tables` the typed tables that it
    fills, and `warnings` the codes that are its own. `model_options` choose among models of the
    same observations: the report ranks by `aic` the results that differ in nothing else.

    The method is run once for each group of `by`, unless it `splits_itself` by `records.by`.
    One that `passes_on` may also give the quantities of the analyses that it names.
    """

    def declare(run: Run[OptionsT]) -> Method[OptionsT]:
        arguments = list(inspect.signature(run).parameters)
        options: Any = get_type_hints(run).get(arguments[1]) if len(arguments) == 3 else None
        if not (inspect.isclass(options) and issubclass(options, Options)):
            raise TypeError(
                f"Declare {run.__name__} as (records, options: YourOptions, result), where "
                "YourOptions derives from tagledger.kit.Options."
            )
        if not gives or len({quantity.name for quantity in gives}) < len(gives):
            raise ValueError(f"{run.__name__} must give some quantities, each with its own name.")
        if taken := sorted(WARNINGS.keys() & (warnings or {}).keys()):
            raise ValueError(f"{run.__name__} declares the kit's warning {taken[0]}. Just use it.")
        return Method(
            run=run,
            options=options,  # type: ignore[arg-type]
            version=version,
            gives=gives,
            reads=reads,
            tables=tables,
            warnings=warnings or {},
            n_shown=n_shown,
            model_options=model_options,
            splits_itself=splits_itself,
            passes_on=passes_on,
        )

    return declare
