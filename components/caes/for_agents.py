"""The compressed-air plant as an agent sees it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from components.caes.planning.availability import touched_by
from components.caes.planning.limits import cap_mw, limit_on
from components.caes.trading import TradedStorage
from components.controller.traded_plant import TradedPlant
from cosim.base.arrays import Floats, Ints
from cosim.base.wording import Wording
from markets.fuel import FuelPrices
from markets.headroom import Size


class AgentStorage:
    def __init__(
        self, storage: TradedStorage, fuel: FuelPrices, has_air: bool, can_be_hindered: bool, wording: Wording
    ) -> None:
        """A plant that `has_air` is the physical one, with a pressure and a temperature."""
        self.traded: TradedPlant = storage
        self._storage, self._fuel, self.can_be_hindered = storage, fuel, can_be_hindered
        view, self.wording = storage.view, wording
        sizes = {name: Size(duty.max_mw, duty.min_mw) for name, duty in view.duties.items()}
        self.charging, self.discharging = sizes["compressor"], sizes["expander"]
        self.load = sizes.get("electrolyzer")
        self._burns_gas = any(view.figures.gas_mw)
        self._readings = {"fill": ("store", "fill"), "side": ("unit", "side")}
        """Each gauge, with the port and the field that it is read from."""
        if has_air:
            self._readings |= {name: ("store", name) for name in ("pressure_bar", "temperature_k")}
        for store in (each for part in view.parts for each in part.stores):
            self._readings[f"{store.simulator}_fill"] = store.simulator, "fill"

    def gauges(self, now: int, reports: Mapping[str, Any]) -> dict[str, float]:
        read = {
            name: reports[port][field] if reports else 0.0 for name, (port, field) in self._readings.items()
        }
        if self._burns_gas:
            read["gas_cost_per_mwh"] = self._fuel.expected_cost_per_mwh(now) if reports else 0.0
        return read

    def actions(self, traded_mw: Floats, load_mw: Floats) -> Floats:
        names = self._storage.view.actions
        actions = np.zeros((len(traded_mw), len(names)))
        actions[:, names.index("power_mw")] = traded_mw + load_mw
        if self.load:
            actions[:, names.index("electrolyzer_mw")] = load_mw
        return actions

    def available_mw(self, edges: Ints) -> tuple[Floats, Floats]:
        limits = self._storage.limits.between(edges)
        most_mw = {
            name: cap_mw(duty, limit_on(name, limits)).clip(max=duty.max_mw)
            for name, duty in self._storage.view.duties.items()
        }
        for outage in (each for each in self._storage.outages if each.machine in most_mw):
            most_mw[outage.machine][touched_by(edges, outage.start, outage.end)] = 0.0
        bought_mw = most_mw["compressor"] + most_mw.get("electrolyzer", 0.0)
        return most_mw["expander"], np.minimum(bought_mw, limits.import_mw)
