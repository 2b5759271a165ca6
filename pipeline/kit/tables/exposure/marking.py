"""How many of the released tags could come back."""

from tagledger.pipeline.estimators.common.estimate import Estimate, Floats
from tagledger.pipeline.kit.rows import Rows
from tagledger.pipeline.kit.tag_fate import TagFate


def marked_fish(cohorts: Rows, fate: TagFate) -> tuple[Floats, dict[str, Estimate]]:
    """Each cohort's fish after every loss, and by name the shares that were given for those."""
    survival, reporting = fate.tagging_survival, fate.reporting_rate
    kept, retention = fate.still_tagged(cohorts["n_released"], cohorts["n_tags"])
    shares = {"survival": survival, "retention": retention, "reporting rate": reporting}
    given = {name: share for name, share in shares.items() if share != Estimate(1.0)}
    return kept * survival.value * reporting.value, given
