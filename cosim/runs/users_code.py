"""What a result records of the code that a user has brought: its files, and the versions of what it builds on."""

import platform
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, packages_distributions, version
from pathlib import Path

from cosim.base import plugins
from cosim.base.cautions import Caution
from cosim.base.own_code import UNSTORED, own_code_in
from cosim.base.own_modules import other_imports
from cosim.external.named_files import module_of
from cosim.scenario.inheritance import leaves
from cosim.scenario.inputs import Inputs
from cosim.scenario.schema import Scenario
from cosim.scenario.toml_files import plain

OURS = ("caes-cosim", "mosaik", "simpy", "numpy", "pandas", "numba", "pyomo", "highspy")
OF_GRIDS = ("pandapower", "mosaik-pandapower-2")
"""Recorded with any further simulator, as a command does not tell what it imports."""


def note_own_code(scenario: Scenario, inputs: Inputs) -> None:
    """Hash and keep the modules of its own optimizers and forecast models."""
    for key, code in own_code_in(scenario):
        inputs.note(".".join(key), f"code {code.stored}", code.files, keep=True)


def unstored_cautions(scenario: Scenario) -> list[Caution]:
    if not (keys := [".".join(key) for key, code in own_code_in(scenario) if code.module == UNSTORED]):
        return []
    text = (
        f"{' and '.join(keys)} came from Python, and no module holds that code. So a stored scenario cannot repeat "
        "this by itself. Put the code in a module."
    )
    return [Caution("unstored_code", text)]


def versions(scenario: Scenario, inputs: Inputs) -> dict[str, str]:
    """The versions of Python, our dependencies, the plug-ins in use, and the packages that the user's code imports."""
    scripts = [Path(file) for file in inputs.file_hashes if file.endswith(".py")]
    modules = [*(code.module for _, code in own_code_in(scenario)), *map(module_of, scenario.external)]
    tops = other_imports(scripts) | {each.partition(".")[0] for each in modules}
    imported = sorted({name for top in tops for name in _distributions().get(top, ())}) if tops else []
    grids = OF_GRIDS if any(not each.replaces for each in scenario.external) else ()
    named = {value for _, value in leaves(plain(scenario)) if isinstance(value, str)}
    return (
        {"python": platform.python_version()}
        | _installed([*OURS, *grids, *imported])
        | plugins.versions_of(sorted(named))
    )


def _installed(packages: Iterable[str]) -> dict[str, str]:
    return {name: found for name in packages if (found := _version(name))}


@cache
def _version(package: str) -> str | None:
    with suppress(PackageNotFoundError):
        return version(package)
    return None


_distributions = cache(packages_distributions)
