"""A wheel, built from a git URL and installed without extras, holds all that the bundled files need."""

import json
import os
import shutil
import subprocess
import sys
import venv
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from cosim.base import plugins

ROOT = Path(__file__).parents[1]
pytestmark = pytest.mark.skipif(
    os.name != "posix" or not shutil.which("git") or not (ROOT / ".git").exists(),
    reason="needs a git checkout and symbolic links",
)

NEEDS = {
    "huntorf-congested": "grid",
    "huntorf-grid": "grid",
    "rts24": "grid",
    "rts24-summer": "grid",
    "rts24-siting": "grid",
}
# One process for all, so that each plant is compiled and each library imported once.
TRY_ALL = """
import json, pathlib
import cosim
from cosim.base import plugins
from cosim.scenario.inputs import Inputs
from cosim.studies.loading import load_study
from cosim.studies.points import prepare

day, outcomes = {"time.start": "2019-01-07", "time.end": "2019-01-08"}, {}
for name, file in plugins.bundled().items():
    try:
        if file.kind == "study":
            prepare(load_study(name, day), Inputs(), None, False, None)
            outcomes[name] = "loads"
        else:
            outcomes[name] = cosim.run(name, overrides=day, out=name).summary["status"]
    except cosim.InputError as error:
        outcomes[name] = str(error)
pathlib.Path("outcomes.json").write_text(json.dumps(outcomes))
"""


def call(*command, **how):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **how)
    assert done.returncode == 0, done.stderr
    return done.stdout


def link_requirements(distribution, site, extras=()):
    """Give a new environment what a distribution requires, and no more, from this one."""
    for each in map(Requirement, distribution.requires or []):
        if each.marker and not any(each.marker.evaluate({"extra": extra}) for extra in ("", *extras)):
            continue
        needed = metadata.distribution(each.name)
        tops = {file.parts[0] for file in needed.files} - {"..", "__pycache__"}
        new = [top for top in tops if not (site / top).exists()]
        for top in new:
            (site / top).symlink_to(needed.locate_file(top))
        if new or each.extras:
            link_requirements(needed, site, each.extras)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The packages of an environment of its own. pip builds the wheel from what is committed."""
    venv.create(folder := tmp_path_factory.mktemp("environment"), symlinks=True)
    (site,) = folder.glob("lib/*/site-packages")
    options = ("--no-deps", "--no-build-isolation", "--target", site)
    call(sys.executable, "-m", "pip", "install", *options, f"git+{ROOT.as_uri()}")
    link_requirements(next(iter(metadata.distributions(path=[str(site)]))), site)
    return site


@pytest.fixture
def python(site, tmp_path):
    """Runs that environment's Python in an empty folder."""
    programs = site.parents[2] / "bin"
    kept = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    return lambda *arguments: call(
        programs / "python", *arguments, cwd=tmp_path, env=kept | {"PATH": programs}
    )


def test_the_wheel_holds_every_file(site):
    packages = ("cosim", "markets", "components", "scenarios")
    tracked = call("git", "ls-tree", "-r", "--name-only", "HEAD", *packages, cwd=ROOT)
    assert [name for name in tracked.split() if not (site / name).exists()] == []


def test_the_command_runs_outside_the_checkout(site, python):
    assert Path(python("-c", "import scenarios; print(scenarios.__file__)").strip()).is_relative_to(site)
    summary = python(site / "bin/cosim", "run", "huntorf", "--set", "time.end=2019-01-08", "--json")
    assert json.loads(summary)["profit"] > 0


@pytest.mark.slow
def test_each_bundled_scenario_runs_and_each_study_loads_or_names_its_extra(python, tmp_path):
    python("-c", TRY_ALL)
    outcomes = json.loads((tmp_path / "outcomes.json").read_text())
    for name, file in plugins.bundled().items():
        if name in NEEDS:
            assert f'pip install ".[{NEEDS[name]}]"' in outcomes[name]
        else:
            assert outcomes[name] == ("loads" if file.kind == "study" else "complete"), name
            assert file.kind == "study" or (tmp_path / name / "report.html").exists()
