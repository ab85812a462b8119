"""What joins the portfolio to the markets: one meter, and the store's share of the reserve calls."""

from collections.abc import Mapping
from typing import Any

from components.caes.planning.reserve.figures import DIRECTIONS
from cosim.base.clock import HOUR
from cosim.simulation.wiring import Message
from markets.fees import NO_FEES, Fees
from markets.reserve.calls import Called


class SiteReading(Message):
    power_mw: float
    energy_mwh: float


class PortfolioMeter:
    def __init__(self, fees: Fees = NO_FEES) -> None:
        """It books the `fees` of the farms and the units. The store has a meter of its own."""
        self._fees = fees

    def step(self, now: int, **assets: Mapping[str, Any]) -> SiteReading:
        until = min(asset["until"] for asset in assets.values())
        power_mw = sum(assets[name]["power_mw"] for name in sorted(assets))
        made_mw = sum(each["power_mw"] for name, each in sorted(assets.items()) if name != "plant")
        cash = self._fees.cash(now, until, generated=made_mw * (until - now) / HOUR)
        return {
            "until": until,
            "power_mw": power_mw,
            "energy_mwh": power_mw * (until - now) / HOUR,
            "cash": cash,
        }


class StoreCalls:
    def step(self, now: int, calls: Called) -> Called:
        return {"until": calls["until"], "calls": [c for c in calls["calls"] if c["machine"] in DIRECTIONS]}
