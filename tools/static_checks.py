"""Run mypy and import-linter on the source, and prove that each of them can fail.

Neither tool follows setuptools' mapping of folders to packages, so they are pointed at a
temporary copy that is shaped like the installed package.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
CONFIG = ROOT / "pyproject.toml"
MYPY = ["mypy", "--config-file", str(CONFIG), "--cache-dir", str(ROOT / ".mypy_cache"), "tagledger"]
LAYERS = ["lint-imports", str(CONFIG), "--no-cache", "--no-logo"]
PLANTED = 'import tagledger.runner\n\nplanted: int = "text"\n'


def assemble(tree: Path) -> None:
    folders = tomllib.loads(CONFIG.read_text("utf-8"))["tool"]["setuptools"]["package-dir"]
    for package, folder in folders.items():
        target = tree.joinpath(*package.split("."))
        shutil.copytree(ROOT / folder, target, ignore=shutil.ignore_patterns("__pycache__"))


def run(command: list[str], tree: Path) -> subprocess.CompletedProcess[str]:
    program = str(Path(sys.executable).with_name(command[0]))
    environment = os.environ | {"PYTHONPATH": str(tree)}
    return subprocess.run(
        [program, *command[1:]], cwd=tree, env=environment, capture_output=True, text=True
    )


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        tree = Path(folder)
        assemble(tree)
        results = [run(command, tree) for command in (MYPY, LAYERS)]
        for result in results:
            print(result.stdout + result.stderr, end="")
        if any(result.returncode for result in results):
            return 1
        (tree / "tagledger/pipeline/estimators/planted.py").write_text(PLANTED, "utf-8")
        for command in (MYPY, LAYERS):
            result = run(command, tree)
            if result.returncode == 0 or "planted" not in result.stdout:
                print(f"{command[0]} missed a planted error, so it is not checking the source.")
                return 1
    print("Both tools found a planted error.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
