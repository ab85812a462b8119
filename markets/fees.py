"""Fees for each MWh: the `[fees]` table, and the one way in which any such cost enters plans and the ledger."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Discriminator, Tag

from cosim.base.arrays import Floats, Ints
from cosim.base.clock import Clock
from cosim.base.dormancy import Needs
from cosim.base.errors import InputError
from cosim.base.settings import Money, Settings, SignedMoney
from cosim.planning.revenue import RevenueTerm
from cosim.scenario.inputs import Inputs
from cosim.series.source import SeriesSource, number_or_file
from cosim.series.timeseries import TimeSeries
from cosim.simulation.ledger import entries
from cosim.simulation.wiring import Cash
from markets.calendar import averaged

ACCOUNT = "fees"
Basis = Literal["consumed", "generated", "gas", "traded", "bought"]
"""The energy that a fee is due on. A plant's flow of it is named like `consumed_mwh`."""

Rate = Annotated[
    Annotated[SignedMoney, Tag("number")] | Annotated[SeriesSource, Tag("series")],
    Discriminator(number_or_file),
]


GENERATES = Needs("for a plant that generates")


class FeeSettings(Settings):
    consumed_per_mwh: Rate = 0.0
    """On the power that the plant consumes, such as a grid fee. Like the next three: a number, or a file by time."""
    generated_per_mwh: Annotated[Rate, GENERATES] = 0.0
    """On the power that it generates, such as wear and upkeep. A negative one is a premium."""
    gas_per_mwh: Annotated[Rate, GENERATES] = 0.0
    """On the gas that it burns (lower heating value), such as transport and levies."""
    traded_per_mwh: Rate = 0.0
    """On each MWh that is bought or sold in an energy market, such as the exchange's fee."""
    wear_per_mwh: Annotated[Money, GENERATES] = 0.0
    """On generated power, for plans alone: ageing, which `[finance]` counts as fade and a shorter life."""
    unbooked_per_mwh: Annotated[Money, GENERATES] = 0.0
    """On generated power, for plans alone. `cosim value` puts `finance.variable_cost_per_mwh` here."""


class Fee(NamedTuple):
    account: str | None
    """None for one that plans allow for, and that is booked outside the run."""
    basis: Basis
    price: TimeSeries | float
    """Per MWh. A file is a published tariff, so plans know all of it."""

    @property
    def name(self) -> str:
        """Of its series, among those that a plan knows."""
        return f"{self.basis}_fee"

    def between(self, edges: Ints) -> Floats | float:
        return averaged(self.price, edges).values if isinstance(self.price, TimeSeries) else self.price


@dataclass(frozen=True)
class Fees:
    items: tuple[Fee, ...] = ()

    @classmethod
    def of(cls, *fees: Fee) -> "Fees":
        """These fees, without those that are 0."""
        return cls(tuple(each for each in fees if each.price))

    @classmethod
    def read(cls, settings: FeeSettings, clock: Clock, inputs: Inputs) -> "Fees":
        """The fees of a table, with any files read and checked against the period."""
        fees = [Fee(None, "generated", settings.unbooked_per_mwh + settings.wear_per_mwh)]
        bases: tuple[Basis, ...] = ("consumed", "generated", "gas", "traded")
        for basis in bases:
            key, price = f"fees.{basis}_per_mwh", getattr(settings, f"{basis}_per_mwh")
            if isinstance(price, SeriesSource):
                price = inputs.prices(key, price, reach=(-90, 900)).between(clock.start, clock.end)
            if basis == "traded" and np.min(price.values if isinstance(price, TimeSeries) else price) < 0:
                raise InputError(f"{key}: cannot be negative, as it would pay to buy and sell without end.")
            fees.append(Fee(ACCOUNT, basis, price))
        return cls.of(*fees)

    def __add__(self, other: "Fees") -> "Fees":
        return Fees(self.items + other.items)

    @property
    def used(self) -> list[TimeSeries]:
        return [each.price for each in self.items if isinstance(each.price, TimeSeries)]

    @property
    def changes(self) -> list[Ints]:
        """The moments at which a price changes, which the clock's regular steps should meet."""
        return [each.edges[1:-1][np.diff(each.values) != 0] for each in self.used]

    def at_the_meter(self) -> "Fees":
        """For a plant that trades just what its meter sees: a fee on that is one on both directions."""
        sides: tuple[Basis, ...] = ("consumed", "generated")
        return Fees(
            tuple(
                each._replace(basis=basis)
                for each in self.items
                for basis in (sides if each.basis == "traded" else [each.basis])
            )
        )

    def per_mwh(self, basis: Basis, edges: Ints) -> Floats | float:
        """All that plans allow for on this basis, between each two edges."""
        return sum((each.between(edges) for each in self.items if each.basis == basis), 0.0)

    def cash(self, start: int, end: int, **energy_mwh: float) -> list[Cash]:
        """The ledger entries of one interval, from its energy by basis."""
        return [
            (start, account, -energy_mwh[basis], _mean(price, start, end))
            for account, basis, price in self.items
            if account and energy_mwh.get(basis)
        ]

    def ledger(self, edges: Ints, **energy_mwh: Floats) -> list[Cash]:
        """The ledger entries of the steps between these edges, from their energy by basis."""
        return [
            entry
            for each in self.items
            if each.account and each.basis in energy_mwh
            for entry in entries(each.account, edges, -energy_mwh[each.basis], each.between(edges))
        ]

    def cash_terms(self, edges: Ints, **energy_mwh: Floats) -> list[Floats]:
        """What was paid in each step, worked out again for the cash balance."""
        booked = (each for each in self.items if each.account and each.basis in energy_mwh)
        return [-energy_mwh[each.basis] * each.between(edges) for each in booked if len(edges) > 1]

    def known(self, edges: Ints) -> dict[str, Floats]:
        """The prices between each two edges, by the names of their series. Numbers are left out."""
        return {
            each.name: np.asarray(each.between(edges))
            for each in self.items
            if isinstance(each.price, TimeSeries)
        }

    def revenue_terms(self, known: Mapping[str, Floats]) -> list[RevenueTerm]:
        """The fees as terms of a plan, those from files at the prices that `known` gave."""
        return [
            RevenueTerm(
                each.account,
                f"{each.basis}_mwh",
                -1.0,
                known[each.name] if isinstance(each.price, TimeSeries) else each.price,
            )
            for each in self.items
        ]


NO_FEES = Fees()


def _mean(price: TimeSeries | float, start: int, end: int) -> float:
    if not isinstance(price, TimeSeries):
        return price
    first, last = price.edges.searchsorted([start, end - 1], "right") - 1
    return float(price.values[first] if first == last else averaged(price, np.array([start, end])).values[0])
