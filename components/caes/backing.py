"""The simulator that checks the real plant against the reserve that it has sold, and books what must be paid back."""

import math
from collections.abc import Mapping
from typing import Any

from components.caes.control.plant_control import Order
from components.caes.outages import OutageReport
from components.caes.planning.heat import air_served_mwh
from components.caes.planning.hydrogen import H
from components.caes.planning.reserve.figures import DIRECTIONS, Reserve
from components.caes.planning.reserve.step import R, air_range
from components.caes.planning.steps import AIR, KELVIN
from components.caes.planning.storage import Storage
from components.caes.settings import PlantSettings
from components.heat_store import HeatStoreReport
from components.machine import LoadLine
from components.tank import TankReport
from cosim.simulation.limits import Limits, Side, limit_of
from cosim.simulation.wiring import Message
from markets.reserve.auction import Accepted, Offer
from markets.reserve.calls import Called
from markets.reserve.payback import Paybacks
from markets.reserve.products import CALL_S


class Backing:
    """It steps with the plant's control, and hears the stores as they are when the interval begins."""

    def __init__(self, plant: PlantSettings, reserve: Reserve) -> None:
        # The real plant's figures up to its real limits, whatever the plans are made on.
        self._view = Storage(plant, plant.model == "linear", 0.0, CALL_S, reserve)
        self._paybacks = Paybacks(60 * reserve.backing_h)

    def step(
        self,
        now: int,
        order: Order,
        reserve: Accepted,
        calls: Called,
        store: Mapping[str, Any],
        tank: TankReport | None = None,
        outages: OutageReport | None = None,
        heat_store: HeatStoreReport | None = None,
        limits: Limits | None = None,
    ) -> Message:
        fills = {name: each["fill"] for name, each in (("tank", tank), ("heat_store", heat_store)) if each}

        def stored(offer: Offer, hours: float) -> float:
            machine = offer["machine"]
            # A machine that has offered to stop is judged by whether it runs.
            if outages and machine in outages["down"] and DIRECTIONS[machine] == offer["direction"]:
                return 0.0
            stores = self._stores_behind(offer, store, fills)
            needs = ((there_mwh, hours * line.at(offer["power_mw"])) for there_mwh, line in stores)
            return min(
                (there_mwh / needed_mwh for there_mwh, needed_mwh in needs if needed_mwh > 0), default=1.0
            )

        def running(offer: Offer, _: float) -> float:
            machine = offer["machine"]
            if DIRECTIONS.get(machine) == offer["direction"]:
                side: Side = "export" if offer["direction"] == "up" else "import"
                return min(1.0, limit_of(limits, side) / offer["power_mw"])
            if machine not in DIRECTIONS:
                return 1.0
            if any(
                call["machine"] == machine and call["start"] <= now < call["end"] for call in calls["calls"]
            ):
                return 1.0
            return (
                float(order["side"] < 0)
                if machine == "compressor"
                else order["electrolyzer_mw"] / offer["power_mw"]
            )

        return self._paybacks.between(now, order["until"], reserve, stored, running)

    def _stores_behind(
        self, offer: Offer, store: Mapping[str, Any], fills: Mapping[str, float]
    ) -> list[tuple[float, LoadLine]]:
        """For each store that a call would work, the MWh that it can give or take, and how fast a load uses them."""
        machine, figures, p = offer["machine"], self._view.figures, self._view.stepwise.parameters
        if DIRECTIONS.get(machine) != offer["direction"]:
            return []
        if machine == "electrolyzer":
            return [((1 - fills["tank"]) * p[H.TANK_MWH], LoadLine(*p[H.MADE_LINE : H.MADE_LINE + 2]))]
        state = self._view.state(store["fill"], store.get("temperature_k"), **fills)
        drawable_mwh, room_mwh = air_range(p, state[AIR], state[KELVIN])
        if machine == "compressor":
            return [(room_mwh, LoadLine(0.0, p[R.STORED_PER_MWH]))]
        drawable_mwh = min(drawable_mwh, air_served_mwh(p, state))
        hydrogen_mwh = fills["tank"] * p[H.TANK_MWH] if p[H.TANK_MWH] else math.inf
        return [(drawable_mwh, LoadLine(*figures.drawn_mw)), (hydrogen_mwh, LoadLine(*figures.hydrogen_mw))]
