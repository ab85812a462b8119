"""The grid operator, who curtails the plant when a line is near its rating. The wind farms have priority."""

from typing import Any

import mosaik_api_v3

ATTRIBUTES = ["loading_percent", "fed_mw", "wind_mw", "limit_mw"]
MODEL = {"public": True, "params": ["target_percent", "percent_per_mw"], "attrs": ATTRIBUTES}


class Operator(mosaik_api_v3.Simulator):
    """It reads the last power flow and the present wind, and allows the plant what the busiest line has left.

    `percent_per_mw` is how much a line's loading rises for each MW more from the coast.
    """

    def __init__(self) -> None:
        super().__init__({"type": "event-based", "models": {"Operator": MODEL}})  # type: ignore[no-untyped-call]

    def create(self, num: int, model: str, **params: Any) -> Any:
        self._target_percent, self._percent_per_mw = params["target_percent"], params["percent_per_mw"]
        return [{"eid": "operator", "type": model}]

    def step(self, time: int, inputs: Any, max_advance: int) -> None:
        read = {name: list(values.values()) for name, values in inputs["operator"].items()}
        self._limit_mw = None
        if "loading_percent" in read:
            spare_mw = (self._target_percent - max(read["loading_percent"])) / self._percent_per_mw
            self._limit_mw = max(0.0, sum(read["fed_mw"]) + spare_mw - sum(read["wind_mw"]))

    def get_data(self, outputs: Any) -> Any:
        return {"operator": {"limit_mw": self._limit_mw}}
