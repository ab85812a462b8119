"""What an external simulator that steps every five minutes adds to a run."""

import os
import sys
from pathlib import Path

import mosaik_api_v3
from timing import print_table

DAYS, STEP_S = (1, 4), 300


class Echo(mosaik_api_v3.Simulator):
    def __init__(self):
        super().__init__({"type": "time-based", "models": {"Echo": {"public": True, "attrs": ["p_mw"]}}})

    def create(self, num, model):
        return [{"eid": "echo", "type": model}]

    def step(self, time, inputs, max_advance):
        self.p_mw = sum(inputs["echo"]["p_mw"].values())
        return time + STEP_S

    def get_data(self, outputs):
        return {"echo": {"p_mw": self.p_mw}}


def cpu_s(days: int, engine: str, code: dict[str, str]) -> float:
    """Of this process and its children together."""
    import cosim

    table = {"name": "echo", "folder": Path(__file__).parent, "inputs": {"p_mw": "plant.power_mw"}, **code}
    overrides = {
        "engine": engine,
        "time": {"start": "2019-01-01", "end": f"2019-01-{1 + days:02}"},
        "controller.optimizer": "rule",
        "external": [table | {"record": ["p_mw"]}] if code else [],
    }
    before = sum(os.times()[:4])
    cosim.run("huntorf", overrides=overrides, allow_code=True)
    return sum(os.times()[:4]) - before


def ms_per_step(engine: str, code: dict[str, str]) -> float:
    """From the difference between a long and a short run, which leaves starting out."""
    short, long = (min(cpu_s(days, engine, code) for _ in range(2)) for days in DAYS)
    return 1000 * (long - short) / ((DAYS[1] - DAYS[0]) * 86400 / STEP_S)


def main() -> None:
    python, cmd = {"python": "external:Echo"}, {"cmd": "%(python)s external.py %(addr)s"}
    rows = [("mosaik", {}), ("mosaik", python), ("mosaik", cmd), ("simpy", {}), ("simpy", python)]
    print_table(
        ["Engine", "External simulator", "CPU ms for 5 simulated minutes"],
        [(engine, next(iter(code), "none"), f"{ms_per_step(engine, code):.2f}") for engine, code in rows],
    )


if __name__ == "__main__":
    mosaik_api_v3.start_simulation(Echo(), configure_logging=False) if sys.argv[1:] else main()
