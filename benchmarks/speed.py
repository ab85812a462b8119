"""Our speed beside the peers', in one run: `make bench`, which needs two idle cores for about 20 minutes.

python benchmarks/speed.py [--write | --short] [trade] [year] [study] [nodal] [decade] [start]

`--write` puts the whole table into docs/performance.md. A peer that finds another optimum ends the run.
`--short` only checks that the parts work, on days in place of years, so its figures mean nothing.
"""

import multiprocessing
import os
import platform
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from basis import DATA, FUEL, germany, intraday, new_south_wales
from timing import (
    IDEAL_AIR,
    SHORT,
    Row,
    calls_of,
    cpu_s,
    in_turns,
    peak_mb,
    prices,
    table,
    timed,
    wind,
    write_into_manual,
)
from waiting import chromium, opening_s, start

import cosim
from components.controller.optimizers.algebraic import Milp
from components.controller.optimizers.dp import Dp
from cosim.planning.solver import SolverLimits
from markets.nodal.models import commitment

HEADER = ["Work", "Ours", "Beside", "Result"]
SAMPLE, SEEDS, YEARS = (2, 2, 2) if SHORT else (12, 40, 10)
PERIOD = {"time.end": "2019-01-11"} if SHORT else {}
GAP = SolverLimits().mip_gap


def agree(ours: float, theirs: float, gap: float) -> None:
    if abs(ours - theirs) > gap * max(abs(ours), abs(theirs)) + 1e-3:
        raise SystemExit(f"The peer's optimum is {theirs} and ours is {ours}, so the problems differ.")


def windows(**overrides: Any) -> list[Any]:
    """Those that `dp` is given in a closed-loop year of quantity bids."""
    with calls_of(Dp, "solve") as calls:
        one_year("simpy", **overrides)()
    return [call.arguments[1] for call in calls]


def sample(problems: list[Any]) -> list[Any]:
    """Evenly through the year, which also goes through the days of the week."""
    return problems[3 :: len(problems) // SAMPLE][:SAMPLE]


def one_year(engine: str, **overrides: Any) -> Callable[[], Any]:
    """A closed-loop year of Huntorf on ideal air."""
    overrides = {"engine": engine} | IDEAL_AIR | PERIOD | overrides
    return lambda: cosim.run("huntorf", prices=prices(), overrides=overrides)


def year() -> Iterator[Row]:
    """With perfect forecasts on both engines, and without foresight."""
    from peers import pypsa_week

    learned = {"forecast.model": "learned"}
    trading = one_year("simpy", **learned, **{"controller.bids": "allowed"})
    for settings, runs in (
        ({}, {"A year on ideal air, on SimPy": one_year("simpy"), "The same on mosaik": one_year("mosaik")}),
        (learned, {"The same on SimPy, without foresight": trading}),
    ):
        problems, peer_s, ours_s = windows(**settings), [], []
        pypsa_week(problems[0], GAP)
        for number, problem in enumerate(sample(problems)):
            theirs, took = timed(lambda problem=problem: pypsa_week(problem, GAP))
            same = replace(problem, end_worth=None)  # PyPSA values what is left at one price.
            agree(Milp(SolverLimits(), None, None).solve(same).objective, theirs, GAP)
            peer_s.append(took)
            if number % 4 == 0:
                ours_s.append(in_turns(1, *runs.values()))
        peer = len(problems) * np.mean(peer_s)
        for work, ours in zip(runs, np.median(ours_s, axis=0), strict=True):
            yield (
                work,
                f"{ours:.1f} s",
                f"PyPSA, planning only: {peer:.0f} s",
                f"{peer / ours:.0f} times as fast",
            )


def study() -> Iterator[Row]:
    errors = {"forecast.model": "corridor"}
    [before] = in_turns(3, alone := one_year("simpy", **errors))
    with tempfile.TemporaryDirectory() as folder:
        path, overrides = Path(folder, "years.toml"), IDEAL_AIR | PERIOD | errors
        path.write_text(f'scenario = "huntorf"\nseeds = {SEEDS}\n')
        result, seconds = timed(
            lambda: cosim.study(
                path, prices=prices(), overrides=overrides, workers=2, out=Path(folder, "out")
            )
        )
    assert result.summary["status"] == "complete"
    in_turn = SEEDS * np.mean([before, *in_turns(3, alone)])
    work, beside = f"A study of {SEEDS} years, two workers", f"One after another: {in_turn:.0f} s"
    yield work, f"{seconds:.0f} s", beside, f"{seconds / in_turn:.2f} of that"


def trade() -> Iterator[Row]:
    """Each year takes turns with one of `huntorf`, which has perfect forecasts and bids quantities."""
    if not (DATA / "intraday").is_dir():
        print("Left out: these rows need the real data in $COSIM_DATA.", file=sys.stderr)
        return
    year = germany(2019) | FUEL | PERIOD
    venues = intraday(2019, "auction", "auction_eur_mwh") | intraday(2019, "continuous", "id1_eur_mwh")
    australia = new_south_wales(2025) | ({"time.end": "2025-01-11"} if SHORT else {})

    def base_s() -> float:
        return np.mean([cpu_s(lambda: cosim.run("huntorf", overrides=year)) for _ in range(2)])

    for work, scenario, overrides in (
        ("A year of `huntorf-trading`", "huntorf-trading", year),
        ("The same on all German energy markets", "huntorf-trading", year | venues),
        ("A year of `adiabatic-nem`", "adiabatic-nem", australia),
    ):
        cosim.run(scenario, overrides=overrides | {"time.end": overrides["time.start"][:-1] + "4"})
        base_s()
        before, seconds, after = base_s(), cpu_s(partial(cosim.run, scenario, overrides=overrides)), base_s()
        base = (before + after) / 2
        yield (
            work,
            f"{seconds:.1f} s",
            f"A year of `huntorf`: {base:.1f} s",
            f"{seconds / base:.1f} times as long",
        )
    with tempfile.TemporaryDirectory() as folder:
        seconds = timed(lambda: cosim.value("huntorf", overrides=year, workers=2, out=Path(folder, "out")))[1]
    yield "`cosim value` for a year, two workers", f"{seconds:.0f} s", "", ""


def same_model(system: Any, markets: Any, outlook: Any, hours: int = 9) -> None:
    """A gap of 0.5 % could hide the whole store, so a morning is compared at a far tighter one."""
    from peers import pypsa_day

    rows = {name: getattr(outlook, name)[:hours] for name in ("load_mw", "wind_mw", "available")}
    morning = replace(outlook, edges=outlook.edges[: hours + 1], **rows)
    exact = markets.model_copy(update={"day_ahead": markets.day_ahead.model_copy(update={"mip_gap": 1e-5})})
    agree(
        commitment.commit(system, exact, morning)[1].objective, pypsa_day(system, exact, morning, 1e-5), 1e-5
    )


def nodal() -> Iterator[Row]:
    """Both begin each day with the last day's units, as if those had been running for long."""
    from peers import LONG_H, pypsa_day

    with calls_of(commitment, "commit") as calls:
        cosim.run("rts24", overrides={"engine": "simpy", "time.end": "2020-01-17"} | wind())
    ours, peer = [], []
    for system, markets, outlook in (call.arguments for call in calls[1:]):
        past = replace(outlook.past, starts=outlook.edges[:1] - LONG_H * 3600, on=outlook.past.on[-1:])
        day, gap = (system, markets, replace(outlook, past=past)), markets.day_ahead.mip_gap
        ours.append(timed(lambda day=day: commitment.commit(*day)[1].objective))
        peer.append(timed(lambda day=day, gap=gap: pypsa_day(*day, gap)))
        agree(ours[-1][0], peer[-1][0], gap)
    same_model(*day)
    ours_s, peer_s = (np.mean([took for _, took in each]) for each in (ours, peer))
    work, beside = "A day's nodal commitment to 0.5 %, with prices", f"PyPSA, without prices: {peer_s:.1f} s"
    yield work, f"{ours_s:.1f} s", beside, f"{peer_s / ours_s:.1f} times as fast"


def _years(first: int, count: int, folder: Path) -> tuple[float, float]:
    """Seconds from reading the prices to writing the report, and the peak memory."""
    cosim.run("huntorf", overrides={"time.end": "2019-01-09"}, out=folder.with_suffix(".warm"))
    overrides: dict[str, Any] = {"time.start": f"{first}-01-01", "time.end": f"{first + count}-01-01"}
    if SHORT:
        overrides["time.end"] = f"{first}-01-{1 + 3 * count:02}"
    if all(files := [prices(year) for year in range(first, first + count)]):
        overrides["markets.day_ahead.prices"] = {"file": files}
    return timed(lambda: cosim.run("huntorf", overrides=overrides, out=folder))[1], peak_mb()


def decade() -> Iterator[Row]:
    """On mosaik. The plant runs far more in some years than in others, so one year is the mean of the ten."""
    with (
        tempfile.TemporaryDirectory() as name,
        multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool,
    ):
        folder = Path(name)
        one = np.mean([pool.apply(_years, (y, 1, folder / str(y)))[0] for y in range(2015, 2015 + YEARS)])
        ten, peak = pool.apply(_years, (2015, YEARS, folder / "ten"))
        opens, opens_one = opening_s(folder / "ten", folder / ("2015" if SHORT else "2019"))
    ours, beside = f"{ten:.0f} s, {peak:.0f} MB", f"One year: {one:.1f} s"
    yield "Ten years on mosaik, with files", ours, beside, f"{ten / one:.1f} times as long"
    beside = f"One year's: {opens_one:.1f} s"
    yield "Opening their report", f"{opens:.1f} s", beside, f"{opens / opens_one:.1f} times as long"


def main() -> None:
    parts = [trade, year, study, nodal, decade, start]
    chosen = [part for part in parts if part.__name__ in sys.argv] or parts
    if decade in chosen:
        chromium()  # A missing browser should stop the run before the other parts have taken their time.
    rows = []
    for part in chosen:
        print(f"{part.__name__} ...", file=sys.stderr, flush=True)
        rows += part()
    used = [name for name in ("mosaik", "highspy", "pypsa") if name in sys.modules]
    packages = "".join(f", {name} {version(name)}" for name in used)
    machine = f"{os.cpu_count()} cores ({_processor()}), Python {platform.python_version()}{packages}"
    text = f"{table(HEADER, rows)}\n\nMeasured on {'real' if prices() else 'synthetic'} data, with {machine}."
    print(text)
    if "--write" in sys.argv and chosen == parts and not SHORT:
        write_into_manual("make bench", text)


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return named[1] if named else platform.machine()


if __name__ == "__main__":
    main()
