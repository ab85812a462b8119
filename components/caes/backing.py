"""The simulator that checks the real plant against the reserve that it has sold, and books what must be paid back."""

import math
from collections.abc import Mapping
from typing import Any

from components.caes.control.plant_control import PlantOrder
from components.caes.outages import OutageReport
from components.caes.planning.heat import air_served_mwh
from components.caes.planning.hydrogen import H
from components.caes.planning.reserve.figures import DIRECTIONS, SIDES, ReserveFigures
from components.caes.planning.reserve.offers import air_range
from components.caes.planning.reserve.places import R
from components.caes.planning.steps import AIR, KELVIN
from components.caes.planning.storage import Storage
from components.caes.settings import PlantSettings
from components.heat_store import HeatStoreReport
from components.machine import LoadLine
from components.tank import TankReport
from cosim.base.clock import HOUR
from cosim.simulation.limits import Limits, Side, limit_of
from cosim.simulation.wiring import Message
from markets.headroom import directions_of
from markets.orders import Offer
from markets.reserve.auction import Accepted
from markets.reserve.calls import Called
from markets.reserve.payback import Backings, Paybacks


class Backing:
    """Books the paybacks for each interval of the plant's control, by the stores as they are when it begins."""

    def __init__(self, plant: PlantSettings, reserve: ReserveFigures) -> None:
        # The real plant's figures up to its real limits, whatever the plans are made on.
        self._view = Storage(plant, plant.model == "linear", 0.0, HOUR, reserve)
        self._paybacks = Paybacks(reserve.products)

    def step(
        self,
        now: int,
        order: PlantOrder,
        reserve: Accepted,
        calls: Called,
        store: Mapping[str, Any],
        tank: TankReport | None = None,
        outages: OutageReport | None = None,
        heat_store: HeatStoreReport | None = None,
        limits: Limits | None = None,
    ) -> Message:
        fills = {name: each["fill"] for name, each in (("tank", tank), ("heat_store", heat_store)) if each}

        def stored(offer: Offer, needs: Backings) -> float:
            """The share of an offer that the stores can back. Offers that work the same store share it."""
            shares = [1.0]
            for machine in _loaded_by(offer):
                if outages and machine in outages["down"]:
                    return 0.0
                for there_mwh, line in self._stores_behind(machine, store, fills):
                    needed_mwh = sum(
                        hours * _used_mw(line, each) for each, hours in needs if machine in _loaded_by(each)
                    )
                    shares += [there_mwh / needed_mwh] if needed_mwh > 0 else []
            return min(shares)

        def running(offer: Offer, needs: Backings) -> float:
            """The share of an offer that its machine's load, and the grid, leave room for."""
            machine, loaded = offer["machine"], _loaded_by(offer)
            if machine not in DIRECTIONS:
                return 1.0
            if loaded and not offer.get("running"):
                return min(_room_at_the_grid(each, needs, limits) for each in loaded)
            if any(
                call["machine"] == machine and call["start"] <= now < call["end"] for call in calls["calls"]
            ):
                return 1.0
            if machine == "electrolyzer":
                return order["electrolyzer_mw"] / offer["power_mw"]
            if order["side"] != SIDES[machine]:
                return 0.0
            return self._room_to_move(offer, needs, abs(order["power_mw"])) if offer.get("running") else 1.0

        return self._paybacks.between(now, order["until"], reserve, stored, running)

    def _room_to_move(self, offer: Offer, needs: Backings, load_mw: float) -> float:
        """The share of a running machine's offers that its load leaves room for."""
        machine = offer["machine"]
        duty, shares = self._view.duties[machine], [1.0]
        for direction in directions_of(offer["direction"]):
            room_mw = duty.max_mw - load_mw if direction == DIRECTIONS[machine] else load_mw - duty.min_mw
            same = (each for each, _ in needs if each["machine"] == machine and each.get("running"))
            shares.append(
                room_mw
                / sum(each["power_mw"] for each in same if direction in directions_of(each["direction"]))
            )
        return min(shares)

    def _stores_behind(
        self, machine: str, store: Mapping[str, Any], fills: Mapping[str, float]
    ) -> list[tuple[float, LoadLine]]:
        """For each store that a machine works, the MWh that it can give or take, and how fast a load uses them."""
        figures, p = self._view.figures, self._view.stepwise.parameters
        if machine == "electrolyzer":
            return [((1 - fills["tank"]) * p[H.TANK_MWH], LoadLine(*p[H.MADE_LINE : H.MADE_LINE + 2]))]
        state = self._view.state(store["fill"], store.get("temperature_k"), **fills)
        drawable_mwh, room_mwh = air_range(p, state[AIR], state[KELVIN])
        if machine == "compressor":
            return [(room_mwh, LoadLine(0.0, p[R.STORED_PER_MWH]))]
        drawable_mwh = min(drawable_mwh, air_served_mwh(p, state))
        hydrogen_mwh = fills["tank"] * p[H.TANK_MWH] if p[H.TANK_MWH] else math.inf
        return [(drawable_mwh, LoadLine(*figures.drawn_mw)), (hydrogen_mwh, LoadLine(*figures.hydrogen_mw))]


def _loaded_by(offer: Offer) -> list[str]:
    """The machines that a call on an offer gives more load. One that is only stopped or turned down needs no store."""
    if offer["direction"] == "both" and not offer.get("running"):
        return list(SIDES)
    return [offer["machine"]] if DIRECTIONS.get(offer["machine"]) in directions_of(offer["direction"]) else []


def _used_mw(line: LoadLine, offer: Offer) -> float:
    """How fast a whole call uses a store. A machine that runs anyway adds nothing at no load."""
    return line.per_mw * offer["power_mw"] if offer.get("running") else line.at(offer["power_mw"])


def _room_at_the_grid(machine: str, needs: Backings, limits: Limits | None) -> float:
    """The share of a machine's offers that the grid's limit would let through."""
    side: Side = "export" if machine == "expander" else "import"
    return min(
        1.0,
        limit_of(limits, side) / sum(each["power_mw"] for each, _ in needs if machine in _loaded_by(each)),
    )
