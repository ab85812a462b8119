"""The runs of a valuation, and the stages that lead through them from the bound to the result."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from cosim.base import plugins
from cosim.runs.world import FurtherMarket, Hindrance
from cosim.scenario import beliefs, toml_files
from cosim.scenario.inheritance import Key
from cosim.scenario.provenance import is_within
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
    """The runs of a valuation, and the order in which its report goes through them."""

    cases: Mapping[str, Mapping[str, Any]]
    """For each run, the settings that it changes."""
    stages: Sequence[Stage]
    markets: Sequence[Stage] = ()
    """From the first market alone to the result, a market at a time. Empty if there is no other."""
    hindrances: Sequence[str] = ()
    """The steps among the stages that show what something about the plant costs."""


def compared_cases(
    scenario: Scenario, further: Sequence[FurtherMarket], hindrances: Sequence[Hindrance] = ()
) -> Comparison:
    """What to run for this scenario. One more step of the waterfall is one more stage, and perhaps a case."""
    settings = toml_files.plain(scenario.resolved())
    fewer, markets = _by_market(further, settings["forecast"]["series"])
    perfect: dict[str, Any] = {"forecast.model": "perfect", "forecast.series": None}
    holds_reserve = any(each.is_reserve for each in further)
    if holds_reserve and settings["controller"].get("reserve_bids") == "best":
        # Without a bid list, the best bid of one who knows the highest accepted price is that price.
        perfect |= {"controller.reserve_bid_share": 1.0}
    if beliefs.differences(scenario) and not scenario.replaced_parts():
        # The bound knows the plant. With a user's part, the belief is the best that is known of it.
        knowing = Hindrance("Model errors", "Without foresight, knowing the plant", {beliefs.BELIEVES: None})
        hindrances, perfect = [*hindrances, knowing], {**perfect, **knowing.settings}
    unhindered, to_result = _by_hindrance(hindrances)
    others = {PERFECT: perfect, **unhindered, **fewer}
    if settings.get("grid", {}).keys() & {"export_limit_mw", "import_limit_mw"} or scenario.external:
        others = {name: {**changes, "grid.compare": False} for name, changes in others.items()}
    return Comparison(
        {RESULT: {}, **others},
        [
            Stage("Planned with perfect forecasts", PERFECT, planned=True),
            Stage("Bound: settled with perfect forecasts", PERFECT, _unforeseen(settings, holds_reserve)),
            *to_result,
        ],
        markets,
        [each.label for each in hindrances],
    )


def _by_hindrance(hindrances: Sequence[Hindrance]) -> tuple[dict[str, dict[str, Any]], list[Stage]]:
    """A case without each hindrance and all those after it, and the stages from the bound to the result."""
    cases = {
        f"without-{_slug(each.label)}": {
            key: value for later in hindrances[place:] for key, value in later.settings.items()
        }
        for place, each in enumerate(hindrances)
    }
    labels = [*(each.without for each in hindrances), "Result"]
    steps = ["Forecast errors", *(each.label for each in hindrances)]
    return cases, [Stage(*each) for each in zip(labels, [*cases, RESULT], steps, strict=True)]


def _slug(label: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", label.lower())


def _by_market(
    further: Sequence[FurtherMarket], own_forecasts: Collection[str]
) -> tuple[dict[str, dict[str, Any]], list[Stage]]:
    """A case without each further market and all those after it, and the stages that add them one by one."""
    cases: dict[str, dict[str, Any]] = {}
    for place, market in enumerate(further):
        kept = [table for each in further[:place] for table in each.tables]
        changes: dict[str, Any] = {table: {} for table in kept}
        for each in further[place:]:
            changes |= {_widest_to_drop(table, kept): None for table in each.tables}
            changes |= each.switched_off
            changes |= {
                dotted(("forecast", "series", name)): None for name in each.series if name in own_forecasts
            }
        cases[f"before-{_slug(market.label)}"] = changes
    names = [*cases, RESULT]
    stages = [
        Stage(f"With {_within_a_sentence(each.label)}", name, each.label)
        for each, name in zip(further, names[1:], strict=True)
    ]
    return cases, [Stage("Day-ahead alone", names[0]), *stages] if further else []


def _widest_to_drop(table: str, kept: Sequence[str]) -> str:
    """The key that removes a table: its parent, if nothing in that is `kept`.

    A parent that is left empty may switch markets on by default.
    """
    around = table.rpartition(".")[0]
    return around if "." in around and not any(is_within(each, around) for each in kept) else table


def _within_a_sentence(label: str) -> str:
    return label.lower() if label[1:].islower() else label


def _unforeseen(settings: Mapping[str, Any], holds_reserve: bool) -> str:
    """What even the plans with perfect forecasts do not know."""
    causes = ["imbalance"]
    if any(isinstance(price, dict) for price in settings["fuel"].values()):
        causes.append("later fuel quotes")
    if holds_reserve:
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
