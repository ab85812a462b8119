"""The check that a run's energy prices are those of its rule set, and the advice on where they would fit."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cosim.base import plugins
from cosim.base.arrays import Ints
from cosim.base.cautions import Caution
from cosim.base.clock import DAY, HOUR, MINUTE, Clock
from cosim.runs.market_zone import apart_s
from cosim.scenario.inputs import Inputs
from cosim.series.timeseries import TimeSeries
from markets.kinds import PRICES_KEY, REAL_TIME_KEY, read_prices
from markets.rules.rule_set import BUNDLED, Dated, RuleSet, read_rule_set
from markets.rules.schema import AuctionRules, RealTimeRules, price_limits
from markets.trading_scenario import TradingScenario

ENOUGH_CHANGES = 24
"""With fewer changes of price, their distances may share a factor by chance. The file's rows then give its step."""


class PricedMarket(NamedTuple):
    """A market to which prices can be given."""

    rule_set: RuleSet
    key: str
    rules: Dated[Any]


@dataclass(frozen=True)
class Traits:
    """What tells where a file's prices are from."""

    prices: TimeSeries
    """Those of the period."""
    clock: Clock
    currency: str | None
    zones: tuple[str, ...]
    confirmed_zone: str | None
    """The zone that the user set. A file may be an hour from it, as Finland is from its auction."""
    has_stated_step: bool
    """Whether the user set the length of the products, over which the prices are then averaged."""

    def against(self, market: PricedMarket, rate: float | None) -> list[str]:
        """What speaks against a market. `rate` is the prices' money for one unit of its rule set's, if known."""
        rule_set, found = market.rule_set, []
        others = [each for each in self.prices.publishers if each not in rule_set.publishers]
        if others and rule_set.publishers:
            found.append(f"their publisher is {others[0]}")
        if self.currency not in (None, rule_set.currency):
            found.append(f"they are in {self.currency}, not {rule_set.currency}")
        if far := [each for each in self.zones if self._is_far(each, rule_set.zone)]:
            found.append(f"they keep the time of {far[0]}, not {rule_set.zone}")
        for check in (self.odd_steps(market.rules), self._beyond_limits(market.rules, rate)):
            found += filter(None, [next(check, None)])
        return found

    def point_to(self, market: PricedMarket) -> bool:
        """Whether nothing speaks against a market, and something for it."""
        rule_set, rules = market.rule_set, market.rules.first
        signs = (
            set(self.prices.publishers) & set(rule_set.publishers),
            self.currency,
            self.zones,
            isinstance(rules, RealTimeRules) and self.prices.step_s == rules.product_min * MINUTE,
        )
        return any(signs) and not self.against(market, 1.0)

    def _is_far(self, zone: str, markets_zone: str) -> bool:
        start, own = self.clock.start, self.confirmed_zone
        distance_s = apart_s(start, zone, markets_zone)
        return distance_s > HOUR if own and not apart_s(start, own, markets_zone) else distance_s >= HOUR

    def _by_version(self, dated: Dated[Any]) -> Iterator[tuple[AuctionRules | RealTimeRules, TimeSeries]]:
        clock = self.clock
        dated = dated.during(clock.days())
        bounds = [clock.start, *map(clock.at, dated.since[1:]), clock.end]
        for rules, start, end in zip(dated.versions, bounds, bounds[1:], strict=False):
            yield rules, self.prices.between(start, end)

    def odd_steps(self, dated: Dated[Any]) -> Iterator[str]:
        """Where the prices change at other steps than the market's.

        An auction may be given coarser prices. Days that the rules do not describe may have had any step.
        """
        days = self.clock.days()
        is_unmodelled = any(
            each.since <= days[0] and days[-1] <= each.until for each in dated.first.unmodelled
        )
        if self.has_stated_step or is_unmodelled:
            return
        midnight = self.clock.at(days[0])
        for rules, prices in self._by_version(dated):
            rows = prices.edges[1:-1] - midnight
            changes, product_s = rows[np.diff(prices.values) != 0], rules.product_min * MINUTE
            if (changes % product_s).any():
                step_s = _step_s(changes)
            elif isinstance(rules, RealTimeRules) and changes.size > 1:
                step_s = max(product_s, _step_s(changes if changes.size >= ENOUGH_CHANGES else rows))
            else:
                continue
            if step_s != product_s:
                yield f"they change every {step_s / MINUTE:g} minutes, and not every {rules.product_min}"

    def _beyond_limits(self, dated: Dated[Any], rate: float | None) -> Iterator[str]:
        for rules, prices in self._by_version(dated):
            if rules.prices_pass_cap:
                continue
            floor, cap = price_limits(rules, rate)
            for n in np.flatnonzero((prices.values < floor) | (prices.values > cap))[:1].tolist():
                day = self.clock.local(prices.edges.item(n)).date()
                yield f"{prices.values[n]:,g} on {day} lies outside {floor:,g} to {cap:,g}"


def _step_s(after_midnight_s: Ints) -> int:
    """The longest step on which all these moments lie. Beyond an hour, only whole days count as one."""
    step_s = int(np.gcd.reduce([DAY, *after_midnight_s.tolist()]))
    return step_s if step_s == DAY else int(np.gcd(step_s, HOUR))


def foreign_price_cautions(
    scenario: TradingScenario, rule_set: RuleSet, inputs: Inputs, clock: Clock, rate: float | None
) -> list[Caution]:
    """One caution for all files of day-ahead and real-time prices. `rate` is that of `Surroundings.rules_rate`."""
    settings, by_key = scenario.markets, {each.key: each for each in _markets_of(rule_set)}
    sources = {PRICES_KEY: settings.day_ahead.prices, REAL_TIME_KEY: settings.real_time.prices}
    keys = [key for key, source in sources.items() if source]
    findings, advice = [], []
    for key, prices in zip(keys, read_prices(settings, inputs), strict=True):
        traits = _traits(key, prices.between(clock.start, clock.end), scenario, rule_set, clock)
        if evidence := traits.against(by_key[key], rate):
            findings.append(f"In {key}, {'; '.join(evidence)}.")
            advice += [_advice(traits, by_key[key]), *_if_means(traits, by_key[key], evidence)]
    if not findings:
        return []
    lead = f"The prices look like another market's than that of the rule set {rule_set.name}, which this run follows."
    return [Caution("market_rules", " ".join([lead, *findings, *dict.fromkeys(advice)]))]


def _traits(
    key: str, prices: TimeSeries, scenario: TradingScenario, rule_set: RuleSet, clock: Clock
) -> Traits:
    """The traits of a file's prices. The scenario's currency and zone fill in, unless they are the rule set's."""
    currency = scenario.currency if scenario.currency != rule_set.currency else None
    is_elsewhere = clock.zone != "UTC" and apart_s(clock.start, clock.zone, rule_set.zone) > HOUR
    return Traits(
        prices,
        clock,
        prices.currency or currency,
        prices.local_zones or ((clock.zone,) if is_elsewhere else ()),
        clock.zone if "zone" in scenario.time.model_fields_set else None,
        key == PRICES_KEY and scenario.markets.day_ahead.product_min is not None,
    )


def _markets_of(rule_set: RuleSet) -> list[PricedMarket]:
    markets = {PRICES_KEY: rule_set.of_kind(AuctionRules).get("day_ahead"), REAL_TIME_KEY: rule_set.real_time}
    return [PricedMarket(rule_set, key, rules) for key, rules in markets.items() if rules]


def _advice(traits: Traits, given: PricedMarket) -> str:
    for market in _markets_of(given.rule_set):
        if market.key != given.key and not traits.against(market, 1.0):
            return f"They would fit its other market: give them in {market.key}."
    others = (read_rule_set(name) for name in BUNDLED if name != given.rule_set.name)
    for market in (each for rule_set in others for each in _markets_of(rule_set) if traits.point_to(each)):
        name = market.rule_set.name
        scenarios = "".join(f" or extend {each}" for each in plugins.bundled() if each.endswith(f"-{name}"))
        moved = f", and give them in {market.key}" if market.key != given.key else ""
        return f"They would fit {name}. If they are from there, set markets.rules={name}{scenarios}{moved}."
    return "Write your market's rules in a file, and name that in markets.rules (see docs/market-rules.md)."


def _if_means(traits: Traits, given: PricedMarket, evidence: list[str]) -> list[str]:
    """Advice for real-time prices against which nothing speaks but their longer step."""
    rules = given.rules.first
    is_coarser = given.key == REAL_TIME_KEY and traits.prices.step_s > rules.product_min * MINUTE
    if not is_coarser or evidence != list(traits.odd_steps(given.rules))[:1]:
        return []
    return [
        f"If they are means of this market's prices, give those of every {rules.product_min} minutes. On means, "
        "spikes look long and low, and start times cost too little."
    ]
