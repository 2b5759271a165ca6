"""What a method is. The command line, the docs and the report find each from its module."""

import importlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from tagledger.pipeline.analyses.options import Options

if TYPE_CHECKING:
    from tagledger.pipeline.analyses.context import Context

# By name, since the methods import this framework and not the reverse.
_METHODS = "tagledger.pipeline.methods"
OptionsT = TypeVar("OptionsT", bound=Options)


@dataclass(frozen=True, kw_only=True)
class Method(Generic[OptionsT]):
    """A method and its manual page.

    `version` goes up whenever a change alters the figures, so that stored results get a new
    version. `quantities` gives the meaning of everything that `run` may add; the first is the
    headline, and the command line prints the first `n_shown`. `formula` is plain text, `example`
    is TOML, and the other texts are Markdown. `model_options` choose among models of the same
    observations: the report ranks by `aic` the results that differ in nothing else.
    """

    version: int
    options: type[OptionsT]
    run: Callable[["Context", OptionsT], None]
    question: str
    formula: str
    assumptions: tuple[str, ...]
    quantities: Mapping[str, str]
    example: str
    source: str
    reads: tuple[str, ...] = ()
    tables: tuple[str, ...] = ()
    details: str = ""
    n_shown: int = 1
    model_options: tuple[str, ...] = ()

    @property
    def headline(self) -> str:
        return next(iter(self.quantities))


def on_kit(module: Any) -> Any:
    from tagledger.pipeline.analyses.context import Context
    from tagledger.pipeline.estimators.common.quantity import Quantity
    from tagledger.pipeline.kit import method as kit

    old = module.METHOD

    def run(records: Any, options: Any, result: Any) -> None:
        s = records.scope
        context = Context(
            s.study, s.seasons, options.seed, s.read_totals, records.inputs.upstreams, s.season
        )
        context.species, context.result, context.inputs = s.species, result, s.inputs
        s.accounts["all"] = context.use
        old.run(context, options)

    run.__doc__ = old.question
    return kit.Method(
        run=run,
        gives=[Quantity(*each) for each in old.quantities.items()],
        warnings=importlib.import_module(f"{module.__package__}.warnings").WARNINGS,
        **{
            name: getattr(old, name)
            for name in ("options", "version", "reads", "tables", "n_shown", "model_options")
        },
    )
