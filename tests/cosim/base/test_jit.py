"""The cache of compiled code, as a new process finds it."""

import json
import os
import subprocess
import sys

import pytest

FILES = {
    "gas.py": "R = 2.0\n",
    "layout.py": "from collections import namedtuple\nState = namedtuple('State', 'mass heat')\n",
    "report.py": "TITLE = 'Profit'\n",
    "physics.py": """
from numba.extending import register_jitable
from gas import R

CP = 3.5 * R

@register_jitable
def heat(mass):
    return CP * mass
""",
    "plant.py": """
import physics, report
from cosim.base.jit import compiled, inlined

@compiled
def step(state):
    return defined_later(state.mass)

@inlined
def defined_later(mass):
    return physics.heat(mass)
""",
}
RUN = """
import json, layout, plant
print(json.dumps([plant.step(layout.State(mass=1.0, heat=5.0)), bool(plant.step.stats.cache_hits)]))
"""


@pytest.fixture
def run(tmp_path):
    """Calls the compiled function in a new process. Gives its result, and whether it came from the cache."""
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)

    def call(**environment):
        environment = os.environ | {"NUMBA_CACHE_DIR": "", "COSIM_COMPILE_QUIETLY": ""} | environment
        command = [sys.executable, "-B", "-W", "error", "-c", RUN]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        call.said = done.stderr
        return tuple(json.loads(done.stdout))

    return call


def test_only_an_edit_to_what_is_compiled_compiles_again(run, tmp_path):
    def edit(name, old, new):
        (tmp_path / name).write_text(FILES[name].replace(old, new))

    assert run() == (7, False)
    assert run.said.startswith("Compiling")
    assert run.said.count("\n") == 1
    edit("report.py", "Profit", "Loss")
    assert run() == (7, True)
    assert not run.said
    edit("gas.py", "2.0", "4.0")
    assert run(COSIM_COMPILE_QUIETLY="1") == (14, False)
    assert not run.said
    edit("physics.py", "CP * mass", "CP + mass")
    assert run() == (15, False)
    edit("layout.py", "mass heat", "heat mass")
    assert run() == (15, False)


@pytest.mark.skipif(sys.platform == "win32", reason="the user's cache folder cannot be redirected")
def test_it_runs_without_a_cache_if_no_folder_can_be_written(run, tmp_path):
    (blocked := tmp_path / "__pycache__").touch()  # A file in the folder's place stops even root.
    assert run(HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == (7, False)
    assert "set NUMBA_CACHE_DIR" in run.said
    assert not list(tmp_path.rglob("*.nbi"))
