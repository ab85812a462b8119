"""The rows of `make bench` for what a user waits for: a command's start, compiling, and a report's opening.

Their targets are shares of what the first release takes. It is installed from this clone's history, and timed in turn.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from timing import SHORT, Row, in_turns, prices

FIRST_RELEASE = "0a81fec61f196ccc09d602050c998a7e208c6264"
ROUNDS = 1 if SHORT else 7
_SCRATCH = tempfile.TemporaryDirectory()
SCRATCH = Path(_SCRATCH.name)
ALL_DRAWN = """() => {
    const charts = [...document.querySelectorAll('script.chart')];
    return charts.length > 0 && charts.every(chart => chart.previousElementSibling.querySelector('.main-svg'));
}"""


@cache
def versions() -> tuple[dict[str, str], dict[str, str]]:
    """The environment variables that choose this version, and the first release. Neither has compiled code yet."""
    clone, first = Path(__file__).resolve().parents[1], SCRATCH / "first-release"
    options = "--quiet", "--no-deps", "--no-build-isolation", "--target", str(first)
    python("-m", "pip", "install", *options, f"git+{clone.as_uri()}@{FIRST_RELEASE}")()
    return (
        {"PYTHONPATH": str(clone), "NUMBA_CACHE_DIR": str(SCRATCH / "compiled")},
        {"PYTHONPATH": str(first), "NUMBA_CACHE_DIR": str(SCRATCH / "first-compiled")},
    )


def python(*arguments: str, **variables: str) -> Callable[[], Any]:
    """A whole process, which keeps its bytecode as a user's does."""
    command, environment = (
        [sys.executable, *arguments],
        os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | variables,
    )
    return lambda: subprocess.run(command, check=True, capture_output=True, cwd=SCRATCH, env=environment)


def halved(work: str, seconds: float, first_s: float) -> Row:
    share = seconds / first_s
    return (
        work,
        f"{seconds:.1f} s",
        f"The first release: {first_s:.1f} s",
        f"{share:.2f} of that",
        "0.5",
        share <= 0.5,
    )


def start() -> Iterator[Row]:
    """A run of two days, whose own work is next to nothing: with an empty cache of compiled code, and then again."""
    runs = [
        python("-m", "cosim", "run", "huntorf", "--set", "time.end=2019-01-03", **each) for each in versions()
    ]

    def compiling(run: Callable[[], Any], variables: dict[str, str]) -> Callable[[], Any]:
        return lambda: (shutil.rmtree(variables["NUMBA_CACHE_DIR"], ignore_errors=True), run())

    first, later = in_turns(ROUNDS, *map(compiling, runs, versions())), in_turns(ROUNDS, *runs)
    yield halved("Compiling at the first run", first[0] - later[0], first[1] - later[1])
    yield halved("A command's fixed cost", *later)


def report() -> Iterator[Row]:
    folders = SCRATCH / "year", SCRATCH / "first-year"
    command = ["-m", "cosim", "run", "huntorf", "--set", "engine=simpy"]
    if prices():
        command += ["--prices", str(prices().resolve())]
    for folder, variables in zip(folders, versions(), strict=True):
        python(*command, "--out", str(folder), **variables)()
    yield halved("Opening a year's report", *opening_s(*folders))


def chromium() -> str:
    if path := shutil.which("chromium") or shutil.which("chromium-browser"):
        return path
    raise SystemExit("The parts `decade` and `report` open reports in Chromium, which is not on the PATH.")


def opening_s(*folders: Path) -> list[float]:
    """For each folder's report, in a new tab, until Chromium has drawn every chart."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update"]
        browser = playwright.chromium.launch(executable_path=chromium(), args=quiet)
        tabs = [browser.new_page() for _ in range(ROUNDS * len(folders))]

        def opening(folder: Path) -> Callable[[], None]:
            def work() -> None:
                tab = tabs.pop()
                tab.goto((folder / "report.html").as_uri())
                tab.wait_for_function(ALL_DRAWN)

            return work

        return in_turns(ROUNDS, *map(opening, folders))


def help() -> Iterator[Row]:
    ours, bare = in_turns(ROUNDS, python("-m", "cosim", "--help"), python("-c", ""))
    yield "`cosim --help`", f"{ours:.2f} s", f"Python alone: {bare:.2f} s", "", "0.3 s", ours <= 0.3
