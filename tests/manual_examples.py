"""Finds the examples in a page of the manual, and compares what it shows with what they give.

CONTRIBUTING.md has the conventions. As a script, this runs the Python examples of the page that it is given.
"""

import ast
import re
import sys
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

import numpy as np

BLOCK = re.compile(r"(?:<!-- (.*?) -->\n+)?```(\w+)\n((?s:.*?))```")
NUMBER = r"[-+]?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?"
TOKEN = re.compile(rf"{NUMBER}%?|\w+|-+|\S")
SHOWN = re.compile(rf"  # (about )?({NUMBER}(?:, {NUMBER})*)(?:$|[,;])")

# Another sample, or another choice of runs by refinement, moves a probability by about twice its c.o.v.
ROUGH_SHARE = 0.1
# It moves a count of runs much further.
ROUGH_COUNT = 0.5
# The last of sixteen digits differ between processors.
ROUNDING = 1e-13


class Block(NamedTuple):
    note: str
    language: str
    text: str


def blocks(page, *languages):
    found = [Block(*parts) for parts in BLOCK.findall(page.read_text(encoding="utf-8"))]
    return [b for b in found if b.note != "not run" and (b.language in languages or not languages)]


def agrees(shown, value, rough=False):
    """Whether `value` is within one unit of the last digit of the text `shown`, or `rough`ly that."""
    number = Decimal(shown.rstrip("%").replace(",", ""))
    exponent = number.as_tuple().exponent
    slack = 10.0**exponent if exponent else 0.5
    if rough and shown.endswith("%"):
        slack = 100 * ROUGH_SHARE
    elif rough:
        slack = max(slack, abs(float(number)) * (ROUGH_SHARE if exponent else ROUGH_COUNT))
    return abs(value - float(number)) <= slack + ROUNDING * abs(float(number))


def missing(shown, printed, rough=False):
    """The first part of `shown`, between its `...`, that is not in `printed`; or None. Spaces are free."""

    def same(ours, theirs):
        if all(re.fullmatch(f"{NUMBER}%?", token) for token in (ours, theirs)):
            return agrees(ours, float(theirs.rstrip("%").replace(",", "")), rough)
        return ours == theirs or not (ours + theirs).strip("-")

    rest = TOKEN.findall(printed.replace("\\", "/"))
    for part in shown.split("..."):
        wanted = TOKEN.findall(part.replace("\\", "/"))
        starts = range(len(rest) - len(wanted) + 1)
        start = next((i for i in starts if all(map(same, wanted, rest[i : i + len(wanted)]))), None)
        if start is None:
            return part
        rest = rest[start + len(wanted) :]
    return None


def run_python(source):
    """Runs it, and checks each expression whose comment starts with a number. A result stands for its pf."""

    def check(value, line):
        about, shown = SHOWN.search(line).groups()
        pairs = zip(shown.split(", "), np.ravel(getattr(value, "pf", value)), strict=True)
        assert all(agrees(text, number, bool(about)) for text, number in pairs), f"{line}\ngives {value}"

    lines, tree = source.splitlines(), ast.parse(source)
    for node in tree.body:
        if isinstance(node, ast.Expr) and SHOWN.search(line := lines[node.end_lineno - 1]):
            value = node.value.args[0] if ast.unparse(node).startswith("print(") else node.value
            node.value = ast.Call(ast.Name("_check", ast.Load()), [value, ast.Constant(line)], [])
    # A model's identity comes from its source file.
    Path("example.py").write_text(source, encoding="utf-8")
    code = compile(ast.fix_missing_locations(tree), str(Path("example.py").resolve()), "exec")
    exec(code, {"__name__": "__main__", "_check": check})


if __name__ == "__main__":
    run_python("\n".join(block.text for block in blocks(Path(sys.argv[1]), "python")))
