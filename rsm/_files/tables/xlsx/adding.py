"""Adding rows to a sheet's XML. Saving through openpyxl would lose charts and the values of formulas."""

from __future__ import annotations

import io
import re
import zipfile
from decimal import Decimal
from html import escape

from rsm._files.tables.cells import CONTROL_CHARACTERS, Cell
from rsm._files.tables.grid import Grid
from rsm._files.tables.xlsx.moving import CALCULATION_CHAIN, Move
from rsm._files.tables.xlsx.parts import linked_parts, sheet_part, unusual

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

    What stands in their way moves down. `percent` lists the columns that show a hundred times what they
    store.
    """
    changed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as source, zipfile.ZipFile(changed, "w") as target:
        sheet = sheet_part(source, grid)
        own = [sheet, *linked_parts(source, sheet, "table")]
        # An empty row above a footer stays, since it helps to tell the footer from the runs.
        below = (
            r
            for r in _ROW.finditer(source.read(sheet).decode())
            if 0 < int(r["number"]) - last <= len(rows) + 1
        )
        move = Move(str(grid.sheet), last, len(rows)) if any(_FILLED.search(r[0]) for r in below) else None
        for name in linked_parts(source, sheet, "comments"):
            if move and any(
                int(row) > last for row in re.findall(rb'\sref="[A-Z]+(\d+)"', source.read(name))
            ):
                raise move.refusal("one has a comment")
        for entry in source.infolist():
            name, data = entry.filename, source.read(entry)
            if move and name.endswith("calcChain.xml"):
                continue
            if name in own or (move and name.endswith((".xml", ".rels"))):
                xml = data.decode(errors="surrogateescape")
                if move:
                    xml = move.formulas(CALCULATION_CHAIN.sub("", xml), on_sheet=name in own)
                    xml = move.positions(xml) if name in own else xml
                xml = _inserted(xml, grid, last, rows, percent) if name == sheet else xml
                xml = _with_longer_ranges(xml, last, len(rows)) if name in own else xml
                data = xml.encode(errors="surrogateescape")
            target.writestr(entry, data)
    return changed.getvalue()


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
        raise unusual(grid)
    prefix = present[last]["prefix"]

    def cells_in(number: int) -> dict[int, str]:
        found = _CELL.finditer(present[number][0]) if number in present else ()
        return {column_index_from_string(cell["column"]) - 1: cell[0] for cell in found}

    styles = {column: style[1] for column, cell in cells_in(last).items() if (style := _STYLE.match(cell))}
    added = []
    for number, row in enumerate(rows, last + 1):
        cells = cells_in(number)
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
