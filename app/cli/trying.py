"""Asking what if, without storing the answer."""

import tomllib
from typing import Annotated, Any

import typer

from tagledger.cli.options import Db, Everything, Season, Study
from tagledger.pipeline.common.errors import UsageError


def _value(text: str) -> Any:
    """As season.toml would read it. A word needs no quotes, and nothing at all is None."""
    try:
        (value,) = tomllib.loads(f"value = {text}").values()
    except ValueError:
        if text.startswith(("[", "{", '"', "'")):
            raise UsageError(
                f'{text} cannot be read. Write it as in season.toml, such as ["a", "b"], and put '
                "the whole of KEY=VALUE in single quotes."
            ) from None
        return text or None
    return text if "#" in text and text[0] not in "[{\"'" else value


def _given(settings: list[str]) -> dict[str, Any]:
    given: dict[str, Any] = {}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not (key and equals):
            raise UsageError(f"--set {setting} is not KEY=VALUE, such as reporting_rate=0.4.")
        if key in given:
            raise UsageError(f"{key} is set twice. To compare values, use vary in season.toml.")
        given[key] = _value(text)
    return given


def try_(
    analysis: Annotated[
        str, typer.Argument(help="NAME or STUDY/SEASON/NAME of an analysis, or a method.")
    ],
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="An option, as in season.toml. KEY= takes it off. It can be repeated.",
        ),
    ] = None,
    study: Study = None,
    season: Season = None,
    everything: Everything = False,
    db: Db = None,
) -> None:
    """Compute an analysis with other options, or a new one, and store nothing."""
    from tagledger.cli.show_estimates import show_estimates
    from tagledger.cli.terminal import showing_progress, tell
    from tagledger.pipeline.analyses.trying import try_analysis
    from tagledger.pipeline.store.database import Database
    from tagledger.trials import answers_of

    given = _given(settings or [])
    with showing_progress():
        tried = try_analysis(Database(db), analysis, given, study=study, season=season)
    show_estimates(answers_of(tried), everything)
    tell(f"Tried on the records of load {tried.load_id}. Nothing was stored.")
    raise typer.Exit(tried.result.status == "failed")
