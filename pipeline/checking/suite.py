"""Running every check on one method."""

from collections.abc import Collection, Mapping
from typing import Any

from tagledger.pipeline.analyses.registry import MISSING, find_method, method_names
from tagledger.pipeline.checking import figure_checks, scope_checks
from tagledger.pipeline.checking.studies import trial_of
from tagledger.pipeline.common.text import suggestion
from tagledger.pipeline.kit.method import Method

CHECKS = {
    check.__name__: check
    for check in (
        figure_checks.clean_data,
        figure_checks.truth,
        scope_checks.shuffling,
        scope_checks.splitting,
        scope_checks.outside_records,
        scope_checks.where,
        scope_checks.by,
        scope_checks.record_use,
        scope_checks.blanks,
        scope_checks.findings,
        figure_checks.references,
        figure_checks.losses,
        figure_checks.kinds_of_tag,
    )
}
# A method that only combines other analyses refuses `where` and `by`.
_OF_CHOICE = ("where", "by", "record_use")


def check_method(
    method: Method[Any] | str,
    options: Mapping[str, Any] | None = None,
    *,
    seed: int = 1,
    checks: Collection[str] | None = None,
) -> None:
    """Run a method on simulated fish, and raise an AssertionError that names each failed check.

    `method` is a method or its name, and `options` are as in season.toml. `checks` names those to
    run, if not all. The studies of a `seed` are loaded once, and shared by later calls.
    """
    found = find_method(method) if isinstance(method, str) else method
    if found is MISSING:
        raise ValueError(
            f"No method '{method}' is installed. {suggestion(str(method), method_names())}"
        )
    for name in checks or ():
        if name not in CHECKS:
            raise ValueError(f"There is no check '{name}'. {suggestion(name, CHECKS)}")
    trial, faults = trial_of(found, options, seed), []
    if not trial.run().has_figures:
        checks = ["clean_data"]
    for name in CHECKS if checks is None else checks:
        if name in _OF_CHOICE and not trial.takes_records:
            continue
        try:
            for fault in filter(None, CHECKS[name](trial)):
                faults.append(f"[{name}] {fault}")
        except Exception as error:
            faults.append(f"[{name}] {type(error).__name__}: {error}")
    if faults:
        lead = f"{found.run.__name__} fails on the design '{trial.design}', with seed {seed}:"
        raise AssertionError("\n  ".join([lead, *faults]))
