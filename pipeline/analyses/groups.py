"""Joining the results of the groups of `by` into one, in which each record counts once."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tagledger.pipeline.estimators.common.estimate import NotEstimableError
from tagledger.pipeline.estimators.common.quantity import stratum_name
from tagledger.pipeline.kit.accounting import NO_ESTIMATE, Account
from tagledger.pipeline.kit.choice import Column
from tagledger.pipeline.kit.method import Method
from tagledger.pipeline.kit.records import Records
from tagledger.pipeline.results.result import Caution, Result, status_of


@dataclass(frozen=True, slots=True)
class Group:
    values: dict[str, Any]
    records: Records
    result: Result

    @property
    def name(self) -> str:
        return stratum_name(self.values)


def _account(kind: str, groups: Sequence[Group], records: Records) -> Account | None:
    """That of some records, which are read as the method reads them if it did not get that far."""
    if kind not in records.scope.accounts:
        reading = next(g.records.readings[kind] for g in groups if kind in g.records.readings)
        with contextlib.suppress(NotEstimableError):
            reading(records)
    return records.scope.accounts.get(kind)


def _joined_account(
    kind: str, columns: Sequence[Column], groups: Sequence[Group], whole: Records
) -> Account | None:
    """Groups that have the same records of this kind are counted once, by the one that uses most.

    What a reading itself leaves out is taken from the whole, since every group meets it again.
    """
    joined = _account(kind, groups, whole)
    splitting = [c.name for c in columns if groups[0].records.is_split_by(kind, c)]
    parts: dict[tuple[Any, ...], tuple[float, Account, bool]] = {}
    for group in groups:
        if account := _account(kind, groups, group.records):
            key = tuple(group.values[name] for name in splitting)
            has_figures = group.result.has_figures
            used = account.remainder[0] if has_figures else -1
            if key not in parts or used > parts[key][0]:
                parts[key] = used, account, has_figures
    if joined is None:
        return None
    in_no_group = joined.remainder
    for _, account, has_figures in parts.values():
        joined.measure = account.measure
        later = account.left_out_after_reading()
        in_no_group = in_no_group - account.remainder - sum(later.values())
        for reason, sums in (
            later | ({} if has_figures else {NO_ESTIMATE: account.remainder})
        ).items():
            joined.left_out[reason] = joined.left_out.get(reason, 0) + sums
    joined.chosen = joined.chosen + np.maximum(-in_no_group, 0)
    if in_no_group[0] > 1e-6:
        reason = f"{' or '.join(splitting)} unknown"
        joined.left_out[reason] = joined.left_out.get(reason, 0) + np.maximum(in_no_group, 0)
    return joined


def _warnings(method: Method[Any], groups: Sequence[Group]) -> list[Caution]:
    """One that every group has is given once."""
    common = set.intersection(*(set(group.result.warnings) for group in groups))
    joined: dict[Caution, None] = {}
    advice = method.register["group_not_estimable"].advice
    for group in groups:
        for caution in group.result.warnings:
            named = replace(caution, message=f"{group.name}: {caution.message}")
            if caution.code == "not_estimable":
                named = Caution("group_not_estimable", named.message, "warning", advice)
            if group.result.has_figures or caution in common or caution.code == "not_estimable":
                joined[caution if caution in common else named] = None
    return list(joined)


def join_groups(
    method: Method[Any], columns: Sequence[Column], groups: Sequence[Group], whole: Records
) -> Result:
    """Each figure's stratum starts with its group's values, and each row has its `by_group`."""
    result = Result(warnings=_warnings(method, groups))
    result.status = status_of(result.warnings)
    for group in groups:
        result.add_group(group.values, group.result)
    if all(supports := [group.result.support for group in groups]):
        for support in filter(None, supports):
            result.support = support.beside(result.support)
    kinds = dict.fromkeys(kind for group in groups for kind in group.records.readings)
    accounts = (_joined_account(kind, columns, groups, whole) for kind in kinds)
    result.tables["record_use"] = [row for each in accounts if each for row in each.rows()]
    return result
