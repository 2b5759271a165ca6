"""The rows in which a result's variants are stored."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, fields

from sqlalchemy import Connection, Table

from tagledger.pipeline.common.text import to_json
from tagledger.pipeline.results.result import Figure, Row, Variant
from tagledger.pipeline.store.figure_details import split_year
from tagledger.pipeline.store.rows import rows_of_result
from tagledger.schema.variants import result_variant, variant_estimate


def variant_rows(variants: Sequence[Variant]) -> dict[Table, list[Row]]:
    """All but the result's number."""
    runs, figures = [], []
    for number, each in enumerate(variants, 1):
        key = {"variant_number": number}
        varied = to_json(each.varied) if each.varied else None
        same = {name: getattr(each, name) for name in ("peel", "last_day", "status", "note")}
        runs.append(key | same | {"variant": each.name, "varied": varied})
        for position, (figure, values) in enumerate(zip(each.figures, each.strata, strict=True)):
            stratum = {"year": split_year(values)[0], "stratum_values": to_json(values)}
            figures.append(key | {"position": position} | asdict(figure) | stratum)
    return {result_variant: runs, variant_estimate: figures}


def read_variants(connection: Connection, result_id: int) -> list[Variant]:
    runs, figures = rows_of_result(connection, result_variant, result_id), defaultdict(list)
    for row in rows_of_result(connection, variant_estimate, result_id) if runs else ():
        figures[row["variant_number"]].append(row)
    return [
        Variant(
            run["variant"],
            run["status"],
            run["note"],
            [Figure(*(row[field.name] for field in fields(Figure))) for row in own],
            [json.loads(row["stratum_values"]) for row in own],
            json.loads(run["varied"] or "{}"),
            run["peel"],
            run["last_day"],
        )
        for run in runs
        for own in [figures[run["variant_number"]]]
    ]
