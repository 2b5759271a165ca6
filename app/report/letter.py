"""The page that thanks a finder. Its template is given texts, and can call nothing."""

import base64
import re
import traceback
from datetime import date
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import StrictUndefined, TemplateSyntaxError, nodes
from jinja2.sandbox import ImmutableSandboxedEnvironment

from tagledger.fish_words import measures, position, when
from tagledger.pipeline.common.errors import TagledgerError
from tagledger.pipeline.results.result import Row
from tagledger.pipeline.store.fish import Event, Fish
from tagledger.report.plots.canvas import styled
from tagledger.report.plots.places import journey

# It stands before the template's text, so that no script runs in the finder's browser either.
_HEAD = """<!doctype html>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="script-src 'none'; object-src 'none'">
<meta name="viewport" content="width=device-width, initial-scale=1">
"""
_NOT_ALLOWED = (nodes.Call, nodes.Include, nodes.Import, nodes.FromImport, nodes.Extends)
_NOT_ALLOWED_SUMS = (nodes.Pow, nodes.Mul)


def _told(event: Event, number: int) -> Row:
    """What any finder may know of an event: no vessel, note or kept column."""
    values = event.values
    return {
        "number": number,
        "date": when(event),
        "area": values["area"] or "",
        "position": position(event),
        "has_grown": (values.get("growth_cm") or 0) >= 0.05,
        **measures(event),
    }


def _map(stops: list[tuple[int, Event]]) -> str:
    with styled():
        for plot in journey([event.values | {"number": number} for number, event in stops]):
            return f"data:image/svg+xml;base64,{base64.b64encode(plot.image('svg')).decode()}"
    return ""


def _source(template: Path | None) -> str:
    if template is None:
        return files("tagledger.report").joinpath("templates/letter.html").read_text("utf-8")
    try:
        return template.read_text("utf-8-sig")
    except UnicodeDecodeError:
        raise TagledgerError(f"{template} is not UTF-8 text. Save it as that.") from None
    except OSError as error:
        raise TagledgerError(f"The template {template} cannot be read: {error.strerror}.") from None


def _filled(template: Path | None, names: dict[str, Any]) -> str:
    environment = ImmutableSandboxedEnvironment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.globals.clear()
    # Users' text stays text, whatever the template asks for.
    del environment.filters["safe"]
    source = _source(template)
    try:
        tree = environment.parse(source)
        for node in tree.find_all((*_NOT_ALLOWED, *_NOT_ALLOWED_SUMS, nodes.EvalContextModifier)):
            raise TemplateSyntaxError(
                "A template cannot call, multiply, read another file or turn off escaping",
                node.lineno,
            )
        return environment.from_string(tree).render(names)
    # A filter that is given the wrong thing may raise anything.
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == "<template>"]
        line = getattr(error, "lineno", lines[-1] if lines else None)
        cause = str(getattr(error, "message", None) or error).rstrip(".")
        raise TagledgerError(
            f"{template or 'The template'}{f', line {line}' if line else ''}: {cause}. It may use "
            f"{', '.join(names)}. No letter was written."
        ) from None


def letter(fish: Fish, recapture: Event, template: Path | None = None) -> str:
    """The fish's story up to one recapture. Only that one's private cells reach the template."""
    caught = fish.recaptures[: fish.recaptures.index(recapture) + 1]
    stops = [*([(0, fish.release)] if fish.release else []), *enumerate(caught, 1)]
    events = [_told(event, number) for number, event in stops]
    names = {
        "tag_code": recapture.values["tag_code"],
        "study": fish.study,
        "species": fish.species or "",
        "simulated": fish.simulated,
        "today": date.today().isoformat(),
        "release": events[0] if fish.release else None,
        "recapture": events[-1],
        "events": events,
        "finder": dict(recapture.private),
        "map": _map(stops),
    }
    return _HEAD + re.sub(r"(?i)\A\s*<!doctype[^>]*>\s*", "", _filled(template, names)) + "\n"
