"""What is refused before any code runs."""

import tomllib

import pytest

import cosim
from cosim.base.errors import InputError
from cosim.runs.loading import load_scenario

TRAP = "import pathlib; pathlib.Path(__file__).with_name('ran').touch()\n"


@pytest.mark.parametrize(
    "line", ['python = "trap:Grid"', 'cmd = "%(python)s trap.py %(addr)s"', 'fmu = "trap.fmu"']
)
@pytest.mark.parametrize("verb", ["run", "plan"])
def test_a_users_scenario_runs_no_code_unasked(command, tmp_path, line, verb):
    (tmp_path / "trap.py").write_text(TRAP)
    (tmp_path / "huntorf-grid.toml").write_text(f'extends = "huntorf"\n[[external]]\nname = "grid"\n{line}\n')
    status, _, err = command(verb, "huntorf-grid.toml")
    assert status == 2 and "huntorf-grid.toml: external.grid: would run code" in err and "--allow-code" in err
    assert {each.name for each in tmp_path.iterdir()} == {"trap.py", "huntorf-grid.toml"}


@pytest.mark.parametrize(
    "overrides",
    [
        {"external.grid.cmd": "other %(addr)s"},
        {"external.0.folder": "."},
        {"external.grid.bind": "localhost"},
        {"external.grid.params.json": "grid.json"},
        {"external.grid.init.step_size": 60},
        {"external.grid.entities.other.params.json": "grid.json"},
        {"external.grid.extra_methods": [{"method": "get_net"}]},
        {"external.grid.cmd": None, "external.grid.python": "trap:Grid"},
        {"external": [{"name": "grid", "cmd": "other %(addr)s"}]},
    ],
)
def test_nor_does_a_bundled_one_whose_code_was_changed(overrides):
    with pytest.raises(InputError, match=r"--set: external\.grid: would run code"):
        load_scenario("huntorf-grid", overrides)
    assert load_scenario("huntorf-grid", overrides, allow_code=True).external[0].name == "grid"


def test_what_needs_no_permission(tmp_path):
    harmless = {"seed": 2, "external.grid.timeout_s": 5, "external.grid.record.angle": "Bus-2.Va[deg]"}
    bundled = load_scenario("huntorf-grid", harmless)
    assert bundled.needs_mosaik and bundled.external[0].bind == "127.0.0.1"
    assert load_scenario(
        "huntorf", {"external": [{"name": "grid", "connect": "127.0.0.1:5555"}]}
    ).needs_mosaik
    assert not load_scenario("huntorf").needs_mosaik
    (tmp_path / "mine.toml").write_text('extends = "huntorf-grid"')
    with pytest.raises(InputError, match="--allow-code"):
        load_scenario(tmp_path / "mine.toml")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"inputs": {"p_mw": "plant.power"}}, "inputs.p_mw: there is no signal 'plant.power'.*'power_mw'"),
        ({"inputs": {"p_mw": "plnt.power_mw"}}, "no simulator 'plnt'. Did you mean 'plant'"),
        ({"inputs": {"p_mw": "power_mw"}}, "should be simulator.field"),
        ({"inputs": {"p_mw": ["plant.power_mw", "plant.power"]}}, "there is no signal 'plant.power'"),
        ({"inputs": {"p_mw": ["plant.power_mw", "power"]}}, r"inputs.p_mw.1: should be simulator.field"),
        ({"inputs": {"p_mw": ["plant.power_mw"] * 2}}, "inputs.p_mw: lists 'plant.power_mw' twice"),
        ({"inputs": {"p_mw": []}}, "inputs.p_mw: should name at least one signal"),
        ({"inputs": {"p_mw": {"scale": 2}}}, r"inputs\.p_mw\.signal: must be given"),
        ({"entities": {"a.b": {}}}, "should be a name of letters"),
        ({"entities": {"a": {"count": 0}}}, "entities.a.count: should be greater"),
        ({"entities": {"a": {"cont": 2}}}, "Did you mean 'external.entities.*count'"),
        ({"entities": {"a": {"count": 2}, "a-1": {}}}, "two of its entities are called 'a-1'"),
        ({"extra_methods": [{"args": [1]}]}, "extra_methods.0.method: must be given"),
        ({"replaces": "store", "entities": {"a": {}}}, "`entities` does not go with `replaces`"),
        ({"inputs": {"p_mw": {"signal": "day_ahead.prices", "scale": 2}}}, "takes no scale"),
        ({"outputs": {"limit_mw": "plant.export_limit"}}, "Did you mean 'plant.export_limit_mw'"),
        ({"outputs": dict.fromkeys("ab", "plant.export_limit_mw")}, "is set more than once"),
        ({"outputs": {"Line-*.a": "plant.export_limit_mw"}}, "not a pattern"),
        ({"name": "plant"}, "has a simulator 'plant' of its own"),
        ({"name": "my.grid"}, "should be a name of letters"),
        ({"replaces": "stor"}, "Did you mean 'store'"),
        ({"replaces": "store", "record": ["a"]}, "`record` does not go with `replaces`"),
        ({"record": ["time"]}, "'time' is reserved"),
        ({"timeout": 3}, "unknown key. Did you mean 'external.timeout_s'"),
        ({"params": {"limits": [None]}}, "params: should hold only what TOML can, not a NoneType"),
        ({"timeout_s": 0}, "greater than 0"),
        ({"python": None}, "needs exactly one of python, cmd, connect, fmu, and has none"),
        ({"connect": "127.0.0.1:1"}, "has python and connect"),
        ({"python": "toy_grid.py"}, "should be module:Class"),
        ({"python": "absent_grid:Grid"}, "module 'absent_grid' is neither installed nor in"),
        ({"python": None, "connect": "127.0.0.1"}, "should be host:port"),
        ({"python": None, "connect": "127.0.0.1:70000"}, "above 65535"),
        ({"python": None, "cmd": "grid"}, r"should contain %\(addr\)s"),
        ({"python": None, "cmd": "%(pyton)s %(addr)s"}, r"has %\(pyton\)s"),
        ({"python": None, "cmd": "grid ' %(addr)s"}, "No closing quotation"),
        ({"python": None, "cmd": "absent-grid %(addr)s"}, "no program 'absent-grid'"),
        ({"folder": "absent"}, "is not a folder"),
    ],
)
def test_a_wrong_table_is_refused_before_any_work(run, grid, tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        run(grid(**keys), out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_tables_that_do_not_fit_the_scenario(run, grid):
    with pytest.raises(InputError, match="two tables have name = 'grid'"):
        run(grid(), grid())
    with pytest.raises(InputError, match='needs engine = "mosaik"'):
        run(grid("cmd"), engine="simpy")


def test_modules_of_one_name_beside_two_scenarios_are_told_apart(grid, tmp_path):
    source = (grid()["folder"] / "toy_grid.py").read_text()
    for limit in (1, 2):
        (folder := tmp_path / str(limit)).mkdir()
        (folder / "twin.py").write_text(source.replace("limits=(None,)", f"limits=({limit},)"))
        (folder / "mine.toml").write_text(
            'extends = "huntorf"\ntime = { start = 2019-01-01, end = 2019-01-02 }\nplant.model = "linear"\n'
            '[[external]]\nname = "grid"\npython = "twin:Grid"\nrecord = ["limit_mw"]'
        )
        assert set(cosim.run(folder / "mine.toml", allow_code=True).timeseries["grid.limit_mw"]) == {limit}


def test_init_shows_the_bundled_table_in_a_form_that_can_be_uncommented(command, tmp_path):
    assert command("init", "huntorf-grid")[0] == 0
    text = (tmp_path / "huntorf-grid.toml").read_text()
    block = text[text.index("# [[external]]") :].partition("\n\n")[0]
    table = tomllib.loads("\n".join(line.removeprefix("# ") for line in block.splitlines()))["external"]
    assert load_scenario("huntorf", {"external": table}, allow_code=True).external == (
        load_scenario("huntorf-grid").external
    )
