"""Sending a model to another process, and making sure that what arrives is the same model."""

from __future__ import annotations

import pickle
import sys
from dataclasses import dataclass
from pathlib import Path

import cloudpickle

from reliability.errors import InputError
from rsm._models.function import FunctionRunner
from rsm._models.identity.fingerprint import Fingerprint
from rsm._models.runs import Runner

_ADVICE = (
    "Create such things inside the function, or run it in this process: "
    "one worker, no time-out and isolate off."
)


@dataclass(frozen=True)
class Shipment:
    """Importing the user's modules afresh is tried first, since it repeats their set-up.

    It gives another model if a module was edited or a global was set since the import, and fails on
    a machine without the files. The copy from memory serves then.
    """

    by_import: bytes | None
    from_memory: bytes | None
    folders: tuple[str, ...] = ()
    digest: str | None = None  # to check what was imported against

    def unpack(self) -> Runner:
        sys.path += [folder for folder in self.folders if folder not in sys.path]
        if self.by_import is not None:
            try:
                runner: Runner = pickle.loads(self.by_import)
            except (Exception, SystemExit):
                if self.from_memory is None:
                    raise
            else:
                if self.digest is None or _digest(runner) == self.digest:
                    return runner
        if self.from_memory is None:
            raise InputError(
                "The model's modules, imported afresh, differ from those in memory, and hold something that "
                f"cannot be copied to a worker. If you edited them, restart Python. Otherwise: {_ADVICE}"
            )
        copy: Runner = pickle.loads(self.from_memory)
        return copy


def pack(runner: Runner) -> Shipment:
    if not isinstance(runner, FunctionRunner):
        return Shipment(pickle.dumps(runner), None)
    fingerprint = Fingerprint(runner.function, None)
    by_import, problem = _pickled(runner, [])
    from_memory = _pickled(runner, list(fingerprint.modules))[0] if fingerprint.modules else None
    if by_import is None and from_memory is None:
        raise InputError(f"The model cannot be sent to a worker process: {problem}. {_ADVICE}")
    folders = tuple(dict.fromkeys(_import_root(name, file) for name, file in fingerprint.modules.items()))
    return Shipment(by_import, from_memory, folders, fingerprint.digest if fingerprint.modules else None)


def _digest(runner: Runner) -> str | None:
    return Fingerprint(runner.function, None).digest if isinstance(runner, FunctionRunner) else None


def _pickled(runner: Runner, by_value: list[str]) -> tuple[bytes | None, str]:
    already = cloudpickle.list_registry_pickle_by_value()
    modules = [sys.modules[name] for name in by_value if name in sys.modules and name not in already]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(runner), ""
    except Exception as error:
        return None, str(error)
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _import_root(name: str, file: Path) -> str:
    return str(file.parents[min(name.count(".") + (file.stem == "__init__"), len(file.parents) - 1)])
