"""Rules that set a recapture against its release."""

from collections.abc import Iterator

import pandas as pd

from tagledger.pipeline.findings import as_text, breaches


def recapture_before_release(pairs: pd.DataFrame) -> pd.DataFrame:
    """Only a recapture that cannot have come after its release: months and years get the doubt."""
    early = pairs[pairs["recaptured_until"] < pairs["released_on"]]
    fish = ("Tag " + early["tag_code"] + " was recaptured").fillna("Recaptured")
    message = (
        fish
        + " on "
        + as_text(early["recaptured_on"])
        + ", before its release on "
        + as_text(early["released_on"])
        + ". Check the tag code or group, and both dates."
    )
    return breaches("recapture_before_release", early, message, "recaptured_on")


def check_pairs(pairs: pd.DataFrame) -> Iterator[pd.DataFrame]:
    yield recapture_before_release(pairs)


def unknown_tag(unlinked: pd.DataFrame) -> pd.DataFrame:
    message = (
        "Tag "
        + unlinked["tag_code"]
        + " has no release in this study. Check the code, load its release, or set tag_origin to "
        "foreign or unpublished."
    )
    return breaches("unknown_tag", unlinked, message, "tag_code")
