"""Co-simulation of compressed-air energy storage plants and electricity markets.

The names in `__all__` are the public interface. Each is imported on first use, so the command line starts fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cosim.api import load, plan, run, size, study
    from cosim.errors import InputError, RunError
    from cosim.forecasting import ForecastRequest
    from cosim.planning import Optimizer, Plan, Problem
    from cosim.results import Result
    from cosim.series.reader import read_series
    from cosim.settings import Settings
    from cosim.solver import SolveError
    from cosim.studies.result import StudyResult

__all__ = [
    "ForecastRequest",
    "InputError",
    "Optimizer",
    "Plan",
    "Problem",
    "Result",
    "RunError",
    "Settings",
    "SolveError",
    "StudyResult",
    "load",
    "plan",
    "read_series",
    "run",
    "size",
    "study",
]

_HOMES = {
    "api": ("load", "plan", "run", "size", "study"),
    "errors": ("InputError", "RunError"),
    "forecasting": ("ForecastRequest",),
    "planning": ("Optimizer", "Plan", "Problem"),
    "results": ("Result",),
    "series.reader": ("read_series",),
    "settings": ("Settings",),
    "solver": ("SolveError",),
    "studies.result": ("StudyResult",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"cosim.{module}"), name)
    raise AttributeError(f"module 'cosim' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
