"""The package of docs/plug-ins.md, installed by pip into a folder of its own and used as that page says."""

import os
import re
import shlex
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

import cosim

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "plug-ins.md").read_text(encoding="utf-8")
FILES = dict(re.findall(r"```\w+\n# ([\w.]+)\n(.*?)```", PAGE, re.DOTALL))


def wheel(folder):
    """Packed by hand from the page's files, since pip would fetch a build backend."""
    pyproject = tomllib.loads(FILES["pyproject.toml"])
    project = pyproject["project"]
    stem = f"{project['name'].replace('-', '_')}-{project['version']}"
    entries = "".join(
        f"[{group}]\n" + "".join(f"{name} = {target}\n" for name, target in names.items())
        for group, names in project["entry-points"].items()
    )
    with zipfile.ZipFile(path := folder / f"{stem}-py3-none-any.whl", "w") as archive:
        for module in pyproject["tool"]["setuptools"]["py-modules"]:
            archive.writestr(f"{module}.py", FILES[f"{module}.py"])
        for name, text in {
            "METADATA": f"Metadata-Version: 2.1\nName: {project['name']}\nVersion: {project['version']}\n",
            "WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
            "entry_points.txt": entries,
            "RECORD": "",
        }.items():
            archive.writestr(f"{stem}.dist-info/{name}", text)
    return path


def test_a_users_optimizer_and_forecast_model_are_installed_found_and_run(tmp_path):
    pytest.importorskip("pip")
    target = tmp_path / "site"
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(target), str(ROOT)])}

    def python(*arguments):
        done = subprocess.run(
            [sys.executable, "-m", *arguments], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    python("pip", "install", "--no-index", "--disable-pip-version-check", "--target", target, wheel(tmp_path))
    listed, *_ = [python(*shlex.split(line)) for line in re.findall(r"^\$ (cosim .*)", PAGE, re.MULTILINE)]
    assert {"quantile", "latest"} <= set(re.findall(r"\w+", listed))
    month, day = (cosim.load(tmp_path / name) for name in ("month", "day"))
    assert month.summary["optimizer"] == day.summary["optimizer"] == "quantile"
    assert month.summary["objective"] == pytest.approx(month.profit)
    assert month.summary["generated_mwh"] > 0
    assert day.summary["discharging_h"] > 0
    assert day.summary["forecast_error"]["demand"]["mae"] > 0
