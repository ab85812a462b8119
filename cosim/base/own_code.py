"""An optimizer or a forecast model that is not installed: `module:name` beside a scenario, or the object itself."""

import hashlib
import pickle
import re
import sys
import sysconfig
import traceback
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from cosim.base import own_modules
from cosim.base.errors import InputError, did_you_mean
from cosim.base.settings import TextFromFile

REFERENCE = re.compile(r"(?P<folder>.*[/\\])?(?P<module>\w+(?:\.\w+)*?)(?:\.py)?:(?P<name>\w+)")
UNSTORED = "__main__"
"""In place of the module of an object that no file can give again, as in a notebook."""


class OwnCode(str):
    """The text `module:name`, which also knows where that is."""

    folder: Path | None = None
    """None for an installed module."""
    given: Any = None
    """The object itself, if a program passed it."""
    is_allowed = False
    """Whether its module may be imported."""

    @classmethod
    def named(cls, text: str) -> "OwnCode":
        """From a setting, in which a folder may come before the module. Nothing is imported."""
        if not (parts := REFERENCE.fullmatch(text)):
            raise ValueError(f"should be module:name, such as mine:Planner, not '{text}'")
        code, module = cls(f"{parts['module']}:{parts['name']}"), parts["module"]
        if module == UNSTORED:
            raise ValueError(
                f"{parts['name']} was passed from Python, and no file holds it. Pass it again in the overrides"
            )
        beside = text.folder if isinstance(text, TextFromFile) else Path()
        folder = (beside / Path(parts["folder"] or "").expanduser()).resolve()
        if own_modules.is_in(folder, module):
            code.folder = folder
        elif not own_modules.can_find(folder, module):
            raise ValueError(f"module '{module}' is neither installed nor in {folder}")
        return code

    @classmethod
    def of(cls, given: Any) -> "OwnCode":
        """From a class, a function or another callable object."""
        name = re.sub(r"\W", "", getattr(given, "__name__", type(given).__name__))
        module = sys.modules.get(getattr(given, "__module__", UNSTORED))
        file = Path(getattr(module, "__file__", None) or "")
        if module and module.__name__ != UNSTORED and file.is_file() and getattr(module, name, None) is given:
            code = cls(f"{module.__name__}:{name}")
            depth = module.__name__.count(".") + (file.name == "__init__.py")
            folder = file.resolve().parents[min(depth, len(file.resolve().parents) - 1)]
            is_installed = any(folder.is_relative_to(Path(each).resolve()) for each in _libraries())
            if not is_installed and own_modules.is_in(folder, module.__name__):
                code.folder = folder
        else:
            code = cls(f"{UNSTORED}:{name}")
        code.given, code.is_allowed = given, True
        return code

    @property
    def module(self) -> str:
        return self.partition(":")[0]

    @property
    def stored(self) -> str:
        """As a stored scenario has it."""
        return f"{self.folder.as_posix()}/{self}" if self.folder else str(self)

    def files(self) -> list[Path]:
        return own_modules.own_files(self.folder, self.module) if self.folder else []

    def digest(self) -> str:
        """A hash of an object that no file holds. Empty for any other, whose files are hashed instead."""
        return hashlib.sha256(self._pickled()).hexdigest() if self.module == UNSTORED else ""

    def load(self) -> Any:
        if self.given is not None:
            return self.given
        if not self.is_allowed:
            raise InputError(f"'{self}' would run code. If you trust it, add --allow-code.")
        module, name = self._imported(), self.partition(":")[2]
        file = getattr(module, "__file__", None) or self.module
        if (
            self.folder
            and hasattr(module, "__file__")
            and not Path(file).resolve().is_relative_to(self.folder)
        ):
            raise InputError(
                f"{self.files()[0]}: has the name of a module that is in use, {file}. Rename yours."
            )
        if not hasattr(module, name):
            own = [
                each
                for each, value in vars(module).items()
                if getattr(value, "__module__", "") == self.module
            ]
            raise InputError(f"{file}: has no '{name}'. {did_you_mean(name, own) if own else ''}".strip())
        return getattr(module, name)

    def _imported(self) -> Any:
        try:
            return (
                own_modules.import_from(self.folder, self.module)
                if self.folder
                else import_module(self.module)
            )
        except (Exception, SystemExit) as error:
            frames = [
                each
                for each in traceback.extract_tb(error.__traceback__)
                if Path(each.filename) in self.files()
            ]
            where = f"{frames[-1].filename}, line {frames[-1].lineno}" if frames else self
            raise InputError(f"{where}: cannot be imported: {type(error).__name__}: {error}") from error

    def _pickled(self) -> bytes:
        import cloudpickle

        try:
            return bytes(cloudpickle.dumps(self.given))
        except (pickle.PicklingError, TypeError) as error:
            raise InputError(f"'{self}' cannot be sent to a worker: {error}. Put it in a module.") from None

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker imports what a file holds, and is sent anything else."""
        sent = self._pickled() if self.module == UNSTORED else None
        return _unpickled, (str(self), self.folder, self.is_allowed, sent)

    def __deepcopy__(self, memo: Any) -> "OwnCode":
        return self


def _unpickled(text: str, folder: Path | None, is_allowed: bool, sent: bytes | None) -> OwnCode:
    code = OwnCode(text)
    code.folder, code.is_allowed, code.given = folder, is_allowed, sent and pickle.loads(sent)
    return code


def _libraries() -> list[str]:
    return [sysconfig.get_path(each) for each in ("stdlib", "purelib", "platlib")]


def own_code_in(settings: Any, key: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], OwnCode]]:
    """All that a scenario or one of its tables names, each with its key."""
    if isinstance(settings, OwnCode):
        yield key, settings
    elif isinstance(settings, BaseModel | dict):
        for name, value in dict(settings).items():
            yield from own_code_in(value, (*key, name))
