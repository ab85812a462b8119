"""The industrial plant: one solve of each optimizer on the working day, and a day in closed loop.

python benchmarks/industrial.py [--full]

Times are CPU seconds. Without --full the MILP stops after its first node, far short of the gap, so the ratios are
lower bounds.
"""

import sys
import time
from collections.abc import Callable
from typing import Any

from timing import print_table

import cosim
from components.controller.replay import replay
from cosim.runner import Job

EVERY_STATE = {"options": {"dp": {"width": 3 * 3101}}}


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    began = time.process_time()
    return work(), time.process_time() - began


def solve(controller: dict[str, Any]) -> tuple[float, dict[str, Any], float]:
    """With a fresh optimizer, so that nothing is kept from an earlier solve."""
    world: Any = Job.of("industrial", {"controller": controller}).world
    problem = world.whole_problem()
    (schedule, event), seconds = timed(lambda: world.planner.plan(problem))
    return schedule.cash - replay(problem, 0 * schedule.actions).cash, event, seconds


def one_solve(full: bool) -> None:
    methods = {
        "`dp`": ({}, 4),
        "`dp`, keeping every pressure and mode": (EVERY_STATE, 3),
        "`ga`": ({"optimizer": "ga"}, 2),
        "`lp`": ({"optimizer": "lp"}, 2),
        "`milp`" if full else "`milp`, first node": (
            {"optimizer": "milp"} | ({} if full else {"node_limit": 1}),
            1,
        ),
    }
    solved = {
        name: min((solve(controller) for _ in range(repeats)), key=lambda each: each[2])
        for name, (controller, repeats) in methods.items()
    }
    slowest = list(solved.values())[-1][2]
    print_table(
        ["96 steps, 3,101 pressures", "Saving (EUR)", "Status", "Gap", "CPU s", "Times as fast as `milp`"],
        [
            [
                name,
                f"{saving:.3f}",
                event["status"],
                "" if event["gap"] is None else f"{event['gap']:.1%}",
                f"{seconds:.3f}",
                f"{slowest / seconds:.0f}",
            ]
            for name, (saving, event, seconds) in solved.items()
        ],
    )


def closed_loop() -> None:
    rows = []
    for engine in ("simpy", "mosaik"):
        result, seconds = timed(lambda engine=engine: cosim.run("industrial", overrides={"engine": engine}))
        rows.append([engine, f"{result.summary['saving']:.3f}", f"{seconds:.1f}"])
    print_table(["A day at default settings", "Saving (EUR)", "CPU s"], rows)


if __name__ == "__main__":
    one_solve("--full" in sys.argv)
    closed_loop()
