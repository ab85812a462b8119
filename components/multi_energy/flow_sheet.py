"""The site's simulators and their links, with the two that only count: the demands and the meter."""

from collections.abc import Mapping

from components.multi_energy.control import Control, UnitOrder
from components.multi_energy.settings import SiteSettings
from components.multi_energy.store import HotWaterStore
from components.multi_energy.units import Output, SiteUnit
from cosim.base.arrays import Floats
from cosim.base.clock import HOUR, Clock
from cosim.simulation.wiring import Message, Wiring, previous
from markets.fees import Fees
from markets.fuel import Fuel, FuelPrices


def add_site(
    wiring: Wiring,
    site: SiteSettings,
    demands: Mapping[str, Floats],
    meter: "SiteMeter",
    command: str,
    calls: str | None,
    limits: str | None = None,
) -> None:
    """The site follows the instructions of `command`, and any reserve `calls`. The simulator `plant` is its meter."""
    units = {name: name for name in site.curves}
    for name, power_mw in demands.items():
        wiring.add(name, HeatDemand(power_mw, wiring.clock))
    control = Control(site, wiring.clock)
    wiring.add(
        "control",
        control,
        demand="heat_demand",
        store=previous("store"),
        command=command,
        calls=calls,
        limits=limits,
        electricity=limits and "electricity_demand",
    )
    for name, curve in site.curves.items():
        wiring.add(name, SiteUnit(name, curve), order="control")
    wiring.add("store", HotWaterStore(site.store, wiring.clock), demand="heat_demand", **units)
    wiring.add("plant", meter, order="control", demand="electricity_demand", **units)


class PowerUse(Message):
    power_mw: float
    energy_mwh: float


class HeatDemand:
    """Plays back one of the site's demands, for heat or for electricity."""

    def __init__(self, power_mw: Floats, clock: Clock) -> None:
        """`power_mw` has a value for each regular step."""
        self._power_mw, self._clock = power_mw, clock

    def step(self, now: int) -> PowerUse:
        clock = self._clock
        if now < clock.start:
            return {"until": clock.start, "power_mw": 0.0, "energy_mwh": 0.0}
        power_mw = self._power_mw.item((now - clock.start) // clock.step_s)
        return {
            "until": now + clock.step_s,
            "power_mw": power_mw,
            "energy_mwh": power_mw * clock.step_s / HOUR,
        }


class GateReading(Message):
    power_mw: float
    energy_mwh: float
    generated_mwh: float
    gas_mwh: float


class SiteMeter:
    """The site's gate. A fee on purchases is due on what it draws from the grid, leaving aside what calls change."""

    def __init__(self, fuel: Fuel | FuelPrices, fees: Fees) -> None:
        self._fuel, self._fees = FuelPrices.of(fuel), fees

    def step(self, now: int, order: UnitOrder, demand: PowerUse, **units: Output) -> GateReading:
        hours = (order["until"] - now) / HOUR
        generated_mwh = sum(unit["power_mwh"] for unit in units.values())
        gas_mwh = sum(unit["gas_mwh"] for unit in units.values())
        energy_mwh = generated_mwh - demand["energy_mwh"]
        bought_mwh = -min(0.0, energy_mwh - order["called_mw"] * hours)
        cash = self._fuel.cash(now, gas_mwh) + self._fees.cash(
            now,
            order["until"],
            bought=bought_mwh,
            consumed=demand["energy_mwh"],
            generated=generated_mwh,
            gas=gas_mwh,
        )
        return {
            "until": order["until"],
            "power_mw": energy_mwh / hours,
            "energy_mwh": energy_mwh,
            "generated_mwh": generated_mwh,
            "gas_mwh": gas_mwh,
            "cash": [entry for entry in cash if entry[2] * entry[3]],
        }
