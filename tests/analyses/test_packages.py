"""A package adds a method. Its source is the manual's example."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest

from support.cluster import Cluster
from support.site import ROOT, TAGLEDGER, analysis
from tagledger.pipeline.analyses import registry
from tagledger.pipeline.common import provenance

RECORDS = {
    "releases": "released_on,release_group,n_released\n2019-05-01,a,200\n2020-05-01,b,100",
    "recaptures": "recaptured_on,release_group,n_recaptured\n"
    "2019-08-01,a,20\n2020-08-01,a,7\n2020-08-01,b,5\n,b,1",
    "magnet_tests": "factory,n_seeded,n_recovered\nA,100,50",
}
TOML = analysis("reporting_rate") + analysis("harvest_rate", reporting_rate="reporting_rate")
PACKAGE = "institute-methods 1.0"


def write_manuals_package(folder):
    manual = (ROOT / "docs/reference/kit.md").read_text("utf-8")
    for _, file, text in re.findall(r"^(`{3,})\w+ (\S+)\n(.*?)^\1$", manual, re.M | re.S):
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        (folder / file).write_text(text, "utf-8")
    return folder / "harvest"


def forget_packages():
    for cached in (provenance.method_packages, provenance.software, registry._from_package):
        cached.cache_clear()
    for name in [name for name in sys.modules if name.startswith("institute_methods")]:
        del sys.modules[name]


class Packages:
    """Lays packages out as an installer does, on the path of this process."""

    def __init__(self, folder):
        self.folder = folder

    def install(self, name="institute-methods", method="harvest_rate", target=None):
        info = self.folder / f"{name.replace('-', '_')}-1.0.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
        target = target or "institute_methods.harvest_rate:harvest_rate"
        (info / "entry_points.txt").write_text(f"[tagledger.methods]\n{method} = {target}\n")
        forget_packages()

    def uninstall(self):
        for info in self.folder.glob("*.dist-info"):
            shutil.rmtree(info)
        forget_packages()


@pytest.fixture
def packages(tmp_path, monkeypatch):
    folder = write_manuals_package(tmp_path)
    monkeypatch.syspath_prepend(folder)
    yield Packages(folder)
    forget_packages()


def printed(finished):
    return " ".join((finished.out + finished.err).split())


def test_its_result_is_accounted_for_explained_verified_and_reported(lite, packages):
    packages.install()
    lite.run(lite.season(TOML, **RECORDS))
    assert [lite.value("harvest_rate", stratum=year) for year in ("2019", "2020")] == [0.2, 0.1]
    uses = {"used": 25, "time unknown": 1, "at large for longer": 7}
    assert lite.record_use("harvest_rate", "recaptures") == uses
    explained = printed(lite.cli("explain", "harvest_rate"))
    assert all(part in explained for part in (PACKAGE, "u = returns /", "Ricker (1975)"))
    lite.cli("verify")
    lite.cli("report", "--out", lite.path / "report.html")
    assert "harvested soon after release" in (lite.path / "report.html").read_text("utf-8")


def test_without_the_package_its_results_open_and_every_message_names_it(lite, packages):
    packages.install()
    folder = lite.season(TOML, **RECORDS)
    lite.run(folder)
    packages.uninstall()
    assert "harvest_rate" in lite.cli("estimate").out
    assert lite.column("SELECT DISTINCT version FROM estimates WHERE up_to_date") == [1]
    lite.cli("report", "--out", lite.path / "report.html")
    assert PACKAGE in printed(lite.cli("explain", "harvest_rate"))
    assert PACKAGE in printed(lite.cli("verify", code=1))
    assert PACKAGE in printed(lite.cli("rename", "trial", "other", code=1))
    assert PACKAGE in lite.refuse(folder)[0]["message"]

    lite.cli("retract", folder / "recaptures.csv", code=1)
    lite.cli("estimate", code=1)
    row = lite.estimate("harvest_rate")
    assert (row["status"], row["version"]) == ("failed", 2)
    assert (lite.warnings("harvest_rate"), PACKAGE in row["note"]) == (["method_missing"], True)
    packages.install()
    lite.cli("estimate")
    assert lite.estimate("harvest_rate", stratum="2019")["version"] == 3


@pytest.mark.parametrize(
    ("target", "cause"),
    [("no_such_module:method", "no_such_module"), ("math:pi", "tagledger.kit.method")],
)
def test_a_broken_package_is_named_and_stops_no_other_method(lite, packages, target, cause):
    packages.install(target=target)
    (finding,) = lite.refuse(lite.season(analysis("harvest_rate"), **RECORDS))
    assert (PACKAGE in finding["message"], cause in finding["message"]) == (True, True)
    lite.run(lite.season(analysis("recapture_rates")))


def test_no_package_takes_the_name_of_another_method(lite, packages):
    packages.install("first", "recapture_rates")
    packages.install("second")
    packages.install("third")
    (finding,) = lite.refuse(lite.season(analysis("harvest_rate"), **RECORDS))
    assert {"second", "third"} <= set(finding["message"].split())
    lite.run(lite.season(analysis("recapture_rates")))
    assert lite.value("recapture_rates", "tags_released") == 300


def test_settings_cannot_name_code_to_import(lite, packages):
    toml = analysis("institute_methods.harvest_rate:harvest_rate", "own")
    assert lite.refuse(lite.season(toml, **RECORDS))[0]["rule"] == "bad_settings"
    assert "institute_methods" not in sys.modules


@pytest.mark.slow
def test_pip_installs_it_and_it_runs_on_dask(on_postgres, monkeypatch):
    site = on_postgres
    installed = site.path / "installed"
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--target", installed]
    subprocess.run([*pip, write_manuals_package(site.path)], check=True)

    def command(*arguments):
        environment = os.environ | {"TAGLEDGER_DB": site.db}
        return subprocess.check_output([*TAGLEDGER, *arguments], env=environment, text=True)

    monkeypatch.setenv("PYTHONPATH", str(installed))
    with Cluster(site.path / "cluster", 1) as cluster:
        command("run", site.season(TOML, **RECORDS), "--dask", cluster.address)
    assert site.value("harvest_rate", stratum="2019") == 0.2
    assert json.loads(site.column("SELECT software FROM runs")[0])["method harvest_rate"] == PACKAGE
    assert "No tag is lost" in command("methods", "harvest_rate")
    command("verify")
