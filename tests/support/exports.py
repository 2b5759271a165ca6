"""Reading what an export prints."""

import re

import pytest


def amounts(printed, kind):
    rows = [re.split(r"\s{2,}", line.strip()) for line in printed.splitlines()]
    found = {r[1]: float(r[3].replace(",", "")) for r in rows if r[0] == kind}
    assert found.pop("all") == pytest.approx(sum(found.values()), abs=0.01)
    return {use.removeprefix("left out: "): amount for use, amount in found.items()}
