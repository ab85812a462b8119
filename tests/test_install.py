"""A wheel, and an install from a git URL, hold everything that the main job needs."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def call(*command, **how):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **how)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.skipif(not shutil.which("git") or not (ROOT / ".git").exists(), reason="needs a git checkout")
def test_installed_from_a_git_url_it_runs_outside_the_checkout(tmp_path):
    """pip builds a wheel from what is committed. Dependencies are those of this environment."""
    site = tmp_path / "site"
    call(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--target",
        site,
        f"git+{ROOT.as_uri()}",
    )
    outside = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    where = call(sys.executable, "-c", "import scenarios.bundled as b; print(b.__file__)", **outside)
    assert Path(where.strip()).is_relative_to(site)
    summary = call(
        site / "bin/cosim",
        "run",
        "huntorf",
        "--set",
        "time.end=2019-01-08",
        "--out",
        "r",
        "--json",
        **outside,
    )
    assert json.loads(summary)["profit"] > 0
    tracked = call(
        "git", "ls-tree", "-r", "--name-only", "HEAD", "cosim", "markets", "components", "scenarios", cwd=ROOT
    )
    assert [name for name in tracked.split() if not (site / name).exists()] == []
