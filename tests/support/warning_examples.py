"""Made-up cases that raise warnings, and running many of them in few loads.

A case is one dictionary. A key that is a kind of record holds a table, with " | " between its
rows. `settings` is further text for season.toml, such as the analyses that this one uses, and
`earlier` holds the tables of the season 2019, and `later` those of 2021. The rest is the analysis,
of the season 2020.
"""

from collections import defaultdict
from typing import NamedTuple

from support.site import analysis
from tagledger.schema.kinds import KINDS

_FOLDER_KEYS = (*KINDS, "settings", "earlier", "later")


class Example(NamedTuple):
    """`mend` follows the warning's advice: it replaces keys of the case, and None removes one."""

    code: str
    status: str
    case: dict
    mend: dict | None = None


def _tables(case):
    return {kind: rows.replace(" | ", "\n") for kind, rows in case.items() if kind in KINDS}


def run_cases(site, cases):
    """Each case's row of `results`, with `warnings`: severities by code."""
    # Cases with equal records share a study, since loading is what takes the time.
    studies = defaultdict(list)
    for number, given in enumerate(cases):
        case = {key: value for key, value in given.items() if value is not None}
        folder = {key: case.pop(key) for key in _FOLDER_KEYS if key in case}
        studies[repr(folder)].append((folder, analysis(name=f"case-{number}", **case)))
    folders = []
    for number, members in enumerate(studies.values()):
        study, folder = f"study-{number}", members[0][0]
        if "earlier" in folder:
            folders.append(site.season(study=study, season="2019", **_tables(folder["earlier"])))
        toml = "\n".join([folder.get("settings", ""), *(block for _, block in members)])
        folders.append(site.season(toml, study=study, **_tables(folder)))
        if "later" in folder:
            folders.append(site.season(study=study, season="2021", **_tables(folder["later"])))
    site.run(*folders)
    results = site.sql("SELECT * FROM results WHERE is_current")
    outcomes = {row["analysis"]: row | {"warnings": {}} for row in results}
    for warning in site.sql("SELECT * FROM warnings"):
        outcomes[warning["analysis"]]["warnings"][warning["code"]] = warning["severity"]
    return [outcomes[f"case-{number}"] for number in range(len(cases))]
