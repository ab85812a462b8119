"""The manual's examples run, its links lead somewhere, and its reference is that of the code."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import cosim
from cosim.commands.part_reference import renewed
from cosim.commands.reference import reference

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
FINDINGS = ROOT / "benchmarks/findings.py"
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def with_examples(page):
    return any(language in ("sh", "python") for language, _ in BLOCK.findall(page.read_text()))


ALWAYS_RUN = ("README.md", "mosaik-guest.md", "agents.md", "parts.md")
EXAMPLES = [
    pytest.param(page, marks=[] if page.name in ALWAYS_RUN else [pytest.mark.slow])
    for page in filter(with_examples, PAGES)
]


@pytest.mark.skipif(sys.platform == "win32", reason="the examples are for a POSIX shell")
@pytest.mark.parametrize("page", EXAMPLES, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path):
    """In order, in one folder. A block that begins with `# name.ext` is that file; `console` blocks are not run."""
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for language, text in BLOCK.findall(page.read_text()):
        if named := re.match(r"# (\S+\.\w+)\n", text):
            (path := tmp_path / named[1]).parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text[named.end() :] if language == "csv" else text)
        elif language in ("sh", "python"):
            command = ["bash", "-ec", text] if language == "sh" else [sys.executable, "-c", text]
            done = subprocess.run(
                command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=900
            )
            assert done.returncode == 0, f"{text}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", BLOCK.sub("", page.read_text()))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_each_table_of_findings_has_its_one_place_and_is_filled():
    made = re.findall(
        r"(?<=[ (])(?:fit|germany|grid|industrial|optimizers|papers|real_time|reserve)\.(\w+)",
        FINDINGS.read_text(),
    )
    places = [
        found
        for page in PAGES
        for found in re.findall(r"(?s)<!-- make findings: (\w+) -->(.*?)<!-- end -->", page.read_text())
    ]
    assert sorted(name for name, _ in places) == sorted(made)
    assert all(table.count("\n|") > 2 for _, table in places)


def test_the_python_page_has_every_public_name():
    shown = re.findall(r"^::: cosim\.(\S+)", (ROOT / "docs/python.md").read_text(), re.MULTILINE)
    others = ["for_mosaik.Simulator", "for_gymnasium.PlantEnv", "for_gymnasium.Replay"]
    assert sorted(shown) == sorted([*cosim.__all__, *others])


def test_the_scenario_reference_is_current():
    assert (ROOT / "docs/scenario-reference.md").read_text() == reference(), "run: make reference"


def test_the_messages_of_the_parts_are_current():
    page = (ROOT / "docs/parts.md").read_text()
    assert page == renewed(page), "run: make reference"
