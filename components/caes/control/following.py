"""Sets the air flow by what a user's machines really do with it, where they have taken the place of ours.

The cavern steps first, so the flow must be right before any machine has run. The control therefore tries flows on the
machines, until they draw or give the power that is ordered, or pass no more air.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from components.caes.settings import PlantSettings
from cosim.base.errors import RunError
from cosim.simulation.parts import Trial
from cosim.simulation.wiring import WiredSimulator

CLOSE = 1e-9
"""A power or a flow that is off by less than this share is the one asked for."""
MOST_TRIALS = 40

Fields = dict[str, Any]


class Tried(NamedTuple):
    power_mw: float
    passed_kg_s: float
    """Less than was tried if a machine is choked."""
    narrowest: str
    """That machine."""
    order: Fields
    """The order that gives this."""


class _CannotBeAsked(Exception):
    """A user's part gives no answer to a trial."""


class Following:
    def __init__(self, plant: PlantSettings, simulators: Mapping[str, WiredSimulator]) -> None:
        self._plant, self._simulators = plant, simulators
        self._drawn_kg = plant.heat_design().drawn_kg if plant.stores_heat else 0.0
        self.trials: dict[str, Trial] = {}
        """Of the user's parts."""
        self._shares = {"in_kg_s": 1.0, "out_kg_s": 1.0}
        """The last flow found, as a share of that by the settings. The next search begins there."""

    def corrected(self, now: int, order: Fields, heard: Mapping[str, Any]) -> Fields:
        """The order with the flow that the machines need. `heard` has the `cavern`, `ambient` and `heat_store`."""
        order = {**order, "casing_kg_s": order["in_kg_s"]}
        try:
            if order["in_kg_s"] and self.trials.keys() & {"compressor", "booster"}:
                order = self._matched(order, "in_kg_s", lambda kg_s: self._charge(now, order, heard, kg_s))
            elif order["out_kg_s"] and "expander" in self.trials:
                order = self._matched(order, "out_kg_s", lambda kg_s: self._expand(now, order, heard, kg_s))
        except _CannotBeAsked:
            pass  # It gets the flow by the settings, and the audit says if it then draws too much.
        inflow = order["delivery_bar"], order["inflow_k"]
        return order | {
            "inflow_j_per_kg": self._plant.air_model.enthalpy(*inflow) if order["in_kg_s"] else 0.0
        }

    def _matched(self, order: Fields, flow: str, attempt: Callable[[float], Tried]) -> Fields:
        """The order with the flow that gives its power, by the secant method between too little and too much."""
        power_mw, kg_s = abs(order["power_mw"]), order[flow] * self._shares[flow]
        low, high, widest, chokes = 0.0, math.inf, math.inf, 0
        before, missed_before, best = 0.0, -power_mw, None
        for _ in range(MOST_TRIALS):
            tried = attempt(kg_s)
            if tried.passed_kg_s < kg_s * (1 - CLOSE):
                if (chokes := chokes + 1) > 3:
                    raise RunError(
                        f"the {tried.narrowest} hands on only {100 * tried.passed_kg_s / kg_s:.3g} % of the air, "
                        "however little it is given, and does not account for the rest"
                    )
                if (kg_s := tried.passed_kg_s) <= 0:
                    return order | {flow: 0.0, "casing_kg_s": 0.0}
                widest = kg_s
                continue
            missed = tried.power_mw - power_mw
            if missed <= CLOSE * power_mw:
                low, best = kg_s, tried.order
                if missed >= -CLOSE * power_mw or kg_s >= widest:
                    break
            else:
                high = kg_s
            slope = (missed - missed_before) / (kg_s - before) if kg_s != before else 0.0
            before, missed_before = kg_s, missed
            if not low < (kg_s := kg_s - missed / slope if slope > 0 else high) < high:
                kg_s = min((low + high) / 2, 2 * before)
            kg_s = min(kg_s, widest)
        if best is None:
            machine = "compressor and booster draw" if flow == "in_kg_s" else "expander gives"
            raise RunError(f"at any flow, the {machine} more than the {power_mw:g} MW that are ordered")
        self._shares[flow] = low / order[flow]
        return best

    def _charge(self, now: int, order: Fields, heard: Mapping[str, Any], kg_s: float) -> Tried:
        """Try a flow on the compressor and the booster."""
        seconds = order["until"] - now
        order, asked_kg = order | {"in_kg_s": kg_s, "casing_kg_s": kg_s}, kg_s * seconds
        cavern = _flowing(heard["cavern"], order, seconds) | {"in_kg": asked_kg}
        first = self._answer("compressor", now, cavern=cavern, ambient=heard["ambient"], order=order)
        second = self._answer("booster", now, air=first, order=order)
        passed_kg = second["air_kg"] + second.get("leaked_kg", 0.0)
        narrowest = "compressor" if first["air_kg"] < asked_kg * (1 - CLOSE) else "booster"
        if second.get("leaked_kg"):
            order["in_kg_s"] = second["air_kg"] / seconds
        power_mw = (first["consumed_j"] + second["consumed_j"]) / seconds / 1e6
        return Tried(power_mw, passed_kg / seconds, narrowest, order | {"inflow_k": second["outlet_k"]})

    def _expand(self, now: int, order: Fields, heard: Mapping[str, Any], kg_s: float) -> Tried:
        """Try a flow on the expander, with the cavern's air as it is now."""
        plant, seconds, cavern = self._plant, order["until"] - now, heard["cavern"]
        order, air_kg, heat_store = order | {"out_kg_s": kg_s}, kg_s * seconds, heard["heat_store"]
        j_per_kg = plant.air_model.enthalpy(cavern["pressure_bar"], cavern["temperature_k"])
        if exchangers := plant.heat_store:
            inlets, hot_k = order["exchanger_inlets"], heat_store["hot_k"]
            j_per_kg, liquid_kg = inlets[0][1], self._drawn_kg / len(inlets)
            heats_j = [
                air_kg * exchangers.heat_j_per_kg(plant.air_model, bar, inlet, hot_k, liquid_kg)
                for bar, inlet in inlets
            ]
            heat_store = {**heat_store, "until": order["until"], "heats_j": heats_j}
            order["fuel_s"] = min(seconds, max(heat_store["liquid_kg"], 0.0) / (self._drawn_kg * kg_s))
        air = _flowing(cavern, order, seconds) | {"air_kg": air_kg, "enthalpy_j": air_kg * j_per_kg}
        if plant.recuperator:
            air["recovered_j"] = 0.0
        report = self._answer("expander", now, air=air, heat_store=heat_store, order=order)
        return Tried(report["generated_j"] / seconds / 1e6, report["air_kg"] / seconds, "expander", order)

    def _answer(self, part: str, now: int, **messages: Any) -> Mapping[str, Any]:
        """What a part would report for these messages. Our own casings keep no state, so they are just stepped."""
        simulator = self._simulators[part]
        heard = {port: messages[port] for port in simulator.links}
        try:
            answer = (
                self.trials[part](now, heard) if part in self.trials else simulator.model.step(now, **heard)
            )
        except RunError as error:
            raise RunError(f"it tried a flow on the {part}, and {error}") from error
        if answer is None:
            raise _CannotBeAsked
        return answer


def _flowing(cavern: Mapping[str, Any], order: Fields, seconds: int) -> Fields:
    """The cavern's last message, for the coming interval and with no amounts yet."""
    amounts = dict.fromkeys(("in_kg", "air_kg", "enthalpy_j"), 0.0)
    return {**cavern, **amounts, "until": order["until"], "flow_s": seconds, "stopped": False}


class BoostersNeed:
    """Tells the compressor how much air is needed: what the cavern took, and what a user's booster lets escape."""

    def step(self, now: int, cavern: Mapping[str, Any], order: Mapping[str, Any]) -> Fields:
        share = order.get("casing_kg_s", order["in_kg_s"]) / order["in_kg_s"] if order["in_kg_s"] else 1.0
        return {**cavern, "in_kg": share * cavern["in_kg"], "events": [], "cash": []}
