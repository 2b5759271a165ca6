"""Refusing a split into more strata than can be computed in seconds, or read."""

from tagledger.pipeline.estimators.common.estimate import NotEstimableError


def require_few(count: int, most: int, split: str, advice: str) -> None:
    """`split` says what makes the strata, with `{}` for their count."""
    if count > most:
        raise NotEstimableError(
            f"{split.replace('{}', f'{count:,}')}, and the limit is {most:,}. {advice}"
        )
