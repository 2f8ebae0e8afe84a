"""Moving the foot of a sheet down, as a spreadsheet does when rows are inserted."""

from __future__ import annotations

import re
from dataclasses import dataclass
from html import unescape

from reliability.errors import InputError

_LAST_ROW = 1_048_576
_ADDRESS = r"\$?[A-Z]{1,3}\$?\d+"
# Text and the columns of a formatted table are matched only to be passed over.
_REFERENCE = re.compile(
    r'"[^"]*"|&quot;.*?&quot;|(?<=[\w\[,])\[[^\[\]]*\]'
    r"|(?<![\w.\]!$])(?:(?P<sheet>(?:'[^']*')+|&apos;.*?&apos;|[\w.]+)!)?"
    rf"(?P<range>{_ADDRESS}(?::{_ADDRESS})?|\$?\d+:\$?\d+)(?![\w(!])"
)
_FORMULA = re.compile(r"(<(?:\w+:)?(?:f|formula[12]?|definedName|sqref)(?:\s[^>]*)?(?<!/)>)([^<]+)")
_POSITION = re.compile(r'(<[^<>]*?\s(?:r|ref|sqref)=")([A-Z\d: ]+)(?=")')
_SHARED = re.compile(r'<(?:\w+:)?f\b[^>]*?\sref="[A-Z]+(\d+):[A-Z]+(\d+)"')
#: The mentions of Excel's order of calculation, which lists cells by address and is rebuilt when absent.
CALCULATION_CHAIN = re.compile(r"<[^<>]*calcChain\.xml[^<>]*/>")


@dataclass(frozen=True)
class Move:
    """The rows of `sheet` under row `last` go down by `rows`."""

    sheet: str
    last: int
    rows: int

    def formulas(self, xml: str, *, on_sheet: bool) -> str:
        """Any part of the workbook, with its formulas still pointing at the same cells."""

        def reference(found: re.Match[str]) -> str:
            name = unescape(found["sheet"] or "").strip("'").replace("''", "'")
            if not found["range"] or not (name.casefold() == self.sheet.casefold() if name else on_sheet):
                return found[0]
            return found[0].removesuffix(found["range"]) + self._moved(found["range"])

        return _FORMULA.sub(lambda found: found[1] + _REFERENCE.sub(reference, found[2]), xml)

    def positions(self, xml: str) -> str:
        """The sheet or one of its tables, with rows, cells, merged ranges and formats in their new places."""
        if any(int(top) <= self.last < int(foot) for top, foot in _SHARED.findall(xml)):
            raise self.refusal("a formula is filled down from the runs into them")
        return _POSITION.sub(lambda found: found[1] + self._moved(found[2]), xml)

    def refusal(self, cause: str) -> InputError:
        return InputError(
            f"The rows under row {self.last} of sheet {self.sheet!r} cannot be moved, since {cause}. Insert "
            f"{self.rows + 1} empty rows under the last run, and try again."
        )

    def _moved(self, addresses: str) -> str:
        def moved(row: re.Match[str]) -> str:
            return str(min(int(row[0]) + self.rows, _LAST_ROW)) if int(row[0]) > self.last else row[0]

        return re.sub(r"\d+", moved, addresses)
