"""What programs and stored results rely on. Add to these lists; never take from them."""

import inspect
import shutil
from pathlib import Path

import pytest
import typer

import cosim
from cosim.base import plugins
from cosim.cli import app
from cosim.scenario.schema import Scenario
from cosim.scenario.validation import dotted_keys
from cosim.studies.file import StudyFile

HERE = Path(__file__).parent / "released"


def interface():
    """A line for each public name, argument, command, flag, bundled name, and key of a scenario or a study."""
    for name in cosim.__all__:
        yield f"python {name}"
        if inspect.isfunction(function := getattr(cosim, name)):
            yield from (f"python {name}({argument})" for argument in inspect.signature(function).parameters)
    commands = dict(typer.main.get_command(app).commands)
    commands |= {f"fetch {name}": command for name, command in commands["fetch"].commands.items()}
    for name, command in commands.items():
        yield f"command {name}"
        yield from (
            f"command {name} {flag}" for each in command.params for flag in each.opts if flag.startswith("--")
        )
    yield from (f"bundled {name}" for name in plugins.bundled())
    for name in plugins.names("optimizers"):
        yield from (f"options {name}.{key}" for key in dotted_keys(plugins.find("optimizers", name).Options))
    yield from (f"study {key}" for key in dotted_keys(StudyFile))
    for group in ("optimizers", "forecasts"):
        yield from (f"{group} {name}" for name in plugins.names(group))
    common = set(dotted_keys(Scenario))
    yield from (f"scenario {key}" for key in sorted(common))
    for world in plugins.names("worlds"):
        keys = set(dotted_keys(plugins.find("worlds", world).Settings)) - common
        # The reading options are the same for every file, so they are listed for one.
        files = tuple(
            f"{key[:-10]}." for key in keys if key.endswith(".fill_gaps") and "day_ahead.prices" not in key
        )
        yield from (f"{world} {key}" for key in sorted(keys) if not key.startswith(files))


def test_nothing_released_is_gone():
    assert set((HERE / "interface.txt").read_text().splitlines()) - set(interface()) == set()


def test_a_run_of_format_1_opens_and_repeats(tmp_path, command):
    folder = shutil.copytree(HERE / "run-1", tmp_path / "run")
    stored = cosim.load(folder)
    assert (stored.profit, stored.timeseries["power_mw"].tolist()) == (1350, [-10, 10, -10, 10])
    assert stored.ledger["amount"].sum() == 1350
    assert command("report", folder)[0] == 0
    assert cosim.run(folder / "scenario.toml").profit == pytest.approx(1350)


def test_a_study_of_format_1_opens(tmp_path, command):
    folder = shutil.copytree(HERE / "study-1", tmp_path / "study")
    runs = cosim.load(folder).runs
    assert runs[["plant.linear.capacity_mwh", "profit"]].to_numpy().tolist() == [[5, 675], [10, 1350]]
    assert command("report", folder)[0] == 0


if __name__ == "__main__":
    print(*interface(), sep="\n")
