"""The entry point: finds the subcommand, and turns errors into a message and an exit status."""

from __future__ import annotations

import io
import os
import sys
import warnings
from contextlib import suppress
from importlib import import_module
from typing import Any

import click

from reliability.errors import AnalysisError, InputError
from rsm import __version__
from rsm._cli.output import say

# Each is `command` in the module of its name, which imports nothing slow until it runs.
_COMMANDS = ("init", "design", "fit", "predict", "check", "run", "compare", "next", "journal")


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return import_module(f"rsm._cli.{cmd_name}").command if cmd_name in _COMMANDS else None

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
                return super().invoke(ctx)
        except InputError as error:
            say(f"Error: {error}")
            ctx.exit(2)
        except AnalysisError as error:
            say(f"Analysis failed: {error}")
            ctx.exit(1)
        except KeyboardInterrupt as interrupt:
            say(" ".join(["\nInterrupted.", *getattr(interrupt, "__notes__", ())]))
            ctx.exit(130)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="rsm")
def cli() -> None:
    """Response surfaces, designs and failure probabilities for costly models.

    Start with `rsm init frame my-study`, then `rsm run my-study/study.toml`.

    Exit status: 0 done, 1 analysis failed, 2 bad input.
    """


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A legacy console cannot print every column name; that is no reason to lose the answer.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        cli(prog_name="rsm")
    finally:
        # What a model prints as the process ends, such as Fortran's buffers, must not follow the answer.
        with suppress(OSError, AttributeError):
            sys.stdout.flush()
            os.dup2(2, 1)
