"""A made-up file through the reader and the parser, with no database."""

import tomllib
from dataclasses import dataclass, field

import openpyxl
import pandas as pd

from tagledger.pipeline.common.findings import joined
from tagledger.pipeline.read.files import read_chunks
from tagledger.pipeline.read.parse import parse
from tagledger.pipeline.read.settings import Settings


@dataclass
class Read:
    rows: dict = field(default_factory=dict)
    findings: list = field(default_factory=list)
    n_merged: int = 0

    def column(self, name, kind=None):
        """Plain values: None for a blank, and dates as text."""
        (rows,) = [self.rows[kind]] if kind else self.rows.values()
        values = [None if pd.isna(value) else value for value in rows[name]]
        return [str(v.date()) if isinstance(v, pd.Timestamp) else v for v in values]

    @property
    def rules(self):
        return [finding["rule"] for finding in self.findings]

    @property
    def messages(self):
        return " ".join(finding["message"] for finding in self.findings)


def settings(toml=""):
    return Settings(study="trial", season="2020", **tomllib.loads(toml))


def read(folder, name, content, toml=""):
    """Write text, or a list of rows as a workbook, and read it back. None reads what is there."""
    path = folder / name
    if isinstance(content, str):
        path.write_text(content, "utf-8")
    elif content is not None:
        book = openpyxl.Workbook()
        for row in content:
            book.active.append(row)
        book.save(path)
    result, found = Read(), []
    # A load reads ahead of parsing. Here reading is always done first.
    for chunk in read_chunks(path, settings(toml), found, lambda chunks: iter(list(chunks))):
        rows, faults = parse(chunk, lambda _domain, spelling: spelling)
        result.rows[chunk.kind] = pd.concat([result.rows.get(chunk.kind), rows])
        result.n_merged += chunk.n_merged
        found += faults
    result.findings = joined(found).to_dict("records") if found else []
    return result
