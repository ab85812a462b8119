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
def reach(listening):
    """The keys that reach a toy's `module:Class` in one of the three forms."""

    def keys(path, form):
        program = f"{path.partition(':')[0]}.py"
        if form == "connect":
            return {"connect": listening(program)}
        return {form: path if form == "python" else f"%(python)s {program} %(addr)s", "folder": HERE}

    return keys


@pytest.fixture
def grid(reach):
    """The table of the toy grid."""
    return lambda form="python", **keys: {
        "name": "grid",
        "model": "Grid",
        **reach("toy_grid:Grid", form),
        **keys,
    }


@pytest.fixture
def loads(reach):
    """The table of the toy loads: a mill of 1 MW and two houses of 0.25 MW, in the first hour."""
    entities = {
        "mill": {"model": "Load", "params": {"mw": 1}},
        "house": {"model": "Load", "params": {"mw": 0.25}, "count": 2},
    }
    return lambda form="python", **keys: {
        "name": "loads",
        "entities": entities,
        **reach("toy_loads:Loads", form),
        **keys,
    }


@pytest.fixture
def run():
    """The toy store, which buys 10 MWh in the first hour for 100 and sells them in the second for 1,000, twice."""

    def coupled(*tables, out=None, **overrides):
        overrides = {**TOY_STORE, "engine": "mosaik", "external": list(tables), **overrides}
        return cosim.run(
            "huntorf", prices=series([10, 100, 10, 100]), overrides=overrides, out=out, allow_code=True
        )

    return coupled
