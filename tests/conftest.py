import os
import shutil
from pathlib import Path

import pytest

from cosim.base import jit
from cosim.base.code_cache import QUIET
from cosim.cli import main
from tests.studies import threads_as_cluster

DATA = Path(os.environ.get("COSIM_DATA", Path(__file__).parents[2] / "shared" / "data"))
os.environ[QUIET] = "1"  # What a command prints must not depend on which test has compiled before.
jit.CHECKS_TYPES = True


@pytest.fixture(scope="session")
def data():
    """The folder of real market data, which cannot be shipped."""
    if not (DATA / "prices").is_dir():
        pytest.skip("the real market data are not here; set COSIM_DATA to their folder")
    return DATA


@pytest.fixture(scope="module")
def scheduler():
    with threads_as_cluster() as address:
        yield address


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs `cosim ...` in an empty folder. Gives the exit status, standard output and standard error."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return ended.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def open_report():
    """Opens a report in Chromium. It must draw every chart and fit the page, with no error and no request."""
    playwright = pytest.importorskip("playwright.sync_api")
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not on the PATH")
    quiet = [
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--disable-quic",
    ]
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium, args=quiet)

        def show(path, zone="UTC", **device):
            page, faults = browser.new_page(timezone_id=zone, **device), []
            page.on("console", lambda message: message.type == "error" and faults.append(message.text))
            page.on("pageerror", lambda error: faults.append(str(error)))
            page.on(
                "request", lambda sent: sent.url.startswith(("file:", "data:")) or faults.append(sent.url)
            )
            page.goto(Path(path).resolve().as_uri())
            assert page.locator(".js-plotly-plot").count() == page.locator("script.chart").count()
            assert not faults
            assert page.evaluate(
                "[...document.querySelectorAll('section')].every(s => s.scrollWidth <= s.clientWidth)"
            )
            return page

        yield show
        browser.close()
