"""The rows of `make bench` for what a user waits for: a command's start, compiling, and a report's opening."""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from timing import SHORT, Row, in_turns

ROUNDS = 1 if SHORT else 3
ALL_DRAWN = """() => {
    const charts = [...document.querySelectorAll('.plot')];
    return charts.length > 0 && charts.every(chart => chart.querySelector('.main-svg'));
}"""


def start() -> Iterator[Row]:
    """A run of two days, whose own work is next to nothing: with an empty cache of compiled code, and then again."""
    with tempfile.TemporaryDirectory() as folder:
        compiled = Path(folder, "compiled")
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "NUMBA_CACHE_DIR": str(compiled)}

        def cosim(*arguments: str) -> Callable[[], Any]:
            command = [sys.executable, "-m", "cosim", *arguments]
            return lambda: subprocess.run(
                command, check=True, capture_output=True, cwd=folder, env=environment
            )

        run = cosim("run", "huntorf", "--set", "time.end=2019-01-03")
        first, later, usage = in_turns(
            ROUNDS, lambda: (shutil.rmtree(compiled, ignore_errors=True), run()), run, cosim("--help")
        )
    yield "`cosim run` of two days, with its report", f"{later:.1f} s", f"`cosim --help`: {usage:.2f} s", ""
    yield "The same for the first time, compiling", f"{first:.0f} s", "", f"{first / later:.0f} times as long"


def chromium() -> str:
    if path := shutil.which("chromium") or shutil.which("chromium-browser"):
        return path
    raise SystemExit("This opens reports in Chromium, which is not on the PATH.")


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
