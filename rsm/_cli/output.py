"""What every subcommand shares: `--json`, and where its words go."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from reliability.display import Block

PATH = click.Path(path_type=Path)
json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON document and nothing else."
)
force_option = click.option("--force", is_flag=True, help="Replace files that already exist.")


def show(blocks: Iterable[Block], document: Any, as_json: bool) -> None:
    """The command's answer, on standard output."""
    from reliability.display import as_text
    from rsm._files.access import json_text

    click.echo(json_text(document) if as_json else as_text(blocks) + "\n", nl=False)


def say(message: str) -> None:
    """A message for the person, on standard error."""
    click.echo(message, err=True)
