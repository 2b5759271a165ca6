"""The unit and scale of each measure, from its header and its mapping together."""

import json
from collections.abc import Iterable
from decimal import Decimal

from tagledger.pipeline.common.text import listing
from tagledger.pipeline.read.cells.units import (
    PERCENT,
    Stated,
    size_of,
    stated_above,
    stated_in,
    unit_named,
    units_of,
)
from tagledger.pipeline.read.layout.mapping import Source
from tagledger.schema.fields import Field

# A rule and a message.
Doubt = tuple[str, str]


def _factor(field: Field, unit: str | None, scale: Decimal | float | None) -> Decimal:
    return size_of(field, unit) * Decimal(str(scale or 1))


def _in_words(unit: str | None, scale: Decimal | float | None) -> str:
    return " ".join(filter(None, (f"{scale:.12g}" if scale else "", unit)))


def _question(field: Field, header: str, said: Stated) -> str:
    units = units_of(field)
    entry = f"columns.{field.name} = {{ column = {json.dumps(header, ensure_ascii=False)}, "
    if not units:
        return (
            f"'{header}' has a scale, and effort needs one unit for the study. In a [[file]] "
            f"mapping, write {entry}scale = 1 }} to store it as it is, or give the factor."
        )
    own = said.unit or unit_named(field, field.unit) or units[0]
    fault = f"'{said.unknown}' is not understood as a unit"
    if said.foreign:
        fault = f"{field.name} cannot be in {said.foreign}. Check that it is the right column"
    scale = "-1 if it is west or south with no sign" if own == "degrees" else "1000 for thousands"
    choice = f" The units are {listing(units)}." * (len(units) > 1)
    return (
        f"In the header '{header}', {fault}. Give the unit in a [[file]] mapping. If it is plain "
        f'{own}, write {entry}unit = "{own}" }}.{choice} A factor is added as scale = {scale}.'
    )


def measured(field: Field, source: Source, heading: str) -> tuple[Source, list[Doubt]]:
    """The source with the unit and scale that it is read in, and what is in doubt about them.

    The mapping has the last word, but a header that says otherwise is always named.
    """
    header = heading if source.codes is None else ""
    said = stated_in(field, header)
    given = source.unit and unit_named(field, source.unit)
    is_same = not (given and said.unit) or (
        given == said.unit
        or (field.unit != "degrees" and size_of(field, given) == size_of(field, said.unit))
    )
    # Under "1000 kg", the unit t has the scale in it already, and the unit kg has not.
    unit, scale = given or said.unit, source.scale or (said.scale if is_same else None)
    read = source.model_copy(update={"unit": unit, "scale": scale and float(scale)})
    if not (given or source.scale):
        is_unclear = said.unknown or said.foreign
        return read, [("unclear_unit", _question(field, header, said))] if is_unclear else []
    agrees = is_same and said.scale in (None, scale)
    if said.scale and said.unit:
        agrees = _factor(field, unit, scale) == _factor(field, said.unit, said.scale)
    # Shares under a header in percent have no value above 1, which their range sees to.
    if not said.foreign and (agrees or (unit == "share" and said.unit in PERCENT)):
        return read, []
    message = (
        f"The header '{header}' says {_in_words(said.foreign or said.unit, said.scale)}, but "
        f"{field.name} is read in {_in_words(unit, scale)}, as its mapping says. Correct one."
    )
    return read, [("unit_differs", message)]


def across(field: Field, source: Source, headers: Iterable[str]) -> list[Doubt]:
    """The doubts about a wide table, whose headers may state a unit of its cells: "Cod (kg)"."""
    for header in headers:
        said = stated_in(field, header)
        factor = _factor(field, said.unit or source.unit, said.scale or source.scale)
        if factor != _factor(field, source.unit, source.scale):
            message = (
                f"The header '{header}' says {_in_words(said.unit, said.scale)}. Give that as unit "
                "and scale in unpivot, or a block of its own to each column that differs."
            )
            return [("unit_differs" if source.unit or source.scale else "unclear_unit", message)]
    return []


def below_title(field: Field, source: Source, heading: str, title: str) -> list[Doubt]:
    """The doubt about a column whose mapping gives no unit, under a title that states one.

    A title may speak of another column, so its unit is asked about and never applied.
    """
    above, own = stated_above(field, title), stated_in(field, heading)
    unit = own.unit or above.unit or source.unit
    scale = own.scale or above.scale
    if _factor(field, unit, scale) == _factor(field, source.unit, source.scale):
        return []
    unit = unit or unit_named(field, field.unit) or units_of(field)[0]
    keys = f'unit = "{unit}"' + f", scale = {scale or 1:f}" * bool(scale)
    entry = f"columns.{field.name} = {{ column = {json.dumps(heading, ensure_ascii=False)}, "
    message = (
        f"A title says '{title[:200]}', which may give the unit of {field.name}. If so, write "
        + (f"{entry}{keys} }} in a [[file]] mapping" if heading else f"{keys} in unpivot")
        + ". If not, give the right unit there."
    )
    return [("unclear_unit", message)]
