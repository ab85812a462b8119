"""How closely a guest that is sent the set-points of one of our runs delivers that run's energy.

python benchmarks/guest.py [PRICE_FILE]
"""

import sys
import time

import numpy as np

import cosim
from cosim.for_mosaik import Simulator

STEP_S = 900
OVERRIDES = {"time.start": "2019-01-01", "time.end": "2020-01-01", "time.step_min": 15, "engine": "simpy"}


def followed(setpoints_mw, notice_s, prices):
    """The guest's power in each step. With notice, it is sent each set-point that much earlier."""
    simulator, early = Simulator(), (notice_s or 0) // STEP_S
    simulator.init("CAES", step_s=STEP_S)
    simulator.create(1, "Plant", scenario="huntorf", overrides=OVERRIDES, prices=prices, notice_s=notice_s)
    power_mw = []
    for step, setpoint_mw in enumerate([*setpoints_mw[early:], *[0.0] * early]):
        inputs = {"Plant_0": {"setpoint_mw": {"run": setpoint_mw}}}
        simulator.step(step * STEP_S, inputs, len(setpoints_mw) * STEP_S)
        power_mw.append(simulator.get_data({"Plant_0": ["power_mw"]})["Plant_0"]["power_mw"])
    return np.array(power_mw)


def main(prices=None):
    series = cosim.run("huntorf", prices=prices, overrides=OVERRIDES).timeseries
    own_mw = series["power_mw"].to_numpy()
    print(f"MWh out and in: {own_mw.clip(min=0).sum() / 4:,.0f}, {-own_mw.clip(max=0).sum() / 4:,.0f}")
    print("| `notice_s` | Generated | Consumed | Largest difference in a step, MW | CPU ms a step |")
    print("|---|--:|--:|--:|--:|")
    for notice_s in (None, 0, STEP_S):
        began = time.process_time()
        guest_mw = followed(series["scheduled_mw"].tolist(), notice_s, prices)
        cost_ms = 1000 * (time.process_time() - began) / len(own_mw)
        generated, consumed = (
            (side * guest_mw).clip(min=0).sum() / (side * own_mw).clip(min=0).sum() - 1 for side in (1, -1)
        )
        largest_mw = np.abs(guest_mw - own_mw).max()
        print(f"| {notice_s} | {generated:+.3%} | {consumed:+.3%} | {largest_mw:.3g} | {cost_ms:.2f} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
