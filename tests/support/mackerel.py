"""Following docs/examples/mackerel.md as it is written."""

import os
import re
import subprocess
import sys
from pathlib import Path

from support.site import ROOT, Site, public_data

PAGE = (ROOT / "docs/examples/mackerel.md").read_text("utf-8")


def follow_the_page(folder):
    # The copy beside the checkout has commas for the tabs of the original.
    table = public_data("mackerel_sam_tag2.csv").read_text("utf-8").replace(",", "\t")
    (folder / "tag2.dat").write_text(table, "utf-8")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for file, text in re.findall(r"^```\w+ ?(\S*)\n(.*?)^```", PAGE, re.M | re.S):
        if file:
            (folder / file).parent.mkdir(exist_ok=True)
            (folder / file).write_text(text, "utf-8")
        else:
            subprocess.run(["bash", "-ec", text], cwd=folder, env={"PATH": path}, check=True)
    return Site(folder, folder / "tagledger.db")
