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
    markets: Sequence[Stage] = ()
    """From the day-ahead market alone to the result, a market at a time. Empty if there is no other."""


def comparison(scenario: Scenario) -> Comparison:
    """What to run for this scenario. One more step of the waterfall is one more stage, and perhaps a case."""
    fewer, markets = _by_market(toml_files.plain(scenario))
    perfect: dict[str, Any] = {"forecast.model": "perfect", "forecast.series": None}
    settings = toml_files.plain(scenario.resolved())
    if "reserve" in settings["markets"] and settings["controller"].get("reserve_bids") == "best":
        # Without a bid list, the best bid of one who knows the highest accepted price is that price.
        perfect |= {"controller.reserve_bids": "best", "controller.reserve_bid_share": 1.0}
    others = {PERFECT: perfect, **fewer}
    if settings.get("grid", {}).keys() & {"export_limit_mw", "import_limit_mw"} or scenario.external:
        others = {name: {**changes, "grid.compare": False} for name, changes in others.items()}
    return Comparison(
        {RESULT: {}, **others},
        [
            Stage("Planned with perfect forecasts", PERFECT, planned=True),
            Stage("Bound: settled with perfect forecasts", PERFECT, _unforeseen(scenario)),
            Stage("Result", RESULT, "Forecast errors"),
        ],
        markets,
    )


def _by_market(settings: Mapping[str, Any]) -> tuple[dict[str, dict[str, Any]], list[Stage]]:
    """A case without each further market and all those after it, and the stages that add them one by one."""
    intraday = settings["markets"].get("intraday", {})
    venues = {
        "Intraday auctions": [key for key in intraday if key != "continuous"],
        "Continuous intraday": [key for key in intraday if key == "continuous"],
    }
    further = [label for label, keys in venues.items() if keys]
    if "reserve" in settings["markets"]:
        further.append("Reserve")
    cases: dict[str, dict[str, Any]] = {}
    for place, label in enumerate(further):
        kept = [key for each in further[:place] for key in venues[each]]
        changes: dict[str, Any] = {"markets.reserve": None, "markets.intraday": None}
        if kept:
            changes = {"markets.reserve": None}
            changes |= {f"markets.intraday.{key}": {} if key in kept else None for key in intraday}
        for name in settings["forecast"]["series"]:
            if name.startswith(("reserve_", "intraday_")) and name.removeprefix("intraday_") not in kept:
                changes[dotted(("forecast", "series", name))] = None
        cases[f"before-{label.lower().replace(' ', '-')}"] = changes
    names = [*cases, RESULT]
    stages = [
        Stage(f"With {label.lower()}", name, label) for label, name in zip(further, names[1:], strict=True)
    ]
    return cases, [Stage("Day-ahead alone", names[0]), *stages] if further else []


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
