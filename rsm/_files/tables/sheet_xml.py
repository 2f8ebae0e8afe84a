"""Adding rows to a sheet's XML. Saving through openpyxl would lose charts and the values of formulas."""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
from decimal import Decimal
from html import escape
from xml.etree import ElementTree

from reliability.errors import InputError
from rsm._files.tables.grid import Grid
from rsm._files.tables.writer import CONTROL_CHARACTERS, Cell

_ROW = re.compile(
    r'<(?P<prefix>\w+:|)row\b[^>]*?\br="(?P<number>\d+)"[^>]*?(?:/>|>.*?</(?P=prefix)row>)', re.S
)
_CELL = re.compile(
    r'<(?P<prefix>\w+:|)c\b[^>]*?\br="(?P<column>[A-Z]+)\d+"[^>]*?(?:/>|>.*?</(?P=prefix)c>)', re.S
)
_RANGE = re.compile(
    r'(?P<head><(?:\w+:)?(?:dimension|table|autoFilter)\b[^>]*?\sref="[A-Z]+(?P<start>\d+):[A-Z]+)(?P<end>\d+)'
)
_FILLED = re.compile(r"<(?:\w+:)?(?:v|is|f)\b")
_STYLE = re.compile(r'\A<[^>]*?( s="\d+")')


def with_rows(content: bytes, grid: Grid, last: int, rows: list[list[Cell]], percent: set[int]) -> bytes:
    """The workbook with `rows` under row `last` of the grid's sheet, in that row's styles.

    `percent` lists the columns that show a hundred times what they store.
    """
    changed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(changed, "w") as target:
        part = _sheet_part(source, grid)
        tables = _table_parts(source, part)
        for entry in source.infolist():
            data = source.read(entry)
            if entry.filename == part:
                data = _inserted(data.decode(), grid, last, rows, percent).encode()
            if entry.filename in (part, *tables):
                data = _with_longer_ranges(data.decode(), last, len(rows)).encode()
            target.writestr(entry, data)
    return changed.getvalue()


def _sheet_part(archive: zipfile.ZipFile, grid: Grid) -> str:
    try:
        sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        sheet = next(element for element in sheets if element.get("name") == grid.sheet)
        key = next(value for name, value in sheet.items() if name.endswith("}id"))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        target = next(link.attrib["Target"] for link in links if link.get("Id") == key)
    except (KeyError, StopIteration):
        raise _unusual(grid) from None
    return _resolved("xl", target)


def _table_parts(archive: zipfile.ZipFile, sheet: str) -> list[str]:
    """Those of the ranges that the sheet has formatted as tables."""
    folder, name = posixpath.split(sheet)
    if (listing := f"{folder}/_rels/{name}.rels") not in archive.namelist():
        return []
    links = [
        link
        for link in ElementTree.fromstring(archive.read(listing))
        if link.attrib["Type"].endswith("/table")
    ]
    return [_resolved(folder, link.attrib["Target"]) for link in links]


def _resolved(folder: str, target: str) -> str:
    return posixpath.normpath(posixpath.join("/", folder, target)).lstrip("/")


def _with_longer_ranges(xml: str, last: int, added: int) -> str:
    """The sheet's size, its tables and their filters take in the new rows, as when a person types them."""

    def longer(found: re.Match[str]) -> str:
        end = int(found["end"])
        return f"{found['head']}{last + added if int(found['start']) <= last <= end < last + added else end}"

    return _RANGE.sub(longer, xml)


def _inserted(xml: str, grid: Grid, last: int, rows: list[list[Cell]], percent: set[int]) -> str:
    from openpyxl.utils import column_index_from_string, get_column_letter

    present = {
        int(row["number"]): row for row in _ROW.finditer(xml) if 0 <= int(row["number"]) - last <= len(rows)
    }
    if last not in present:
        raise _unusual(grid)
    prefix = present[last]["prefix"]

    def cells_in(number: int) -> dict[int, str]:
        found = _CELL.finditer(present[number][0]) if number in present else ()
        return {column_index_from_string(cell["column"]) - 1: cell[0] for cell in found}

    styles = {column: style[1] for column, cell in cells_in(last).items() if (style := _STYLE.match(cell))}
    added = []
    for number, row in enumerate(rows, last + 1):
        cells = cells_in(number)
        if any(_FILLED.search(cell) for cell in cells.values()):
            raise InputError(
                f"The new rows would overwrite {grid.place(number - 1)}. Move what stands under the table "
                f"down by {len(rows)} rows or more, or to another sheet."
            )
        for column, value in enumerate(row):
            attributes = f'r="{get_column_letter(column + 1)}{number}"{styles.get(column, "")}'
            # Percentages typed as text have no style that would scale a number.
            if column in percent and isinstance(value, int | float):
                stored = grid.rows[last - 1][column]
                value = float(Decimal(repr(value)).scaleb(-2)) if type(stored) is not str else f"{value!r}%"
            cells[column] = _cell(prefix, attributes, value)
        added.append(f'<{prefix}row r="{number}">{"".join(cells[c] for c in sorted(cells))}</{prefix}row>')
    return xml[: present[last].end()] + "".join(added) + xml[present[max(present)].end() :]


def _cell(prefix: str, attributes: str, value: Cell) -> str:
    if value is None:
        return f"<{prefix}c {attributes}/>"
    if isinstance(value, str):
        text = f"<{prefix}t>{escape(CONTROL_CHARACTERS.sub(' ', value))}</{prefix}t>"
        return f'<{prefix}c {attributes} t="inlineStr"><{prefix}is>{text}</{prefix}is></{prefix}c>'
    return f"<{prefix}c {attributes}><{prefix}v>{value!r}</{prefix}v></{prefix}c>"


def _unusual(grid: Grid) -> InputError:
    return InputError(f"Cannot add rows to {grid.path}. Save it again from a spreadsheet program, or as CSV.")
