"""Our speed beside the peers', in one run: `make bench`, which needs two idle cores for about twenty minutes.

python benchmarks/speed.py [--write | --short] [year] [week] [study] [trade] [nodal] [decade] [start] [help]

`--write` puts the whole table into docs/performance.md. A peer that finds another optimum ends the run.
`--short` only checks that the parts work, on days in place of years, so its figures mean nothing.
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
from timing import RELEASED_PHYSICS, best_of, calls_of, peak_mb, prices, table, timed, wind
from trading import DATA, intraday, years

import cosim
from components.controller.optimizers.algebraic import Milp
from components.controller.optimizers.dp import Dp, DpOptions
from cosim.planning.solver import SolverLimits
from markets.nodal import commitment

PAGE = Path(__file__).parents[1] / "docs" / "performance.md"
HEADER = ["Work", "Ours", "Beside", "Result", "Target", "Met"]
SHORT = "--short" in sys.argv
SAMPLE, SEEDS, YEARS = (2, 2, 2) if SHORT else (18, 100, 10)
PERIOD = {"time.end": "2019-01-11"} if SHORT else {}
GAP = SolverLimits().mip_gap

Row = tuple[str, str, str, str, str, bool | None]


def agree(ours: float, theirs: float, gap: float) -> None:
    if abs(ours - theirs) > gap * max(abs(ours), abs(theirs)) + 1e-3:
        raise SystemExit(f"The peer's optimum is {theirs} and ours is {ours}, so the problems differ.")


def windows(**overrides: Any) -> list[Any]:
    """Those that `dp` is given in a closed-loop year."""
    with calls_of(Dp, "solve") as calls:
        cosim.run("huntorf", prices=prices(), overrides={"engine": "simpy", **PERIOD, **overrides})
    return [call.arguments[1] for call in calls]


def sample(problems: list[Any]) -> list[Any]:
    """Evenly through the year, which also goes through the days of the week."""
    return problems[3 :: len(problems) // SAMPLE][:SAMPLE]


def year_s(engine: str, **overrides: Any) -> float:
    """A closed-loop year of Huntorf on the released physics."""
    overrides = {"engine": engine} | RELEASED_PHYSICS | PERIOD | overrides
    return best_of(3, lambda: cosim.run("huntorf", prices=prices(), overrides=overrides))


def year() -> Iterator[Row]:
    from peers import pypsa_week

    problems, seconds = windows(**RELEASED_PHYSICS), []
    pypsa_week(problems[0], GAP)
    for problem in sample(problems):
        theirs, took = timed(lambda problem=problem: pypsa_week(problem, GAP))
        agree(Milp(SolverLimits(), None, None).solve(problem).objective, theirs, GAP)
        seconds.append(took)
    peer = len(problems) * np.mean(seconds)
    for engine, name, target in (("simpy", "SimPy", 800), ("mosaik", "mosaik", 200)):
        ours = year_s(engine)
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
    errors = {"forecast.model": "corridor"}
    one, one_with_errors = year_s("simpy"), year_s("simpy", **errors)
    with tempfile.TemporaryDirectory() as folder:
        path, overrides = Path(folder, "years.toml"), RELEASED_PHYSICS | PERIOD | errors
        path.write_text(f'scenario = "huntorf"\nseeds = {SEEDS}\n')
        result, seconds = timed(
            lambda: cosim.study(
                path, prices=prices(), overrides=overrides, workers=2, out=Path(folder, "out")
            )
        )
    assert result.summary["status"] == "complete"
    share, share_with_errors = seconds / (SEEDS * one), seconds / (SEEDS * one_with_errors)
    yield (
        "100 years with forecast errors, two workers",
        f"{seconds:.0f} s",
        f"100 times one year alone: {SEEDS * one:.0f} s, or {SEEDS * one_with_errors:.0f} s with errors",
        f"{share:.2f} of that, or {share_with_errors:.2f}",
        "0.6",
        share <= 0.6,
    )


def trade() -> Iterator[Row]:
    """2019 as bundled, with daily fuel quotes, and the prices since 2015 to learn from."""
    if not (DATA / "intraday").is_dir():
        print("Left out: these rows need the real data in $COSIM_DATA.", file=sys.stderr)
        return
    year = years(2019, 2019) | PERIOD
    venues = intraday(2019, "auction", "auction_eur_mwh") | intraday(2019, "continuous", "id1_eur_mwh")
    cosim.run("huntorf-trading", overrides=year | venues | {"time.end": "2019-01-03"})
    base = best_of(3, lambda: cosim.run("huntorf", overrides=year))
    beside = f"With perfect forecasts, day-ahead alone: {base:.1f} s"

    def row(work: str, seconds: float, most: int | None = None) -> Row:
        met = None if most is None else seconds <= most * base
        return work, f"{seconds:.1f} s", beside, f"{seconds / base:.1f} times as long", str(most or ""), met

    def trading_s(overrides: dict[str, Any]) -> float:
        return timed(lambda: cosim.run("huntorf-trading", overrides=overrides))[1]

    yield row("A year with learned forecasts and block bids", trading_s(year))
    yield row("A year on all energy markets", trading_s(year | venues), 20)
    with tempfile.TemporaryDirectory() as folder:
        seconds = timed(lambda: cosim.value("huntorf", overrides=year, workers=2, out=Path(folder, "out")))[1]
    yield row("`cosim value` for a year, two workers", seconds)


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
    if SHORT:
        overrides["time.end"] = f"{first}-01-{1 + 3 * count:02}"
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
        one = np.mean([pool.apply(_years, (y, 1, folder / str(y)))[0] for y in range(2015, 2015 + YEARS)])
        ten, peak = pool.apply(_years, (2015, YEARS, folder / "ten"))
        opens, opens_one = (
            _opening_s(folder / each / "report.html") for each in ("ten", "2015" if SHORT else "2019")
        )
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
    yield "Opening a year's report", f"{opens_one:.2f} s", "", "", "1.25 s", opens_one <= 1.25
    result = f"{opens / opens_one:.1f} times as long"
    yield (
        "Opening that of ten years",
        f"{opens:.1f} s",
        f"One year's: {opens_one:.1f} s",
        result,
        "2 s",
        opens <= 2,
    )


def _python_s(*arguments: str, repeats: int = 1 if SHORT else 5, **environment: str) -> float:
    """A whole process, which keeps its bytecode as a user's does."""
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | environment
    command = [sys.executable, *arguments]
    with tempfile.TemporaryDirectory() as folder:
        return best_of(
            repeats,
            lambda: subprocess.run(command, check=True, capture_output=True, cwd=folder, env=environment),
        )


def start() -> Iterator[Row]:
    """A run of two days, whose own work is next to nothing: with an empty cache of compiled code, and then again."""
    command = "-m", "cosim", "run", "huntorf", "--set", "time.end=2019-01-03"
    with tempfile.TemporaryDirectory() as cache:
        first = _python_s(*command, repeats=1, NUMBA_CACHE_DIR=cache)
        later = _python_s(*command, NUMBA_CACHE_DIR=cache)
    libraries = _python_s(
        "-c", "import mosaik, numba, pandas, pyarrow.parquet, pydantic.main, rich.progress, typer"
    )
    beside = f"Importing its libraries: {libraries:.1f} s"
    for work, seconds, most in (
        ("Compiling at the first run", first - later, 15),
        ("A command's fixed cost", later, 1.5),
    ):
        result = f"{seconds / libraries:.1f} times as long"
        yield work, f"{seconds:.1f} s", beside, result, f"{most} s", seconds <= most


def help() -> Iterator[Row]:
    ours, bare = _python_s("-m", "cosim", "--help"), _python_s("-c", "")
    yield "`cosim --help`", f"{ours:.2f} s", f"Python alone: {bare:.2f} s", "", "0.3 s", ours <= 0.3


def main() -> None:
    parts = [year, week, study, trade, nodal, decade, start, help]
    chosen = [part for part in parts if part.__name__ in sys.argv] or parts
    rows = []
    for part in chosen:
        print(f"{part.__name__} ...", file=sys.stderr, flush=True)
        rows += [(*row[:-1], {True: "yes", False: "**no**", None: ""}[row[-1]]) for row in part()]
    used = [name for name in ("mosaik", "highspy", "pypsa") if name in sys.modules]
    packages = "".join(f", {name} {version(name)}" for name in used)
    machine = f"{os.cpu_count()} cores ({_processor()}), Python {platform.python_version()}{packages}"
    text = (
        f"{table(HEADER, rows)}\n\nMeasured on {'real' if prices() else 'synthetic'} data, with {machine}.\n"
    )
    print(text)
    if "--write" in sys.argv and chosen == parts and not SHORT:
        before, _, after = re.split(r"(?s)(?<=<!-- make bench -->\n)(.*)(?=<!-- end -->)", PAGE.read_text())
        PAGE.write_text(before + text + after)


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return named[1] if named else platform.machine()


if __name__ == "__main__":
    main()
