"""What the scenarios of all price takers share."""

from typing import Self

from pydantic import model_validator

from cosim.scenario.schema import Scenario
from markets.fees import FeeSettings
from markets.kinds import PRICES_KEY, MarketSettings
from markets.rules.rule_set import read_rule_set


class TradingScenario(Scenario):
    markets: MarketSettings
    fees: FeeSettings = FeeSettings()
    """What is paid for each MWh, beside its price. Plans allow for it."""

    @model_validator(mode="after")
    def _keeps_the_markets_time(self) -> Self:
        """The rule set gives the zone, unless the scenario does."""
        if (
            "zone" not in self.time.model_fields_set
            and (zone := read_rule_set(self.markets.rules).zone) != self.time.zone
        ):
            object.__setattr__(self, "time", self.time.model_copy(update={"zone": zone}))
        return self

    def barred(self) -> list[str]:
        if not self.markets.rule_set.real_time:
            return ["markets.real_time.prices"]
        ahead = [] if self.markets.prices_key == PRICES_KEY else ["markets.day_ahead"]
        return ["markets.real_time.imbalance_prices", *ahead]
