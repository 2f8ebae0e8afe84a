"""Finding a sheet's XML in a workbook's archive."""

from __future__ import annotations

import posixpath
import zipfile
from xml.etree import ElementTree

from reliability.errors import InputError
from rsm._files.tables.grid import Grid


def sheet_part(archive: zipfile.ZipFile, grid: Grid) -> str:
    try:
        sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        sheet = next(element for element in sheets if element.get("name") == grid.sheet)
        key = next(value for name, value in sheet.items() if name.endswith("}id"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        target = next(link.attrib["Target"] for link in links if link.get("Id") == key)
    except (KeyError, StopIteration):
        raise unusual(grid) from None
    return _resolved("xl", target)


def linked_parts(archive: zipfile.ZipFile, sheet: str, kind: str) -> list[str]:
    """The sheet's parts of one `kind`: "table" for its formatted tables, or "comments"."""
    folder, name = posixpath.split(sheet)
    if (listing := f"{folder}/_rels/{name}.rels") not in archive.namelist():
        return []
    links = [
        link
        for link in ElementTree.fromstring(archive.read(listing))
        if link.attrib["Type"].endswith(f"/{kind}")
    ]
    return [_resolved(folder, link.attrib["Target"]) for link in links]


def _resolved(folder: str, target: str) -> str:
    return posixpath.normpath(posixpath.join("/", folder, target)).lstrip("/")


def unusual(grid: Grid) -> InputError:
    return InputError(f"Cannot add rows to {grid.path}. Save it again from a spreadsheet program, or as CSV.")
