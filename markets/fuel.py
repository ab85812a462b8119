"""What burning gas costs."""

from cosim.base.settings import NonNegative, Settings
from cosim.planning.revenue import RevenueTerm
from cosim.simulation.wiring import Cash


class Fuel(Settings):
    gas_price: NonNegative
    """Per MWh of gas (lower heating value)."""
    co2_price: NonNegative
    """Per tonne."""
    co2_t_per_mwh: NonNegative = 0.2
    """Emitted by burning one MWh of gas."""

    @property
    def cost_per_mwh(self) -> float:
        return self.gas_price + self.co2_t_per_mwh * self.co2_price

    def cash(self, now: int, gas_mwh: float) -> list[Cash]:
        co2_t = gas_mwh * self.co2_t_per_mwh
        return (
            [(now, "gas", -gas_mwh, self.gas_price), (now, "co2", -co2_t, self.co2_price)] if gas_mwh else []
        )

    def revenue_terms(self) -> list[RevenueTerm]:
        return [
            RevenueTerm("gas", "gas_mwh", -1.0, self.gas_price),
            RevenueTerm("co2", "gas_mwh", -self.co2_t_per_mwh, self.co2_price),
        ]
