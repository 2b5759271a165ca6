"""`explain` names the release that gave a figure, so no two releases may share a number."""

import tomllib

import pytest
from packaging.version import Version

from support.released import releases, this_release
from support.site import ROOT

LAST = releases()[-1]


def is_numbered(release):
    is_same = all(release[part] == LAST[part] for part in ("format", "methods"))
    return is_same or Version(release["version"]) > Version(LAST["version"])


def test_a_new_format_or_method_version_has_a_new_package_version():
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    assert this_release()["version"] == declared, "Install the package again."
    assert is_numbered(this_release()), "Raise the version in pyproject.toml."


def test_the_citation_and_the_changelog_are_of_this_version():
    version = this_release()["version"]
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    assert f"\n## {version}" in (ROOT / "CHANGELOG.md").read_text("utf-8")


@pytest.mark.parametrize("change", [{"format": "9999"}, {"methods": {"petersen": 99}}])
def test_a_change_under_the_old_number_is_noticed(change):
    assert not is_numbered(LAST | change)
