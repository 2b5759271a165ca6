"""OpenDocument workbooks, written with the elements that LibreOffice uses."""

import re
import zipfile
from datetime import date
from xml.sax.saxutils import escape

_SPACES = {"office": "office", "table": "table", "style": "style", "text": "text"}
_XMLNS = " ".join(
    f'xmlns:{prefix}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
    for prefix, name in (_SPACES | {"number": "datastyle", "manifest": "manifest"}).items()
)
_KIND = "application/vnd.oasis.opendocument.spreadsheet"
STRIKE = '<style:text-properties style:text-line-through-style="solid"/>'


def cell(value, more=""):
    """A formula is its text as in Excel, or a pair of that and its result."""
    if str(value).startswith("="):
        value = (value, "")
    if isinstance(value, tuple):
        formula, value = value
        formula = re.sub(r"[$A-Z]+\d+(?::[$A-Z]+\d+)?", r"[.\g<0>]", formula).replace(":", ":.")
        more += f' table:formula="of:{formula.replace(",", ";")}"'
    if value == "":
        return f"<table:table-cell {more}/>"
    if isinstance(value, date):
        more += f' office:value-type="date" office:date-value="{value.isoformat()}"'
    elif isinstance(value, str):
        more += ' office:value-type="string"'
    else:
        more += f' office:value-type="float" office:value="{value}"'
    return f"<table:table-cell {more}><text:p>{escape(str(value))}</text:p></table:table-cell>"


def row(cells, more=""):
    return f"<table:table-row {more}>{''.join(cells)}</table:table-row>"


def save(path, table, styles="", settings=""):
    """`table` is the XML of one sheet's columns and rows."""
    content = (
        f"<office:document-content {_XMLNS}><office:automatic-styles>{styles}"
        f"</office:automatic-styles><office:body><office:spreadsheet>{settings}"
        f'<table:table table:name="Ark1">{table}</table:table>'
        "</office:spreadsheet></office:body></office:document-content>"
    )
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", _KIND)
        archive.writestr("META-INF/manifest.xml", f"<manifest:manifest {_XMLNS}/>")
        archive.writestr("content.xml", content)


def write_ods(path, rows, struck=(), formats=None, hidden=(), from_1904=False):
    """A format is given to its column, and not to each cell."""
    styles = f'<style:style style:name="struck" style:family="table-cell">{STRIKE}</style:style>'
    table = ""
    for column in range(len(rows[0])):
        code = re.sub(r"\[.*\]", "", (formats or {}).get(column, "d"))
        parts = "".join(f"<number:{part}/>" for part in ("day", "month", "year") if part[0] in code)
        styles += (
            f'<number:date-style style:name="N{column}">{parts}</number:date-style><style:style '
            f'style:name="c{column}" style:family="table-cell" style:data-style-name="N{column}"/>'
        )
        table += f'<table:table-column table:default-cell-style-name="c{column}"/>'
    for line, values in enumerate(rows, 1):
        cells = (
            cell(value, 'table:style-name="struck"' * ((line, column) in struck))
            for column, value in enumerate(values or [""])
        )
        table += row(cells, 'table:visibility="collapse"' * (line in hidden))
    settings = (
        '<table:calculation-settings><table:null-date table:date-value="1904-01-01"/>'
        "</table:calculation-settings>"
    )
    save(path, table, styles, settings * from_1904)
