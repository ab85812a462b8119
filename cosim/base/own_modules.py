"""A user's modules in a folder of hers: finding their files without running any, and importing them."""

import ast
import hashlib
import importlib
import sys
from collections.abc import Iterator
from contextlib import suppress
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

OUR_PACKAGES = ("scenarios", "markets", "components")
"""Installed beside `cosim`, under names that a user may well give to a file of her own."""


class _Source(NamedTuple):
    folder: Path
    digest: str


_IMPORTED: dict[str, _Source] = {}
"""The top modules that were imported from a user's folder. Another scenario may have its own of the same name."""


def is_in(folder: Path, module: str) -> bool:
    return bool(_files_of(folder, module.partition(".")[0]))


def can_find(folder: Path, module: str) -> bool:
    """Whether a module's top package is in the folder or installed. Nothing is imported."""
    top = module.partition(".")[0]
    importlib.invalidate_caches()
    if PathFinder.find_spec(top, [str(folder)]):
        return True
    return top not in _IMPORTED and (top in sys.modules or find_spec(top) is not None)


def own_files(folder: Path, module: str) -> list[Path]:
    """The files of a module in the folder, and of all there that it imports, however indirectly."""
    return [file for files in _reach(folder, module).values() for file in files]


def other_imports(files: list[Path]) -> set[str]:
    """The top packages that these files import."""
    return {top for file in files for top in _imports_of(file)}


def import_from(folder: Path, module: str) -> ModuleType:
    """Import a module, from the folder if it is there. One that has been edited since is read anew."""
    reach = _reach(folder, module)
    sources = {top: _Source(folder, _digest(files)) for top, files in reach.items()}
    if any(_IMPORTED.get(top, source) != source for top, source in sources.items()):
        for stale in [
            name for name in sys.modules if name.partition(".")[0] in sources.keys() & _IMPORTED.keys()
        ]:
            del sys.modules[stale]
    _IMPORTED.update(
        {top: source for top, source in sources.items() if top in _IMPORTED or top not in sys.modules}
    )
    importlib.invalidate_caches()
    # Python's own cache would miss an edit within the same second.
    writes, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    sys.path.insert(0, str(folder))
    try:
        imported = importlib.import_module(module)
        for top in (
            reach.keys() - sys.modules.keys()
        ):  # A function may import these once the folder is off the path.
            _LATER.add(top, folder)
        return imported
    finally:
        sys.dont_write_bytecode = writes
        with suppress(ValueError):
            sys.path.remove(str(folder))


class _LaterImports:
    """The last of Python's finders. It knows only the modules that a user's code names, and has not yet imported."""

    def __init__(self) -> None:
        self.folders: dict[str, Path] = {}

    def add(self, top: str, folder: Path) -> None:
        self.folders[top] = folder
        if self not in sys.meta_path:
            sys.meta_path.append(self)

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return PathFinder.find_spec(name, [str(self.folders[name])]) if name in self.folders else None


_LATER = _LaterImports()


def _reach(folder: Path, module: str) -> dict[str, list[Path]]:
    """The files of each top module in the folder that this one needs, beginning with its own."""
    found: dict[str, list[Path]] = {}
    wanted = [module.partition(".")[0]]
    while wanted:
        if (top := wanted.pop()) not in found and (files := _files_of(folder, top)):
            found[top] = files
            wanted += sorted(other_imports(files))
    return found


def _files_of(folder: Path, top: str) -> list[Path]:
    """The file of a module in the folder, or all Python files of a package. Empty if it has no such module."""
    if top in ("cosim", *OUR_PACKAGES) or not top.isidentifier():
        return []
    if not (folder / top / "__init__.py").is_file() and (file := folder / f"{top}.py").is_file():
        return [file]
    return sorted((folder / top).rglob("*.py")) if (folder / top).is_dir() else []


def _imports_of(file: Path) -> Iterator[str]:
    """The top packages that a file imports. None if it cannot be read: importing it will tell why."""
    with suppress(OSError, SyntaxError, ValueError, RecursionError):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (each.name.partition(".")[0] for each in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                yield node.module.partition(".")[0]


def _digest(files: list[Path]) -> str:
    return hashlib.sha256(b"\0".join(file.read_bytes() for file in files)).hexdigest()
