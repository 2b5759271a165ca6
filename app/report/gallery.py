"""The pictures of a report. Plots are drawn only if what they show has changed."""

import base64
import json
import re
import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Literal, NamedTuple
from xml.etree import ElementTree

from tagledger.outputs import distinct_name
from tagledger.pipeline.common import progress
from tagledger.pipeline.common.text import digest
from tagledger.pipeline.store.kept import Work
from tagledger.report.content import Entry, Study
from tagledger.report.overview import leading

ImageFormat = Literal["svg", "png"]

_SVG = "{http://www.w3.org/2000/svg}"
_SHAPES = "svg metadata defs style g path rect clipPath use text tspan image pattern"
_ELEMENTS = {_SVG + name for name in _SHAPES.split()}
_METADATA = ("{http://www.w3.org/1999/02/", "{http://creativecommons.org/", "{http://purl.org/")


@dataclass(frozen=True, slots=True)
class Picture:
    caption: str
    address: str
    name: str


class _Image(NamedTuple):
    """`is_folded` is for the plots of a study that are not shown at first."""

    name: str
    caption: str
    svg: str
    is_folded: bool


def _only_draws(svg: str) -> bool:
    """Anyone who writes a database can seal a plot, and a saved SVG could run a script."""
    return not re.search(r"<\?(?!xml )|<!(?!DOCTYPE svg PUBLIC [^[>]*>|--)", svg) and all(
        (element.tag in _ELEMENTS or element.tag.startswith(_METADATA))
        and not any(
            name.startswith("on")
            or (name.endswith("href") and not value.startswith(("#", "data:image/png;")))
            for name, value in element.items()
        )
        for element in ElementTree.fromstring(svg).iter()
    )


def _unpacked(kept: Work | None, basis: object) -> list[_Image] | None:
    if kept and kept.holds_for(basis):
        with suppress(zlib.error, ValueError, TypeError, ElementTree.ParseError):
            images = [_Image(*parts) for parts in json.loads(zlib.decompress(kept.content))]
            if all(str.encode(i.name + i.caption) and _only_draws(i.svg) for i in images):
                return images
    return None


def _figures(entry: Entry) -> object:
    """Its rows, and all that its method says of which to draw."""
    method = entry.method
    return entry.answer.rows, list(method.quantities), method.n_shown, method.passes_on


class Gallery:
    """Turns plots into pictures for the page, and saves them too if there is a folder.

    One that `earlier` holds in the other format is saved in both, so that neither is stale.
    `new` has what was not among those `kept`, by subject.
    """

    def __init__(
        self,
        kept: Mapping[str, Work],
        label: str | None,
        folder: Path | None,
        earlier: Path | None,
        image_format: ImageFormat,
    ) -> None:
        self.kept, self.label, self.new = kept, label, dict[str, Work]()
        self.folder, self.earlier, self.image_format = folder, earlier, image_format
        self.drawn_by = version("matplotlib")
        self.names: set[str] = set()
        self.may_need_png = bool(earlier and (image_format == "png" or any(earlier.glob("*.png"))))

    def of_result(self, entry: Entry) -> list[Picture]:
        shown = _figures(entry), entry.result
        return self._show(entry.version.address, shown, entry)[0]

    def of_study(self, study: Study) -> list[list[Picture]]:
        """Those that are shown, and those that are folded away."""
        first, figures = leading(study, 1)[0], list(map(_figures, study.entries))
        shown = first.headline, figures, study.outside_figures, study.positions
        return self._show([study.name], shown, study)

    def _show(self, owner: Sequence[str], shown: object, of: Entry | Study) -> list[list[Picture]]:
        subject, basis = digest(self.label, *owner), (self.drawn_by, shown)
        kept = None if self.may_need_png else self.kept.get(subject)
        if (images := _unpacked(kept, basis)) is None:
            images = self._draw(owner, of)
            self.new[subject] = Work.sealed(zlib.compress(json.dumps(images).encode()), basis)
        else:
            for image in images:
                self._save([*owner, image.name], image.svg.encode())
        pictures: list[list[Picture]] = [[], []]
        for name, caption, svg, is_folded in images:
            address = f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"
            pictures[bool(is_folded)].append(Picture(caption, address, "_".join([*owner, name])))
        return pictures

    def _draw(self, owner: Sequence[str], of: Entry | Study) -> list[_Image]:
        # matplotlib takes a third of a second to import, which kept plots do not need.
        from tagledger.report import plots
        from tagledger.report.plots.canvas import Plot, styled

        progress.report(f"Drawing {'/'.join(owner)}")
        images = []
        with styled():
            groups: Iterable[Iterable[Plot]] = (
                plots.of_study(of, leading(of, 1)[0])
                if isinstance(of, Study)
                else [plots.of_result(of)]
            )
            for position, drawn in enumerate(groups):
                for plot in drawn:
                    svg = plot.image("svg")
                    images.append(_Image(plot.name, plot.caption, svg.decode(), position > 0))
                    self._save([*owner, plot.name], svg, partial(plot.image, "png"))
        return images

    def _save(
        self, parts: Iterable[str], svg: bytes, png: Callable[[], bytes] | None = None
    ) -> None:
        if self.folder and self.earlier:
            name = "_".join(re.sub(r"\W+", "-", part)[:24].strip("-") for part in parts).lower()
            name = distinct_name(name, self.names)
            for ending, image in (("svg", lambda: svg), ("png", png)):
                file = f"{name}.{ending}"
                if image and (ending == self.image_format or (self.earlier / file).exists()):
                    (self.folder / file).write_bytes(image())
