"""Checking the description of an external program, and finding all the files that it consists of."""

from __future__ import annotations

import os
import re
import shutil
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePath

from reliability.errors import InputError, require_choice
from rsm._files.access import PathLike
from rsm._models.external.outputs import REDUCTIONS
from rsm._models.external.runner import PYTHON, CommandRunner
from rsm._models.external.templates import Template
from rsm._models.external.windows import with_suffix
from rsm._models.identity.files import existing, expanded, is_within, watched
from rsm._models.identity.snapshot import Snapshot
from rsm._models.identity.user_code import module_files, with_imports
from rsm._models.settings import Settings

_TEMPLATE_SUFFIXES = (".template", ".tpl")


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
        reduce: Mapping[str, str],
        error_pattern: str | None,
        collapse_pattern: str | None,
        log_files: Sequence[str],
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
        template_paths = existing("templates", templates, folder)
        self.templates = {self._filled_name(path): path for path in template_paths}
        if len(self.templates) < len(template_paths):
            raise InputError("Two templates would be written to the same name in the run's folder.")
        self.output_file = _inside("output_file", output_file)
        self.input_file = _inside("input_file", input_file)
        self.placeholders = self._placeholders()
        if self.input_file is None and not self.placeholders:
            self.input_file = "inputs.json"
        if self.output_file is not None and self.output_file in (*self.templates, self.input_file):
            raise InputError(f"output_file {self.output_file} is also an input. Give it a name of its own.")
        self.patterns, self.reduce = dict(patterns), dict(reduce)
        for option, pattern in (("error_pattern", error_pattern), ("collapse_pattern", collapse_pattern)):
            if pattern is not None and _compiled(option, pattern).search(""):
                raise InputError(f"{option} matches empty text, so every run would fail.")
        self.error_pattern, self.collapse_pattern = error_pattern, collapse_pattern
        names = [log_files] if isinstance(log_files, str) else log_files
        self.log_files = tuple(filter(None, (_inside("log_files", name) for name in names)))
        if self.log_files and not (error_pattern or collapse_pattern):
            raise InputError("log_files has no effect without error_pattern or collapse_pattern.")
        self.keep_runs = keep_runs

    def inputs(self) -> tuple[tuple[str, ...] | None, tuple[str, ...]]:
        return (self.placeholders if self.input_file is None else None), ()

    def check_patterns(self, responses: Sequence[str]) -> None:
        for option, names in (("patterns", self.patterns), ("reduce", self.reduce)):
            for name in names:
                if name not in responses:
                    raise InputError(
                        f"{option} names {name!r}, which is not a response. The model's are "
                        f"{', '.join(map(repr, responses))}: spell the name alike in both places."
                    )
        for name, how in self.reduce.items():
            require_choice(f"reduce for {name}", how, REDUCTIONS)
        for name, pattern in self.patterns.items():
            if _compiled(f"The pattern for {name}", pattern).groups != 1:
                raise InputError(f"The pattern for {name} needs one group, around the number: 'Ux = (\\S+)'.")

    def snapshot(self, settings: Settings) -> Snapshot:
        if self.input_file is None and set(self._placeholders()) != set(self.placeholders):
            raise InputError("The templates now name other variables than before. Create the model again.")
        files, ignored = settings.files, settings.ignore_files
        loaded = watched(self.templates.values(), ())
        copies = {self._name_in_run(path): path for path in files}
        if len(copies) < len(set(files)):
            raise InputError("Two of `files` would be copied to the same name in the run's folder.")
        in_run = [name for name in (*self.templates, *copies, self.input_file, self.output_file) if name]
        in_run += self.log_files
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
            self.reduce,
            self.error_pattern,
            self.collapse_pattern,
            self.log_files,
            settings.responses,
            self.keep_runs,
            str(self.folder) if modules else None,
        )
        words = [
            a.name if isinstance(a, Path) else word for a, word in zip(arguments, self.command, strict=True)
        ]
        inside_copies = [self._name_in_run(path) for path in expanded(files) if not is_within(path, ignored)]
        digest = repr([words, in_run, inside_copies, sorted(self.patterns.items()), self.error_pattern])
        # Options at their defaults stay out of the digest, so that journals made without them still match.
        choices = sorted((name, how) for name, how in self.reduce.items() if how != "last")
        if choices or self.collapse_pattern:
            digest += repr([choices, self.collapse_pattern])
        scripts = [*named, *self._other_files(arguments), *modules, *expanded(files)]
        read = with_imports(scripts, sys.path if self.command[0] == PYTHON else [])
        return Snapshot(runner, (digest, digest), watched(read, ignored), loaded)

    def _argument(self, position: int, in_run: list[str]) -> Template | Path:
        """A word that names one of the user's files becomes its full path, since the run is elsewhere."""
        word = self.command[position]
        is_own = (position == 0 and word == PYTHON) or any(PurePath(word).is_relative_to(n) for n in in_run)
        if (
            position == 0
            and not is_own
            and sys.platform == "win32"
            and (found := with_suffix(self.folder / word))
        ):
            return found
        if not is_own and _is_file(self.folder / word):
            return self.folder / word
        return Template(word, f"The command's item {word!r}")

    def _other_files(self, arguments: list[Template | Path]) -> list[Path]:
        """A program on the PATH, and files given as `--option=/full/path`."""
        values = [Path(word.partition("=")[2]) for word in self.command[1:]]
        files = [path for path in values if path.is_absolute() and _is_file(path)]
        program = self.command[0]
        is_bare = isinstance(arguments[0], Template) and program != PYTHON and Path(program).name == program
        if is_bare and (found := shutil.which(program)) and os.access(found, os.R_OK):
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


def _compiled(label: str, pattern: str) -> re.Pattern[str]:
    try:
        return re.compile(pattern)
    except (re.error, TypeError) as error:
        raise InputError(f"{label} is not a regular expression: {error}.") from None


def _inside(option: str, name: str | None) -> str | None:
    if name is None:
        return None
    if not isinstance(name, str | os.PathLike):
        raise InputError(f"{option} must be a file's name, not {name!r}.")
    path = PurePath(name)
    if path.anchor or ".." in path.parts or not path.name:
        raise InputError(f"{option} must be a name inside the run's own folder, not {name!r}.")
    return path.as_posix()


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # a word too long to be a file's name
        return False
