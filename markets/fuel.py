"""What burning gas costs: the `[fuel]` table, and the prices that are paid and expected on each day."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from pydantic import Discriminator, Field, Tag

from cosim.base.arrays import Floats, Ints
from cosim.base.cautions import Caution
from cosim.base.clock import Clock
from cosim.base.errors import InputError
from cosim.base.settings import Money, NonNegative, Positive, Settings
from cosim.planning.revenue import RevenueTerm
from cosim.scenario.inputs import Inputs
from cosim.scenario.schema import Scenario
from cosim.series.source import SeriesSource, number_or_file
from cosim.series.timeseries import TimeSeries
from cosim.series.values.money import WRITTEN_WITH
from cosim.simulation.wiring import Cash
from markets.quoted_price import QuotedPrice

if TYPE_CHECKING:
    from cosim.series.quotes import Quotes

HIGHER_OVER_LOWER = 1.11
"""The ratio of natural gas's two heating values, which is methane's: 55.5 over 50.0 MJ/kg."""
FOR_LOWER_HEATING_VALUE = (
    f"As heating_value says, quotes are also multiplied by {HIGHER_OVER_LOWER} for the lower one."
)


class QuoteFile(SeriesSource):
    exchange_rate: Positive | None = Field(default=None, examples=[0.92])
    """The run's currency for one unit of this file's, where the two differ."""


class GasFile(QuoteFile):
    heating_value: Literal["lower", "higher"] | None = None
    """Which MWh the quotes are for. Exchanges use the `higher`, which makes gas 11 % dearer. Default: `lower`."""


class Fuel(Settings):
    gas_price: Annotated[
        Annotated[Money, Tag("number")] | Annotated[GasFile, Tag("series")], Discriminator(number_or_file)
    ]
    """Per MWh of gas (lower heating value): a number, a file of daily quotes, or a table with `file` and options."""
    co2_price: Annotated[
        Annotated[Money, Tag("number")] | Annotated[QuoteFile, Tag("series")], Discriminator(number_or_file)
    ]
    """Per tonne: a number, a file of daily quotes, or a table with `file` and options."""
    co2_t_per_mwh: NonNegative = 0.2
    """Emitted by burning one MWh of gas."""


@dataclass(frozen=True)
class FuelPrices:
    """Gas is paid for at the prices of the day on which it is burnt. Plans know only the last published quotes."""

    gas: QuotedPrice | float
    co2: QuotedPrice | float
    co2_t_per_mwh: float
    cautions: list[Caution] = field(default_factory=list)

    @classmethod
    def of(cls, fuel: "Fuel | FuelPrices") -> "FuelPrices":
        """The prices of a table that has only numbers. Prices that were read already are returned as they are."""
        if isinstance(fuel, FuelPrices):
            return fuel
        if isinstance(fuel.gas_price, QuoteFile) or isinstance(fuel.co2_price, QuoteFile):
            raise TypeError("These fuel prices are files. Read them with FuelPrices.read.")
        return cls(fuel.gas_price, fuel.co2_price, fuel.co2_t_per_mwh)

    @classmethod
    def read(
        cls, fuel: Fuel, scenario: Scenario, clock: Clock, currency: str, inputs: Inputs
    ) -> "FuelPrices":
        """The prices of a table, with any files read, checked against the period, and put in the run's currency."""
        cautions: list[Caution] = []

        def price(commodity: Literal["gas", "co2"], given: QuoteFile | float) -> QuotedPrice | float:
            if not isinstance(given, QuoteFile):
                return given
            key = f"fuel.{commodity}_price"
            quotes = inputs.quotes(key, given, commodity, clock.zone)
            quotes, factor = _in_currency(key, given, quotes, scenario, currency)
            if quotes.notes:
                inputs.notes[key] = list(quotes.notes)
            if not (quotes.states_unit and quotes.currency):
                money, per = quotes.currency or currency, "MWh" if commodity == "gas" else "t"
                unit = quotes.unit.written_in(money) if quotes.unit else f"{money}/{per}"
                text = (
                    f"{key}: the file leaves its unit or currency open. It is read as {unit}. Set {key}.unit."
                )
                cautions.append(Caution("fuel_unit", text))
            if isinstance(given, GasFile) and given.heating_value is None:
                text = (
                    f"{key}: taken to be for the lower heating value. Hubs such as TTF and Henry Hub quote for the "
                    f"higher, which makes gas 11 % dearer: for those, set {key}.heating_value=higher."
                )
                cautions.append(Caution("heating_value", text))
            elif isinstance(given, GasFile) and given.heating_value == "higher":
                factor *= HIGHER_OVER_LOWER
                inputs.notes[key] = [*quotes.notes, FOR_LOWER_HEATING_VALUE]
            return QuotedPrice(key, quotes, factor, clock, given.fill_gaps)

        return cls(price("gas", fuel.gas_price), price("co2", fuel.co2_price), fuel.co2_t_per_mwh, cautions)

    @property
    def quoted(self) -> dict[str, QuotedPrice]:
        """Those that come from files, by the name of their series."""
        both = {"gas_price": self.gas, "co2_price": self.co2}
        return {name: each for name, each in both.items() if isinstance(each, QuotedPrice)}

    @property
    def used(self) -> list[TimeSeries]:
        return [each.paid for each in self.quoted.values()]

    def known(self, edges: Ints) -> dict[str, Floats]:
        """For a plan that knows everything, what will be paid between each two edges. Numbers are left out."""
        return {name: each.means(edges) for name, each in self.quoted.items()}

    def paid(self, edges: Ints) -> tuple[Floats | float, Floats | float]:
        """The prices of gas and of CO2 between each two edges."""
        gas, co2 = (
            each.means(edges) if isinstance(each, QuotedPrice) else each for each in (self.gas, self.co2)
        )
        return gas, co2

    def cost_per_mwh(self, edges: Ints) -> Floats | float:
        gas, co2 = self.paid(edges)
        return gas + self.co2_t_per_mwh * co2

    def expected(self, now: int) -> tuple[float, float]:
        """The prices of gas and of CO2 that were last published."""
        gas, co2 = (
            each.last(now) if isinstance(each, QuotedPrice) else each for each in (self.gas, self.co2)
        )
        return gas, co2

    def expected_cost_per_mwh(self, now: int) -> float:
        gas, co2 = self.expected(now)
        return gas + self.co2_t_per_mwh * co2

    def cash(self, now: int, gas_mwh: float) -> list[Cash]:
        if not gas_mwh:
            return []
        gas, co2 = (each.at(now) if isinstance(each, QuotedPrice) else each for each in (self.gas, self.co2))
        return [(now, "gas", -gas_mwh, gas), (now, "co2", -gas_mwh * self.co2_t_per_mwh, co2)]

    def revenue_terms(self, now: int, known: Mapping[str, Floats]) -> list[RevenueTerm]:
        """Gas and CO2 as terms of a plan: at the prices `known` for each step, or else at those last published."""
        gas, co2 = self.expected(now)
        return [
            RevenueTerm("gas", "gas_mwh", -1.0, known.get("gas_price", gas)),
            RevenueTerm("co2", "gas_mwh", -self.co2_t_per_mwh, known.get("co2_price", co2)),
        ]

    def cautions_for(self, command: str, first_gate: int) -> list[Caution]:
        late = [
            each
            for each in self.quoted.values()
            if each.lacks_start(first_gate if command == "run" else None)
        ]
        if not late:
            return self.cautions
        text = (
            f"{', '.join(each.key for each in late)}: no quote is early enough for the first plans or days, so the "
            "first one stands in. Begin the file a week before time.start."
        )
        return [*self.cautions, Caution("first_fuel_quote", text)]


def _in_currency(
    key: str, given: QuoteFile, quotes: "Quotes", scenario: Scenario, currency: str
) -> tuple["Quotes", float]:
    """The quotes with their currency settled, and what turns it into the run's. Asks what a bare `$` leaves open."""
    if given.exchange_rate:
        if given.exchange_rate != 1 and quotes.currency == currency and not quotes.sign:
            raise InputError(f"{quotes.origin} is in {currency}, like the run. Remove {key}.exchange_rate.")
        return quotes, given.exchange_rate
    if not (quotes.unit and quotes.sign) or quotes.currency == currency:
        return quotes, scenario.rate_for(key, quotes.origin, quotes.currency, currency)
    may_be_own = currency in WRITTEN_WITH[quotes.sign]
    # Australia, Canada and New Zealand quote gas by the GJ, and the United States do not.
    if may_be_own and quotes.unit.per == "GJ":
        return quotes.taken_for(currency), 1.0
    try:
        return quotes, scenario.rate_for(key, quotes.origin, quotes.currency, currency)
    except InputError:
        own = f"If it means {currency}, set {key}.unit={quotes.unit.written_in(currency)}. Otherwise set"
        raise InputError(
            f"{quotes.origin} is in '{quotes.sign}', which stands for several currencies, and the run is in "
            f"{currency}. {own if may_be_own else 'Set'} {key}.exchange_rate to the {currency} for one "
            f"'{quotes.sign}' of the file."
        ) from None


def default_price_cautions(fuel: Fuel, scenario: Scenario, currency: str) -> list[Caution]:
    """Warn of inherited fuel prices. It is for a plant that burns gas and trades on real power prices."""
    prices = {"gas_price": (fuel.gas_price, "gas", "MWh"), "co2_price": (fuel.co2_price, "CO2", "t")}
    bundled = {
        f"fuel.{name}": f"{label} at {np.round(price, 2):g} {currency}/{per}"
        for name, (price, label, per) in prices.items()
        if isinstance(price, int | float) and price and scenario.inherits(f"fuel.{name}")
    }
    text = (
        f"The power prices are real, but the fuel's are the bundled scenario's: {' and '.join(bundled.values())} "
        f"throughout. The profit may be far off. Set {' and '.join(bundled)} to a number or a file."
    )
    return [Caution("default_fuel_price", text)] if bundled else []
