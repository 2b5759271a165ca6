"""Writing the report and its plots."""

import base64
import hashlib
import json
import re
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from datetime import UTC, datetime
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined

from tagledger.outputs import Outputs
from tagledger.pipeline.audit.summary import number, rounded
from tagledger.pipeline.common import provenance
from tagledger.pipeline.common.errors import TagledgerError
from tagledger.pipeline.common.findings import place_of
from tagledger.pipeline.common.text import plural
from tagledger.pipeline.store import kept
from tagledger.pipeline.store.database import Database
from tagledger.pipeline.store.state import progress_of
from tagledger.report.changes import read_changes
from tagledger.report.content import read_content
from tagledger.report.gallery import Gallery, ImageFormat
from tagledger.report.overview import concerns, leading
from tagledger.report.ranking import rankings
from tagledger.report.use_bars import use_bars
from tagledger.table_files import replacing

# Plots are most of the time and the size of a report, and people look at the latest.
_SEASONS_DRAWN = 4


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
    drawn = dict[str, kept.Work]()
    with suppress(TagledgerError), database.reading() as connection:
        drawn = kept.read(connection, "plots")
    with database.reading() as connection:
        read_at = progress_of(connection)
        content = read_content(connection, study, label, analyses)
        changes, baselines = read_changes(connection, content)
    saving = outputs.filling(plot_folder, "plots", _is_like_plot) if plot_folder else nullcontext()
    with saving as scratch:
        gallery = Gallery(drawn, label, scratch, plot_folder, image_format)
        overviews = {s.name: gallery.of_study(s) for s in content.studies}
        pictures = {
            e.version.result_id: gallery.of_result(e)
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
    kept.write_if_free(database, "plots", gallery.new, read_at)
