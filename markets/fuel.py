"""What burning gas costs."""

from cosim.settings import NonNegative, Settings


class Fuel(Settings):
    gas_price: NonNegative
    """Per MWh of gas (lower heating value)."""
    co2_price: NonNegative
    """Per tonne."""
    co2_t_per_mwh: NonNegative = 0.2
    """Emitted by burning one MWh of gas."""
