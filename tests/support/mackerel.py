"""Following docs/examples/mackerel.md as it is written."""

import os
import re
import sys
from pathlib import Path

from support.manual import FENCE, is_among, run_script
from support.site import ROOT, Site, public_data

PAGE = (ROOT / "docs/examples/mackerel.md").read_text("utf-8")


def follow_the_page(folder):
    # The copy beside the checkout has commas for the tabs of the original.
    table = public_data("mackerel_sam_tag2.csv").read_text("utf-8").replace(",", "\t")
    (folder / "tag2.dat").write_text(table, "utf-8")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for language, file, text in re.findall(FENCE, PAGE, re.M | re.S):
        if file:
            (folder / file).parent.mkdir(exist_ok=True)
            (folder / file).write_text(text, "utf-8")
        elif language == "sh":
            printed = run_script(text, folder, {"PATH": path})
        else:
            assert is_among(text, printed), printed
    return Site(folder, folder / "tagledger.db")
