"""Which fitted models are of the same observations, and so may be ranked and averaged."""

from dataclasses import replace
from typing import Any

from tagledger.pipeline.common.text import digest, to_json
from tagledger.pipeline.kit.method import Method
from tagledger.pipeline.kit.options import Options
from tagledger.pipeline.results.result import Result

# The first two leave the likelihood as it is. What `where` chooses is among the choice of fish.
_NO_MATTER = ("overdispersion", "seed", "where")


def name_observations(method: Method[Any], options: Options, result: Result) -> Result:
    """Rivals share a method, all options but those that choose a model, and the records used."""
    if result.support:
        choice = {name: sorted(map(to_json, values)) for name, values in options.choice.items()}
        own = options.model_dump(mode="json", exclude={*method.model_options, *_NO_MATTER, *choice})
        used = sorted(
            (row["kind"], f"{row['n_rows']:.3f}", f"{row['amount'] or 0:.3f}")
            for row in result.tables["record_use"]
            if row["use"] == "used"
        )
        shared = {name: value for name, value in own.items() if value is not None}
        size = f"{result.support.sample_size:.3f}"
        # A method may have named what else sets its observations apart.
        apart = filter(None, [result.support.observations])
        name = digest(method.run.__name__, method.version, shared, choice, used, size, *apart)
        result.support = replace(result.support, observations=name)
    return result
