"""The steps a second of the Gymnasium environment, and the CPU of an episode beside a run of our own trader.

python benchmarks/agents.py
"""

import time

import gymnasium
import numpy as np
from basis import new_south_wales
from real_time import ideal
from timing import prices, print_table

import cosim

MONTH = new_south_wales(2025) | {"time.end": "2025-02-01"}
CASES = {
    "Real time, ideal store": ("adiabatic-nem", MONTH | ideal(8, 0.65, 1)),
    "Real time, adiabatic": ("adiabatic-nem", MONTH),
    "Day-ahead, Huntorf": ("huntorf", {"markets.day_ahead.prices": prices(), "engine": "simpy"}),
}


def measured(scenario, overrides):
    """The actions are random, so the machines start and stop far more often than for any trained agent."""
    env = gymnasium.make("cosim.for_gymnasium:Plant-v0", scenario=scenario, overrides=overrides)
    random, steps, is_over = np.random.default_rng(0), 0, False
    env.reset()
    began = time.process_time()
    while not is_over:
        is_over, steps = env.step(random.uniform(-1, 1, env.action_space.shape))[2], steps + 1
    agent_s = time.process_time() - began
    for _ in range(2):  # The first may have to compile.
        began = time.process_time()
        cosim.run(scenario, overrides=env.unwrapped.overrides | {"controller.bids": "quantities"})
    return f"{steps / agent_s:,.0f}", f"{agent_s / (time.process_time() - began):.2f}"


if __name__ == "__main__":
    rows = [(label, *measured(*case)) for label, case in CASES.items()]
    print_table(["", "Steps a second", "CPU beside our own trader"], rows)
