"""`rsm init`."""

from __future__ import annotations

import re
from pathlib import Path

import click

from reliability.errors import InputError
from reliability.names import suggestion
from rsm._cli.output import PATH, force_option, json_option, show
from rsm._files.access import data_folder, write_whole, written_together

# An example may use a table that lies beside its folder, so that the table has one copy.
_SHARED_FILE = re.compile(r'"\.\./([^"/]+)"')
_SOURCES = (".toml", ".py", ".csv", ".template")


@click.command("init")
@click.argument("name", required=False)
@click.argument("folder", metavar="[DIR]", type=PATH, required=False)
@force_option
@json_option
def command(name: str | None, folder: Path | None, force: bool, as_json: bool) -> None:
    """Copy an example study, to run or to edit.

    DIR defaults to the example's name. With no NAME, list the examples.
    """
    from reliability.display import Note, Table

    examples = {study.parent.name: study for study in sorted(data_folder().glob("*/study.toml"))}
    if name is None:
        about = {
            key: study.read_text("utf-8").partition("\n")[0].lstrip("# ") for key, study in examples.items()
        }
        show([Table("Examples", (), list(about.items()))], {"examples": about}, as_json)
        return
    if name not in examples:
        raise InputError(f"There is no example {name!r}. {suggestion(name, examples)}")
    folder = folder or Path(name)
    files = {folder / file: text for file, text in _files_of(examples[name].parent).items()}
    if not force and (taken := [path for path in files if path.exists()]):
        raise InputError(f"{taken[0]} already exists. Choose another folder, or pass --force to replace it.")
    with written_together():
        for path, text in files.items():
            write_whole(path, text)
    names = ", ".join(path.name for path in files)
    place = f"{folder}. Next, in that folder" if folder.name else "this folder. Next"
    note = Note(f"Wrote {names} to {place}: rsm run study.toml")
    show([note], {"files": [str(path) for path in files]}, as_json)


def _files_of(example: Path) -> dict[str, str]:
    files = {
        path.name: path.read_text("utf-8") for path in sorted(example.iterdir()) if path.suffix in _SOURCES
    }
    for shared in _SHARED_FILE.findall(files["study.toml"]):
        files[shared] = (example.parent / shared).read_text("utf-8")
    return files | {"study.toml": _SHARED_FILE.sub(r'"\1"', files["study.toml"])}
