"""The coverage simulation is too slow for CI, so one season of each case shows that it runs."""

import importlib
import re
import subprocess
import sys

import numpy as np
import pytest

from support.site import ROOT

BENCHMARKS = ROOT / "benchmarks"
FAMILIES = sorted(path.stem for path in BENCHMARKS.glob("coverage_cases/*.py"))


@pytest.mark.parametrize("family", FAMILIES)
def test_every_coverage_case_gives_an_estimate(family, monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    for case in importlib.import_module(f"coverage_cases.{family}").CASES:
        estimate, truth = case.season(np.random.default_rng(1))
        assert np.isfinite([estimate.value, truth]).all(), case.design


@pytest.mark.slow
def test_the_growth_benchmark_runs_a_load_a_method_and_an_export():
    asked = ["--dimension", "groups", "--name", "brownie", "ss3", "--scale", "0.1", "--all"]
    command = [sys.executable, BENCHMARKS / "growth.py", *asked]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    costs = re.findall(r"^groups: (\w+) \(years\): .* s +(?:\d+ times)?$", printed, re.MULTILINE)
    assert costs == ["ingest", "brownie", "ss3"]
