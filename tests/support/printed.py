"""The findings that a command prints, for commands that store none, such as `check`."""

import re


def findings_in(printed):
    """The message of each finding, by its severity, rule and place."""
    found = {}
    for severity, rule, lines in re.findall(r"(error|warning)s? \[(\w+)\]((?:\n    .*)+)", printed):
        for place, message in re.findall(r"\n    (.*?): (.*)", lines):
            found[severity, rule, place] = message
    return found
