"""Our speed beside the peers', in one run: `make bench`, which needs two idle cores for about a quarter of an hour.

python benchmarks/speed.py [--write] [year] [week] [study] [nodal] [decade] [help]

`--write` puts the whole table into docs/performance.md. A peer that finds another optimum ends the run.
"""

import multiprocessing
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from timing import best_of, calls_of, peak_mb, prices, table, timed, wind

import cosim
from components.controller.optimizers.algebraic import Milp
from components.controller.optimizers.dp import Dp, DpOptions
from cosim.planning.solver import SolverLimits
from markets.nodal import commitment

PAGE = Path(__file__).parents[1] / "docs" / "performance.md"
HEADER = ["Work", "Ours", "Beside", "Result", "Target", "Met"]
SAMPLE = 18
GAP = SolverLimits().mip_gap

Row = tuple[str, str, str, str, str, bool]


def agree(ours: float, theirs: float, gap: float) -> None:
    if abs(ours - theirs) > gap * max(abs(ours), abs(theirs)) + 1e-3:
        raise SystemExit(f"The peer's optimum is {theirs} and ours is {ours}, so the problems differ.")


def windows(**overrides: Any) -> list[Any]:
    """Those that `dp` is given in a closed-loop year."""
    with calls_of(Dp, "solve") as calls:
        cosim.run("huntorf", prices=prices(), overrides={"engine": "simpy", **overrides})
    return [call.arguments[1] for call in calls]


def sample(problems: list[Any]) -> list[Any]:
    """Evenly through the year, which also goes through the days of the week."""
    return problems[3 :: len(problems) // SAMPLE][:SAMPLE]


def year() -> Iterator[Row]:
    from peers import pypsa_week

    problems, seconds = windows(), []
    pypsa_week(problems[0], GAP)
    for problem in sample(problems):
        theirs, took = timed(lambda problem=problem: pypsa_week(problem, GAP))
        agree(Milp(SolverLimits(), None, None).solve(problem).objective, theirs, GAP)
        seconds.append(took)
    peer = len(problems) * np.mean(seconds)
    for engine, name, target in (("simpy", "SimPy", 500), ("mosaik", "mosaik", 60)):
        ours = best_of(3, lambda e=engine: cosim.run("huntorf", prices=prices(), overrides={"engine": e}))
        beside = f"PyPSA, planning only: {peer:.0f} s"
        result = f"{peer / ours:.0f} times as fast"
        yield (
            f"A closed-loop year on {name}",
            f"{ours:.2f} s",
            beside,
            result,
            str(target),
            peer >= target * ours,
        )


def week() -> Iterator[Row]:
    from peers import highs_week

    problems = sample(windows(**{"plant.model": "linear"}))
    plans = [timed(lambda p=p: Dp(SolverLimits(), DpOptions(), None).solve(p)) for p in problems]
    ours, peer = np.mean([took for _, took in plans]), np.mean([highs_week(p, GAP)[1] for p in problems])
    share = sum(plan.objective for plan, _ in plans) / sum(highs_week(p, 1e-7)[0] for p in problems)
    yield (
        "A week's plan by `dp`",
        f"{1000 * ours:.1f} ms",
        f"HiGHS alone: {1000 * peer:.0f} ms",
        f"{peer / ours:.0f} times, at {100 * share:.2f} % of its optimum",
        "25, at 99.8 %",
        peer >= 25 * ours and share >= 0.998,
    )


def study() -> Iterator[Row]:
    windows(**{"time.end": "2019-01-09"})
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "years.toml")
        path.write_text('scenario = "huntorf"\nseeds = 100\nset.forecast.model = "corridor"\n')
        result, seconds = timed(
            lambda: cosim.study(path, prices=prices(), workers=2, out=Path(folder, "out"))
        )
    assert result.summary["status"] == "complete"
    work = "100 such years with forecast errors, two workers"
    yield work, f"{seconds:.0f} s", "", f"1,000 in {seconds / 6:.0f} minutes", "120 s", seconds <= 120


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
    yield work, f"{ours_s:.1f} s", beside, f"{peer_s / ours_s:.1f} times as fast", "1", ours_s <= peer_s


def _years(first: int, count: int, folder: Path) -> tuple[float, float]:
    """Seconds from reading the prices to writing the report, and the peak memory."""
    cosim.run("huntorf", overrides={"time.end": "2019-01-09"}, out=folder.with_suffix(".warm"))
    overrides: dict[str, Any] = {"time.start": f"{first}-01-01", "time.end": f"{first + count}-01-01"}
    if all(files := [prices(year) for year in range(first, first + count)]):
        overrides["markets.day_ahead.prices"] = {"file": files}
    return timed(lambda: cosim.run("huntorf", overrides=overrides, out=folder))[1], peak_mb()


def _opening_s(report: Path) -> float:
    """Until Chromium has drawn every chart."""
    from playwright.sync_api import sync_playwright

    drawn = """() => {
        const charts = [...document.querySelectorAll('script.chart')];
        return charts.length > 0 && charts.every(chart => chart.previousElementSibling.querySelector('.main-svg'));
    }"""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium") or shutil.which("chromium-browser")
        )
        pages = [browser.new_page() for _ in range(3)]
        return min(timed(lambda p=p: (p.goto(report.as_uri()), p.wait_for_function(drawn)))[1] for p in pages)


def decade() -> Iterator[Row]:
    """On mosaik. The plant runs far more in some years than in others, so one year is the mean of the ten."""
    with (
        tempfile.TemporaryDirectory() as name,
        multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool,
    ):
        folder = Path(name)
        one = np.mean([pool.apply(_years, (y, 1, folder / str(y)))[0] for y in range(2015, 2025)])
        ten, peak = pool.apply(_years, (2015, 10, folder / "ten"))
        opens, opens_one = (_opening_s(folder / each / "report.html") for each in ("ten", "2019"))
    ours, beside = f"{ten:.0f} s, {peak:.0f} MB", f"One year: {one:.1f} s"
    result = f"{ten / one:.1f} times as long"
    yield (
        "Ten years on mosaik, with files",
        ours,
        beside,
        result,
        "11, under 1 GB",
        ten <= 11 * one and peak < 1000,
    )
    result = f"{opens / opens_one:.1f} times as long"
    yield (
        "Opening their report",
        f"{opens:.1f} s",
        f"One year's: {opens_one:.1f} s",
        result,
        "2 s",
        opens <= 2,
    )


def help() -> Iterator[Row]:
    def seconds(*arguments: str) -> float:
        return best_of(
            5, lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
        )

    ours, bare = seconds("-m", "cosim", "--help"), seconds("-c", "")
    yield "`cosim --help`", f"{ours:.2f} s", f"Python alone: {bare:.2f} s", "", "0.3 s", ours <= 0.3


def main() -> None:
    parts = [year, week, study, nodal, decade, help]
    chosen = [part for part in parts if part.__name__ in sys.argv] or parts
    rows = []
    for part in chosen:
        print(f"{part.__name__} ...", file=sys.stderr, flush=True)
        rows += [(*row[:-1], "yes" if row[-1] else "**no**") for row in part()]
    packages = ", ".join(f"{name} {version(name)}" for name in ("mosaik", "highspy", "pypsa"))
    machine = f"{os.cpu_count()} cores ({_processor()}), Python {platform.python_version()}, {packages}"
    text = (
        f"{table(HEADER, rows)}\n\nMeasured on {'real' if prices() else 'synthetic'} data, with {machine}.\n"
    )
    print(text)
    if "--write" in sys.argv and chosen == parts:
        before, _, after = re.split(r"(?s)(?<=<!-- make bench -->\n)(.*)(?=<!-- end -->)", PAGE.read_text())
        PAGE.write_text(before + text + after)


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return named[1] if named else platform.machine()


if __name__ == "__main__":
    main()
