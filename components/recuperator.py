"""A heat exchanger in which the exhaust warms the cavern's air (Hemmati et al. 2021, eq. 27 and 28).

Its outlet follows  T_in + effectiveness (T_exhaust - T_in)  with a first-order lag. At rest it cools with the
same lag.
"""

import math
from typing import Annotated, TypedDict

from components import air as air_models
from components.air import AMBIENT_BAR, IDEAL
from components.expander import AirSupply
from cosim.base.dormancy import BY_A_RUN
from cosim.base.settings import NonNegative, Settings, Share
from cosim.simulation.wiring import Message


class RecuperatorSettings(Settings):
    effectiveness: Share
    """The share of the difference between exhaust and cavern air that the air gains."""
    lag_s: Annotated[NonNegative, BY_A_RUN] = 25
    """The time constant of its outlet temperature."""

    def steady_rise_k(self, inlet_k: float, exhaust_k: float, hottest_k: float) -> float:
        """A bypass keeps the air from passing `hottest_k`, the temperature that the first turbine takes."""
        return min(self.effectiveness * (exhaust_k - inlet_k), hottest_k - inlet_k)


class Exhaust(TypedDict):
    exhaust_k: float


class RecuperatorReport(Message):
    flow_s: float
    """The cavern's."""
    air_kg: float
    """The air that it hands on."""
    enthalpy_j: float
    """Of that air, as it leaves."""
    recovered_j: float
    """The heat taken from the exhaust."""


class Recuperator:
    def __init__(
        self,
        settings: RecuperatorSettings,
        hottest_k: float,
        air: air_models.Air = IDEAL,
        bar: float = AMBIENT_BAR,
    ) -> None:
        """`bar` is the pressure at which the air passes, on which the properties of real air depend."""
        self.settings, self._hottest_k, self._air, self._bar = settings, hottest_k, air, bar
        self._rise_k = 0.0

    def step(self, now: int, air: AirSupply, order: Exhaust) -> RecuperatorReport:
        air_kg, flow_s, recovered_j = air["air_kg"], air["flow_s"] if air["air_kg"] else 0.0, 0.0
        if air_kg:
            inlet_k = self._air.temperature_k(self._bar, air["enthalpy_j"] / air_kg)
            steady_k = self.settings.steady_rise_k(inlet_k, order["exhaust_k"], self._hottest_k)
            outlet_k = inlet_k + self._follow(steady_k, flow_s)
            recovered_j = air_kg * self._air.enthalpy(self._bar, outlet_k) - air["enthalpy_j"]
        if (rest_s := air["until"] - now - flow_s) > 0:
            self._follow(0.0, rest_s)
        return {
            "until": air["until"],
            "flow_s": flow_s,
            "air_kg": air_kg,
            "enthalpy_j": air["enthalpy_j"] + recovered_j,
            "recovered_j": recovered_j,
        }

    def _follow(self, steady_k: float, seconds: float) -> float:
        """Let the rise in temperature approach a value, and return its mean over that time."""
        lag_s, behind_k = self.settings.lag_s, steady_k - self._rise_k
        closed = -math.expm1(-seconds / lag_s) if lag_s else 1.0
        self._rise_k += behind_k * closed
        return steady_k - behind_k * closed * lag_s / seconds
