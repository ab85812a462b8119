"""An ordinary mosaik simulator that knows nothing of cosim, and misbehaves on request. Also some plain classes."""

import os
import subprocess
import sys
import time
from pathlib import Path

import mosaik_api_v3


class Grid(mosaik_api_v3.Simulator):
    def __init__(self):
        models = {
            "Grid": {
                "public": True,
                "params": ["limits", "fault", "notes"],
                "attrs": ["p_mw", "seen_mw", "limit_mw", "tick", "told"],
            },
            "Line": {"public": False, "params": [], "attrs": ["flow[MW]", "load.share"]},
        }
        super().__init__({"type": "time-based", "models": models})
        self.steps, self.notes = 0, None

    def init(self, sid, time_resolution=1.0, step_size=3600, kind="time-based", began=""):
        self.step_size, self.meta["type"] = step_size, kind
        self.told = time_resolution + (began == "2024-01-09T23:00:00Z")
        return self.meta

    def create(self, num, model, limits=(None,), fault=None, notes=None):
        self.limits, self.fault, self.notes = limits, fault, notes and Path(notes)
        if self.notes:
            self.note("pid", os.getpid())
        if fault == "hang with a child":
            self.note("pid", subprocess.Popen([sys.executable, "-c", "import time; time.sleep(100)"]).pid)
        return [
            {
                "eid": "grid",
                "type": model,
                "children": [{"eid": f"Line-{n}", "type": "Line"} for n in range(8)],
            }
        ]

    def note(self, name, value):
        with (self.notes / name).open("a") as file:
            print(value, file=file)

    def step(self, tick, inputs, max_advance):
        self.steps += 1
        print("chatter")
        os.write(1, b"chatter from C\n")
        self.data = {
            "grid": {
                "seen_mw": sum(inputs.get("grid", {}).get("p_mw", {}).values()),
                "limit_mw": self.limits[min(self.steps, len(self.limits)) - 1],
                "tick": tick,
                "told": self.told,
            },
            **{
                f"Line-{n}": {"load.share": n + sum(inputs.get(f"Line-{n}", {}).get("flow[MW]", {}).values())}
                for n in range(8)
            },
        }
        if self.steps == 3 and self.fault:
            return self.misbehave(tick)
        return None if self.meta["type"] == "event-based" else tick + self.step_size

    def misbehave(self, tick):
        if self.notes:
            self.note("misbehaving", time.time())
        if self.fault == "raise":
            raise ValueError("the line is down")
        if self.fault == "exit":
            sys.exit(3)
        if self.fault == "crash":
            os.kill(os.getpid(), 9)
        while self.fault.startswith("hang"):
            time.sleep(0.01)
        if self.fault == "stand still":
            return tick
        if self.fault == "no data":
            self.data = {}
        else:
            self.data["grid"]["limit_mw"] = {"nan": float("nan"), "text": "ten"}[self.fault]
        return tick + self.step_size

    def get_data(self, outputs):
        return self.data

    def finalize(self):
        if self.notes:
            self.note("finalized", self.steps)


class Asking(Grid):
    """Makes requests to mosaik."""

    def step(self, tick, inputs, max_advance):
        self.told = yield self.mosaik.get_progress()
        if tick == 0:
            yield self.mosaik.set_event(1800)
        if self.fault == "ask":
            yield self.mosaik.set_data({})
        return super().step(tick, inputs, max_advance)


class Announcing(Grid):
    """Gives notice of each value half an hour ahead, and leaves out `public`, as mosaik allows."""

    def init(self, sid, time_resolution=1.0, notice=1800):
        self.notice = notice
        del self.meta["models"]["Grid"]["public"]
        return super().init(sid, kind="event-based")

    def get_data(self, outputs):
        return {**self.data, "time": self.data["grid"]["tick"] + self.notice}


class Noticing(Grid):
    """Gives `limits` as periods, from the tick `at` on."""

    def init(self, sid, time_resolution=1.0, at=0):
        self.at = at
        return super().init(sid, step_size=round(3600 / time_resolution))

    def step(self, tick, inputs, max_advance):
        self.data = {"grid": {"told": self.limits if tick >= self.at else None}}
        return tick + self.step_size


class Planning(Grid):
    """Asks at first for a step at 5000, and tells how far it may advance."""

    def step(self, tick, inputs, max_advance):
        self.told = max_advance
        super().step(tick, inputs, max_advance)
        return None if tick else 5000


class Old(Grid):
    """Speaks version 2 of the API."""

    def init(self, sid):
        return {**super().init(sid), "api_version": "2.4"}

    def step(self, tick, inputs):
        return super().step(tick, inputs, None)


class Fee:
    """A plain class in place of the meter: it books a fee on each MWh generated."""

    def __init__(self, original, per_mwh):
        self.original, self.per_mwh = original, per_mwh

    def step(self, now, **messages):
        reading = self.original.step(now, **messages)
        if reading["generated_mwh"]:
            reading["events"] = [{"kind": "fee", "amount": self.per_mwh * reading["generated_mwh"]}]
        return reading


class Terse:
    def __init__(self, original):
        pass

    def step(self, now, **messages):
        return {"until": now + 3600}


if __name__ == "__main__":
    mosaik_api_v3.start_simulation(globals()[os.environ.get("TOY_GRID", "Grid")](), configure_logging=False)
