"""The runs of a valuation, and the stages that lead through them from the bound to the result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from cosim.base import plugins
from cosim.scenario import toml_files
from cosim.scenario.inheritance import Key
from cosim.scenario.schema import Scenario
from cosim.studies.loading import dotted

RESULT, PERFECT = "result", "perfect"
"""The two cases that every valuation has."""


class Stage(NamedTuple):
    """A total of the waterfall: the cash of one case, as it was settled or as its plans expected it."""

    label: str
    case: str
    step: str = ""
    """What makes the difference from the stage before."""
    planned: bool = False


@dataclass(frozen=True)
class Comparison:
    cases: Mapping[str, Mapping[str, Any]]
    """For each run, the settings that it changes."""
    stages: Sequence[Stage]


def comparison(scenario: Scenario) -> Comparison:
    """What to run for this scenario. One more step of the waterfall is one more stage, and perhaps a case."""
    return Comparison(
        {RESULT: {}, PERFECT: {"forecast.model": "perfect", "forecast.series": None}},
        [
            Stage("Planned with perfect forecasts", PERFECT, planned=True),
            Stage("Bound: settled with perfect forecasts", PERFECT, _unforeseen(scenario)),
            Stage("Result", RESULT, "Forecast errors"),
        ],
    )


def _unforeseen(scenario: Scenario) -> str:
    """What even the plans with perfect forecasts do not know."""
    settings = toml_files.plain(scenario)
    causes = ["imbalance"]
    if any(isinstance(price, dict) for price in settings["fuel"].values()):
        causes.append("later fuel quotes")
    if "reserve" in settings["markets"]:
        causes.append("reserve calls")
    return f"{', '.join(['Physics', *causes[:-1]])} and {causes[-1]}"


def trading_defaults(scenario: Scenario, own_keys: set[Key]) -> dict[str, Any]:
    """The settings for trading without foresight, less those that the user has set."""
    defaults = dict(plugins.find("worlds", scenario.world).value_defaults(scenario))
    forecast = toml_files.plain(scenario)["forecast"]
    by_series = {dotted(("forecast", "series", name)): table for name, table in forecast["series"].items()}
    for key, table in ({"forecast": forecast} | by_series).items():
        defaults[f"{key}.model"] = "learned"
        if table["scale"] != 1:
            defaults[f"{key}.scale"] = 1.0
    own = set(map(dotted, own_keys))
    return {key: value for key, value in defaults.items() if key not in own}
