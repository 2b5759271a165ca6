"""The share of results on clean simulated fish that carry a warning, and the codes that they have.

    python benchmarks/clean_warnings.py [SEEDS]

Each method runs as `check_method` runs it. A note is no warning.
"""

import sys
from collections import Counter, defaultdict

from tagledger.pipeline.analyses.registry import find_method, method_names
from tagledger.pipeline.checking.studies import trial_of


def main(n_seeds: int = 10) -> None:
    methods: defaultdict[str, Counter[str]] = defaultdict(Counter)
    n_results = n_warned = 0
    for seed in range(101, 101 + n_seeds):
        for name in method_names():
            result = trial_of(find_method(name), None, seed).run()
            n_results += 1
            n_warned += result.status != "ok"
            for code in {warning.code for warning in result.warnings if not warning.is_note}:
                methods[code][name] += 1
    print(f"{n_warned} of {n_results} results have a warning: {n_warned / n_results:.1%}")
    for code, counts in sorted(methods.items(), key=lambda pair: -pair[1].total()):
        print(f"{code:28} {counts.total() / n_results:6.1%}  {', '.join(counts)}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
