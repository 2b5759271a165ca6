"""How often each method's default 95% interval covers the truth, in seeded simulation.

    PYTHONPATH=tests python benchmarks/interval_coverage.py [FAMILY...]

Each module of `coverage_cases` lists `CASES`. The figures go to results/coverage/, and
`make docs` puts them in docs/reference/coverage.md.
"""

import importlib
import json
import math
import sys
import zlib
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from coverage_case import Case

from tagledger.pipeline.estimators.common.estimate import NotEstimableError

HERE = Path(__file__).parent


def cases_of(family: str) -> list[Case]:
    return importlib.import_module(f"coverage_cases.{family}").CASES


def measure(family: str, position: int) -> dict[str, object]:
    case = cases_of(family)[position]
    rng = np.random.default_rng(zlib.crc32(f"{case.method} {case.quantity} {case.design}".encode()))
    covered, widths, ratios = [], [], []
    for _ in range(case.n_seasons):
        try:
            estimate, truth = case.season(rng)
        except NotEstimableError:
            continue
        # An interval that is missing altogether is a miss; one open end is not.
        given = estimate.lower is not None or estimate.upper is not None
        lower = -math.inf if estimate.lower is None else estimate.lower
        upper = math.inf if estimate.upper is None else estimate.upper
        covered.append(given and lower <= truth <= upper)
        ratios.append(estimate.value / truth)
        widths.append((upper - lower) / abs(truth))
    width = float(np.quantile(widths, 0.5, method="lower"))
    return {
        "method": case.method,
        "quantity": case.quantity,
        "design": case.design,
        "target": case.target,
        "n_estimable": len(covered),
        "coverage": round(float(np.mean(covered)), 4),
        "median_ratio": round(ratio, 3) if math.isfinite(ratio := np.median(ratios)) else None,
        "median_width": round(width, 3) if math.isfinite(width) else None,
    }


def main(families: list[str]) -> None:
    folder = HERE / "results" / "coverage"
    folder.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor(2) as pool:
        for family in families:
            count = len(cases_of(family))
            rows = list(pool.map(measure, [family] * count, range(count)))
            (folder / f"{family}.json").write_text(json.dumps(rows, indent=1) + "\n", "utf-8")
            for row in rows:
                print(*row.values(), sep=" | ")


if __name__ == "__main__":
    main(sys.argv[1:] or sorted(path.stem for path in HERE.glob("coverage_cases/*.py")))
