"""The markets of a plant that trades on given prices, taken together. It loops over them and names none."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from cosim.base.arrays import Floats, Ints
from cosim.base.cautions import Caution
from cosim.base.clock import HOUR
from cosim.base.errors import InputError
from cosim.base.words import count_of
from cosim.planning.revenue import RevenueTerm
from cosim.planning.schedule import Schedule
from cosim.results.outcome import Outcome, Series
from cosim.scenario.inputs import Inputs
from cosim.series.timeseries import TimeSeries, common_currency
from cosim.simulation.recorder import Recorder
from cosim.simulation.wiring import Cash, Link, Wiring
from markets import own_power
from markets.brokering import Broker
from markets.dealing import Dealing
from markets.fee_desk import FeeDesk
from markets.fees import NO_FEES, Fees
from markets.forecasts.issuing import Forecasts, Issue
from markets.foreign_prices import foreign_price_cautions
from markets.fuel import FuelPrices
from markets.gap import drawn_and_real_error, gap_by_cause
from markets.headroom import Direction
from markets.kinds import read_markets
from markets.market import Roles, Surroundings
from markets.orders import orders_table
from markets.rules.rule_set import RuleSet, read_rule_set
from markets.trading import Desk
from markets.trading_scenario import TradingScenario


class PriceTaker:
    """Reads and checks the markets' data, sets the run's clock from them, and speaks for all the markets."""

    def __init__(
        self,
        scenario: TradingScenario,
        prices: TimeSeries,
        span: tuple[int, int],
        inputs: Inputs,
        own_fees: Fees = NO_FEES,
        closes_gaps: bool = False,
    ) -> None:
        """`prices` are all there are of the market in which the position is opened. A world may have `own_fees`."""
        settings, calendar = scenario.markets, scenario.time.clock(*span)
        self.fees = fees = own_fees + Fees.read(scenario.fees, calendar, inputs)
        self.rule_set = rule_set = read_rule_set(settings.rules, inputs)
        try:
            rate = _rate(rule_set, common_currency(scenario.currency, [prices], rule_set.currency), scenario)
        except InputError as error:
            hints = foreign_price_cautions(scenario, rule_set, inputs, calendar, None)
            raise InputError("\n".join([str(error), *(each.text for each in hints)])) from None
        around = Surroundings(
            rule_set, calendar, scenario.seed, inputs, scenario.money_scale, rate, fees, closes_gaps
        )
        self._reference, self.markets = read_markets(settings, prices, around)
        markets = self.markets
        self._price_cautions = foreign_price_cautions(scenario, rule_set, inputs, calendar, rate)
        self.clock = scenario.time.clock(
            *span, *fees.changes, *(edges for each in markets for edges in each.edges)
        )
        self.history, self.auctions = self._reference.history, self._reference.days
        self.prices = self.history.between(*span)
        """A price for each product of the period, in the market on whose prices the plant is run."""
        self.step_s = math.gcd(*(each.product_s for each in markets))
        """It divides the length of every energy product."""
        self.used = [series for each in markets for series in each.used] + fees.used
        self.synthetic = [name for each in markets for name in each.synthetic]
        """Apart from `prices`, which the world gave."""
        self.products = [product for each in markets for product in each.products]
        self.awards = next((each.awards for each in markets if each.awards), None)
        self.calls = next((each.calls for each in markets if each.calls), None)
        """The simulators from which a plant hears what reserve it holds, and when that is called."""
        self.trades_again = any(each.trades_again for each in markets)
        self.further = [step for each in markets for step in each.further]
        self._gates = [auction for each in markets for auction in each.planning_gates]
        self.first_gate = min(
            [*(each.gate for each in self._gates), *(each.other_first_gate for each in markets)]
        )
        self._has_own_power = any(table.sets(own_power.FIELD) for table in scenario.external)
        self.dispatches = settings.is_dispatched
        """Whether the plant runs as a real-time market says, and not as it has sold ahead."""
        self._inherits_co2_price = scenario.inherits("fuel.co2_price")
        self._lacks_real_time_prices = bool(
            rule_set.real_time
            and settings.real_time.trade
            and not (self.dispatches or settings.real_time.prices)
        )

    def issues(self, horizon_h: float, measured: bool = False) -> list[Issue]:
        """Forecasts at every gate at which a day is planned."""
        return self._reference.issues(self._gates, horizon_h, measured)

    def add_forecasts(self, forecasts: Forecasts, horizon_h: float) -> None:
        for each in self.markets:
            each.add_forecasts(forecasts, horizon_h, self._gates)

    def desks(self, dealing: Dealing) -> list[Desk]:
        """New desks of all markets and of the fees, which have not traded yet."""
        return [*(desk for each in self.markets for desk in each.desks(dealing)), *self._fee_desks()]

    def brokers(self, dealing: Dealing) -> list[Broker]:
        """New brokers of all markets, for an agent in the trader's place."""
        return [broker for each in self.markets for broker in each.brokers(dealing)]

    def _fee_desks(self) -> list[Desk]:
        return [FeeDesk(self.fees)] if self.fees.items else []

    def listened_to(self, dealing: Dealing) -> dict[str, str | Link]:
        """The ports on which a trader hears them."""
        return {port: link for each in self.markets for port, link in each.heard_on(dealing).items()}

    def add_to(self, wiring: Wiring, roles: Roles, dealing: Dealing) -> None:
        wiring.inlets[f"{roles.meter}.{own_power.FIELD}"] = own_power.SIMULATOR, "own"
        if self._has_own_power:
            wiring.add(own_power.SIMULATOR, own_power.MeteringPoint(), meter=roles.meter)
            roles = roles._replace(meter=own_power.SIMULATOR)
        for each in self.markets:
            each.add_to(wiring, roles, dealing, self.markets)

    def call_lengths_h(self) -> dict[Direction, float]:
        return {name: hours for each in self.markets for name, hours in each.call_lengths_h().items()}

    def call_shares(self) -> dict[Direction, float]:
        return {name: share for each in self.markets for name, share in each.call_shares().items()}

    def known(self) -> dict[str, TimeSeries]:
        """The real prices under the names of their forecasts, for a plan that knows everything."""
        return {name: series for each in self.markets for name, series in each.known().items()}

    def desks_for_one_plan(self, dealing: Dealing) -> list[Desk]:
        return [
            *(desk for each in self.markets for desk in each.desks_for_one_plan(dealing)),
            *self._fee_desks(),
        ]

    def paid(self, edges: Ints, dealing: Dealing) -> dict[str, Floats]:
        return {name: values for each in self.markets for name, values in each.paid(edges, dealing).items()}

    def terms_at(self, paid: Mapping[str, Floats], dealing: Dealing) -> list[RevenueTerm]:
        return [term for each in self.markets for term in each.terms_at(paid, dealing)]

    def planned_series(self, schedule: Schedule, steps: Ints) -> Series:
        """Their columns for a plan. `steps` has the plan's step for each regular one."""
        columns = (each.planned_series(schedule, steps, self.clock.edges[:-1]) for each in self.markets)
        return {name: values for each in columns for name, values in each.items()}

    def traded(self, record: Recorder, roles: Roles, fuel: FuelPrices) -> Outcome:
        """The outcome of a run, as far as the markets know it. The world adds its plant's part."""
        planned = (entry for day in record.signal(f"{roles.bidder}.planned") for entry in day)
        outcome = Outcome.of_run(record, planned)
        outcome.timeseries["power_mw"] = record.amounts(f"{roles.meter}.energy_mwh") / (
            self.clock.step_s / HOUR
        )
        if self._has_own_power:
            outcome.timeseries[own_power.FIELD] = own_mw = record.means(
                f"{own_power.SIMULATOR}.{own_power.FIELD}"
            )
            outcome.timeseries["power_mw"] += own_mw
            outcome.figures["own_energy_mwh"] = float(own_mw.sum() * self.clock.step_s / HOUR)
            outcome.cautions.append(own_power.UNPLANNED)
        for each in self.markets:
            each.read(record, outcome, self.markets)
        results = [each for day in record.optional(f"{roles.bidder}.hindsight") for each in day or ()]
        outcome.figures["gap_by_cause"] = gap_by_cause(outcome, self._gap_causes(), results, fuel)
        if errors := drawn_and_real_error(results):
            outcome.figures["price_error"] = errors
        rejections = ("rejection", "reserve rejection")
        outcome.figures["rejected_bids"] = sum(event["kind"] in rejections for event in record.events)
        outcome.tables["orders"] = orders_table(row for each in self.markets for row in each.orders(record))
        outcome.cautions += refusal_cautions(record.events, self.rule_set.name)
        return outcome

    def _gap_causes(self) -> dict[str, str]:
        """For each account, why its settled cash differs from the planned. The first market to name one counts."""
        causes: dict[str, str] = {}
        for market in self.markets:
            for account, cause in market.gap_causes().items():
                causes.setdefault(account, cause)
        return causes

    def figures(self, outcome: Outcome, dealing: Dealing) -> dict[str, Any]:
        """The markets' figures for the summary of a run or a plan. Any cautions on them go to the `outcome`."""
        hours = self.clock.step_s / HOUR
        unchecked = [rule for each in self.markets for rules in each.rules for rule in rules.unchecked()]
        figures = {
            key: value
            for each in self.markets
            for key, value in each.figures(outcome, dealing, hours).items()
        }
        if self._inherits_co2_price and not self.rule_set.has_co2_price:
            outcome.cautions += co2_cautions(outcome.cash, self.rule_set.name)
        return figures | {
            "scheduled_mwh": float(np.abs(outcome.timeseries["scheduled_mw"]).sum() * hours),
            "rules": self.rule_set.name,
            "second_hand_rules": unchecked,
        }

    def cash_terms(self, record: Recorder, series: Series) -> list[Floats | float]:
        """What the markets paid, worked out again from the time series for the cash balance."""
        terms = [term for each in self.markets for term in each.cash_terms(record, series)]
        traded_mw = sum(each.turnover_mw(record, series) for each in self.markets)
        return [
            *terms,
            *self.fees.cash_terms(record.edges, traded=np.asarray(traded_mw * self.clock.step_s / HOUR)),
        ]

    def cautions(self, command: str, dealing: Dealing) -> list[Caution]:
        found = [caution for each in self.markets for caution in each.cautions(command, dealing)]
        found += self._price_cautions
        name = self.rule_set.name
        if self._lacks_real_time_prices:
            text = (
                f"The rule set {name} has a real-time market, but there are no prices for it. So the plant trades "
                "day-ahead alone, and its deviations cost markets.real_time.spread. Give markets.real_time.prices."
            )
            found.append(Caution("no_real_time", text))
        if self.rule_set.left_out:
            found.append(
                Caution(
                    "left_out", f"The rule set {name} is simpler than its market. {self.rule_set.left_out}"
                )
            )
        return found


def refusal_cautions(events: list[dict[str, Any]], rule_set: str) -> list[Caution]:
    if not (reasons := Counter(event["detail"] for event in events if event["kind"] == "refusal")):
        return []
    text = (
        f"The markets refused {count_of(reasons.total(), 'order')} that the rule set {rule_set} does not allow, most "
        f"often because {reasons.most_common(1)[0][0]}. The table `orders` gives each reason."
    )
    return [Caution("order_not_allowed", text)]


def co2_cautions(cash: list[Cash], rule_set: str) -> list[Caution]:
    """Warn if the bundled scenario's price of CO2 has been paid in a market that has none."""
    if not (paid := -math.fsum(quantity * price for _, account, quantity, price in cash if account == "co2")):
        return []
    text = (
        f"Power plants pay nothing for CO2 under the rule set {rule_set}, but this one pays {paid:,.0f} at the "
        "bundled scenario's European price, and runs less for it. Set fuel.co2_price=0."
    )
    return [Caution("co2_price", text)]


def _rate(rule_set: RuleSet, currency: str, scenario: TradingScenario) -> float | None:
    """The run's money for one unit of the rule set's, if that is known."""
    if currency == rule_set.currency:
        return 1.0
    return (
        scenario.exchange_rate
        if scenario.inherited and scenario.inherited.currency == rule_set.currency
        else None
    )
