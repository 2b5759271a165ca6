"""Made-up records of fish that are caught alive, from their capture histories."""

from support.warning_examples import Example

# Three years: 1 is seen and put back, and x is seen and kept.
HISTORIES = {"111": 10, "110": 20, "101": 10, "100": 60, "011": 20, "010": 60}


def as_case(histories, *more_recaptures, more_releases=()):
    """A case of cormack_jolly_seber over the years from 2018, with further rows if given."""
    releases, recaptures = ["tag_code,released_on"], ["tag_code,recaptured_on,released_again"]
    for history, number in histories.items():
        first, *later = [(f"{2018 + i}-06-01", m) for i, m in enumerate(history) if m != "0"]
        for tag in (f"F{history}-{fish}" for fish in range(number)):
            releases.append(f"{tag},{first[0]}")
            recaptures += [f"{tag},{day},{'no' if mark == 'x' else 'yes'}" for day, mark in later]
    return {
        "method": "cormack_jolly_seber",
        "releases": " | ".join([*releases, *more_releases]),
        "recaptures": " | ".join([*recaptures, *more_recaptures]),
    }


def _nameless(number):
    case = as_case(HISTORIES, *[",2019-06-01,yes"] * number)
    rows = case["recaptures"].split(" | ")
    dated = [f"{row},{'2018-06-01' if row[0] == ',' else ''}" for row in rows[1:]]
    return case | {"recaptures": " | ".join([f"{rows[0]},released_on", *dated])}


def _seen_again(number):
    case = as_case(HISTORIES | {"1x1": number})
    return case | {"settings": '[rules]\nrecovered_twice = "warning"'}


EXAMPLES = [
    Example("histories_unknown", "warning", _nameless(1), as_case(HISTORIES)),
    Example("histories_unknown", "unreliable", _nameless(30)),
    Example("seen_after_removal", "warning", _seen_again(1), as_case(HISTORIES | {"111": 11})),
    Example("seen_after_removal", "unreliable", _seen_again(30)),
    Example(
        "releases_unplaced",
        "warning",
        as_case(HISTORIES, more_releases=["U,2018"]) | {"year_start_month": 3},
        as_case(HISTORIES, more_releases=["U,2018-06-01"]),
    ),
]
