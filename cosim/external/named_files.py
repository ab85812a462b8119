"""The files that `[[external]]` tables name. They count among a run's inputs, though only the simulators read them."""

import glob
import os
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path

from cosim.base.cautions import Caution
from cosim.base.own_modules import OUR_PACKAGES, own_files
from cosim.base.words import count_of
from cosim.external.child import arguments
from cosim.scenario.external_table import External
from cosim.scenario.inputs import Inputs
from cosim.scenario.kept_code import PLACEHOLDER, texts_in


def note_named_files(tables: Sequence[External], inputs: Inputs) -> None:
    """Hash and keep each table's files.

    A table with `connect` needs no permission, so it must not get files copied into a folder that is passed on.
    """
    for table in tables:
        find = partial(named_files, table)
        inputs.note(f"external.{table.name}", table.model_dump_json(), find, keep=not table.connect)


def named_files(table: External) -> list[Path]:
    """Its FMU, its code as far as that is in its folder, and each file that a parameter or an argument names."""
    folder = table.folder or Path()
    # A simulator in this process may read from the current folder, or from beside its code.
    places = [folder, Path()] if table.python else [folder]
    parameters = table.model_dump(include={"init", "params"}) | {
        "entities": [each.params for each in table.entities.values()],
        "calls": [[each.args, each.kwargs] for each in table.extra_methods],
    }
    code = [file for name in _names_in_code(table) for file in _files(folder, name)]
    scripts = [file for file in code if file.suffix == ".py"]
    found = [
        *([table.fmu] if table.fmu else []),
        *code,
        *own_files(folder, module_of(table)),
        *(file for script in scripts for file in own_files(script.parent, script.stem)),
        *(file for name in texts_in(parameters) for place in places for file in _files(place, name)),
    ]
    return list(dict.fromkeys(file.resolve() for file in found))


def may_read_other_files(table: External) -> bool:
    """Whether a simulator may read files that its table does not name. Our own do not."""
    return module_of(table).partition(".")[0] not in ("cosim", *OUR_PACKAGES)


def reuse_cautions(runs: Sequence[Sequence[str]]) -> list[Caution]:
    """A caution if stored runs were used again. Each is given by its simulators that may read other files."""
    tables = ", ".join(sorted({f"external.{name}" for names in runs for name in names}))
    text = (
        f"Reused from the folder: {count_of(len(runs), 'run')} with {tables}. "
        "The files that the table names are unchanged. A change to anything else that a simulator reads, such as "
        "other files, the content of a folder or installed packages, cannot be noticed. After one, use a new folder."
    )
    return [Caution("reused_external", text)] if runs else []


def _names_in_code(table: External) -> Iterator[str]:
    """Whatever in `cmd` may be a file's name."""
    for word in _words(table):
        yield from (word, word.partition("=")[2])


def module_of(table: External) -> str:
    """The module that `python` names, or `cmd` after --class or -m. Empty if there is none."""
    after = dict(pairwise(part for word in _words(table) for part in word.split("=")))
    return (table.python or after.get("--class") or after.get("-m", "")).partition(":")[0]


def _words(table: External) -> list[str]:
    """Those of `cmd`, without this Python."""
    return arguments((table.cmd or "").replace("%(python)s", ""), "")


def _files(folder: Path, name: str) -> list[Path]:
    """The files that a text names, if any. A placeholder stands for any text, since a study has many seeds."""
    if "\0" in name or not PLACEHOLDER.sub("", name).strip("/"):
        return []
    # Unlike pathlib, these two take any text without an error.
    pattern = "*".join(map(glob.escape, PLACEHOLDER.split(os.path.expanduser(name))))  # noqa: PTH111
    found = (folder / each for each in sorted(glob.glob(pattern, root_dir=folder)))  # noqa: PTH207
    return [file for file in found if file.is_file() and os.access(file, os.R_OK)]
