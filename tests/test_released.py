"""What programs and stored results rely on. Add to these lists; never take from them."""

import inspect
import json
import pkgutil
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import cosim
from cosim.base import moved, plugins
from cosim.cli import app
from cosim.for_gymnasium import PlantEnv
from cosim.for_mosaik import Simulator
from cosim.for_mosaik.interface import StartParameters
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
        if name.endswith("Result"):
            offered = inspect.getmembers(function, lambda m: inspect.isfunction(m) or isinstance(m, property))
            yield from (f"python {name}.{each}" for each, _ in offered if not each.startswith("_"))
    commands = dict(typer.main.get_command(app).commands)
    commands |= {f"fetch {name}": command for name, command in commands["fetch"].commands.items()}
    for name, command in commands.items():
        yield f"command {name}"
        yield from (
            f"command {name} {flag}" for each in command.params for flag in each.opts if flag.startswith("--")
        )
    yield from (f"for_gymnasium Plant-v0({name})" for name in inspect.signature(PlantEnv).parameters)
    yield from (f"for_mosaik start {name}" for name in StartParameters.model_fields)
    for name, model in Simulator().meta["models"].items():
        yield from (f"for_mosaik {name}({parameter})" for parameter in model["params"])
        yield from (f"for_mosaik {name}.{attribute}" for attribute in model["attrs"])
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


def test_released_import_paths_give_the_present_objects():
    for path in (HERE / "imports.txt").read_text().split():
        found = pkgutil.resolve_name(path)
        if inspect.isclass(found) or inspect.isfunction(found):
            assert found is getattr(sys.modules[found.__module__], found.__name__), path
        if (name := path.partition(":")[2]) in cosim.__all__:
            assert found is getattr(cosim, name), path


def test_all_that_has_moved_is_where_the_tables_say():
    for module in moved.MOVED_MODULES:
        exec(f"from {module} import *", {})
    for module, names in moved.MOVED_NAMES.items():
        for name, place in names.items():
            assert pkgutil.resolve_name(f"{module}:{name}") is pkgutil.resolve_name(place)
    with pytest.raises(ImportError, match="Nothing"):
        from cosim.results import Nothing  # noqa: F401


@pytest.mark.parametrize(
    "program",
    [
        "from components.hydrogen import Electrolyzer, Tank",
        "from components.compressor import Booster",
        "import cosim; cosim.uncertainty.Uncertain",
        "import sys, cosim.cli; assert not {'numpy', 'pydantic'} & set(sys.modules)",
    ],
)
def test_released_paths_need_no_other_import_and_cost_none(program):
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_run_of_format_1_opens_and_repeats(tmp_path, command):
    folder = shutil.copytree(HERE / "run-1", tmp_path / "run")
    stored = cosim.load(folder)
    assert (stored.profit, stored.timeseries["power_mw"].tolist()) == (1350, [-10, 10, -10, 10])
    assert stored.ledger["amount"].sum() == 1350
    assert command("report", folder)[0] == 0
    assert (stored.save(tmp_path / "copy") / "report.html").exists()
    assert cosim.run(folder / "scenario.toml").profit == pytest.approx(1350)


def test_a_reserve_run_of_format_1_opens_and_repeats_with_the_defaults_of_its_day(tmp_path, command):
    """It bids 60 % of the price of 50 for 10 MW, and is called whole although the system called only 4 MW."""
    folder = shutil.copytree(HERE / "reserve-1", tmp_path / "run")
    cash = {"reserve_capacity": 1200, "reserve_energy": 500}
    assert cosim.load(folder).summary["cash"] == cash
    assert command("report", folder)[0] == 0
    assert cosim.run(folder / "scenario.toml").summary["cash"] == pytest.approx(cash)
    # Still earlier releases did not have these keys.
    lines = (folder / "scenario.toml").read_text().splitlines()
    later = (
        "partial_calls",
        "random_calls",
        "call_statistics",
        "pay_back",
        "offer_by_stopping",
        "reserve_bids",
    )
    (folder / "scenario.toml").write_text("\n".join(line for line in lines if not line.startswith(later)))
    assert cosim.run(folder / "scenario.toml").summary["cash"] == pytest.approx(cash)


RECORDED = json.loads((HERE / "recorded-cash.json").read_text())


@pytest.mark.parametrize("name", RECORDED)
def test_short_runs_book_the_cash_that_a_release_recorded(name):
    """Where a solver plans, another processor may find another plan within its gap, so only the total counts."""
    case = RECORDED[name]
    result = cosim.run(case["scenario"], overrides=case["overrides"])
    if name in ("hybrid", "multi-energy"):
        assert result.profit == pytest.approx(sum(case["cash"].values()), rel=1e-3)
    else:
        assert result.summary["cash"] == pytest.approx(case["cash"], abs=0.01)


def test_a_nodal_run_of_format_1_opens_and_repeats(tmp_path, command):
    """Five buses with outages, reserve and a store."""
    folder = shutil.copytree(HERE / "nodal-1", tmp_path / "run")
    stored, again = cosim.load(folder), cosim.run(folder / "scenario.toml")
    assert command("report", folder)[0] == 0
    for figure in ("profit", "planned_profit", "system_cost", "day_ahead_system_cost", "shed_mwh"):
        assert again.summary[figure] == pytest.approx(stored.summary[figure]), figure
    assert set(stored.timeseries) <= set(again.timeseries)
    assert all(set(table) <= set(again.tables[name]) for name, table in stored.tables.items())


def test_a_study_of_format_1_opens(tmp_path, command):
    folder = shutil.copytree(HERE / "study-1", tmp_path / "study")
    runs = cosim.load(folder).runs
    assert runs[["plant.linear.capacity_mwh", "profit"]].to_numpy().tolist() == [[5, 675], [10, 1350]]
    assert command("report", folder)[0] == 0


def test_a_valuation_of_format_1_opens_and_repeats(tmp_path, command):
    folder = shutil.copytree(HERE / "value-1", tmp_path / "value")
    stored = cosim.load(folder)
    assert (stored.profit, stored.perfect_profit, stored.days["profit"].tolist()) == (
        1600,
        2400,
        [0, 800, 800],
    )
    assert stored.years[["year", "profit", "perfect_profit"]].to_numpy().tolist() == [[2024, 1600, 2400]]
    assert {"npv", "irr", "lcos", "payback_years"} <= stored.summary["finance"].keys()
    assert stored.runs["perfect"].ledger["amount"].sum() == 2400
    assert command("report", folder)[0] == 0
    assert cosim.run(folder / "scenario.toml", overrides={"forecast.model": "perfect"}).profit == 2400


def test_a_sizing_of_format_1_opens_and_repeats(tmp_path, command):
    """The store has an hour at 10 MW in which to fill, so more than 10 MWh earns nothing."""
    folder = shutil.copytree(HERE / "size-1", tmp_path / "size")
    stored = cosim.load(folder)
    assert (stored.summary["sizes"], stored.profit) == ({"store_mwh": 10}, pytest.approx(1800))
    assert command("report", folder)[0] == 0
    assert cosim.size(folder / "scenario.toml").summary["sizes"] == {"store_mwh": 10}
    assert cosim.run(folder / "scenario.toml").profit == pytest.approx(1800)


def test_a_fit_of_format_1_opens_and_repeats(tmp_path, command):
    """Its readings are those of ideal air that leaves an insulated cavern of 200,000 m3."""
    folder = shutil.copytree(HERE / "fit-1", tmp_path / "fit")
    stored = cosim.load(folder)
    assert stored.fitted == {"plant.cavern.volume_m3": pytest.approx(200_000)}
    assert command("report", folder)[0] == 0
    assert stored.figures() and "200,000" in stored._repr_html_()
    readings = {f"measured_{name}": f"cavern_{name}" for name in ("pressure_bar", "temperature_k")}
    log = stored.timeseries[["time_h", "flow_kg_s", *readings]].rename(columns=readings).dropna()
    assert max(cosim.fit(folder / "scenario.toml", measured=log).rmse.values()) < 1e-3


def test_a_guests_run_of_format_1_opens(tmp_path, command):
    """It cannot repeat, since its set-points came from its host. By itself the plant trades as it would anywhere."""
    folder = shutil.copytree(HERE / "guest-1", tmp_path / "guest")
    stored = cosim.load(folder)
    assert (stored.profit, stored.timeseries["power_mw"].tolist()) == (900, [-5, 5, -5, 5])
    assert stored.summary["guest"] == {"step_s": 3600, "trades": False, "notice_s": None}
    assert command("report", folder)[0] == 0
    assert cosim.run(folder / "scenario.toml").profit == pytest.approx(1800)


@pytest.mark.parametrize(
    ("name", "cash"),
    [
        ("intraday-1", {"intraday_auction": 600}),  # In each of four hours, 2.5 MWh are sold for 60 more.
        ("real-time-1", {"real_time": 600}),  # 10 MWh are bought for 20, and sold for 80.
        ("products-1", {"reserve_capacity": 1200}),  # 10 MW of FCR are held for four hours, at 30.
    ],
)
def test_a_run_of_format_1_in_a_further_market_opens_and_repeats(tmp_path, command, name, cash):
    folder = shutil.copytree(HERE / name, tmp_path / "run")
    stored, again = cosim.load(folder), cosim.run(folder / "scenario.toml")
    assert stored.summary["cash"] == cash == pytest.approx(again.summary["cash"])
    assert command("report", folder)[0] == 0
    assert set(stored.summary) <= set(again.summary)
    assert set(stored.timeseries) <= set(again.timeseries)
    assert all(
        set(stored.tables.get(each, ())) <= set(again.tables[each]) for each in ("orders", "forecasts")
    )


def test_an_agents_run_of_format_1_opens(tmp_path, command):
    """It bought 10 MWh for 20, and sold them for 70."""
    folder = shutil.copytree(HERE / "agent-1", tmp_path / "agent")
    stored = cosim.load(folder)
    assert (stored.profit, stored.tables["orders"]["accepted_mw"].tolist()) == (500, [-10, 10])
    assert command("report", folder)[0] == 0


def test_a_valuation_of_snapshots_of_format_1_opens_and_repeats(tmp_path, command, scheduler):
    """On a day of 2030 its 10 MWh gain 50 each, and on one of 2035, 100. It has tax and debt."""
    folder = shutil.copytree(HERE / "snapshots-1", tmp_path / "value")
    stored = cosim.load(folder)
    assert stored.years[["year", "profit"]].to_numpy().tolist() == [[2030, 500], [2035, 1000]]
    assert len(stored.cash_flow) == 11
    (folder / "value.xlsx").unlink()
    assert command("report", folder)[0] == 0
    assert (folder / "value.xlsx").exists()
    again = cosim.value(folder / "scenario.toml", scheduler=scheduler)
    for figure in ("npv", "equity_npv", "least_debt_cover"):
        assert again.summary["finance"][figure] == pytest.approx(stored.summary["finance"][figure]), figure


def test_a_sizing_by_npv_of_format_1_opens_and_repeats(tmp_path, command):
    """There are two cheap hours, so a longer store earns no more."""
    folder = shutil.copytree(HERE / "designs-1", tmp_path / "size")
    stored = cosim.load(folder)
    assert (stored.summary["sizes"], stored.profit) == ({"duration_h": 2}, 1000)
    assert len(stored.tables["candidates"]) == 3
    assert cosim.load(folder / "designs/duration_h-2").summary["finance"] == stored.summary["finance"]
    assert command("report", folder)[0] == 0
    assert cosim.run(folder / "scenario.toml").profit == pytest.approx(1000)


def test_a_study_of_valuations_of_format_1_opens_and_repeats(tmp_path, command, scheduler):
    folder = shutil.copytree(HERE / "value-study-1", tmp_path / "study")
    stored = cosim.load(folder).runs
    assert stored[["finance.discount_rate", "profit"]].to_numpy().tolist() == [[0.05, 500], [0.1, 500]]
    assert command("report", folder)[0] == 0
    again = cosim.study(folder, out=tmp_path / "again", scheduler=scheduler).runs
    assert again["finance.npv"].tolist() == pytest.approx(stored["finance.npv"].tolist())


if __name__ == "__main__":
    print(*interface(), sep="\n")
