"""The two kinds of model, and what each amounts to at the moment that an analysis begins."""

from __future__ import annotations

import os
import re
import shutil
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePath
from typing import Any

from reliability.errors import InputError
from reliability.names import suggestion
from reliability.source import keyword_inputs
from rsm._files import PathLike
from rsm._models.command import PYTHON, CommandRunner
from rsm._models.fingerprint import Fingerprint
from rsm._models.function import FunctionRunner
from rsm._models.identity import WatchedFile, expanded
from rsm._models.runs import Runner
from rsm._models.templates import Template
from rsm._models.user_code import module_files, with_imports

_TEMPLATE_SUFFIXES = (".template", ".tpl")


@dataclass(frozen=True)
class Snapshot:
    runner: Runner
    digest: str = ""  # of all that is not a file
    #: Files that the runs read, and files that count but are already in memory.
    read_by_runs: list[WatchedFile] = field(default_factory=list)
    loaded: list[WatchedFile] = field(default_factory=list)


class FunctionRecipe:
    def __init__(self, function: Callable[..., Any]) -> None:
        if not callable(function):
            raise InputError(
                f"A Model wraps a function, not {type(function).__name__}. "
                "For an external program, use Model.from_command([...])."
            )
        self.function = function
        self.folder = Path.cwd()
        named: Any = function.func if isinstance(function, partial) else function
        self.name: str = getattr(named, "__name__", type(named).__name__)

    def inputs(self) -> tuple[tuple[str, ...] | None, tuple[str, ...]]:
        return keyword_inputs(self.function)

    def snapshot(self, responses: tuple[str, ...], files: Sequence[Path], anchor: Path | None) -> Snapshot:
        fingerprint = Fingerprint(self.function, anchor)
        return Snapshot(
            FunctionRunner(self.function, responses),
            fingerprint.digest,
            [WatchedFile(path) for path in expanded(files)],
            [WatchedFile(path, as_code=True) for path in fingerprint.modules.values()],
        )


class CommandRecipe:
    def __init__(
        self,
        command: Sequence[PathLike],
        folder: Path,
        *,
        templates: Sequence[PathLike],
        input_file: str | None,
        output_file: str | None,
        patterns: Mapping[str, str],
        keep_runs: bool,
    ) -> None:
        if isinstance(command, str) or not isinstance(command, Sequence) or not command:
            raise InputError(
                'command must be a list, such as ["solver", "-i", "beam.inp"]; there is no shell.'
            )
        for word in command:
            if not isinstance(word, str | os.PathLike) or "\0" in str(word):
                raise InputError(f"Each item of command must be text, not {word!r}.")
        self.command = [os.fspath(word) for word in command]
        self.folder = folder
        self.name = " ".join(self.command)
        self.templates = {self._filled_name(path): path for path in existing("templates", templates, folder)}
        if len(self.templates) < len(as_list(templates)):
            raise InputError("Two templates would be written to the same name in the run's folder.")
        self.output_file = _inside("output_file", output_file)
        self.input_file = _inside("input_file", input_file)
        if self.input_file is None and not self._placeholders():
            self.input_file = "inputs.json"
        if self.output_file is not None and self.output_file in (*self.templates, self.input_file):
            raise InputError(f"output_file {self.output_file} is also an input. Give it a name of its own.")
        self.patterns = dict(patterns)
        self.keep_runs = keep_runs

    def inputs(self) -> tuple[tuple[str, ...] | None, tuple[str, ...]]:
        return (self._placeholders() if self.input_file is None else None), ()

    def check_patterns(self, responses: Sequence[str]) -> None:
        for name, pattern in self.patterns.items():
            if name not in responses:
                raise InputError(
                    f"patterns names {name!r}, not a response. {suggestion(str(name), responses)}"
                )
            try:
                groups = re.compile(pattern).groups
            except (re.error, TypeError) as error:
                raise InputError(f"The pattern for {name} is not a regular expression: {error}.") from None
            if groups != 1:
                raise InputError(f"The pattern for {name} needs one group, around the number: 'Ux = (\\S+)'.")

    def snapshot(self, responses: tuple[str, ...], files: Sequence[Path], anchor: Path | None) -> Snapshot:
        loaded = [WatchedFile(path) for path in self.templates.values()]
        copies = {self._name_in_run(path): path for path in files}
        if len(copies) < len(set(files)):
            raise InputError("Two of `files` would be copied to the same name in the run's folder.")
        in_run = [name for name in (*self.templates, *copies, self.input_file, self.output_file) if name]
        arguments = [self._argument(position, in_run) for position in range(len(self.command))]
        named = [argument for argument in arguments if isinstance(argument, Path)]
        modules = self._module_files()
        runner = CommandRunner(
            tuple(arguments),
            {name: Template.read(path) for name, path in self.templates.items()},
            copies,
            self.input_file,
            self.output_file,
            self.patterns,
            responses,
            self.keep_runs,
            str(self.folder) if modules else None,
        )
        words = [
            a.name if isinstance(a, Path) else word for a, word in zip(arguments, self.command, strict=True)
        ]
        digest = repr([words, in_run, sorted(self.patterns.items())])
        scripts = [*named, *self._other_files(arguments, in_run), *modules, *expanded(files)]
        read = with_imports(scripts, sys.path if self.command[0] == PYTHON else [])
        return Snapshot(runner, digest, [WatchedFile(path) for path in read], loaded)

    def _argument(self, position: int, in_run: list[str]) -> Template | Path:
        """A word that names one of the user's files becomes its full path, since the run is elsewhere."""
        word = self.command[position]
        is_own = (position == 0 and word == PYTHON) or any(PurePath(word).is_relative_to(n) for n in in_run)
        if not is_own and _is_file(self.folder / word):
            return self.folder / word
        return Template(word, f"The command's item {word!r}")

    def _other_files(self, arguments: list[Template | Path], in_run: list[str]) -> list[Path]:
        """A script on the PATH, and files given as `--option=/full/path`."""
        values = [Path(word.partition("=")[2]) for word in self.command[1:]]
        files = [path for path in values if path.is_absolute() and _is_file(path)]
        program = self.command[0]
        if isinstance(arguments[0], Template) and program != PYTHON and (found := shutil.which(program)):
            with Path(found).open("rb") as file:
                if file.read(2) == b"#!" or found.lower().endswith((".bat", ".cmd")):
                    files.append(Path(found))
        return files

    def _module_files(self) -> list[Path]:
        if not Path(self.command[0]).name.startswith(PYTHON) or "-m" not in self.command[1:-1]:
            return []
        module = self.command[self.command.index("-m") + 1]
        return module_files(f"{module}.__main__", [str(self.folder), *sys.path])

    def _placeholders(self) -> tuple[str, ...]:
        templates = [Template(word, f"The command's item {word!r}") for word in self.command]
        templates += [Template.read(path) for path in self.templates.values()]
        return tuple(dict.fromkeys(name for template in templates for name in template.names))

    def _name_in_run(self, path: Path) -> str:
        inside = path.is_relative_to(self.folder) and ".." not in path.relative_to(self.folder).parts
        return path.relative_to(self.folder).as_posix() if inside else path.resolve().name

    def _filled_name(self, path: Path) -> str:
        return self._name_in_run(path).removesuffix(path.suffix if path.suffix in _TEMPLATE_SUFFIXES else "")


def as_list(paths: PathLike | Sequence[PathLike]) -> list[PathLike]:
    return [paths] if isinstance(paths, str | os.PathLike) else list(paths)


def existing(option: str, paths: PathLike | Sequence[PathLike], folder: Path) -> list[Path]:
    try:
        found = [folder / path for path in as_list(paths)]
    except TypeError:
        raise InputError(f"{option} must be a list of paths, not {paths!r}.") from None
    for path in found:
        if not path.exists():
            raise InputError(f"{option} lists {path}, which does not exist.")
    return found


def _inside(option: str, name: str | None) -> str | None:
    if name is None:
        return None
    path = PurePath(name)
    if path.anchor or ".." in path.parts or not path.name:
        raise InputError(f"{option} must be a name inside the run's own folder, not {name!r}.")
    return path.as_posix()


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # a word too long to be a file's name
        return False
