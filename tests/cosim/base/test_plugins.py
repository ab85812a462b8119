"""A user's own files that have the names of our top-level packages."""

import subprocess
import sys

import pytest

SCRIPT = """
import cosim
try:
    cosim.run("huntorf")
except cosim.InputError as error:
    print(error)
"""
WORKER = """
from cosim.studies.worker import Task, perform, release
print(perform(Task("huntorf", "run", 1, b"", b"", release(), False)))
"""


def python(folder, *arguments):
    return subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize("name", ["scenarios.py", "markets.py", "components/__init__.py"])
def test_the_command_names_the_file_that_is_in_the_way(tmp_path, name):
    (file := tmp_path / name).parent.mkdir(exist_ok=True)
    file.write_text("raise SystemExit('her code ran')")
    done, hers = python(tmp_path, "-m", "cosim", "list"), name.partition("/")[0]
    assert done.returncode == 2
    assert f"{tmp_path / hers}: has the name of" in done.stderr
    assert f"Rename it, say to my_{hers}" in done.stderr


@pytest.mark.parametrize("program", [SCRIPT, WORKER], ids=["script", "worker"])
def test_a_script_and_a_worker_name_it_too(tmp_path, program):
    (tmp_path / "markets.py").touch()
    (tmp_path / "hers.py").write_text(program)
    assert "markets.py: has the name of" in python(tmp_path, "hers.py").stdout


def test_a_plain_folder_of_her_scenarios_is_not_in_the_way(tmp_path):
    (tmp_path / "scenarios").mkdir()
    (tmp_path / "scenarios" / "mine.toml").touch()
    (tmp_path / "scenarios" / "plot.py").touch()
    assert "huntorf" in python(tmp_path, "-m", "cosim", "list").stdout
