"""Writing the report and its plots."""

import base64
import hashlib
import json
import re
from collections.abc import Iterable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import get_args

from jinja2 import Environment, PackageLoader, StrictUndefined

from tagledger.outputs import Outputs, distinct_name
from tagledger.pipeline.audit.summary import number, rounded
from tagledger.pipeline.common import progress, provenance
from tagledger.pipeline.common.findings import place_of
from tagledger.pipeline.common.text import plural
from tagledger.pipeline.store.database import Database
from tagledger.report import plots
from tagledger.report.changes import read_changes
from tagledger.report.content import read_content
from tagledger.report.overview import concerns, leading
from tagledger.report.plots.canvas import ImageFormat, Plot, styled
from tagledger.report.ranking import rankings
from tagledger.report.use_bars import use_bars
from tagledger.table_files import replacing

# Plots are most of the time and the size of a report, and people look at the latest.
_SEASONS_DRAWN = 4


@dataclass(frozen=True, slots=True)
class Picture:
    caption: str
    address: str
    name: str


class _Gallery:
    """Turns plots into pictures for the page, and saves them too if there is a folder.

    One that `earlier` holds in the other format is saved in both, so that neither is stale.
    """

    def __init__(
        self, folder: Path | None, earlier: Path | None, image_format: ImageFormat
    ) -> None:
        self.folder, self.earlier, self.image_format = folder, earlier, image_format
        self.names: set[str] = set()

    def _name(self, parts: Iterable[str]) -> str:
        name = "_".join(re.sub(r"\W+", "-", part)[:24].strip("-") for part in parts).lower()
        return distinct_name(name, self.names)

    def show(self, drawn: Iterable[Plot], *owner: str) -> list[Picture]:
        progress.report(f"Drawing {'/'.join(owner)}")
        pictures = []
        for plot in drawn:
            svg = plot.image("svg")
            address = f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
            pictures.append(Picture(plot.caption, address, "_".join([*owner, plot.name])))
            if self.folder and self.earlier:
                name = self._name([*owner, plot.name])
                for ending in get_args(ImageFormat):
                    file = f"{name}.{ending}"
                    if ending == self.image_format or (self.earlier / file).exists():
                        image = svg if ending == "svg" else plot.image(ending)
                        (self.folder / file).write_bytes(image)
        return pictures


def _is_like_plot(path: Path) -> bool:
    """Whether a file is named as STUDY_SEASON_ANALYSIS_PLOT is."""
    return bool(re.fullmatch(r"((?:[^\W_]|-)+_){3}[\w-]+\.(svg|png)", path.as_posix()))


def _utc(moment: datetime) -> str:
    return f"{moment.astimezone(UTC) if moment.tzinfo else moment:%Y-%m-%d %H:%M} UTC"


def write_report(
    database: Database,
    out: Path,
    *,
    study: str | None = None,
    label: str | None = None,
    analyses: Sequence[str] = (),
    plot_folder: Path | None = None,
    image_format: ImageFormat = "svg",
    all_plots: bool = False,
) -> None:
    """Write the report whole, or leave the file as it was."""
    outputs = Outputs(database)
    outputs.require_page(out)
    with database.reading() as connection:
        content = read_content(connection, study, label, analyses)
        changes, baselines = read_changes(connection, content)
    saving = outputs.filling(plot_folder, "plots", _is_like_plot) if plot_folder else nullcontext()
    with saving as scratch, styled():
        gallery = _Gallery(scratch, plot_folder, image_format)
        overviews = {
            s.name: [gallery.show(each, s.name) for each in plots.of_study(s, leading(s, 1)[0])]
            for s in content.studies
        }
        pictures = {
            e.version.result_id: gallery.show(plots.of_result(e), *e.version.address)
            for s in content.studies
            for e in s.entries
            if all_plots or plot_folder or e.answer["season"] in s.seasons[-_SEASONS_DRAWN:]
        }
    environment = Environment(
        loader=PackageLoader("tagledger.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": number,
        "place": place_of,
        "plural": plural,
        "rankings": rankings,
        "utc": _utc,
        "from_json": json.loads,
        "words": lambda name: name.replace("_", " "),
        "leading": leading,
        "rounded": rounded,
        "use_bars": use_bars,
    }
    # The page may run this script and no other.
    script = environment.get_template("report.js").render()
    page = environment.get_template("report.html").render(
        content=content,
        scope=", ".join(filter(None, (study, label, *analyses))),
        database=database.file.name if database.file else database.name,
        made_at=provenance.now(),
        changes=changes,
        baselines=baselines,
        script=script,
        script_digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        on_page={entry.version.result_id for entry in content.entries},
        concerns=list(concerns(content)),
        n_warned=sum(entry.result.status == "warning" for entry in content.entries),
        overviews=overviews,
        pictures=pictures,
    )
    with replacing(out) as path:
        path.write_text(page, "utf-8")
