"""One reserve product with its real data, read and checked. No desk is given one."""

import math
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from cosim.base.clock import MINUTE
from cosim.base.errors import InputError
from cosim.series.bid_lists import load_bid_list
from cosim.series.timeseries import TimeSeries
from markets import calendar, synthetic
from markets.calendar import Closing
from markets.headroom import Product
from markets.market import Surroundings
from markets.reserve.merit_order import Depth, MeritOrder
from markets.reserve.settings import ProductTables
from markets.rules.schema import CapacityRules

HISTORY_DAYS = 120
"""How far before the period the capacity prices are kept, for forecasts and bids to learn from."""
_OF_CALLS = (
    "activations",
    "energy_prices",
    "call_share",
    "call_min",
    "call_prices",
    "call_mw",
    "energy_offer",
)
_OF_ENERGY_OFFERS = ("energy_prices", "call_prices", "energy_offer")


class Listing:
    def __init__(self, tables: ProductTables, around: Surroundings, takes_fixed_bids: bool = False) -> None:
        """If it `takes_fixed_bids` and has no file of prices, its price is whatever the plant bids."""
        self.tables, self._around, clock = tables, around, around.calendar
        self.is_of_pair = tables.key != tables.terms_key
        """Whether it comes from `[markets.reserve]`."""
        self.rate = around.rules_rate or around.money_scale
        """Multiplies the rule set's typical prices."""
        self.product = self._product()
        self.used: list[TimeSeries] = []
        """The period's part of each series that was read."""
        self.filed_prices: TimeSeries | None = None
        """The one of those that has its capacity prices, unless these are made up."""
        self.depth = self._depth()
        self.history = self._history(takes_fixed_bids)
        """A price for each block, also for those before the period as far as the files have one."""
        self.prices = self.history.between(clock.start, clock.end)

    def merit_order(self, start: int) -> MeritOrder:
        return self.depth.merit_order(self.history, start)

    @property
    def has_typical_calls(self) -> bool:
        """Whether the frequency or the prices of its calls are the rule set's estimates."""
        data = self.tables.data
        has_prices = data.energy_prices or data.call_prices or not self.product.has_energy_offers
        return not ((data.activations or data.call_share is not None) and has_prices)

    @property
    def mean_volume_mw(self) -> float | None:
        volume = self.depth.volume
        if isinstance(volume, TimeSeries):
            return float(np.abs(volume.at(self.product.blocks[:-1])).mean())
        return volume if math.isfinite(volume) else None

    def _product(self) -> Product:
        tables, clock = self.tables, self._around.calendar
        asked_by = f"{tables.terms_key}.product" if self.is_of_pair else tables.key
        rules = self._around.rule_set.market(tables.market, CapacityRules, asked_by)
        rules = rules.during(clock.days()).overridden(**tables.terms.rules)
        minutes, direction = rules.first.settlement_min, rules.first.direction
        if clock.start % (minutes * MINUTE) or clock.end % (minutes * MINUTE):
            raise InputError(
                f"time: with {tables.terms_key}, the period must begin and end with a settlement period of "
                f"{minutes} minutes."
            )
        if self.is_of_pair and direction != tables.name:
            raise InputError(f"{asked_by}: the rule set gives {tables.market} the direction '{direction}'.")
        if direction == "both" and (
            given := [key for key in _OF_CALLS if getattr(tables.data, key) is not None]
        ):
            raise InputError(
                f"{tables.key}.{given[0]}: {rules.first.label} is held both ways and has no calls."
            )
        if not rules.first.energy_offers:
            _refuse_energy_prices(tables, rules.first.label)
        blocks = calendar.blocks(clock, rules.first.product_min)

        def closing(day: date) -> Closing:
            return Closing(rules.on(day).gate, rules.on(day).results_min)

        return Product(
            name=tables.name,
            key=tables.terms_key,
            rules=rules,
            blocks=blocks,
            auctions=calendar.daily_auctions(clock, blocks, closing),
            daily_rules=[rules.on(day) for day in clock.days()],
            by_stopping=tables.terms.offer_by_stopping,
            while_running=tables.terms.offer_while_running,
            pays_back=tables.terms.pay_back,
            capacity_offer=tables.data.capacity_offer,
            energy_offer=tables.data.energy_offer,
        )

    def _depth(self) -> Depth:
        data = self.tables.data
        key = self.tables.key
        inputs = self._around.inputs
        clock = self._around.calendar
        if source := data.bid_list:
            direction = self.product.rules.first.direction
            how = f"bid list {direction} {source.model_dump(exclude={'file'})}"
            bid_list = inputs.read(
                f"{key}.bid_list", source.files, how, lambda: load_bid_list(source, direction)
            )
            if bid_list.highest.notes:
                inputs.notes[f"{key}.bid_list"] = list(bid_list.highest.notes)
            self._check_blocks(bid_list.highest)
            return Depth(bid_list)
        if data.volumes:
            volumes = inputs.series(f"{key}.volumes", data.volumes, "power")
            self.used.append(volumes.between(clock.start, clock.end))
            return Depth(volume=volumes)
        typical_mw = None if self.is_of_pair else self.product.rules.first.typical.volume_mw
        return Depth(volume=data.volume_mw or typical_mw or math.inf)

    def _check_blocks(self, prices: TimeSeries) -> None:
        """Refuse bids that are not for whole blocks. Prices can be averaged over a block, but lists of bids cannot."""
        clock, hours = self._around.calendar, self.product.rules.first.product_min // 60
        if (inside := np.setdiff1d(prices.between(clock.start, clock.end).edges, self.product.blocks)).size:
            raise InputError(
                f"{prices.origin}: has bids for {clock.label(inside[0])}, when no block begins. Blocks last "
                f"{hours} hours from midnight in time.zone. Check that, and the file's 'zone'."
            )

    def _history(self, takes_fixed_bids: bool) -> TimeSeries:
        around, clock, product = self._around, self._around.calendar, self.product
        if bid_list := self.depth.bid_list:
            series = bid_list.highest
        elif source := self.tables.data.capacity_prices:
            series = around.inputs.series(f"{self.tables.key}.capacity_prices", source, "capacity_price")
        elif takes_fixed_bids:
            flat = np.full(len(product.blocks) - 1, product.capacity_offer, float)
            return TimeSeries(product.blocks, flat, "the plant's own bid", synthetic=True)
        else:
            rules = product.rules.first
            median = rules.typical.capacity_price
            made_up = synthetic.capacity_prices(
                product.blocks, clock, product.name, rules.direction, median, around.seed
            )
            return made_up.times(self.rate)
        self.filed_prices = series.between(clock.start, clock.end)
        self.used.append(self.filed_prices)
        longer = replace(clock, start=clock.at(clock.days()[0] - timedelta(days=HISTORY_DAYS)))
        edges = np.union1d(calendar.blocks(longer, product.rules.first.product_min), product.blocks)
        return calendar.averaged(series, edges)


def _refuse_energy_prices(tables: ProductTables, label: str) -> None:
    given = [f"{tables.key}.{key}" for key in _OF_ENERGY_OFFERS if getattr(tables.data, key) is not None]
    given += [f"{tables.terms_key}.energy_pricing"] if tables.terms.energy_pricing else []
    if given:
        raise InputError(
            f"{given[0]}: {label} has no price of its own for energy. Every call reaches the plant, and is paid "
            "the real-time price. Remove this key."
        )
