"""Two settlements: the day-ahead schedule at day-ahead prices, and the difference from it at real-time prices."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cosim.base.arrays import Floats
from cosim.base.clock import HOUR, Clock
from cosim.simulation.wiring import Cash, Message
from markets.market import NEGLIGIBLE_MWH
from markets.nodal.clearing import Clearing
from markets.nodal.schedule import DayAheadSchedule, Results
from markets.nodal.simulators.real_time import NodalDispatched
from markets.nodal.system import NON_SPINNING, REGULATING, RESERVES, SPINNING, System


class NodalSettlement:
    """Books the plant's metered energy, less what it sold day-ahead, at its bus's real-time price."""

    def step(self, now: int, meter: Mapping[str, Any], real_time: NodalDispatched) -> Message:
        beyond_mwh = meter["energy_mwh"] - real_time["scheduled_mw"] * (meter["until"] - now) / HOUR
        due = real_time["clearing"] and abs(beyond_mwh) > NEGLIGIBLE_MWH
        return {
            "until": meter["until"],
            "cash": [(now, "real_time", beyond_mwh, real_time["price"])] if due else [],
        }


class ReserveReport(Message):
    """The plant's reserve in this interval."""

    regulating_mw: float
    spinning_mw: float
    non_spinning_mw: float


class NodalReserve:
    """The reserve market's simulator. Reserve clears together with energy; here it is published and paid."""

    def __init__(self, system: System, clock: Clock) -> None:
        self._schedule, self._hours = DayAheadSchedule(system, clock.start), clock.step_s / HOUR

    def step(self, now: int, day_ahead: Results, real_time: NodalDispatched) -> ReserveReport:
        self._schedule.update(day_ahead)
        held_mw, cash = [0.0] * len(RESERVES), []
        if cleared := real_time["clearing"]:
            product, ahead = self._schedule.product(now), self._schedule.cleared
            held_mw, sold_mw = cleared["plant_reserve_mw"][0], ahead.plant_reserve_mw[product]
            cash = reserve_cash(now, "day_ahead", sold_mw * self._hours, ahead.reserve_prices[product])
            cash += reserve_cash(
                now, "real_time", (held_mw - sold_mw) * self._hours, cleared["reserve_prices"][0]
            )
        return {
            "until": real_time["until"],
            "regulating_mw": held_mw[REGULATING],
            "spinning_mw": held_mw[SPINNING],
            "non_spinning_mw": held_mw[NON_SPINNING],
            "cash": cash,
        }


def reserve_cash(moment: int, market: str, held_mw_h: Floats, prices: Floats) -> list[Cash]:
    return [
        (moment, f"reserve_{market}", float(amount), float(price))
        for amount, price in zip(held_mw_h, prices, strict=True)
        if abs(amount * price) > NEGLIGIBLE_MWH
    ]


def payments(system: System, cleared: Clearing, priced: Clearing, hours: float) -> dict[str, float]:
    """What each party receives for one clearing's energy at another's prices. The amounts sum to zero."""
    prices, lines = priced.prices, system.network.lines

    def worth(power_mw: Floats, buses: list[int]) -> float:
        return float((power_mw * prices[:, buses]).sum() * hours)

    everywhere = list(range(len(system.network.buses)))
    return {
        "loads": -worth(cleared.load_mw - cleared.shed_mw, everywhere),
        "units": worth(cleared.output_mw[:, : system.turbine], [unit.bus for unit in system.units])
        - worth(cleared.surplus_mw, everywhere),
        "wind": worth(cleared.wind_mw, [farm.bus for farm in system.farms]),
        "plant": worth(cleared.plant_mw[:, None], [system.store.turbine.bus]) if system.store else 0.0,
        "congestion": worth(cleared.flow_mw, [line.end for line in lines])
        - worth(cleared.flow_mw, [line.start for line in lines]),
    }


def two_settlements(
    system: System, ahead: Clearing, actual: Clearing, hours: float
) -> dict[str, dict[str, float]]:
    """Each party's receipts in each market. Both clearings have a row for each real-time interval."""
    delivered, sold = payments(system, actual, actual, hours), payments(system, ahead, actual, hours)
    settled = {
        "day_ahead": payments(system, ahead, ahead, hours),
        "real_time": {party: delivered[party] - sold[party] for party in sold},
    }

    def for_reserve(sold_mw: Floats, held_mw: Floats) -> float:
        return float(
            np.sum(sold_mw * ahead.reserve_prices + (held_mw - sold_mw) * actual.reserve_prices) * hours
        )

    whole = for_reserve(ahead.reserve_mw, actual.reserve_mw)
    plant = for_reserve(ahead.plant_reserve_mw, actual.plant_reserve_mw)
    return settled | {
        "reserve": dict.fromkeys(sold, 0.0) | {"loads": -whole, "units": whole - plant, "plant": plant}
    }
