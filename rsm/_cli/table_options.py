"""The options that settle what a table's file leaves open, for every command that reads one."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import click

_OPTIONS = (
    click.option("--sheet", metavar="NAME", help="The workbook's sheet, where several hold tables."),
    click.option(
        "--decimal", type=click.Choice([".", ","]), help="The decimal mark, where 1,234 leaves it open."
    ),
    click.option(
        "--encoding", metavar="NAME", help="The text's encoding, such as cp1251, if names look wrong."
    ),
)


def table_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Adds --encoding, --decimal and --sheet. Those given reach the command as one dict, `table_options`,
    to be passed on as keywords of `as_table`, `read_table` or `append_rows`."""

    @functools.wraps(function)
    def command(*arguments: Any, **keywords: Any) -> Any:
        values = {name: keywords.pop(name) for name in ("encoding", "decimal", "sheet")}
        given = {name: value for name, value in values.items() if value is not None}
        return function(*arguments, table_options=given, **keywords)

    for option in _OPTIONS:
        option(command)
    return command
