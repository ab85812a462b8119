"""The revenue terms of fuel and energy."""

from cosim.base.arrays import Floats, Ints
from cosim.planning.revenue import RevenueTerm
from cosim.planning.schedule import Schedule
from markets.fuel import Fuel
from markets.reserve.products import SIGNS


def fuel_terms(fuel: Fuel) -> list[RevenueTerm]:
    return [
        RevenueTerm("gas", "gas_mwh", -1.0, fuel.gas_price),
        RevenueTerm("co2", "gas_mwh", -fuel.co2_t_per_mwh, fuel.co2_price),
    ]


def energy_terms(prices: Floats, fuel: Fuel, imbalance_loss: float) -> list[RevenueTerm]:
    return [
        RevenueTerm("day_ahead", "energy_mwh", 1.0, prices),
        RevenueTerm("imbalance", "ramp_deviation_mwh", -1.0, imbalance_loss),
        *fuel_terms(fuel),
        RevenueTerm("starts", "start_cost", -1.0, 1.0),
    ]


def reserve_series(schedule: Schedule, steps: Ints) -> dict[str, Floats]:
    """In these steps of a plan. `called_mw` is what calls are expected to come to."""
    series = {f"reserve_{name}_mw": schedule.mean(f"{name}_mw_h")[steps] for name in SIGNS}
    return series | {"called_mw": (schedule.mean("up_mwh") - schedule.mean("down_mwh"))[steps]}
