"""The industrial plant: one solve of each optimizer on the working day, and a day in closed loop.

python benchmarks/industrial.py
python benchmarks/industrial.py --savings FOLDER    the study's savings, beside Table 5.7 of Atabay (2018)
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from basis import FOLDER
from timing import print_table, timed

import cosim
from components.controller.replay import replay
from cosim.runs.runner import Job

EVERY_STATE = {"options": {"dp": {"width": 3 * 3101}}}

THESIS = {
    "perfect, working, typical": ((1.56, 1.93, 1.94), (1.69, 1.95, 1.94)),
    "perfect, working, untypical": ((1.88, 1.97, 2.04), (1.64, 1.85, 2.10)),
    "perfect, non-working, typical": ((1.85, 1.87, 1.88), (1.89, 1.83, 1.91)),
    "perfect, non-working, untypical": ((1.52, 1.75, 1.70), (1.66, 1.76, 1.74)),
    "inaccurate, working, typical": ((1.32, 1.54, 1.62), (1.51, 1.52, 1.71)),
    "inaccurate, non-working, typical": ((1.61, 1.79, 1.69), (1.76, 1.49, 1.76)),
    "worst-case, working, typical": ((1.10, 1.83, 1.84), (1.17, 1.71, 1.66)),
    "worst-case, non-working, typical": ((0.96, 1.69, 1.65), (1.48, 1.67, 1.67)),
}
"""EUR saved by LP, MILP and DP, at 5 and at 15 minutes."""


def solve(controller: dict[str, Any]) -> tuple[float, dict[str, Any], float]:
    """With a fresh optimizer, so that nothing is kept from an earlier solve."""
    world: Any = Job.of("industrial", {"controller": controller}).world
    problem = world.setup.whole_problem()
    (schedule, event), seconds = timed(lambda: world.setup.planner.plan(problem))
    return schedule.cash - replay(problem, 0 * schedule.actions).cash, event, seconds


def one_solve() -> None:
    methods = {
        "`dp`": ({}, 4),
        "`dp`, keeping every pressure and mode": (EVERY_STATE, 3),
        "`ga`": ({"optimizer": "ga"}, 2),
        "`lp`": ({"optimizer": "lp"}, 2),
        "`milp`, first node": ({"optimizer": "milp", "node_limit": 1}, 1),
        "`milp`": ({"optimizer": "milp"}, 1),
    }
    solved = {
        name: min((solve(controller) for _ in range(repeats)), key=lambda each: each[2])
        for name, (controller, repeats) in methods.items()
    }
    slowest = list(solved.values())[-1][2]
    print_table(
        ["96 steps, 3,101 pressures", "Saving (EUR)", "Status", "Gap", "Seconds", "Times as fast as `milp`"],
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
    print_table(["A day at default settings", "Saving (EUR)", "Seconds"], rows)


def savings():
    """For `make findings`, with every optimizer planning at each step."""
    settings = {"controller.replan_min": None}
    runs = cosim.study("industrial-optimizers", overrides=settings, workers=1, out=FOLDER / "industrial").runs
    ours, methods = runs.groupby("method")["saving"].mean(), ("lp", "milp", "dp", "ga")
    theirs = np.mean(list(THESIS.values()), axis=(0, 1))
    yield "EUR saved in a day, mean of the cases", *(f"`{name}`" for name in methods)
    yield "Ours", *(f"{ours[name]:.2f}" for name in methods)
    yield "The thesis, Table 5.7", *(f"{each:.2f}" for each in theirs), ""


def each_case(folder: str) -> None:
    runs = pd.read_parquet(Path(folder, "results.parquet"))
    beside_thesis(runs.set_index(["case", "controller.step_min", "method"])["saving"].unstack())


def beside_thesis(ours: pd.DataFrame) -> None:
    theirs = pd.DataFrame(
        {(case, step): row for case, rows in THESIS.items() for step, row in zip((5, 15), rows, strict=True)},
        index=["lp", "milp", "dp"],
    ).T
    ours = ours.reindex(theirs.index)[[*theirs, *ours.columns.difference(theirs.columns)]]

    def cells(own: pd.Series, published: pd.Series) -> list[str]:
        return [
            f"{saving:.2f}" + (f" ({published[name]:.2f})" if name in published else "")
            for name, saving in own.items()
        ]

    rows = [[*key, *cells(ours.loc[key], theirs.loc[key])] for key in theirs.index]
    print_table(
        ["Forecast, day, tariff", "Step (min)", *(f"`{name}`" for name in ours)],
        [*rows, ["Mean", "", *cells(ours.mean(skipna=False), theirs.mean())]],
    )


if __name__ == "__main__":
    if "--savings" in sys.argv:
        each_case(sys.argv[-1])
    else:
        one_solve()
        closed_loop()
