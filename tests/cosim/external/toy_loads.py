"""An ordinary mosaik simulator of any number of loads, with extra methods. It misbehaves as the toy grid does."""

import os
import sys
import time
from pathlib import Path

import mosaik_api_v3

MODELS = {
    "Load": {"public": True, "params": ["mw"], "attrs": ["p_mw", "more_mw", "state"]},
    "Reader": {"public": True, "params": [], "attrs": ["state", "on"]},
}


class Loads(mosaik_api_v3.Simulator):
    """In hour h, a load takes `mw` * (h + 1), times the factor at its creation, plus its input `more_mw`."""

    def __init__(self):
        extra = ["set_factor", "switch_off", "misbehave"]
        super().__init__({"type": "time-based", "models": MODELS, "extra_methods": extra})
        self.mw, self.factor, self.ready = {}, 1, False

    def init(self, sid, time_resolution=1.0, fault=None, notes=None):
        self.fault = fault
        if fault == "boast":
            self.meta["extra_methods"] = ["unwritten"]
        if notes:
            with (Path(notes) / "pid").open("a") as file:
                print(os.getpid(), file=file)
        return self.meta

    def create(self, num, model, mw=0):
        first = 0 if self.fault == "same id" else len(self.mw)
        ids = [f"{model}_{first + n}" for n in range(1 if self.fault == "only one" else num)]
        self.mw |= dict.fromkeys(ids, mw * self.factor)
        return [{"eid": each, "type": model} for each in ids]

    def set_factor(self, factor):
        self.factor = factor

    def switch_off(self, *ids, since=""):
        assert not self.ready and since in ("", "2024-01-09T23:00:00Z")
        for each in ids:
            self.mw[each] *= 0

    def setup_done(self):
        self.ready = True

    def step(self, tick, inputs, max_advance):
        self.data = {}
        for entity, mw in self.mw.items():
            sent = inputs.get(entity, {})
            self.data[entity] = {
                "p_mw": mw * (tick // 3600 + 1) + sum(sent.get("more_mw", {}).values()),
                "state": {"breaker": "on" if mw else "off"},
                "on": sum(each == {"breaker": "on"} for each in sent.get("state", {}).values()),
            }
        if tick == 7200 and self.fault:
            self.misbehave(self.fault)
        return tick + 3600

    def misbehave(self, fault):
        if fault == "raise":
            raise ValueError("the meter is down")
        if fault == "exit":
            sys.exit(3)
        if fault == "crash":
            os.kill(os.getpid(), 9)
        while fault == "hang":
            time.sleep(0.01)
        last = self.data[list(self.data)[-1]]
        last["p_mw"] = {"nan": float("nan"), "text": "ten"}.get(fault)
        if fault == "no data":
            del last["p_mw"]

    def get_data(self, outputs):
        return self.data


if __name__ == "__main__":
    mosaik_api_v3.start_simulation(Loads(), configure_logging=False)
