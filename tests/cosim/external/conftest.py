import socket
import subprocess
import sys
from pathlib import Path

import pytest

import cosim
from tests.toys import TOY_STORE, series

HERE = Path(__file__).parent


@pytest.fixture
def listening():
    """Starts a Python program that waits for mosaik on loopback, and gives its address."""
    servers = []

    def start(*program):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            address = f"127.0.0.1:{probe.getsockname()[1]}"
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        servers.append(subprocess.Popen([sys.executable, *program, "--remote", address], cwd=HERE, **quiet))
        return address

    yield start
    for server in servers:
        server.kill()
        server.wait()


@pytest.fixture
def grid(listening):
    """The table of the toy grid in one of the three forms."""

    def table(form="python", **keys):
        code = {"python": "toy_grid:Grid", "cmd": "%(python)s toy_grid.py %(addr)s"}
        reach = (
            {"connect": listening("toy_grid.py")} if form == "connect" else {form: code[form], "folder": HERE}
        )
        return {"name": "grid", "model": "Grid", **reach, **keys}

    return table


@pytest.fixture
def run():
    """The toy store, which buys 10 MWh in the first hour for 100 and sells them in the second for 1,000, twice."""

    def coupled(*tables, out=None, **overrides):
        overrides = {**TOY_STORE, "engine": "mosaik", "external": list(tables), **overrides}
        return cosim.run(
            "huntorf", prices=series([10, 100, 10, 100]), overrides=overrides, out=out, allow_code=True
        )

    return coupled
